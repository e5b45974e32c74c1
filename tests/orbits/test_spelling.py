"""Times and places as people spell them."""

from datetime import UTC, datetime, timedelta, timezone
from email.utils import format_datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orbits import OrbitError, Site
from orbits.site import parse_site
from orbits.times import parse_time

FORMS = (
    *("%d %b %Y %H:%M:%S", "%d %B %Y, %H:%M:%S UTC", "%d-%b-%Y %H:%M:%S.%f", "%Y %b %d %H:%M:%SZ"),
    *("%B %d, %Y at %I:%M:%S %p", "%a %b %d %H:%M:%S UTC %Y", "%H:%M:%S %d %b %Y", "%c"),
    *("%A, the %dth of %B %Y %H:%M:%S", "%Y-%b-%dT%H:%M:%S", "%d%b%Y %H:%M:%S"),
)
TIMES = st.datetimes(datetime(1957, 1, 2), datetime(2100, 1, 1)).map(
    lambda time: time.replace(microsecond=0, tzinfo=UTC)
)


@given(TIMES, st.sampled_from(FORMS), st.integers(-48, 56))
@settings(max_examples=200)
def test_a_spelt_out_date_reads_back(time, form, quarters):
    assert parse_time(time.strftime(form)) == time
    zone = timezone(timedelta(minutes=15 * quarters))
    assert parse_time(format_datetime(time.astimezone(zone))) == time


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("9 May 2024 08:48:19", "2024-05-09T08:48:19"),
        ("9 sept. 2024", "2024-09-09T00:00:00"),
        ("May 9, 2024 12:05 a.m.", "2024-05-09T00:05:00"),
        ("9 May 2024 8:48:19.25 GMT-05:00", "2024-05-09T13:48:19.25"),
    ],
)
def test_spelt_out_examples(text, iso):
    assert parse_time(text) == datetime.fromisoformat(iso + "Z")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("09-May-24 08:48", "four digits"),
        ("9 May 2024 08:48 CST", "only UTC and GMT"),
        ("Fri 9 May 2024", "is a Thursday"),
        ("9 May 2024 08:48 UTC+2", "not an ISO 8601 time or a spelt-out date"),
        ("9 May 2024 13:00 AM", "not an ISO"),
        ("30 Feb 2024", "not an ISO"),
        ("May 2024", "not an ISO"),
    ],
)
def test_an_ambiguous_date_is_refused(text, message):
    with pytest.raises(OrbitError, match=message):
        parse_time(text)


def test_a_locator_is_the_centre_of_its_square():
    assert parse_site("JN58") == Site(48.5, 11.0)
    w1aw = parse_site("FN31pr, 25 m")  # at 41.7148° N, 72.7272° W
    assert w1aw.latitude_deg == pytest.approx(41.7148, abs=1 / 48)
    assert (w1aw.longitude_deg, w1aw.altitude_m) == (pytest.approx(-72.7272, abs=1 / 24), 25)
    with pytest.raises(OrbitError, match="Maidenhead"):
        parse_site("JN58zz")
