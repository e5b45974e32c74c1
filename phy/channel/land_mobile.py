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
_SUBSTITUTE_ENVIRONMENTS = {"dense_urban": "urban", "rural": "rural_wooded"}
# The road is drawn in segments of this many state pairs, so that any position can be read alone.
_PAIRS_PER_SEGMENT = 400
_QUANTILES = (np.arange(32) + 0.5) / 32


class SignalLevels(NamedTuple):
    """The state and the signal's levels at each position, relative to a clear line of sight."""

    good: Flags
    direct_db: Floats
    multipath_db: Floats

    @property
    def total_db(self) -> Floats:
        return np.asarray(
            10 * np.log10(10 ** (self.direct_db / 10) + 10 ** (self.multipath_db / 10))
        )


@dataclass(frozen=True)
class StateParameters:
    """The statistics of a good or a bad state: one row of the recommendation's table."""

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
    def _min_length_score(self) -> float:
        return (math.log(self.min_length_m) - self.length_mu_ln_m) / self.length_sigma_ln_m

    @property
    def mean_length_m(self) -> float:
        """The mean of the truncated log-normal state length."""
        mu, sigma = self.length_mu_ln_m, self.length_sigma_ln_m
        return float(
            math.exp(mu + sigma**2 / 2)
            * scipy.special.ndtr(sigma - self._min_length_score)
            / scipy.special.ndtr(-self._min_length_score)
        )

    def length_m(self, probability: Floats) -> Floats:
        """Map uniform draws to state lengths, which are log-normal above `min_length_m`."""
        score = -scipy.special.ndtri(probability * scipy.special.ndtr(-self._min_length_score))
        return np.asarray(np.exp(self.length_mu_ln_m + self.length_sigma_ln_m * score))

    def level_parameters_db(self, probability: Floats) -> Floats:
        """Map uniform draws to the parameters of a state's levels.

        The rows are the direct path's mean M_A, its deviation |g1·M_A + g2|, and the multipath's
        power h1·M_A + h2.
        """
        quantile_range = self.ma_quantile_max - self.ma_quantile_min
        quantile = self.ma_quantile_min + probability * quantile_range
        mean_db = self.ma_mean_db + self.ma_sigma_db * scipy.special.ndtri(quantile)
        return np.array(
            [mean_db, abs(self.g1 * mean_db + self.g2_db), self.h1 * mean_db + self.h2_db]
        )

    @cached_property
    def typical_db(self) -> tuple[float, float, float]:
        """The whole signal's mean level and its deviation, and the mean K factor."""
        mean_db, sigma_db, multipath_db = self.level_parameters_db(_QUANTILES[:, None])
        levels = SignalLevels(
            np.ones(1, bool), mean_db + sigma_db * scipy.special.ndtri(_QUANTILES), multipath_db
        )
        total_db = levels.total_db
        return float(total_db.mean()), float(total_db.std()), float(np.mean(mean_db - multipath_db))


