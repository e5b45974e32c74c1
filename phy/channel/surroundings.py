"""What stands round a terminal: its taps, clutter, blockage and shadowing at each elevation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light
from scipy.special import ndtri

from phy.arrays import Flags, Floats, Integers
from phy.channel import budget, ntn
from phy.channel.fading import PROFILES, Channel

REFERENCE_ELEVATION_DEG = 30.0  # TR 38.821's
USUAL_DELAY_SPREAD_S = 100e-9
# Error tables round a median delay spread to this share of 1/bandwidth, so that rows can share one.
# That is only for a channel with a steady path. Without one, the least spread fills the deep fades.
_TABLE_SPREAD_STEP = 0.01


class Shade(NamedTuple):
    """The slow part of the channel, at each of some instants."""

    los: Flags
    sigma_db: Floats
    shadowing_db: Floats


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """With an `environment`, TR 38.811 gives all but the taps. Without, the profile does."""

    profile: str
    taps: Channel | None  # in place of the profile's
    environment: str | None
    line_of_sight: str  # "random", "always" or "never"
    nlos_profile: str
    delay_spread_s: float | None
    shadowing: bool
    shadow_correlation_s: float
    los_correlation_s: float
    terminal_speed_m_s: float
    carrier_ghz: float
    bandwidth_hz: float

    @property
    def band(self) -> str:
        return ntn.band_of(self.carrier_ghz)

    @property
    def usual_los(self) -> bool:
        """The state where none is drawn."""
        return self.line_of_sight != "never"

    def los_chance(self, elevation_deg: Floats) -> Floats | None:
        """The chance of a line of sight, or None if the state is not random."""
        if self.environment is None or self.line_of_sight != "random":
            return None
        return ntn.los_probability(self.environment, elevation_deg)

    def clutter_db(self, elevation_deg: Floats, los: Flags) -> Floats:
        if self.environment:
            return ntn.clutter_loss_db(self.environment, self.band, elevation_deg, los)
        terms_db = PROFILES[self.profile].clutter_db if self.profile in PROFILES else None
        if terms_db is None:
            return np.zeros(len(los))
        return budget.clutter_loss_db(elevation_deg, self.carrier_ghz, *terms_db)

    def sigma_db(self, elevation_deg: Floats, los: Flags) -> Floats:
        """The standard deviation of the shadowing."""
        if self.shadowing and self.environment:
            return ntn.shadow_sigma_db(self.environment, self.band, elevation_deg, los)
        shadowed = self.shadowing and self.profile in PROFILES
        return np.full(len(los), PROFILES[self.profile].shadow_sigma_db if shadowed else 0.0, float)

    def correlation_s(self, los: bool) -> float:
        """The shadowing's. Within an environment, the terminal's own motion shortens it."""
        if self.environment is None:
            return self.shadow_correlation_s
        crossings_hz = self.terminal_speed_m_s / ntn.correlation_distance_m(self.environment, los)
        return self.shadow_correlation_s / (1 + self.shadow_correlation_s * crossings_hz)

    def shade(self, elevation_deg: Floats, process: Callable[[str, float], Floats]) -> Shade:
        """`process(purpose, correlation_s)` is a Gauss-Markov process at the same instants."""
        los = np.full(len(elevation_deg), self.usual_los)
        if (chance := self.los_chance(elevation_deg)) is not None:
            # A hidden Gaussian process under a moving level: the state persists, and is still
            # clear with exactly the tabulated probability at each elevation.
            los = process("line of sight", self.los_correlation_s) < ndtri(chance)
        sigma_db, shadowing_db = self.sigma_db(elevation_deg, los), np.zeros(len(los))
        for clear, purpose in ((True, "shadowing"), (False, "blocked shadowing")):
            if (rows := (los == clear) & (sigma_db > 0)).any():
                shadowing_db[rows] = (sigma_db * process(purpose, self.correlation_s(clear)))[rows]
        return Shade(los, sigma_db, shadowing_db)

    def channels(
        self, elevation_deg: Floats, los: Flags, *, for_tables: bool = False
    ) -> tuple[list[Channel], Integers]:
        """The distinct small-scale channels, and which of them holds at each elevation."""
        if self.delay_spread_s is not None:
            spread_s = np.full(len(los), self.delay_spread_s)
        elif self.environment is None:
            spread_s = np.full(len(los), USUAL_DELAY_SPREAD_S)
        else:
            spread_s = ntn.delay_spread_s(self.environment, self.band, elevation_deg, los)
            if for_tables:
                step_s = _TABLE_SPREAD_STEP / self.bandwidth_hz
                steady = np.where(los, *map(_has_steady_path, (self.profile, self.nlos_profile)))
                spread_s = np.where(steady, np.round(spread_s / step_s) * step_s, spread_s)
        # One complex number for each (spread, state) pair makes finding the distinct ones quick.
        cases, which = np.unique(spread_s + 1j * los, return_inverse=True)
        found = [self._channel(float(case.real), bool(case.imag)) for case in cases]
        distinct = list(dict.fromkeys(found))
        return distinct, np.array([distinct.index(channel) for channel in found])[which]

    def reference_channel(self, *, for_tables: bool = True) -> Channel:
        """The channel where there is no elevation: in a calibration, and in a sweep of SNR."""
        at = np.array([REFERENCE_ELEVATION_DEG]), np.array([self.usual_los])
        return self.channels(*at, for_tables=for_tables)[0][0]

    def every_channel(self) -> list[Channel]:
        """At each tabulated elevation, and in each state that can occur."""
        rows_deg = np.arange(10.0, 91, 10)
        states = [self.usual_los] if self.los_chance(rows_deg) is None else [True, False]
        return self.channels(np.tile(rows_deg, len(states)), np.repeat(states, len(rows_deg)))[0]

    def _channel(self, spread_s: float, los: bool) -> Channel:
        own = self.taps if los or not self.usual_los else None
        channel = own or named_channel(self.profile if los else self.nlos_profile, spread_s)
        doppler_hz = self.terminal_speed_m_s / speed_of_light * self.carrier_ghz * 1e9
        return replace(channel, max_doppler_hz=doppler_hz)


def named_channel(name: str, delay_spread_s: float) -> Channel:
    """The paper's profiles have delays of their own, and ignore the spread."""
    return PROFILES[name].channel if name in PROFILES else ntn.tdl_channel(name, delay_spread_s)


@cache
def _has_steady_path(profile: str) -> bool:
    return profile in PROFILES or any(ntn.tdl_channel(profile, 0.0).k_factors)
