"""Numbers as people type them, with a decimal point or comma."""

import math
import re

from orbits.errors import OrbitError
from orbits.text import plain_minus

NUMBER = re.compile(r"[+-]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][+-]?\d++)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPACE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ '’]\d{3})++(?:[.,]\d*)?")


def parse_number(text: str, *, decimal_comma: bool = False) -> float:
    """Read a finite number, with a decimal point or comma and any kind of minus sign.

    "1,234" could be two different numbers. It is refused unless `decimal_comma` says that the
    value cannot run to thousands.
    """
    tidy = plain_minus(text).strip().removeprefix("'")
    if _SPACE_GROUPED.fullmatch(tidy):
        tidy = re.sub("[ '’]", "", tidy)
    if not NUMBER.fullmatch(tidy) or not math.isfinite(value := float(tidy.replace(",", "."))):
        raise OrbitError(f"{text[:40]!r} is not a finite number. Write it like 1234.5.")
    if not decimal_comma and _MAYBE_THOUSANDS.fullmatch(tidy):
        raise OrbitError(
            f"{tidy!r} is ambiguous. Write {tidy.replace(',', '.')} or {tidy.replace(',', '')}."
        )
    return value


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(plain_minus(cell)))
