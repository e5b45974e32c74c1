"""Two-line element sets, picked out of whatever text surrounds them."""

import calendar
import re
from collections.abc import Iterator
from typing import NamedTuple

from orbits.elements import ElementSet
from orbits.errors import OrbitError
from orbits.report import Report
from orbits.text import plain_minus
from orbits.times import DAY_S

LINE_LENGTH = 69
_ALPHA5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # A is 10; I and O look too much like digits.
_NUMBER = r"[A-HJ-NP-Z]\d{4}|[ \d]{4}\d"
_ANGLE = r"[ \d]{3}\.[\d ]{4}"
_LAYOUTS = {
    "1": re.compile(
        rf"1 ({_NUMBER})[A-Z ] .{{8}} ([ \d]\d)([ \d]{{3}}\.[\d ]{{8}}) .{{10}} .{{8}} "
        r"([ +\-0][ \d]{5}[ +\-\d][ \d]) ([ \d]) [ \d]{4}",
        re.ASCII,
    ),
    "2": re.compile(
        rf"2 ({_NUMBER}) ({_ANGLE}) ({_ANGLE}) ([ \d]{{7}}) ({_ANGLE}) ({_ANGLE}) "
        r"([ \d]{2}\.[\d ]{8})[ \d]{5}",
        re.ASCII,
    ),
}
# Wide enough to catch a damaged line, but not prose, a name or a bulletin's format key.
_ELEMENT_LINE = re.compile(
    r"1\s+[A-Z]?\d{1,9}(?:[UCS]\b|$|\s.{0,12}\d{3}\.\d)|2\s+[A-Z]?\d{1,9}(?:$|\s+\d+(?:\.|$))"
)
_NOT_A_NAME = re.compile(r"#|//|```|[12] [A-Z]{5}|KEY:|.*[:,]$|[-=_*~ ]+$")
_LONGEST_NAME = 64
_DIGIT_VALUES = bytes(int(c) if c in "0123456789" else c == "-" for c in map(chr, range(256)))

_SGP4_TYPE = re.compile(r"'?\+?(?:0*[0-3](?:[.,]0*)?(?:E\+?0+)?|S[GD]P4?|SGP4?/S[GD]P4)?")
_XP_TYPE = re.compile(r"'?\+?0*4(?:[.,]0*)?(?:E\+?0+)?|.*XP")


class _Line(NamedTuple):
    number: int
    text: str


def checksum(line: str) -> int:
    """The digits of the first 68 columns, with 1 for each minus sign, modulo 10."""
    return sum(line[: LINE_LENGTH - 1].encode("ascii", "replace").translate(_DIGIT_VALUES)) % 10


def parse_catalogue_number(text: str) -> int | None:
    """A catalogue number in digits or in Alpha-5 (A0882 is 100882); None if it is neither."""
    if text.isascii() and text.isdigit() and len(text) < 20:
        return int(text)
    if re.fullmatch(rf"[{_ALPHA5_LETTERS}][0-9]{{4}}", text := text.upper()):
        return (_ALPHA5_LETTERS.index(text[0]) + 10) * 10_000 + int(text[1:])
    return None


def read_tle(text: str, report: Report) -> Iterator[ElementSet]:
    """Yield the good sets in `text`, and report the others by line."""
    title = first = None
    for number, raw in enumerate(text.split("\n"), 1):
        if not (bare := _unquote(raw)):
            continue
        line = _Line(number, bare)
        kind = bare[0] if bare[0] in "12" and _ELEMENT_LINE.match(bare.upper()) else None
        if first and kind != "2":
            _report_lone(first, report)
            title = first = None
        if kind is None:
            title = line
        elif kind == "1":
            first = line
        else:
            if first is None:
                _report_lone(line, report)
            elif elements := _read_pair(_name(title, first), first, line, report):
                yield elements
            title = first = None
    if first:
        _report_lone(first, report)


def _unquote(line: str) -> str:
    """Strip indentation, the marks of a quoted mail, and quotes or empty cells round the line."""
    line = line.strip().lstrip(">| \t").rstrip(";\t ").removesuffix("=20").rstrip()
    if line[:1] in ('"', "'", "`", "“") and (end := line.rstrip(",")[1:])[-1:] in tuple("\"'`”"):
        return end[:-1].strip() or line
    return line.rstrip(",") if line.endswith(",,") or len(line) > LINE_LENGTH else line


def _name(title: _Line | None, first: _Line) -> str:
    if title is None or _NOT_A_NAME.match(title.text[: _LONGEST_NAME + 1]):
        return ""
    name = "" if title.text == "0" else title.text.removeprefix("0 ")
    # A heading stands apart from the sets, but so does a name in a double-spaced file.
    longest = _LONGEST_NAME if first.number == title.number + 1 else 24
    return name if len(name) <= longest else ""


