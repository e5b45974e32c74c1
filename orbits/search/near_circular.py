"""A shortcut in the pass search's coarse stage, for low orbits that are nearly circles.

Such a satellite is sampled only every few hours. In between, its direction from the Earth's centre
is taken to turn steadily in the plane of one sample until it meets the next. That is wrong by at
most four times the eccentricity along the track, plus the plane's precession, plus drag's effect.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orbits.earth import EARTH_RADIUS_KM, MU_KM3_S2, Floats, Observer, dot
from orbits.propagation import Fleet, apsides_km

_LOWEST_KM, _HIGHEST_KM = EARTH_RADIUS_KM + 200, EARTH_RADIUS_KM + 3000
# For J2, which swings the osculating eccentricity by 0.001 and the axis by 20 km.
_LEAST_ERROR_RAD, _GREATEST_ERROR_RAD = 0.012, 0.06


@dataclass(frozen=True)
class CircularApproximation:
    """Uniform circular motion between the times `edges_s`, for the sets to which it `applies`.

    At a fraction x of an interval, the direction from the Earth's centre is radial·cos(x·swept) +
    along_track·sin(x·swept). Vectors are (3, sets, intervals).
    """

    applies: NDArray[np.bool_]
    edges_s: Floats
    radial: Floats
    along_track: Floats
    swept_rad: Floats  # in each interval
    error_rad: Floats  # a bound for each set
    lowest_km: Floats
    highest_km: Floats

    def cosines(self, observer: Observer, parts: int) -> NDArray[np.float32]:
        """The cosine of the central angle between satellite and site, at equal steps in time.

        The shape is (sets, intervals, parts + 1).
        """
        fraction = np.linspace(0, 1, parts + 1)
        time_s = self.edges_s[:-1, None] + np.diff(self.edges_s)[:, None] * fraction
        up = observer.height_km(time_s, np.eye(3)[..., None, None]) + observer.up_km
        radial, along_track = (
            (each.T.astype(np.float32) @ up.swapaxes(0, 1).astype(np.float32)).swapaxes(0, 1)
            for each in (self.radial, self.along_track)
        )
        angle = self.swept_rad[..., None].astype(np.float32) * fraction.astype(np.float32)
        return np.asarray(radial * np.cos(angle) + along_track * np.sin(angle))


def approximate_as_circular(fleet: Fleet, edges_s: Floats) -> CircularApproximation:
    """Propagate to each of `edges_s`, and bound the error of circular motion between them."""
    codes, position, velocity = fleet.on_grid(edges_s)
    with np.errstate(all="ignore"):
        perigee_km, apogee_km = apsides_km(position, velocity)
        axis_km = (perigee_km + apogee_km) / 2
        radial, normal = _unit(position), _unit(np.cross(position, velocity, axis=0))
        along_track = np.cross(normal, radial, axis=0)[..., :-1]
        next_radial, radial = radial[..., 1:], radial[..., :-1]
        swept_rad = np.arctan2(dot(next_radial, along_track), dot(next_radial, radial))
        expected_rad = np.sqrt(MU_KM3_S2 / axis_km[:, 1:] ** 3) * np.diff(edges_s)
        swept_rad += 2 * np.pi * np.rint((expected_rad - swept_rad) / (2 * np.pi))
        precession_rad = np.linalg.norm(np.diff(normal), axis=0)
        # The rate changes by 3/2 of the axis's relative change, and a parabola bulges by an eighth.
        drag_rad = 3 / 16 * swept_rad * abs(np.diff(axis_km)) / axis_km[:, 1:]
        eccentricity = (apogee_km / axis_km - 1).max(axis=1)
        error_rad = _LEAST_ERROR_RAD + 4 * eccentricity + (precession_rad + drag_rad).max(axis=1)
        lowest_km, highest_km = perigee_km.min(axis=1), apogee_km.max(axis=1)
        applies = error_rad < _GREATEST_ERROR_RAD
        applies &= (lowest_km > _LOWEST_KM) & (highest_km < _HIGHEST_KM)
    applies &= ~codes.any(axis=1)
    return CircularApproximation(
        applies=applies,
        edges_s=edges_s,
        radial=radial[:, applies],
        along_track=along_track[:, applies],
        swept_rad=swept_rad[applies],
        error_rad=error_rad[applies],
        lowest_km=lowest_km[applies],
        highest_km=highest_km[applies],
    )


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt(dot(vectors, vectors)))
