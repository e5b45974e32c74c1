import csv
import dataclasses
import pickle

import ephem
import numpy as np
import pytest

from orbits import OrbitError, Site, find_passes, propagation, read_elements, timeline
from orbits.times import parse_time, to_datetime

EPOCH_S = 1767225600.0
SITES = {
    "delft": Site(52.0, 4.4),
    "pole": Site(-90.0, 0.0, 2835.0),
    "arctic": Site(89.5, 120.0),
    "west of the antimeridian": Site(-17.0, 179.99, 300.0),
    "east of the antimeridian": Site(-17.0, -179.99, 300.0),
}


def angle_between_deg(elevation_a, azimuth_a, elevation_b, azimuth_b):
    a, b, turn = np.radians([elevation_a, elevation_b, azimuth_a - azimuth_b])
    haversine = np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(turn / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(haversine)))


def errors(ours, theirs):
    """The worst error in direction (degrees), range (km) and range rate (m/s)."""
    elevation, azimuth, distance, rate = theirs
    return (
        angle_between_deg(ours.elevation_deg, ours.azimuth_deg, elevation, azimuth).max(),
        abs(ours.range_km - distance).max(),
        1e3 * abs(ours.range_rate_km_s - rate).max(),
    )


def by_ephem(lines, site, time_s):
    body, observer = ephem.readtle(*lines), ephem.Observer()
    observer.lat, observer.lon = np.radians([site.latitude_deg, site.longitude_deg])
    observer.elevation, observer.pressure = site.altitude_m, 0
    rows = []
    for moment in time_s:
        observer.date = to_datetime(moment)
        body.compute(observer)
        rows.append((*np.degrees([body.alt, body.az]), body.range / 1e3, body.range_velocity / 1e3))
    return np.array(rows).T


@pytest.mark.parametrize("name", SITES)
def test_geometry_agrees_with_ephem(name, sample, sample_text):
    site, worst = SITES[name], np.zeros(3)
    for found in find_passes(sample, site, EPOCH_S, EPOCH_S + 86400).passes:
        first = 3 * (found.elements.norad_id - sample[0].norad_id)
        time_s = np.linspace(found.rise_s, found.set_s, 21)
        theirs = by_ephem(sample_text.splitlines()[first : first + 3], site, time_s)
        worst = np.maximum(worst, errors(timeline(found.elements, site, time_s), theirs))
    print(f"ephem, {name}: {worst[0]:.4f} deg, {worst[1]:.3f} km, {worst[2]:.2f} m/s")
    assert np.all(worst > 0)
    assert np.all(worst < (0.05, 0.5, 2.0))


@pytest.mark.parametrize("shape", [(780, 780, 86.4), (500, 39800, 63.4), (35786, 35786, 0.1)])
def test_geometry_agrees_with_skyfields_plain_route(shape, orbit, plain_skyfield):
    [elements] = orbit(*shape, (10.0, 270.0, 30.0), bstar=1e-4).sets
    time_s = EPOCH_S + np.linspace(-86400, 86400, 200)
    worst = np.max(
        [
            errors(timeline(elements, s, time_s), plain_skyfield(elements, s, time_s))
            for s in SITES.values()
        ],
        axis=0,
    )
    print(f"Skyfield, {shape}: {worst[0]:.1e} deg, {worst[1]:.1e} km, {worst[2]:.1e} m/s")
    assert np.all(worst < (1e-4, 1e-3, 5e-3))


def test_measured_doppler_of_smog_p(test_data):
    [elements] = read_elements(test_data / "reference" / "smogp.tle").satellites[0].sets
    with (test_data / "reference" / "smogp_doppler.csv").open() as file:
        rows = list(csv.DictReader(file))
    factor = np.array(
        [
            1
            + timeline(
                elements,
                Site(*(float(row[key]) for key in ("latitude_deg", "longitude_deg", "altitude_m"))),
                parse_time(row["time_utc"]).timestamp(),
            ).doppler_hz(1.0)
            for row in rows
        ]
    )
    measured_hz = np.array([float(row["frequency_hz"]) for row in rows])
    carrier_hz = factor @ measured_hz / (factor @ factor)
    rms_hz = np.sqrt(np.mean((measured_hz - carrier_hz * factor) ** 2))
    print(f"SMOG-P: {carrier_hz / 1e6:.6f} MHz, {rms_hz:.1f} Hz RMS")
    assert rms_hz == pytest.approx(155, abs=5)
    assert carrier_hz == pytest.approx(437.150083e6, abs=10)


