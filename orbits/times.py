"""Times as text and as POSIX seconds. Nothing here reads the machine's time zone."""

import re
from datetime import UTC, datetime, timedelta

from orbits.errors import OrbitError

DAY_S = 86400.0
POSIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EARLIEST_S = datetime(1957, 1, 1, tzinfo=UTC).timestamp()
LATEST_S = datetime(2200, 1, 1, tzinfo=UTC).timestamp()

_ZONE_NAME = re.compile(r"\s*(?:UTC|GMT|Z)$|\s*(?:UTC|GMT)?\s*(?=[+-]\d\d:?\d\d$)")
_YEAR_FIRST = re.compile(r"^(\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)")
_DAY_OF_YEAR = re.compile(r"^(\d{4})-(\d{3})(?!\d)")
_SHORT_HOUR = re.compile(r"(?<=[ T])(?=\d:)")
_LEAP_SECOND = re.compile(r"(?<=[ T]\d\d:\d\d:)60")


def parse_time(text: str) -> datetime:
    """Read an ISO 8601 time, or "now", as a UTC datetime. A time with no offset is UTC.

    POSIX time has no leap seconds, so 23:59:60 reads as the second after it.
    """
    tidy = " ".join(text[:100].replace("−", "-").upper().split())
    if tidy == "NOW":
        return datetime.now(UTC)
    try:
        tidy = _YEAR_FIRST.sub(lambda m: f"{m[1]}-{m[3]:0>2}-{m[4]:0>2}", tidy)
        tidy = _DAY_OF_YEAR.sub(_calendar_date, tidy)
        tidy, leaps = _LEAP_SECOND.subn("59", _SHORT_HOUR.sub("0", _ZONE_NAME.sub("", tidy)))
        # Python takes any character for the T, and would read the offset of a bare date as a time.
        if re.fullmatch(r"\d{4}-\d\d-\d\d[^T ].*", tidy):
            raise ValueError(tidy)
        time = datetime.fromisoformat(tidy) + timedelta(seconds=leaps)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise OrbitError(
            f"{text[:60]!r} is not an ISO 8601 time. Write it like 2026-01-31T12:00:00Z or "
            "2026-01-31T13:00:00+01:00."
        ) from None


def _calendar_date(match: re.Match[str]) -> str:
    date = datetime(int(match[1]), 1, 1) + timedelta(days=int(match[2]) - 1)
    if date.year != int(match[1]):
        raise ValueError(match[0])
    return date.date().isoformat()


def to_datetime(time_s: float) -> datetime:
    """The UTC datetime of a POSIX time. Unlike `fromtimestamp`, it works before 1970 on Windows."""
    return POSIX_EPOCH + timedelta(microseconds=round(time_s * 1e6))


def require_time(name: str, time_s: float) -> None:
    """Refuse a time outside the years that the package covers, NaN included."""
    if not EARLIEST_S <= time_s <= LATEST_S:
        raise OrbitError(f"{name} must lie in the years 1957 to 2199.")
