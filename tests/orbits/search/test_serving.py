"""The choice of a serving satellite, against a plain loop over every instant."""

import numpy as np
import pytest

from orbits import Site, find_passes, timeline
from orbits.search.serving import by_elevation, by_visibility

SITE, START_S = Site(50, 10, 0), 1767225600.0


@pytest.fixture(scope="module", params=[(40, 1.0), (300, 1.0), (300, 7.0), (300, 30.0)])
def constellation(request, orbit):
    count, step_s = request.param
    draws = np.random.default_rng(count).uniform(0, 1, (count, 5))
    satellites = [
        orbit(
            500 + 700 * h,
            500 + 700 * h + 4e4 * (k % 50 == 9),
            50 + 40 * i,
            360 * np.array(angles),
            norad_id=k + 1,
        )
        for k, (h, i, *angles) in enumerate(draws)
    ]
    time_s = START_S + np.arange(0, 5400, step_s)
    passes = find_passes(satellites, SITE, START_S - 1, START_S + 5400).passes
    elevations_deg = np.full((len(passes), len(time_s)), -np.inf)
    for row, each in zip(elevations_deg, passes, strict=True):
        visible = (each.rise_s <= time_s) & (time_s < each.set_s)
        row[visible] = timeline(each.elements, SITE, time_s[visible]).elevation_deg
    return passes, time_s, elevations_deg


def by_instant(services, count):
    serving = [None] * count
    for each in services:
        serving[each.first : each.stop] = [each.serving] * (each.stop - each.first)
    return serving


def lowest_at_start(passes, elevations_deg):
    visible = np.flatnonzero(np.isfinite(elevations_deg[:, 0]))
    held = visible[elevations_deg[visible, 0].argmin()] if len(visible) else None
    return held, None if held is None else passes[held].elements.identity


@pytest.mark.parametrize("hysteresis_deg", [0, 5, 90])
def test_the_highest_satellite_serves_until_it_is_overtaken(constellation, hysteresis_deg):
    (passes, time_s, elevations_deg), expected = constellation, []
    held, number = lowest_at_start(passes, elevations_deg)
    for column in elevations_deg.T:
        if held is None or column[held] == -np.inf or column.max() > column[held] + hysteresis_deg:
            held = column.argmax() if column.max() > -np.inf else None
        expected.append(None if held is None else passes[held])
    found = by_elevation(passes, SITE, time_s, hysteresis_deg, number)
    assert by_instant(found, len(time_s)) == expected and len(found) > 1


def test_the_longest_lasting_satellite_serves_until_it_sets(constellation):
    (passes, time_s, elevations_deg), expected = constellation, []
    held, number = lowest_at_start(passes, elevations_deg)
    for column in elevations_deg.T:
        if held is None or column[held] == -np.inf:
            visible = np.flatnonzero(column > -np.inf)
            held = max(
                visible, key=lambda k: (passes[k].set_s, passes[k].max_elevation_deg), default=None
            )
        expected.append(None if held is None else passes[held])
    assert by_instant(by_visibility(passes, time_s, number), len(time_s)) == expected