@pytest.mark.parametrize("shape", [(400, 420, 51.6), (780, 780, 98.0), (500, 39800, 63.4)])
def test_rates_are_the_derivatives(shape, orbit):
    [elements] = orbit(*shape).sets
    line = timeline(elements, SITES["delft"], EPOCH_S + np.arange(0, 20000, 0.5))
    rate = np.gradient(line.range_km, 0.5)[1:-1]
    doppler_rate = np.gradient(line.doppler_hz(28e9), 0.5)[1:-1]
    assert line.range_rate_km_s[1:-1] == pytest.approx(rate, abs=2e-3)
    assert abs(line.doppler_rate_hz_s(28e9)[1:-1] - doppler_rate).max() < 1.0
    assert line.delay_ms[0] == pytest.approx(line.range_km[0] / 299.792458)


@pytest.mark.parametrize("shape", [(780, 780, 86.4), (500, 39800, 63.4), (35786, 35786, 3.0)])
def test_each_value_depends_only_on_its_own_time(shape, orbit):
    [elements] = orbit(*shape).sets
    time_s = EPOCH_S + np.random.default_rng(0).uniform(-3e5, 3e5, 9001)
    whole = np.array(dataclasses.astuple(timeline(elements, SITES["delft"], time_s)))
    for part in (slice(5, 6), slice(8000, None), slice(None, None, -7)):
        alone = dataclasses.astuple(timeline(elements, SITES["delft"], time_s[part]))
        assert np.array_equal(alone, whole[:, part])


def test_the_public_sgp4_call_gives_the_same_timeline(sample, monkeypatch):
    arguments = sample[0].sets[0], SITES["delft"], EPOCH_S + np.arange(100.0)
    fast = dataclasses.astuple(timeline(*arguments))
    monkeypatch.setattr(propagation, "_sgp4_into", propagation._copy_sgp4_into)
    assert np.array_equal(dataclasses.astuple(timeline(*arguments)), fast)


@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_times_of_any_shape(shape, sample):
    line = timeline(sample[0].sets[0], SITES["delft"], np.full(shape, EPOCH_S))
    assert pickle.loads(pickle.dumps(line)).range_km.shape == shape


def test_a_leap_second_leaves_no_step(orbit, plain_skyfield):
    leap_s = parse_time("2017-01-01").timestamp()
    [elements] = orbit(780, 780, 86.4, (100.0, 0.0, 0.0), epoch_s=leap_s).sets
    site, time_s = Site(0.0, 5.0), leap_s + np.arange(-200.0, 200.0)
    line = timeline(elements, site, time_s)
    assert line.elevation_deg[200] > 30
    mean_rate = (line.range_rate_km_s[1:] + line.range_rate_km_s[:-1]) / 2
    assert np.diff(line.range_km) == pytest.approx(mean_rate, abs=1e-3)
    assert line.range_km == pytest.approx(plain_skyfield(elements, site, time_s)[2], abs=0.25)
    [found] = find_passes(
        [orbit(780, 780, 86.4, (100.0, 0.0, 0.0), epoch_s=leap_s)], site, leap_s - 900, leap_s + 900
    ).passes
    assert found.rise_s < leap_s < found.set_s


@pytest.mark.parametrize("days", [10, 30, 100, 300, 1000])
def test_no_timeline_after_decay(days, orbit):
    [elements] = orbit(250, 250, 53.0, bstar=3e-3).sets
    with pytest.raises(OrbitError, match=r"TEST cannot be followed.*decayed"):
        timeline(elements, SITES["delft"], [EPOCH_S + days * 86400])


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e15])
def test_impossible_times_are_refused(bad, sample):
    with pytest.raises(OrbitError, match="1957 to 2199"):
        timeline(sample[0].sets[0], SITES["delft"], [EPOCH_S, bad])
