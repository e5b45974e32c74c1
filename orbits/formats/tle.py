"""The fields of a two-line element set (TLE)."""

import calendar
import re
from collections.abc import Iterator
from functools import cache
from itertools import islice

from orbits.elements import ElementSet, parse_designator
from orbits.errors import OrbitError
from orbits.formats.diagnostics import Diagnostics
from orbits.formats.tle_scanner import LINE_LENGTH, Line, RawTle, find_sets
from orbits.text import plain_minus
from orbits.times import DAY_S

_ALPHA5_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # A is 10; I and O look too much like digits.
_NUMBER = r"[A-HJ-NP-Z]\d{4}|[ \d]{4}\d"
_ANGLE = r"[ \d]{3}\.[\d ]{4}"
_LAYOUTS = {
    "1": re.compile(
        rf"1 ({_NUMBER})[A-Z ] (.{{8}}) ([ \d]\d)([ \d]{{3}}\.[\d ]{{8}}) .{{10}} .{{8}} "
        r"([ +\-0][ \d]{5}[ +\-\d][ \d]) ([ \d]) [ \d]{4}",
        re.ASCII,
    ),
    "2": re.compile(
        rf"2 ({_NUMBER}) ({_ANGLE}) ({_ANGLE}) ([ \d]{{7}}) ({_ANGLE}) ({_ANGLE}) "
        r"([ \d]{2}\.[\d ]{8})[ \d]{5}",
        re.ASCII,
    ),
}
# The same fields as a script may write them, told apart by spaces. The last group is the checksum.
_DECIMAL = r"(\d{1,3}\.\d{1,17})"
# The count of revolutions may follow with no space. Under 8 decimals at the end could be a cut.
_MOTION = r"\d\d?\.(?:\d{8}(?=\d{5,6}$)|\d{8,12}$|\d{1,17}(?= ))"
_LOOSE_LAYOUTS = {
    "1": re.compile(
        r"1 +([A-Z]?\d{1,9})[A-Z]? +(?:(\d{5}[A-Z]{1,3}) +)?(\d\d)(\d{3}\.\d{1,17}) +\S+ +\S+ +"
        r"([+-]?\d{5}[+-]\d) +(\d) +\d{0,4}(\d)",
        re.ASCII,
    ),
    "2": re.compile(
        rf"2 +([A-Z]?\d{{1,9}}) +{_DECIMAL} +{_DECIMAL} +(\d{{7}}|0?\.\d{{1,17}}) +{_DECIMAL} +"
        rf"{_DECIMAL} +({_MOTION})(?: *\d{{0,5}}(\d))?",
        re.ASCII,
    ),
}
_DIGIT_VALUES = bytes(int(c) if c in "0123456789" else c == "-" for c in map(chr, range(256)))

_SGP4_TYPE = re.compile(r"'?\+?(?:0*[0-3](?:[.,]0*)?(?:E\+?0+)?|S[GD]P4?|SGP4?/S[GD]P4)?")
_XP_TYPE = re.compile(r"'?\+?0*4(?:[.,]0*)?(?:E\+?0+)?|.*XP")


def checksum(line: str) -> int:
    """The digits of the first 68 columns, with 1 for each minus sign, modulo 10."""
    return _digit_sum(line[: LINE_LENGTH - 1])


def _digit_sum(text: str) -> int:
    return sum(text.encode("ascii", "replace").translate(_DIGIT_VALUES)) % 10


def parse_catalogue_number(text: str) -> int | None:
    """A catalogue number in digits or in Alpha-5 (A0882 is 100882); None if it is neither."""
    if text.isascii() and text.isdigit() and len(text) < 20:
        return int(text)
    if re.fullmatch(rf"[{_ALPHA5_LETTERS}][0-9]{{4}}", text := text.upper()):
        return (_ALPHA5_LETTERS.index(text[0]) + 10) * 10_000 + int(text[1:])
    return None


def read_tle(text: str, diagnostics: Diagnostics) -> Iterator[ElementSet]:
    """Yield the good sets in `text`, and report the others by line."""
    found = find_sets(text)
    zero_checksums = _has_zero_checksums(found)
    for name, first, second in found:
        if first and second:
            if elements := _read_pair(name, first, second, zero_checksums, diagnostics):
                yield elements
        elif lone := first or second:
            missing = "line 2 after it" if first else "line 1 before it"
            cut = " is cut short, and" if len(lone.text) < LINE_LENGTH - 1 else ""
            message = f"Line {lone.text[0]} of a set{cut} has no {missing}. Copy both lines whole."
            diagnostics.fault(f"line {lone.number}", message, name, _catalogue_number_of(lone))