@dataclass(frozen=True)
class LandMobileChannel:
    """One environment's sets at one carrier: a good and a bad state for each elevation."""

    name: str
    carrier_ghz: float
    elevations_deg: tuple[float, ...]
    states: tuple[tuple[StateParameters, StateParameters], ...]

    def nearest(self, elevation_deg: Floats) -> Integers:
        """The index of the parameter set whose elevation is nearest to each one given."""
        return np.asarray(abs(elevation_deg[:, None] - self.elevations_deg).argmin(axis=1))

    def typical_db(self, elevation_deg: Floats, good: Flags) -> Floats:
        """Look up `StateParameters.typical_db` at each position: shape (3, positions)."""
        table = np.array([[state.typical_db for state in pair] for pair in self.states])
        return np.asarray(table[self.nearest(elevation_deg), 1 - good].T)

    def levels(
        self,
        elevation_deg: Floats,
        distance_m: Floats,
        key: Keys,
        gauss_markov_at: Callable[[float], Floats],
    ) -> SignalLevels:
        """Draw the state and the levels at each distance along the road.

        `gauss_markov_at(correlation_m)` gives a unit Gauss-Markov process at the same positions.
        """
        levels = SignalLevels(np.empty(len(distance_m), bool), *np.empty((2, len(distance_m))))
        sets = self.nearest(elevation_deg)
        for k in np.unique(sets).tolist():
            rows, pair = sets == k, self.states[k]
            segment_m = _PAIRS_PER_SEGMENT * sum(state.mean_length_m for state in pair)
            segment, along_m = np.divmod(distance_m, segment_m)
            unit_process = gauss_markov_at(pair[0].correlation_m)
            for each in np.unique(segment[rows]).tolist():
                here = rows & (segment == each)
                # Skip one segment's length, so that the sequence's initial state has no effect.
                segment_key = child(child(key, k), int(each))
                positions_m, *knots = _draw_state_sequence(pair, segment_key, 2 * segment_m)
                good, mean_db, sigma_db, multipath_db = (
                    np.interp(along_m[here] + segment_m, positions_m, values) for values in knots
                )
                levels.good[here], levels.multipath_db[here] = good > 0.5, multipath_db
                levels.direct_db[here] = mean_db + sigma_db * unit_process[here]
        return levels


@cache
def land_mobile_channel(environment: str | None, carrier_ghz: float) -> LandMobileChannel:
    """Load an environment's parameters at the nearest measured carrier.

    Raises ValueError if the environment was not measured at that carrier.
    """
    table, name = read_table("p681_two_state"), environment or USUAL_ROAD
    carriers_ghz = {float(row["carrier_ghz"]) for row in table}
    measured_ghz = min(carriers_ghz, key=lambda each: abs(math.log(each / carrier_ghz)))
    rows = [row for row in table if float(row["carrier_ghz"]) == measured_ghz]
    names = list(dict.fromkeys(row["environment"] for row in rows))
    name = name if name in names else _SUBSTITUTE_ENVIRONMENTS.get(name, name)
    if name not in names:
        raise ValueError(
            f"ITU-R P.681 has no {environment} environment near {carrier_ghz:g} GHz. Its sets for "
            f"{measured_ghz:g} GHz are {', '.join(names)}."
        )
    sets: dict[float, dict[str, StateParameters]] = {}
    for row in (row for row in rows if row["environment"] == name):
        state = StateParameters(*(float(row[field.name]) for field in fields(StateParameters)))
        sets.setdefault(float(row["elevation_deg"]), {})[row["state"]] = state
    return LandMobileChannel(
        name, measured_ghz, tuple(sets), tuple((s["good"], s["bad"]) for s in sets.values())
    )


def _draw_state_sequence(
    pair: tuple[StateParameters, StateParameters], key: Keys, length_m: float
) -> Floats:
    """Draw alternating good and bad states until they cover `length_m`.

    There is a column for each end of each state. The rows are the position, 1 for good or 0 for
    bad, and the three of `level_parameters_db`.
    """
    pairs = 4 * _PAIRS_PER_SEGMENT
    while True:
        probability = uniform(child(key, np.arange(4 * pairs))).reshape(pairs, 2, 2)
        drawn = [
            np.vstack(
                [
                    state.length_m(probability[:, k, 0]),
                    np.full(pairs, 1 - k),
                    state.level_parameters_db(probability[:, k, 1]),
                ]
            )
            for k, state in enumerate(pair)
        ]
        lengths_m, *values = np.stack(drawn, axis=2).reshape(5, -1)
        change_db = abs(np.diff(values[1], prepend=values[1][0]))
        transition_m = np.maximum(pair[0].f1_m_per_db * change_db + pair[0].f2_m, 0)
        positions_m = np.cumsum(np.column_stack([transition_m, lengths_m]))
        if positions_m[-1] >= length_m:
            return np.vstack([positions_m, np.repeat(values, 2, axis=1)])
        pairs *= 2
