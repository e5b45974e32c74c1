import os
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from orbits import OrbitError
from orbits.times import parse_time


@pytest.mark.parametrize(
    "text",
    [
        "2017-01-01",
        "2017-01-01t00:00z",
        "2017-01-01 02:00:00 +02:00",
        "2016-12-31T19:00−0500",
        "2017/1/1 0:00:00.000000000 UTC",
        "20170101T000000Z",
        "2017-001T00:00:00",
        "2016-12-31T23:59:60Z",
    ],
)
def test_times(text):
    assert parse_time(text).isoformat() == "2017-01-01T00:00:00+00:00"


def test_now():
    assert datetime.now(UTC) <= parse_time(" Now") <= datetime.now(UTC)


@pytest.mark.parametrize(
    "text", ["", "01/02/2026", "2026-02-30", "2026-366", "2026-01-01 10:00 CET", "2026-01-01+02:00"]
)
def test_ambiguous_times_are_refused(text):
    with pytest.raises(OrbitError, match="ISO 8601"):
        parse_time(text)


def test_the_machines_time_zone_changes_nothing(sample_text):
    script = (
        "import orbits; print(orbits.times.parse_time('2026-01-01').timestamp(),"
        "orbits.read_elements('-').satellites[0].sets[0].epoch_s)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        input=sample_text,
        text=True,
        env=os.environ | {"TZ": "XXX-9"},
    )
    assert printed.split() == ["1767225600.0"] * 2
