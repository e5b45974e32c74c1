import io
import sys

import pytest

from orbits import OrbitError
from scenarios.tables.csv_table import parse_table
from scenarios.tables.text_file import read_text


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
    rows = parse_table(text, "f", expect=["lat"])
    assert [row for _, row in rows] == [
        {"name": "A b", "lat": "52.125"},
        {"name": "c", "lat": "1.5"},
    ]
    assert rows[0][0] == line
    if "Exported" not in text:
        assert parse_table(text, "f") == rows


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
        parse_table(text, "f")
