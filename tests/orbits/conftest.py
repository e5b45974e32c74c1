import json
from pathlib import Path

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from orbits import ElementSet, Satellite, read_elements
from orbits.formats.omm import format_elements

SAMPLE = Path(__file__).parents[2] / "scenarios" / "sample.tle"


@pytest.fixture(scope="session")
def sample_text():
    return SAMPLE.read_text()


@pytest.fixture(scope="session")
def sample():
    return read_elements(SAMPLE).satellites


@pytest.fixture(scope="session")
def orbit():
    """Makes a one-set satellite from the heights of its apsides. The epoch is 2026-01-01."""

    def make(perigee_km, apogee_km, inclination_deg, angles_deg=(0.0, 0.0, 0.0), **others):
        axis_km = 6378.135 + (perigee_km + apogee_km) / 2
        motion = np.sqrt(398600.8 / axis_km**3) * 86400 / (2 * np.pi)
        shape = (motion, (apogee_km - perigee_km) / (2 * axis_km), inclination_deg)
        number, epoch_s = others.pop("norad_id", 1), others.pop("epoch_s", 1767225600.0)
        elements = ElementSet("TEST", number, epoch_s, *shape, *angles_deg, **others)
        return Satellite("TEST", number, (elements,))

    return make


@pytest.fixture(scope="session")
def plain_skyfield():
    """Elevation, azimuth, range and range rate by Skyfield's documented route."""
    timescale = load.timescale(builtin=True)

    def look(elements, site, time_s):
        [fields] = json.loads(format_elements([elements]))
        satellite = EarthSatellite.from_omm(timescale, fields)
        place = wgs84.latlon(site.latitude_deg, site.longitude_deg, site.altitude_m)
        days, seconds = np.divmod(time_s, 86400.0)
        seen = (satellite - place).at(timescale.utc(1970, 1, 1 + days, 0, 0, seconds))
        elevation, azimuth, distance, _, _, rate = seen.frame_latlon_and_rates(place)
        return elevation.degrees, azimuth.degrees, distance.km, rate.km_per_s

    return look
