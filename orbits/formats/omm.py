"""The fields of an Orbit Mean-Elements Message (CCSDS 502.0-B-3), to and from element sets."""

import json
import re
from collections.abc import Iterable, Iterator

from orbits.elements import ElementSet, parse_designator
from orbits.errors import OrbitError
from orbits.formats.diagnostics import Diagnostics
from orbits.formats.tle import check_ephemeris_type, parse_catalogue_number
from orbits.numbers import parse_number
from orbits.times import AmbiguousTimeError, parse_time, to_datetime

# Where a record stands in its file, and its values by upper-case keyword.
Record = tuple[str, dict[str, str]]

ELEMENT_FIELDS = {
    "MEAN_MOTION": "mean_motion_rev_day",
    "ECCENTRICITY": "eccentricity",
    "INCLINATION": "inclination_deg",
    "RA_OF_ASC_NODE": "raan_deg",
    "ARG_OF_PERICENTER": "argument_of_perigee_deg",
    "MEAN_ANOMALY": "mean_anomaly_deg",
}
_REQUIRED = ("EPOCH", *ELEMENT_FIELDS)
# Elements in another frame or theory would propagate without complaint, to the wrong place.
_CONVENTIONS = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "SGP", "TLE"),
}
KEYWORDS = frozenset(
    {*_REQUIRED, *_CONVENTIONS, "BSTAR", "EPHEMERIS_TYPE"}
    | {"NORAD_CAT_ID", "OBJECT_NAME", "OBJECT_ID"}
)
_BLANKS = frozenset({"", "NULL", "NONE", "N/A", "NA", "NAN", "#N/A", "-"})
_YEAR_LAST = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4}),?(?= |$)")
_TWELVE_HOUR = re.compile(r" (\d\d?)(:[\d:.,]+) ?([AP])M$", re.IGNORECASE)


def keyword(name: str) -> str:
    """The standard spelling of a header or key, such as MEAN_MOTION for "Mean motion"."""
    return "_".join(name.upper().replace("-", " ").split())


def read_omm_records(records: Iterable[Record], diagnostics: Diagnostics) -> Iterator[ElementSet]:
    """Yield the good sets among `records`, and report the others."""
    for place, fields in records:
        try:
            yield _element_set(place, fields, diagnostics)
        except OrbitError as error:
            number = parse_catalogue_number(fields.get("NORAD_CAT_ID", ""))
            diagnostics.fault(place, error, fields.get("OBJECT_NAME", ""), number)


def _element_set(place: str, fields: dict[str, str], diagnostics: Diagnostics) -> ElementSet:
    given = {key: value for key, value in fields.items() if value.upper() not in _BLANKS}
    check_ephemeris_type(given.get("EPHEMERIS_TYPE", "0"))
    for key, allowed in _CONVENTIONS.items():
        if key in given and given[key].upper() not in allowed:
            raise OrbitError(
                f"{key} is {given[key][:40]!r}, but only {allowed[0]} is supported. "
                "Fetch ordinary GP data."
            )
    if missing := [key for key in _REQUIRED if key not in given]:
        raise OrbitError(f"There is no value for {', '.join(missing)}. Fetch the set again.")
    norad_id = _catalogue_number(given.get("NORAD_CAT_ID", "0"))  # none before launch
    elements = ElementSet(
        name=fields.get("OBJECT_NAME") or ("" if norad_id else given.get("OBJECT_ID", "")),
        norad_id=norad_id,
        designator=parse_designator(given.get("OBJECT_ID", "")),
        epoch_s=_epoch_s(given["EPOCH"]),
        bstar=_number("BSTAR", given.get("BSTAR", "0")),
        **{name: _number(key, given[key]) for key, name in ELEMENT_FIELDS.items()},
    )
    if "BSTAR" not in given:
        diagnostics.warn(place, "BSTAR is missing, so the orbit is propagated without drag.")
    if not re.search(r"[ T]\d\d?:\d\d:\d\d|T\d{6}", given["EPOCH"].upper()):
        diagnostics.warn(
            place,
            "EPOCH has no seconds. If a spreadsheet dropped them, every pass is off by as much: "
            "use the file as it was downloaded.",
        )
    return elements


def _number(key: str, text: str) -> float:
    try:
        return parse_number(text, decimal_comma=True)
    except OrbitError as error:
        raise OrbitError(f"{key}: {error}") from None


def _catalogue_number(text: str) -> int:
    digits = re.sub(r"[.,]0{1,2}$", "", text.lstrip("'+"))  # As a column of floats writes it.
    if re.fullmatch(r"[1-9]\d{0,2}([,. '’]\d{3}){1,2}", digits):
        digits = re.sub(r"\D", "", digits)
    if (number := parse_catalogue_number(digits)) is None:
        raise OrbitError(f"NORAD_CAT_ID is {text[:40]!r}, but must be a whole number.")
    return number


def _epoch_s(text: str) -> float:
    """Read an epoch in ISO 8601, or in a spreadsheet's local form where that is unambiguous."""
    tidy = _TWELVE_HOUR.sub(
        lambda m: f" {int(m[1]) % 12 + 12 * (m[3] in 'Pp')}{m[2]}", text[:100].removeprefix("'")
    )
    if local := _YEAR_LAST.match(tidy):
        day, month = int(local[1]), int(local[3])
        if local[2] != "." and day != month and max(day, month) <= 12:
            raise OrbitError(
                f"EPOCH is {text[:40]!r}, which could be day first or month first. "
                "Write it like 2026-01-31T12:00:00, or use the file as it was downloaded."
            )
        if month > 12:
            day, month = month, day
        tidy = f"{local[4]}-{month}-{day}{tidy[local.end() :]}"
    try:
        if tidy.upper() != "NOW":
            return parse_time(tidy).timestamp()
    except AmbiguousTimeError as error:
        raise OrbitError(f"EPOCH is {text[:40]!r}. {error}") from None
    except OrbitError:
        pass
    raise OrbitError(
        f"EPOCH is {text[:40]!r}, but must be a time like 2026-01-31T12:00:00. "
        "If a spreadsheet changed it, use the file as it was downloaded."
    )


def format_elements(sets: Iterable[ElementSet]) -> str:
    """OMM JSON that reads back to equal sets, one set a line.

    Other readers insist on some fields that SGP4 does not use. Those are written as blank or zero.
    """
    records = (
        {
            "OBJECT_NAME": elements.name,
            "OBJECT_ID": elements.designator,
            "NORAD_CAT_ID": int(elements.norad_id),
            "EPOCH": f"{to_datetime(elements.epoch_s):%Y-%m-%dT%H:%M:%S.%f}",
            **{key: float(getattr(elements, name)) for key, name in ELEMENT_FIELDS.items()},
            "BSTAR": float(elements.bstar),
            "MEAN_MOTION_DOT": 0,
            "MEAN_MOTION_DDOT": 0,
            "EPHEMERIS_TYPE": 0,
            "CLASSIFICATION_TYPE": "U",
            "ELEMENT_SET_NO": 0,
            "REV_AT_EPOCH": 0,
        }
        for elements in sets
    )
    return "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n"
