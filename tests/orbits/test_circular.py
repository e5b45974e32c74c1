import re

import pytest
from skyfield.api import Distance, load, wgs84
from skyfield.positionlib import Geocentric

from orbits import OrbitError, Satellite, Site, circular_orbit, find_passes, timeline

PEAK_S = 1767225600.0


def place(site, altitude_km=780.0, inclination_deg=86.4, max_elevation_deg=90.0):
    elements = circular_orbit(
        site,
        altitude_km=altitude_km,
        inclination_deg=inclination_deg,
        max_elevation_deg=max_elevation_deg,
        peak_s=PEAK_S,
    )
    satellite = Satellite(elements.name, elements.norad_id, (elements,))
    search = find_passes([satellite], site, PEAK_S - 2000, PEAK_S + 2000, min_elevation_deg=10)
    [found] = search.passes
    return found


def test_the_papers_pass():
    site = Site(45.0, 0.0)
    found = place(site)
    line = timeline(found.elements, site, [found.rise_s, found.peak_s, found.set_s])
    assert (found.elements.name, found.elements.eccentricity) == ("circular", 0)
    assert found.duration_s == pytest.approx(626, abs=1)
    assert line.range_km[1] == pytest.approx(780, abs=0.001)
    assert line.doppler_hz(28e9) == pytest.approx([610e3, 0, -610e3], abs=2e3)
    assert line.doppler_rate_hz_s(28e9)[1] == pytest.approx(-5900, abs=50)


@pytest.mark.parametrize(
    ("site", "altitude_km", "inclination_deg", "elevation_deg"),
    [
        (Site(45, 0), 780, 86.4, 35),
        (Site(-33, 179.9, 2500), 550, 97.6, 90),
        (Site(-60, -70), 550, 53, 20),
        (Site(52, 4.4), 550, 53, 89),
        (Site(0, 30), 600, 0, 90),
        (Site(0, 30), 600, 180, 90),
        (Site(0, 30), 600, 90, 12),
        (Site(2, 30), 1200, 5, 60),
        (Site(30, 30), 160, 140, 45),
        (Site(90, 0), 780, 90, 90),
        (Site(-89, 0), 780, 86.4, 60),
        (Site(40, 10), 20200, 55, 70),
    ],
)
def test_it_culminates_as_asked(site, altitude_km, inclination_deg, elevation_deg, plain_skyfield):
    found = place(site, altitude_km, inclination_deg, elevation_deg)
    assert found.peak_s == pytest.approx(PEAK_S, abs=0.01)
    assert found.max_elevation_deg == pytest.approx(elevation_deg, abs=0.05)
    elevation, azimuth, distance, _ = plain_skyfield(found.elements, site, PEAK_S)
    assert elevation == pytest.approx(found.max_elevation_deg, abs=1e-3)
    time = load.timescale().utc(2026, 1, 1)
    ground = wgs84.latlon(site.latitude_deg, site.longitude_deg, site.altitude_m)
    sight = ground.at(time).from_altaz(
        alt_degrees=elevation, az_degrees=azimuth, distance=Distance(km=distance)
    )
    position = Geocentric(ground.at(time).xyz.au + sight.xyz.au, t=time, center=399)
    assert wgs84.height_of(position).km == pytest.approx(altitude_km, abs=0.01)


@pytest.mark.parametrize(
    ("site", "options", "message"),
    [
        (Site(60, 0), {"inclination_deg": 53}, r"latitude 60°: it culminates there at 0.00° to 40"),
        (Site(80, 0), {"inclination_deg": 20}, "never rises"),
        (Site(90, 0), {"inclination_deg": 0}, "never rises"),
        (Site(90, 0), {}, r"always culminates there at \d\d"),
        (Site(10, 0), {"inclination_deg": 0}, "always culminates"),
        (Site(0, 0), {"altitude_km": 50}, "altitude in km is 50"),
        (Site(0, 0), {"max_elevation_deg": float("nan")}, "highest elevation is nan"),
    ],
)
def test_an_impossible_pass_is_explained(site, options, message):
    with pytest.raises(OrbitError, match=message):
        place(site, **options)


def test_the_elevation_that_a_refusal_offers_is_granted():
    with pytest.raises(OrbitError) as refusal:
        place(Site(90, 0))
    offered_deg = float(re.findall(r"there at ([\d.]+)", str(refusal.value))[0])
    found = place(Site(90, 0), max_elevation_deg=offered_deg)
    assert found.max_elevation_deg == pytest.approx(offered_deg, abs=0.01)
