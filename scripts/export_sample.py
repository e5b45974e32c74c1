"""Write scenarios/sample.tle: six made-up satellites in Iridium-like orbits.

Usage: python scripts/export_sample.py > scenarios/sample.tle
"""

import sys
from datetime import date
from math import pi, radians

from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

EPOCH = date(2026, 1, 1)
FIRST_NUMBER = 99901  # The public catalogue gives no numbers from 90000 to 99999 to real objects.
PLANES = 6
PLANE_SPACING_DEG = 31.6
INCLINATION_DEG = 86.4
MEAN_MOTION_REV_DAY = 14.342  # About 780 km.
ECCENTRICITY = 0.0002
BSTAR = 2e-5


def sample_text() -> str:
    """One satellite in each plane, spread evenly in phase."""
    lines = []
    for plane in range(PLANES):
        model = Satrec()
        model.sgp4init(
            WGS72,
            "i",
            FIRST_NUMBER + plane,
            (EPOCH - date(1949, 12, 31)).days,
            BSTAR,
            0.0,
            0.0,
            ECCENTRICITY,
            radians(90.0),
            radians(INCLINATION_DEG),
            radians(360.0 * plane / PLANES),
            MEAN_MOTION_REV_DAY * 2 * pi / 1440,
            radians(PLANE_SPACING_DEG * plane),
        )
        lines += [f"SYNTHETIC-{plane + 1}", *export_tle(model)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    sys.stdout.write(sample_text())
