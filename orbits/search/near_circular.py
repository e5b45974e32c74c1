"""A shortcut in the pass search's coarse stage, for low orbits that are nearly circles.

Such a satellite is sampled only every few hours. In between, its direction from the Earth's centre
is taken to turn steadily in the plane of one sample until it meets the next. That is wrong by at
most four times the eccentricity along the track, plus the plane's own drift, plus what drag bends.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orbits.earth import EARTH_RADIUS_KM, MU_KM3_S2, Floats, Observer, dot
from orbits.propagation import Fleet, apsides_km

_LOWEST_KM, _HIGHEST_KM = EARTH_RADIUS_KM + 200, EARTH_RADIUS_KM + 3000
# For J2, which swings the osculating eccentricity by 0.001 and the axis by 20 km.
_LEAST_ERROR, _GREATEST_ERROR = 0.012, 0.06  # radians


@dataclass(frozen=True)
class Circling:
    """The sets that are `steady`, between the times `edges_s`. Vectors are (3, sets, stretches)."""

    steady: NDArray[np.bool_]
    edges_s: Floats
    outward: Floats
    onward: Floats
    turn: Floats  # radians in each stretch
    error: Floats  # a bound for each set, in radians
    lowest_km: Floats
    highest_km: Floats

    def cosines(self, observer: Observer, parts: int) -> NDArray[np.float32]:
        """Of the angle from the site's zenith, in equal steps: (sets, stretches, parts + 1)."""
        share = np.linspace(0, 1, parts + 1)
        time_s = self.edges_s[:-1, None] + np.diff(self.edges_s)[:, None] * share
        up = observer.height_km(time_s, np.eye(3)[..., None, None]) + observer.up_km
        outward, onward = (
            (each.T.astype(np.float32) @ up.swapaxes(0, 1).astype(np.float32)).swapaxes(0, 1)
            for each in (self.outward, self.onward)
        )
        angle = self.turn[..., None].astype(np.float32) * share.astype(np.float32)
        return np.asarray(outward * np.cos(angle) + onward * np.sin(angle))


def circling(fleet: Fleet, edges_s: Floats) -> Circling:
    codes, position, velocity = fleet.on_grid(edges_s)
    with np.errstate(all="ignore"):
        perigee_km, apogee_km = apsides_km(position, velocity)
        axis_km = (perigee_km + apogee_km) / 2
        outward, normal = _unit(position), _unit(np.cross(position, velocity, axis=0))
        onward = np.cross(normal, outward, axis=0)[..., :-1]
        later, outward = outward[..., 1:], outward[..., :-1]
        turn = np.arctan2(dot(later, onward), dot(later, outward))
        expected = np.sqrt(MU_KM3_S2 / axis_km[:, 1:] ** 3) * np.diff(edges_s)
        turn += 2 * np.pi * np.rint((expected - turn) / (2 * np.pi))
        drift = np.linalg.norm(np.diff(normal), axis=0)
        # The rate changes by 3/2 of the axis's share, and a parabola bulges by an eighth.
        bend = 3 / 16 * turn * abs(np.diff(axis_km)) / axis_km[:, 1:]
        eccentricity = (apogee_km / axis_km - 1).max(axis=1)
        error = _LEAST_ERROR + 4 * eccentricity + (drift + bend).max(axis=1)
        lowest_km, highest_km = perigee_km.min(axis=1), apogee_km.max(axis=1)
        steady = (error < _GREATEST_ERROR) & (lowest_km > _LOWEST_KM) & (highest_km < _HIGHEST_KM)
    steady &= ~codes.any(axis=1)
    each = (values[steady] for values in (turn, error, lowest_km, highest_km))
    return Circling(steady, edges_s, outward[:, steady], onward[:, steady], *each)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt(dot(vectors, vectors)))