def _report_lone(line: _Line, report: Report) -> None:
    missing = "line 2 after it" if line.text[0] == "1" else "line 1 before it"
    cut = " is cut short, and" if len(line.text) < LINE_LENGTH - 1 else ""
    report.fault(
        f"line {line.number}",
        f"Line {line.text[0]} of a set{cut} has no {missing}. Copy both lines whole.",
    )


def check_ephemeris_type(text: str) -> None:
    """Only SGP4's own types pass, however a spreadsheet or pandas has written the number."""
    tidy = text.strip().upper()
    if _XP_TYPE.fullmatch(tidy):
        raise OrbitError(
            "These are SGP4-XP elements, which SGP4 would misread. Fetch ordinary GP data."
        )
    if not _SGP4_TYPE.fullmatch(tidy):
        raise OrbitError(
            f"The ephemeris type is {text[:40]!r}, which is not SGP4's. Fetch ordinary GP data."
        )


def _read_pair(name: str, first: _Line, second: _Line, report: Report) -> ElementSet | None:
    place = f"line {first.number}"
    try:
        number, year, day, bstar, ephemeris_type = _fields(first, report)
        check_ephemeris_type(ephemeris_type)
        place = f"line {second.number}"
        other, inclination, raan, eccentricity, perigee, anomaly, motion = _fields(second, report)
        norad_id = parse_catalogue_number(number.strip())
        if norad_id != parse_catalogue_number(other.strip()):
            raise OrbitError(
                f"Lines 1 and 2 are of different satellites, {number.strip()} and {other.strip()}. "
                "Look for a missing line."
            )
        place = f"lines {first.number} and {second.number}"
        if norad_id is None:
            raise ValueError(number)
        return ElementSet(
            name,
            norad_id,
            _epoch_s(int(year), float(day)),
            float(motion),
            float("." + eccentricity.replace(" ", "0")),
            float(inclination),
            float(raan),
            float(perigee),
            float(anomaly),
            _implied_decimal(bstar),
        )
    except OrbitError as error:
        report.fault(place, error)
    except ValueError:
        report.fault(place, "A field is not a number. Copy the set again from its source.")
    return None


def _fields(line: _Line, report: Report) -> tuple[str, ...]:
    text = plain_minus(line.text).upper()
    match = _LAYOUTS[text[0]].match(text)
    if not match or text[LINE_LENGTH : LINE_LENGTH + 1].strip():
        raise OrbitError(_diagnose(text))
    given = text[LINE_LENGTH - 1 : LINE_LENGTH].strip()
    if not given:
        report.doubt(f"line {line.number}", "The checksum is missing, so damage would go unseen.")
    elif given != str(checksum(text)):
        raise OrbitError(
            f"The checksum is {given!r} but the line sums to {checksum(text)}, so it was changed "
            "or damaged. Copy it again, or remove its last character if you edited it on purpose."
        )
    return match.groups()


def _diagnose(text: str) -> str:
    """Why a line does not fit the fixed columns."""
    # A line that was only cut fits once the rest of a good line is put behind it.
    whole = {
        "1": "1 00000U 00000A   00001.00000000  .00000000  00000+0  00000+0 0  0000",
        "2": "2 00000 000.0000 000.0000 0000000 000.0000 000.0000 00.00000000000000",
    }[text[0]]
    size = f"{len(text)} characters, not {LINE_LENGTH}"
    if len(text) < LINE_LENGTH and _LAYOUTS[text[0]].match(text + whole[len(text) :]):
        return f"The line is cut short: it has {size}. Copy it whole."
    if "\t" in text or (len(text) < LINE_LENGTH and "  " not in text):
        return (
            f"The line's spaces were collapsed or changed: it has {size}. Fields sit in fixed "
            "columns, so copy it from the plain text file, not from a web page or a mail."
        )
    cause = "a field is out of place or not a number" if len(text) == LINE_LENGTH else size
    return f"The line does not fit the fixed columns of a TLE ({cause}). Copy it again."


def _epoch_s(short_year: int, day: float) -> float:
    year = short_year + (2000 if short_year < 57 else 1900)
    if not 0 <= day < 368:  # Published sets do run a little past the end of a year.
        raise OrbitError(f"The epoch is day {day:g} of the year. Copy the set again.")
    return calendar.timegm((year, 1, 1, 0, 0, 0)) + (day - 1) * DAY_S


def _implied_decimal(field: str) -> float:
    """Read "-11606-4" as -0.11606e-4."""
    sign = "-" if field[0] == "-" else ""
    return float(f"{sign}.{field[1:6].replace(' ', '0')}e{field[6:].strip() or 0}")
