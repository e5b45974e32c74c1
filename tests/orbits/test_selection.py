from dataclasses import replace

import pytest

from orbits import OrbitError, Satellite
from orbits.selection import select_satellites

NAMES = {25544: "ISS (ZARYA)", 2: "SAT 1", 3: "SAT 10", 4: "DEB", 5: "DEB", 100882: "X [DTC]"}


@pytest.fixture
def satellites(sample):
    return [
        Satellite(name, number, (replace(sample[0].sets[0], name=name, norad_id=number),))
        for number, name in NAMES.items()
    ]


@pytest.mark.parametrize(
    ("patterns", "numbers"),
    [
        ([], list(NAMES)),
        (["*"], list(NAMES)),
        (["sat  1"], [2]),
        (["zarya"], [25544]),
        (["00003", "a0882", "Sat*"], [2, 3, 100882]),
        (["*[dtc]"], [100882]),
        (["255*", "deb*"], [25544, 4, 5]),
    ],
)
def test_selection(patterns, numbers, satellites):
    assert [found.norad_id for found in select_satellites(satellites, patterns)] == numbers


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("sat", r"matches 2 satellites: SAT 1 \(2\), SAT 10 \(3\)"),
        ("deb", r"DEB \(4\), DEB \(5\)"),
        ("iss (zaria)", r"nearest are ISS \(ZARYA\) \(25544\)"),
        ("25545", "nearest are ISS"),
        ("10", "No satellite matches '10'.*SAT 10"),
        ("qqq*", "There are ISS"),
        ("", "No satellite"),
    ],
)
def test_an_unclear_choice_lists_near_matches(pattern, message, satellites):
    with pytest.raises(OrbitError, match=message):
        select_satellites(satellites, [pattern])
