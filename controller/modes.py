"""Mode names: a packing factor such as 0.9, or "16qam-3/4@0.9", or "qpsk@ofdm"."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from fractions import Fraction

LEAST_ALPHA = 0.5
_FORM = re.compile(
    r"(?P<modulation>[a-z0-9]*[a-z])(?:-(?P<above>\d{1,4})/(?P<below>\d{1,4}))?(?:@(?P<packing>.+))?"
)


@dataclass(frozen=True)
class Mode:
    """Two spellings of one mode, such as 0.9 and "qpsk@0.9" on a QPSK link, are equal."""

    name: str = field(compare=False)
    modulation: str
    code_rate: Fraction | None
    alpha: float
    ofdm: bool = False


def parse_mode(value: object, default_modulation: str, modulations: Collection[str]) -> Mode:
    """Read a mode. A ValueError says what is wrong with it."""
    text = str(value).strip().lower().replace(" ", "")
    form = _FORM.fullmatch(text)
    if form is None:
        alpha = _alpha(text, value)
        return Mode(str(alpha), default_modulation, None, alpha)
    modulation = name = form["modulation"]
    if modulation not in modulations:
        raise ValueError(
            f"mode {value!r} names no modulation that we have ({', '.join(modulations)}). "
            "Write a mode like 0.9, 16qam-3/4@0.9 or qpsk@ofdm"
        )
    rate = None
    if form["above"]:
        if not 0 < int(form["above"]) < int(form["below"]):
            raise ValueError(f"the code rate of mode {value!r} must lie between 0 and 1, like 3/4")
        rate = Fraction(int(form["above"]), int(form["below"]))
        name += f"-{rate}"
    if form["packing"] == "ofdm":
        return Mode(f"{name}@ofdm", modulation, rate, 1.0, ofdm=True)
    alpha = _alpha(form["packing"] or "1", value)
    return Mode(f"{name}@{alpha}", modulation, rate, alpha)


def _alpha(text: str, value: object) -> float:
    try:
        alpha = float(text)
    except ValueError:
        raise ValueError(
            f"{value!r} is not a mode. Write one like 0.9, 16qam-3/4@0.9 or qpsk@ofdm"
        ) from None
    if not LEAST_ALPHA <= alpha <= 1:
        raise ValueError(f"the packing factor of mode {value!r} must be from {LEAST_ALPHA} to 1")
    return alpha