def _has_zero_checksums(found: list[RawTle]) -> bool:
    """Whether a script wrote 0 for every checksum. One wrong sum alone could be damage."""
    lines = [line.text for each in found for line in each[1:] if line]
    wrong = (line for line in lines if checksum(plain_minus(line)))
    return all(line.endswith("0") for line in lines) and len(list(islice(wrong, 2))) == 2


def _catalogue_number_of(line: Line) -> int | None:
    return parse_catalogue_number(line.text[2:7].strip()) if len(line.text) >= 7 else None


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


def _read_pair(
    name: str, first: Line, second: Line, zero_checksums: bool, diagnostics: Diagnostics
) -> ElementSet | None:
    place = f"line {first.number}"
    try:
        # Line 1 is read loosely only beside such a line 2: alone, it is more likely damaged.
        loose = _loose_fields(second, zero_checksums)
        fields = (loose and _loose_fields(first, zero_checksums)) or _fields(
            first, zero_checksums, diagnostics
        )
        number, designator, year, day, bstar, ephemeris_type = fields
        check_ephemeris_type(ephemeris_type)
        place = f"line {second.number}"
        fields = loose or _fields(second, zero_checksums, diagnostics)
        other, inclination, raan, eccentricity, perigee, anomaly, motion = fields
        if loose:
            diagnostics.warn(
                place,
                "The fields are not in a TLE's fixed columns, so they were told apart by the "
                "spaces between them. Damage could go unseen.",
            )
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
            float("." + eccentricity.rpartition(".")[2].replace(" ", "0")),
            float(inclination),
            float(raan),
            float(perigee),
            float(anomaly),
            _implied_decimal(bstar.rjust(8)),
            parse_designator(designator),
        )
    except OrbitError as error:
        diagnostics.fault(place, error, name, _catalogue_number_of(first))
    except ValueError:
        message = "A field is not a number. Copy the set again from its source."
        diagnostics.fault(place, message, name, _catalogue_number_of(first))
    return None


def _loose_fields(line: Line, zero_checksums: bool) -> tuple[str, ...] | None:
    """The fields of a line that a script wrote to other widths, if it can be nothing else."""
    text = line.text
    if len(text) == LINE_LENGTH and text[0] == "2" and text[11] == text[54] == ".":
        return None  # the usual case, detected quickly
    text = plain_minus(text).upper()
    if _LAYOUTS[text[0]].match(text) or not (match := _LOOSE_LAYOUTS[text[0]].fullmatch(text)):
        return None
    *fields, given = match.groups("")
    if given and not zero_checksums and int(given) not in (_digit_sum(text[:-1]), checksum(text)):
        return None
    if text[0] == "2" and (given or len(fields[6].partition(".")[2]) != 8):
        # A checksum is blind to a lost or added 0, so the widths must look meant.
        decimals = {len(fields[k].partition(".")[2]) for k in (1, 2, 4, 5)}
        if len(decimals) > 1 or (decimals == {4} and len(fields[0]) <= 5):
            return None
    return tuple(fields)


def _fields(line: Line, zero_checksums: bool, diagnostics: Diagnostics) -> tuple[str, ...]:
    """The fields of a line in its fixed columns, once its checksum is verified."""
    text = plain_minus(line.text).upper()
    match = _LAYOUTS[text[0]].match(text)
    if not match or text[LINE_LENGTH : LINE_LENGTH + 1].strip():
        raise OrbitError(_diagnose(text))
    given = text[LINE_LENGTH - 1 : LINE_LENGTH].strip()
    if not given:
        diagnostics.warn(
            f"line {line.number}", "The checksum is missing, so damage would go unseen."
        )
    elif zero_checksums:
        diagnostics.warn(f"line {line.number}", "Every checksum is 0, so damage would go unseen.")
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
    return _new_year_s(year) + (day - 1) * DAY_S


@cache
def _new_year_s(year: int) -> int:
    return calendar.timegm((year, 1, 1, 0, 0, 0))


def _implied_decimal(field: str) -> float:
    """Read "-11606-4" as -0.11606e-4."""
    sign = "-" if field[0] == "-" else ""
    return float(f"{sign}.{field[1:6].replace(' ', '0')}e{field[6:].strip() or 0}")
