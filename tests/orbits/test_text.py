import io
import os
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from orbits import OrbitError
from orbits.formats.text import parse_number, parse_time, read_table, read_text


def test_read_text_from_a_file_and_from_standard_input(tmp_path, monkeypatch):
    data = "a\xa0=\r\n'é'\r".encode("cp1252")
    (tmp_path / "f").write_bytes(data)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert read_text(tmp_path / "f", max_bytes=9) == read_text("-", max_bytes=9) == "a =\n'é'\n"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent", "does not exist"),
        (".", "is a folder"),
        ("f", "limit of 3 bytes"),
        ("f/g", "cannot be read"),
    ],
)
def test_unreadable_paths(name, message, tmp_path):
    (tmp_path / "f").write_text("four")
    with pytest.raises(OrbitError, match=message):
        read_text(tmp_path / name, max_bytes=3)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" −4,4 ", -4.4),
        ("0,125", 0.125),
        (".5E-3", 5e-4),
        ("1 234,5", 1234.5),
        ("+7.", 7),
        ("1.234", 1.234),
    ],
)
def test_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_0", "1,234", "1.234,5", "1 2", "٣"])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(ValueError, match=r"finite number|ambiguous"):
        parse_number(text)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("Name,Lat\nA b,52.125\nc,1.5\n", 2),
        (" NAME ; LAT \nA b;52,125\nc;1,5\n", 2),
        ("sep=|\nname|lat\nA b|52.125\n|\nc|1.5", 3),
        ("Sites, by name\n\nname\tlat\t\nA b\t52.125\t\nc\t1.5\n", 4),
        ('Exported,2026\n"name","lat"\n"A b","52,125"\n# a note\n"c","1,5"\n', 3),
        ("# name,lat\nA b,52.125\nname,lat\nc,1.5\n", 2),
    ],
)
def test_tables(text, line):
    rows = read_table(text, "f", expect=["lat"])
    assert [row for _, row in rows] == [
        {"name": "A b", "lat": "52.125"},
        {"name": "c", "lat": "1.5"},
    ]
    assert rows[0][0] == line
    if "Exported" not in text:
        assert read_table(text, "f") == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,4\n", "no header"),
        ("lat,Lat\n1,2\n", "two columns named 'lat'"),
        ("lat,lon\n1,2\n52,0,4,4\n", "line 3: The row has 4 values"),
        ("lat,lon\n52,0,4,4\n", "line 2: The row has 4 values"),
        ('lat,lon\n1,"' + "x" * 200_000, "line 2: .*unclosed quote"),
    ],
    ids=range(5),
)
def test_broken_tables(text, message):
    with pytest.raises(OrbitError, match=message):
        read_table(text, "f")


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
def test_doubtful_times_are_refused(text):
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
