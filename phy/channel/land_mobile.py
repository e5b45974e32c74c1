"""The two-state channel of a land mobile terminal: ITU-R P.681-11.

Good and bad states alternate along the road. Each draws a mean level for the direct path, which
sets that level's spread and the power of the Rayleigh multipath. Levels are over a clear line of
sight. Each set of parameters was measured at one carrier and elevation, and the nearest is taken.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy

from phy.arrays import Flags, Floats, Integers, Keys
from phy.data import read_table
from phy.draws import child, uniform

ROADS = (
    "urban",
    "suburban",
    "village",
    "rural_wooded",
    "residential",
    "rural",
    "highway",
    "railway",
)
USUAL_ROAD = "suburban"
_STAND_INS = {"dense_urban": "urban", "rural": "rural_wooded"}
# The road is laid in stretches of so many pairs of states, so that any place can be read alone.
_CYCLES = 400
_NODES = (np.arange(32) + 0.5) / 32


class Levels(NamedTuple):
    good: Flags
    direct_db: Floats
    multipath_db: Floats

    @property
    def total_db(self) -> Floats:
        return np.asarray(
            10 * np.log10(10 ** (self.direct_db / 10) + 10 ** (self.multipath_db / 10))
        )


@dataclass(frozen=True)
class State:
    """A row of the recommendation's table."""

    length_mu_ln_m: float
    length_sigma_ln_m: float
    min_length_m: float
    ma_mean_db: float
    ma_sigma_db: float
    h1: float
    h2_db: float
    g1: float
    g2_db: float
    correlation_m: float
    f1_m_per_db: float
    f2_m: float
    ma_quantile_min: float
    ma_quantile_max: float

    @property
    def _least(self) -> float:
        return (math.log(self.min_length_m) - self.length_mu_ln_m) / self.length_sigma_ln_m

    @property
    def mean_length_m(self) -> float:
        mu, sigma = self.length_mu_ln_m, self.length_sigma_ln_m
        return float(
            math.exp(mu + sigma**2 / 2)
            * scipy.special.ndtr(sigma - self._least)
            / scipy.special.ndtr(-self._least)
        )

    def length_m(self, chance: Floats) -> Floats:
        """Log-normal, and no shorter than the least."""
        score = -scipy.special.ndtri(chance * scipy.special.ndtr(-self._least))
        return np.asarray(np.exp(self.length_mu_ln_m + self.length_sigma_ln_m * score))

    def drawn_db(self, chance: Floats) -> Floats:
        """Rows of the direct path's mean level, its deviation, and the multipath's power."""
        quantile = self.ma_quantile_min + chance * (self.ma_quantile_max - self.ma_quantile_min)
        mean_db = self.ma_mean_db + self.ma_sigma_db * scipy.special.ndtri(quantile)
        return np.array(
            [mean_db, abs(self.g1 * mean_db + self.g2_db), self.h1 * mean_db + self.h2_db]
        )

    @cached_property
    def typical_db(self) -> tuple[float, float, float]:
        """The whole signal's mean level and its deviation, and the mean K factor."""
        mean_db, sigma_db, multipath_db = self.drawn_db(_NODES[:, None])
        levels = Levels(
            np.ones(1, bool), mean_db + sigma_db * scipy.special.ndtri(_NODES), multipath_db
        )
        total_db = levels.total_db
        return float(total_db.mean()), float(total_db.std()), float(np.mean(mean_db - multipath_db))


