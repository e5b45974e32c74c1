"""A place on the ground."""

import re
from dataclasses import dataclass

from orbits.errors import OrbitError, require_range
from orbits.numbers import parse_number
from orbits.text import plain_minus

_UNSIGNED = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_SEXAGESIMAL = re.compile(
    rf"([+-]?)(\d+) ?[°º: ] ?({_UNSIGNED}) ?(?:['′’: ] ?(?:({_UNSIGNED}) ?(?:[\"″”]|'')?)?)?"
)
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_LOCATOR = re.compile(r"([A-R]{2}[0-9]{2}(?:[A-X]{2}(?:[0-9]{2}(?:[A-X]{2})?)?)?)(?:[,; ]+(.+))?")
_SITE_HELP = (
    "Write LAT,LON[,ALT_M] in degrees north and east, like 52.0,4.4 or 52.0N 4.4E, or a "
    "Maidenhead locator like JO22ea."
)


@dataclass(frozen=True, slots=True)
class Site:
    """WGS84 geodetic coordinates. Longitude is east, and is stored in [-180, 180)."""

    latitude_deg: float
    longitude_deg: float
    altitude_m: float = 0.0

    def __post_init__(self) -> None:
        if 90 < abs(self.latitude_deg) <= 360:
            raise OrbitError(
                f"The latitude is {self.latitude_deg:.10g}, but must be from -90 to 90. Were "
                "latitude and longitude swapped? Latitude comes first."
            )
        require_range("The latitude", self.latitude_deg, -90, 90)
        require_range("The longitude", self.longitude_deg, -360, 360)
        require_range("The site's altitude in metres", self.altitude_m, -1000, 50_000)
        # Rounding to 0.1 mm makes 355.6 and -4.4 the same float; adding 0.0 removes -0.0.
        longitude = round((self.longitude_deg + 180) % 360 - 180, 9)
        object.__setattr__(self, "longitude_deg", -180.0 if longitude == 180 else longitude + 0.0)
        object.__setattr__(self, "latitude_deg", self.latitude_deg + 0.0)
        object.__setattr__(self, "altitude_m", self.altitude_m + 0.0)


def parse_latitude(text: str) -> float:
    """Degrees north, from forms like -33.9, 33.9S, S 33.9 and 33°54'S."""
    return Site(_angle_deg(text, "latitude"), 0.0).latitude_deg


def parse_longitude(text: str) -> float:
    """Degrees east in [-180, 180), from forms like -4.4, 355.6, 4.4W and 4°24'W."""
    return Site(0.0, _angle_deg(text, "longitude")).longitude_deg


def parse_site(text: str) -> Site:
    """Read LAT,LON[,ALT_M] or LOCATOR[,ALT_M].

    With hemisphere letters, the two angles may come in either order.
    """
    if locator := _LOCATOR.fullmatch(_tidy(text)):
        return Site(*_square_centre_deg(locator[1]), _altitude_m(locator[2] or "0"))
    parts = _split(_tidy(text).strip("()[] "))
    if len(parts) not in (2, 3):
        raise OrbitError(f"{text[:60]!r} is not a site. {_SITE_HELP}")
    latitude, longitude, altitude = parts[0], parts[1], parts[2:]
    if re.search("^[EW]|[EW]$", latitude) and re.search("^[NS]|[NS]$", longitude):
        latitude, longitude = longitude, latitude
    altitude_m = _altitude_m(altitude[0] if altitude else "0")
    return Site(_angle_deg(latitude, "latitude"), _angle_deg(longitude, "longitude"), altitude_m)


def _altitude_m(text: str) -> float:
    try:
        return parse_number(text.removesuffix("M"))
    except OrbitError as error:
        raise OrbitError(f"The site's altitude must be in metres: {error}") from None


def _square_centre_deg(locator: str) -> tuple[float, float]:
    """The latitude and longitude of the centre of a Maidenhead locator's square.

    Each pair of characters picks a column and a row within the last pair's square.
    """
    column = row = 0
    squares = 1
    for east, north, count in zip(locator[::2], locator[1::2], (18, 10, 24, 10, 24), strict=False):
        zero = ord("0" if count == 10 else "A")
        column, row = column * count + ord(east) - zero, row * count + ord(north) - zero
        squares *= count
    return 180 * (row + 0.5) / squares - 90, 360 * (column + 0.5) / squares - 180


def _tidy(text: str) -> str:
    return " ".join(plain_minus(text[:200]).upper().split())


def _split(text: str) -> list[str]:
    """Cut a site into its values, by the least ambiguous separator that it has."""
    text = re.sub(r" M$", "M", text)
    if ";" in text:
        parts = text.split(";")
    elif lettered := (
        re.fullmatch(r"([^A-Z]+[NSEW])[, ]*([^A-Z]+[NSEW])(?:[, ]+(.+))?", text)
        or re.fullmatch(r"([NSEW][^A-Z]+?)[, ]*([NSEW] ?[^A-Z ,]+)(?:[, ]+(.+))?", text)
    ):
        parts = [part for part in lettered.groups() if part]
    elif "." not in text and re.fullmatch(r"[+-]?\d+,\d+,? [+-]?\d+,\d+(,? \S+)?", text):
        parts = re.split(",? ", text)  # Decimal commas, as in "52,0 4,4".
    elif "," in text:
        # "52,4 10" could be cut in more than one way.
        parts = [] if re.search(r"\d [+-]?\d", text) else text.split(",")
    else:
        parts = re.split(r" (?![NSEW]\b)", text)
    return [part.strip() for part in parts]


def _angle_deg(text: str, name: str) -> float:
    positive, negative = tuple(_HEMISPHERES[name])
    tidy, letter = _tidy(text), ""
    if tidy.endswith((positive, negative)):
        tidy, letter = tidy[:-1].strip(), tidy[-1]
    elif tidy.startswith((positive, negative)):
        tidy, letter = tidy[1:].strip(), tidy[0]
    if letter and tidy.startswith("-"):
        raise OrbitError(f"The {name} {text[:40]!r} has both a minus sign and a letter. Use one.")
    try:
        if match := _SEXAGESIMAL.fullmatch(tidy):
            minutes, seconds = (
                parse_number(x or "0", decimal_comma=True) for x in match.group(3, 4)
            )
            require_range("Minutes and seconds", max(minutes, seconds), 0, 60)
            sign = -1 if match[1] == "-" else 1
            angle = (float(match[2]) + minutes / 60 + seconds / 3600) * sign
        else:
            angle = parse_number(tidy.rstrip("°º"), decimal_comma=True)
    except OrbitError:
        raise OrbitError(
            f"{text[:40]!r} is not a {name}. Write degrees like 12.5, -12.5 or 12.5{negative}."
        ) from None
    return -angle if letter == negative else angle
