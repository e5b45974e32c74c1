"""Times as text and as POSIX seconds. Nothing here reads the machine's time zone."""

import re
from datetime import UTC, datetime, timedelta

from orbits.errors import OrbitError

DAY_S = 86400.0
POSIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
POSIX_EPOCH_JD = 2440587.5
EARLIEST_S = datetime(1957, 1, 1, tzinfo=UTC).timestamp()
LATEST_S = datetime(2200, 1, 1, tzinfo=UTC).timestamp()

_ZONE_NAME = re.compile(r"\s*(?:UTC|GMT|Z)$|\s*(?:UTC|GMT)?\s*(?=[+-]\d\d:?\d\d$)")
_YEAR_FIRST = re.compile(r"^(\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)")
_DAY_OF_YEAR = re.compile(r"^(\d{4})-(\d{3})(?!\d)")
_SHORT_HOUR = re.compile(r"(?<=[ T])(?=\d:)")
_LEAP_SECOND = re.compile(r"(?<=[ T]\d\d:\d\d:)60")
# In English, whatever the machine's locale.
_MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE", "JULY", "AUGUST", "SEPTEMBER"),
    *("OCTOBER", "NOVEMBER", "DECEMBER"),
)
_WEEKDAYS = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")
_MONTH = re.compile("|".join(name[:3] for name in _MONTHS))
_CLOCK = re.compile(
    r"(?:(?<=\d)T|(?<![\d:]))(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?)(?: ?([AP])\.?M\b\.?)?"
    r"(?: ?(?:UTCG?|GMT|UT|Z)(?![A-Z]))?(?: ?([+-]\d\d:?\d\d)(?!\d))?"
)


def parse_time(text: str) -> datetime:
    """Read ISO 8601, a date with its month spelt out, or "now", as a UTC datetime.

    A time with no offset is UTC. POSIX time has no leap seconds, so 23:59:60 reads as the second
    after it.
    """
    tidy = " ".join(text[:100].replace("−", "-").upper().split())
    if tidy == "NOW":
        return datetime.now(UTC)
    try:
        if _MONTH.search(tidy):
            tidy = _spelt_as_iso(tidy)
        tidy = _YEAR_FIRST.sub(lambda m: f"{m[1]}-{m[3]:0>2}-{m[4]:0>2}", tidy)
        tidy = _DAY_OF_YEAR.sub(_calendar_date, tidy)
        tidy, leaps = _LEAP_SECOND.subn("59", _SHORT_HOUR.sub("0", _ZONE_NAME.sub("", tidy)))
        # Python takes any character for the T, and would read the offset of a bare date as a time.
        if re.fullmatch(r"\d{4}-\d\d-\d\d[^T ].*", tidy):
            raise ValueError(tidy)
        time = datetime.fromisoformat(tidy) + timedelta(seconds=leaps)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except OrbitError:
        raise
    except (ValueError, OverflowError):
        raise OrbitError(
            f"{text[:60]!r} is not an ISO 8601 time or a spelt-out date. Write it like "
            "2026-01-31T12:00:00Z, 2026-01-31T13:00:00+01:00 or 31 Jan 2026 12:00:00."
        ) from None


class AmbiguousTimeError(OrbitError):
    """A time that could be meant in two ways."""


def _spelt_as_iso(text: str) -> str:
    """Rewrite a date whose month is spelt out as ISO 8601.

    Every word must be accounted for: a lenient parser would pass over a zone it did not know.
    """
    time = ""
    if clock := _CLOCK.search(text):
        hour = int(clock[1])
        if clock[3]:
            if not 1 <= hour <= 12:
                raise ValueError(text)
            hour = hour % 12 + 12 * (clock[3] == "P")
        time = f"T{hour:02}{clock[2]}{clock[4] or ''}"
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    text = re.sub(r"(?<=\d)(?:ST|ND|RD|TH)\b|\b(?:OF|AT|THE|UTC|GMT)\b", " ", text)
    if re.search(r"[^A-Z\d ,./-]", text):
        raise ValueError(text)
    words, numbers = re.findall("[A-Z]+", text), sorted(re.findall(r"\d+", text), key=len)
    months, weekdays = (
        [k for word in words for k, name in enumerate(names) if word[2:] and name.startswith(word)]
        for names in (_MONTHS, _WEEKDAYS)
    )
    if len(months) != 1 or len(numbers) != 2 or len(numbers[0]) > 2:
        raise ValueError(text)
    if len(words) > 1 + len(weekdays):
        raise AmbiguousTimeError(
            "Of time zones' names, only UTC and GMT are read, since others have several meanings. "
            "Give an offset, like 31 Jan 2026 13:00 +01:00."
        )
    if len(numbers[1]) != 4:
        raise AmbiguousTimeError(
            "Write the year with four digits, so that it is not read as a day."
        )
    date = datetime(int(numbers[1]), months[0] + 1, int(numbers[0])).date()
    if set(weekdays) - {date.weekday()}:
        raise AmbiguousTimeError(
            f"{date} is a {_WEEKDAYS[date.weekday()].title()}. Mend the date or the weekday."
        )
    return f"{date}{time}"


def _calendar_date(match: re.Match[str]) -> str:
    date = datetime(int(match[1]), 1, 1) + timedelta(days=int(match[2]) - 1)
    if date.year != int(match[1]):
        raise ValueError(match[0])
    return date.date().isoformat()


def to_datetime(time_s: float) -> datetime:
    """The UTC datetime of a POSIX time. Unlike `fromtimestamp`, it works before 1970 on Windows."""
    return POSIX_EPOCH + timedelta(microseconds=round(time_s * 1e6))


def iso(time_s: float) -> str:
    """A POSIX time as messages give it, to the second."""
    return f"{to_datetime(round(time_s)):%Y-%m-%dT%H:%M:%SZ}"


def require_time(name: str, time_s: float) -> None:
    """Refuse a time outside the years that the package covers, NaN included."""
    if not EARLIEST_S <= time_s <= LATEST_S:
        raise OrbitError(f"{name} must lie in the years 1957 to 2199.")