@dataclass(frozen=True)
class LandMobileChannel:
    """One environment's sets at one carrier: a good and a bad state for each elevation."""

    name: str
    carrier_ghz: float
    elevations_deg: tuple[float, ...]
    states: tuple[tuple[State, State], ...]

    def nearest(self, elevation_deg: Floats) -> Integers:
        return np.asarray(abs(elevation_deg[:, None] - self.elevations_deg).argmin(axis=1))

    def typical_db(self, elevation_deg: Floats, good: Flags) -> Floats:
        """Rows of `State.typical_db`."""
        table = np.array([[state.typical_db for state in pair] for pair in self.states])
        return np.asarray(table[self.nearest(elevation_deg), 1 - good].T)

    def levels(
        self,
        elevation_deg: Floats,
        distance_m: Floats,
        key: Keys,
        wander: Callable[[float], Floats],
    ) -> Levels:
        """`wander(correlation_m)` is a unit Gauss-Markov process at the same places."""
        found, sets = (
            Levels(np.empty(len(distance_m), bool), *np.empty((2, len(distance_m)))),
            self.nearest(elevation_deg),
        )
        for k in np.unique(sets).tolist():
            rows, pair = sets == k, self.states[k]
            stretch_m = _CYCLES * sum(state.mean_length_m for state in pair)
            stretch, along_m = np.divmod(distance_m, stretch_m)
            unit = wander(pair[0].correlation_m)
            for each in np.unique(stretch[rows]).tolist():
                here = rows & (stretch == each)
                # A stretch is entered one length in, by when it has forgotten how it began.
                places_m, *knots = _laid(pair, child(child(key, k), int(each)), 2 * stretch_m)
                good, mean_db, sigma_db, multipath_db = (
                    np.interp(along_m[here] + stretch_m, places_m, values) for values in knots
                )
                found.good[here], found.multipath_db[here] = good > 0.5, multipath_db
                found.direct_db[here] = mean_db + sigma_db * unit[here]
        return found


@cache
def land_mobile_channel(environment: str | None, carrier_ghz: float) -> LandMobileChannel:
    """Raises ValueError if the environment was not measured near that carrier."""
    table, name = read_table("p681_two_state"), environment or USUAL_ROAD
    carriers_ghz = {float(row["carrier_ghz"]) for row in table}
    measured_ghz = min(carriers_ghz, key=lambda each: abs(math.log(each / carrier_ghz)))
    rows = [row for row in table if float(row["carrier_ghz"]) == measured_ghz]
    names = list(dict.fromkeys(row["environment"] for row in rows))
    name = name if name in names else _STAND_INS.get(name, name)
    if name not in names:
        raise ValueError(
            f"ITU-R P.681 has no {environment} environment near {carrier_ghz:g} GHz. Its sets for "
            f"{measured_ghz:g} GHz are {', '.join(names)}."
        )
    sets: dict[float, dict[str, State]] = {}
    for row in (row for row in rows if row["environment"] == name):
        state = State(*(float(row[field.name]) for field in fields(State)))
        sets.setdefault(float(row["elevation_deg"]), {})[row["state"]] = state
    return LandMobileChannel(
        name, measured_ghz, tuple(sets), tuple((s["good"], s["bad"]) for s in sets.values())
    )


def _laid(pair: tuple[State, State], key: Keys, length_m: float) -> Floats:
    """Each state's two ends: rows of the place, whether it is good, and `State.drawn_db`."""
    cycles = 4 * _CYCLES
    while True:
        chance = uniform(child(key, np.arange(4 * cycles))).reshape(cycles, 2, 2)
        drawn = [
            np.vstack(
                [
                    state.length_m(chance[:, k, 0]),
                    np.full(cycles, 1 - k),
                    state.drawn_db(chance[:, k, 1]),
                ]
            )
            for k, state in enumerate(pair)
        ]
        lengths_m, *values = np.stack(drawn, axis=2).reshape(5, -1)
        change_db = abs(np.diff(values[1], prepend=values[1][0]))
        between_m = np.maximum(pair[0].f1_m_per_db * change_db + pair[0].f2_m, 0)
        places_m = np.cumsum(np.column_stack([between_m, lengths_m]))
        if places_m[-1] >= length_m:
            return np.vstack([places_m, np.repeat(values, 2, axis=1)])
        cycles *= 2
