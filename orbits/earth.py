"""The turning Earth, and the view from a site on it.

TEME becomes Earth-fixed by one rotation through Greenwich mean sidereal time (AIAA 2006-6753,
appendix C). Skyfield's usual route goes through the celestial frame and back, where precession
and nutation cancel. Polar motion, under 20 m, is left out, as it is by default in Skyfield.

All arithmetic is element by element, so that no value depends on its neighbours in an array.
"""

from functools import cache
from math import cos, radians, sin

import numpy as np
from numpy.typing import NDArray

from orbits.site import Site
from orbits.times import DAY_S, EARLIEST_S, LATEST_S, POSIX_EPOCH_JD

Floats = NDArray[np.float64]

# WGS72, the constants that SGP4 elements are fitted with.
MU_KM3_S2 = 398600.8
EARTH_RADIUS_KM = 6378.135
J2 = 0.001082616
ROTATION_RAD_S = 7.2921158553e-5


def julian_date(time_s: Floats) -> tuple[Floats, Floats]:
    """The UTC Julian date of POSIX times, as the day's start and a fraction."""
    days = np.floor(time_s / DAY_S)
    return days + POSIX_EPOCH_JD, (time_s - days * DAY_S) / DAY_S


@cache
def _ut1_table() -> tuple[Floats, Floats]:
    """UT1 − UTC at each noon, from Skyfield's built-in timescale.

    POSIX time and SGP4 both pass over a leap second. Interpolating from noon to noon spreads the
    step in UT1 − UTC over that day, so that the Earth does not jump under the satellite.
    """
    from skyfield.api import load

    days = np.arange(EARLIEST_S / DAY_S, LATEST_S / DAY_S)
    noons = load.timescale(builtin=True).utc(1970, 1, 1 + days, 12)
    return (days + 0.5) * DAY_S, np.asarray(noons.dut1)


def sidereal_angle_rad(time_s: Floats) -> Floats:
    """The angle from TEME's x axis to the Greenwich meridian."""
    from skyfield.sgp4lib import theta_GMST1982

    day, fraction = julian_date(time_s)
    return np.asarray(theta_GMST1982(day, fraction + np.interp(time_s, *_ut1_table()) / DAY_S)[0])


def dot(a: Floats, b: Floats) -> Floats:
    """Dot products of vectors of shape (3, ...)."""
    return np.asarray(a[0] * b[0] + a[1] * b[1] + a[2] * b[2])


class Observer:
    """A site's east, north and up axes.

    A *view* has shape (6, n): a satellite's position (km) and velocity (km/s) on those axes.
    """

    def __init__(self, site: Site) -> None:
        from skyfield.toposlib import wgs84

        latitude_rad = radians(site.latitude_deg)
        self.longitude_rad = radians(site.longitude_deg)
        self.sin_latitude, self.cos_latitude = sin(latitude_rad), cos(latitude_rad)
        outward, _, polar = wgs84.latlon(site.latitude_deg, 0.0, site.altitude_m).itrs_xyz.km
        # The site, seen from the Earth's centre.
        self.north_km, self.up_km = self._tilt(outward, polar)

    def _tilt(self, outward: Floats, polar: Floats) -> tuple[Floats, Floats]:
        return (
            self.cos_latitude * polar - self.sin_latitude * outward,
            self.cos_latitude * outward + self.sin_latitude * polar,
        )

    def height_km(self, time_s: Floats, position: Floats) -> Floats:
        """How far TEME positions of shape (3, ...) lie above the site's horizontal plane."""
        angle = sidereal_angle_rad(time_s) + self.longitude_rad
        outward = np.cos(angle) * position[0] + np.sin(angle) * position[1]
        return np.asarray(
            self.cos_latitude * outward + self.sin_latitude * position[2] - self.up_km
        )

    def view(self, time_s: Floats, position: Floats, velocity: Floats) -> Floats:
        """The view of TEME positions and velocities, each of shape (3, n)."""
        angle = sidereal_angle_rad(time_s) + self.longitude_rad
        c, s = np.cos(angle), np.sin(angle)
        outward, east = c * position[0] + s * position[1], c * position[1] - s * position[0]
        outward_rate = c * velocity[0] + s * velocity[1] + ROTATION_RAD_S * east
        east_rate = c * velocity[1] - s * velocity[0] - ROTATION_RAD_S * outward
        north, up = self._tilt(outward, position[2])
        rates = self._tilt(outward_rate, velocity[2])
        return np.array([east, north - self.north_km, up - self.up_km, east_rate, *rates])

    def acceleration_km_s2(self, view: Floats) -> Floats:
        """Gravity to J2, with the Coriolis and centrifugal terms, on the site's axes: (3, n)."""
        east, north, up = view[0], view[1] + self.north_km, view[2] + self.up_km
        s, c, spin = self.sin_latitude, self.cos_latitude, ROTATION_RAD_S
        polar = c * north + s * up
        radius2 = east * east + north * north + up * up
        pull = MU_KM3_S2 / (radius2 * np.sqrt(radius2))
        oblate = 1.5 * J2 * EARTH_RADIUS_KM**2 / radius2
        radial = spin**2 - pull * (1 + oblate * (1 - 5 * polar * polar / radius2))
        axial = -(spin**2 + 2 * pull * oblate) * polar
        return np.array(
            [
                radial * east - 2 * spin * (c * view[5] - s * view[4]),
                radial * north + axial * c - 2 * spin * s * view[3],
                radial * up + axial * s + 2 * spin * c * view[3],
            ]
        )

    def climb(self, view: Floats) -> tuple[Floats, Floats]:
        """`climb(view)` and its derivative in time."""
        acceleration = self.acceleration_km_s2(view)
        bend = dot(view[3:], view[3:]) + dot(view, acceleration)
        slope = acceleration[2] * dot(view, view) + view[5] * dot(view, view[3:]) - view[2] * bend
        return climb(view), slope


def climb(view: Floats) -> Floats:
    """range³ · d(sin elevation)/dt: signed like the elevation's rate, but smooth overhead."""
    return np.asarray(view[5] * dot(view, view) - view[2] * dot(view, view[3:]))


def elevation_deg(view: Floats) -> Floats:
    """Geometric elevation, with no refraction."""
    return np.asarray(np.degrees(np.arctan2(view[2], np.sqrt(view[0] ** 2 + view[1] ** 2))))


def azimuth_deg(view: Floats) -> Floats:
    """Azimuth from north through east."""
    return np.asarray((np.degrees(np.arctan2(view[0], view[1])) + 360.0) % 360.0)
