"""From the frames and time systems of an ephemeris to TEME and POSIX time."""

import re
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from orbits.earth import ROTATION_RAD_S, Floats, sidereal_angle_rad
from orbits.errors import OrbitError
from orbits.times import DAY_S, POSIX_EPOCH_JD

FRAMES_OF_DATE = ("TEME", "TOD", "MOD")
_CELESTIAL = ("GCRF", "ICRF", "EME2000", "TOD", "MOD")
_OTHER_NAMES = {"GCRS": "GCRF", "J2000": "EME2000", "TEMEOFDATE": "TEME", "ECEF": "ITRF"}
_OTHER_NAMES |= {"ITRS": "ITRF", "WGS84": "ITRF", "ICRF2": "ICRF", "ICRF3": "ICRF"}
# True of Date, Rotating and Greenwich Rotating Coordinates differ from ITRF only by polar motion.
_OTHER_NAMES |= {"TDR": "ITRF", "GRC": "ITRF"}
# TDB stays within 2 ms of TT, and that part is added apart.
_AHEAD_OF_TAI_S = {"TAI": 0.0, "GPS": -19.0, "TT": 32.184, "TDB": 32.184}
_KNOTS_A_DAY = 8  # Precession and nutation are straight to 1 cm over three hours.


def frame_named(text: str) -> str:
    """The frame's usual name. The realisations of ITRF differ by centimetres, so they are one."""
    name = re.sub(r"[ _-]", "", text.upper())
    name = "ITRF" if re.fullmatch(r"ITRF\d*", name) else _OTHER_NAMES.get(name, name)
    if name not in (*_CELESTIAL, "TEME", "ITRF"):
        raise OrbitError(
            f"REF_FRAME is {text[:40]!r}, which is not supported. Export the ephemeris in "
            f"{', '.join(_CELESTIAL)}, TEME, ITRF, TDR or GRC."
        )
    return name


def to_teme(frame: str, time_s: Floats, states: Floats) -> Floats:
    """Rotate states of shape (6, n) from `frame` to TEME.

    Precession and nutation are Skyfield's, interpolated linearly between knots. Polar motion is
    left out, as it is for the site.
    """
    if frame == "TEME":
        return states
    if frame == "ITRF":
        angle = sidereal_angle_rad(time_s)
        c, s = np.cos(angle), np.sin(angle)
        x, y, z, vx, vy, vz = states
        vx, vy = vx - ROTATION_RAD_S * y, vy + ROTATION_RAD_S * x
        return np.array([c * x - s * y, s * x + c * y, z, c * vx - s * vy, s * vx + c * vy, vz])
    knot, fraction = np.divmod(time_s * (_KNOTS_A_DAY / DAY_S), 1)
    day, knot = np.divmod(knot.astype(int), _KNOTS_A_DAY)
    days, which = np.unique(day, return_inverse=True)
    rotations = np.array([_rotations(frame, each) for each in days.tolist()])
    before, after = rotations[which, knot], rotations[which, knot + 1]
    rotation = before + (after - before) * fraction[:, None, None]
    return np.vstack([np.einsum("nij,jn->in", rotation, part) for part in (states[:3], states[3:])])


@lru_cache(maxsize=4096)
def _rotations(frame: str, day: int) -> Floats:
    """Shape (knots + 1, 3, 3): from the frame to TEME, through one day since 1970."""
    from skyfield import framelib
    from skyfield.api import load
    from skyfield.precessionlib import compute_precession
    from skyfield.sgp4lib import TEME

    hours = np.linspace(0, 24, _KNOTS_A_DAY + 1)
    time = load.timescale(builtin=True).utc(1970, 1, 1 + day, hours)
    if frame == "TOD":
        from_icrs = framelib.true_equator_and_equinox_of_date.rotation_at(time)
    elif frame == "MOD":
        from_icrs = np.einsum("ijn,jk->ikn", compute_precession(time.tdb), framelib.ICRS_to_J2000)
    else:
        from_icrs = (framelib.ICRS_to_J2000 if frame == "EME2000" else np.eye(3))[..., None]
    return np.asarray(np.einsum("ij...,kj...->...ik", TEME.rotation_at(time), from_icrs))


def time_system_named(text: str) -> str:
    if (name := text.upper()) not in ("UTC", *_AHEAD_OF_TAI_S):
        raise OrbitError(
            f"TIME_SYSTEM is {text[:40]!r}, which is not supported. Export the ephemeris in UTC, "
            f"{', '.join(_AHEAD_OF_TAI_S)}."
        )
    return name


def to_posix_s(system: str, clock_s: Floats) -> Floats:
    """POSIX times, to the microsecond, of a clock's readings counted as if they were UTC."""
    from skyfield.timelib import tdb_minus_tt

    if system == "TDB":
        clock_s = clock_s - tdb_minus_tt(clock_s / DAY_S + POSIX_EPOCH_JD)
    if system != "UTC":
        leap_s, tai_minus_utc_s = leap_seconds()
        tai_s = clock_s - _AHEAD_OF_TAI_S[system]
        clock_s = (
            tai_s - tai_minus_utc_s[np.searchsorted(leap_s + tai_minus_utc_s[1:], tai_s, "right")]
        )
    return np.asarray(np.round(clock_s * 1e6) / 1e6)


def in_leap_second(
    system: str, clock_s: Floats, is_second_60: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Whether each of a clock's readings falls within a leap second, which has no POSIX time.

    In UTC only the text can tell: `is_second_60` marks the readings that were written as second 60.
    """
    leap_s, tai_minus_utc_s = leap_seconds()
    if system != "UTC":
        clock_s, leap_s = clock_s - _AHEAD_OF_TAI_S[system], leap_s + tai_minus_utc_s[:-1]
    clock_s = np.round(clock_s * 1e6) / 1e6
    begun = np.searchsorted(leap_s, clock_s, "right")
    ended = np.searchsorted(leap_s + 1, clock_s, "right")
    within = begun > ended
    return np.asarray(within & is_second_60 if system == "UTC" else within)


@cache
def leap_seconds() -> tuple[Floats, Floats]:
    """The POSIX time after each leap second, and TAI − UTC before the first and after each."""
    from skyfield.api import load

    scale = load.timescale(builtin=True)
    tai_minus_utc_s = np.append(scale.leap_offsets[0] - 1, scale.leap_offsets)
    return (scale.leap_dates - POSIX_EPOCH_JD) * DAY_S, tai_minus_utc_s
