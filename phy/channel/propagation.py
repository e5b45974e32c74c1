"""What stands round a terminal: its taps, clutter, blockage and shadowing at each elevation."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from phy.arrays import Flags, Floats, Integers, Keys
from phy.channel import budget, ntn
from phy.channel.fading import PROFILES, STRONG_K_FACTOR, Channel
from phy.channel.land_mobile import LandMobileChannel
from phy.channel.shadowing import Process

_LIGHT_M_S = 299_792_458.0
REFERENCE_ELEVATION_DEG = 30.0  # TR 38.821's
USUAL_DELAY_SPREAD_S = 100e-9
# Error tables round a median delay spread to this share of 1/bandwidth, so that rows can share one.
# That is only for a channel with a steady path. Without one, the least spread fills the deep fades.
_TABLE_SPREAD_STEP = 0.01
# A road's K factor is rounded, more coarsely for tables. Past these ends it hardly matters.
_K_STEPS_DB, _K_RANGE_DB = {False: 0.5, True: 2.0}, (-6.0, 30.0)


class LargeScaleFading(NamedTuple):
    """The slow part of the channel, at each of some instants."""

    los: Flags
    sigma_db: Floats
    shadowing_db: Floats
    k_factor_db: Floats | None = None  # where it is drawn too


@dataclass(frozen=True, kw_only=True)
class PropagationModel:
    """With an `environment`, TR 38.811 gives all but the taps. Without, the profile does.

    A `road` replaces both. It has one tap, and its good state stands for a line of sight.
    """

    profile: str
    taps: Channel | None  # in place of the profile's
    environment: str | None
    line_of_sight: str  # "random", "always" or "never"
    nlos_profile: str
    delay_spread_s: float | None
    k_factor_db: float | str | None  # or "environment"
    road: LandMobileChannel | None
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
        if self.road:
            return np.asarray(-self.road.typical_db(elevation_deg, los)[0])
        if self.environment:
            return ntn.clutter_loss_db(self.environment, self.band, elevation_deg, los)
        terms_db = PROFILES[self.profile].clutter_db if self.profile in PROFILES else None
        if terms_db is None:
            return np.zeros(len(los))
        return budget.clutter_loss_db(elevation_deg, self.carrier_ghz, *terms_db)

    def sigma_db(self, elevation_deg: Floats, los: Flags) -> Floats:
        """The standard deviation of the shadowing."""
        if self.road:
            return np.asarray(self.road.typical_db(elevation_deg, los)[1])
        if self.shadowing and self.environment:
            return ntn.shadow_sigma_db(self.environment, self.band, elevation_deg, los)
        shadowed = self.shadowing and self.profile in PROFILES
        return np.full(len(los), PROFILES[self.profile].shadow_sigma_db if shadowed else 0.0, float)

    def correlation_s(self, los: bool) -> float:
        """The shadowing's. Within an environment, the terminal's own motion shortens it."""
        if self.road:
            pair = self.road.states[self.road.nearest(np.array([REFERENCE_ELEVATION_DEG]))[0]]
            return float(pair[not los].mean_length_m / self.terminal_speed_m_s)
        if self.environment is None:
            return self.shadow_correlation_s
        crossings_hz = self.terminal_speed_m_s / ntn.correlation_distance_m(self.environment, los)
        return self.shadow_correlation_s / (1 + self.shadow_correlation_s * crossings_hz)

    def large_scale_fading(
        self, elevation_deg: Floats, time_s: Floats, key: Keys, process: Process
    ) -> LargeScaleFading:
        """`process` is at the same instants, and `key` lays the road."""
        if self.road:
            speed = self.terminal_speed_m_s
            found = self.road.levels(
                elevation_deg, speed * time_s, key, lambda m: process("direct level", m / speed)
            )
            usual_db, sigma_db, _ = self.road.typical_db(elevation_deg, found.good)
            k_db = found.direct_db - found.multipath_db
            return LargeScaleFading(found.good, sigma_db, usual_db - found.total_db, k_db)
        los = np.full(len(elevation_deg), self.usual_los)
        if (chance := self.los_chance(elevation_deg)) is not None:
            # A hidden Gaussian process under a moving level: the state persists, and is still
            # clear with exactly the tabulated probability at each elevation.
            los = process("line of sight", self.los_correlation_s) < scipy.special.ndtri(chance)
        sigma_db, shadowing_db = self.sigma_db(elevation_deg, los), np.zeros(len(los))
        for clear, purpose in ((True, "shadowing"), (False, "blocked shadowing")):
            if (rows := (los == clear) & (sigma_db > 0)).any():
                shadowing_db[rows] = (sigma_db * process(purpose, self.correlation_s(clear)))[rows]
        return LargeScaleFading(los, sigma_db, shadowing_db)

    def channels(
        self,
        elevation_deg: Floats,
        los: Flags,
        k_factor_db: Floats | None = None,
        *,
        for_tables: bool = False,
    ) -> tuple[list[Channel], Integers]:
        """The distinct small-scale channels, and which of them holds at each elevation."""
        if self.road:
            k_db = (
                self.road.typical_db(elevation_deg, los)[2] if k_factor_db is None else k_factor_db
            )
            step_db = _K_STEPS_DB[for_tables]
            levels_db, which = np.unique(
                np.round(np.clip(k_db, *_K_RANGE_DB) / step_db) * step_db, return_inverse=True
            )
            flat = PROFILES["awgn"].channel
            return [self._moving(flat.with_k_factor(db)) for db in levels_db.tolist()], which
        k_db = self._k_factors_db(elevation_deg)
        if self.delay_spread_s is not None:
            spread_s = np.full(len(los), self.delay_spread_s)
        elif self.environment is None:
            spread_s = np.full(len(los), USUAL_DELAY_SPREAD_S)
        else:
            spread_s = ntn.delay_spread_s(self.environment, self.band, elevation_deg, los)
            if for_tables:
                step_s = _TABLE_SPREAD_STEP / self.bandwidth_hz
                steady = np.where(los, *map(_has_steady_path, (self.profile, self.nlos_profile)))
                if self.k_factor_db is not None:
                    steady &= ~los | (10 ** (k_db / 10) >= STRONG_K_FACTOR)
                spread_s = np.where(steady, np.round(spread_s / step_s) * step_s, spread_s)
        # One complex number for each case makes finding the distinct ones quick.
        _, firsts, which = np.unique(spread_s + 1j * np.where(los, k_db, -1e3), True, True)
        found = [self._channel(float(spread_s[k]), bool(los[k]), float(k_db[k])) for k in firsts]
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

    def _k_factors_db(self, elevation_deg: Floats) -> Floats:
        if isinstance(self.k_factor_db, str):
            return ntn.k_factor_db(str(self.environment), self.band, elevation_deg)
        return np.full(len(elevation_deg), self.k_factor_db or 0.0)

    def _channel(self, spread_s: float, los: bool, k_db: float) -> Channel:
        own = self.taps if los or not self.usual_los else None
        channel = own or named_channel(self.profile if los else self.nlos_profile, spread_s)
        if los and self.k_factor_db is not None:
            channel, before_s = channel.with_k_factor(k_db), channel.delay_spread_s
            if before_s and not own and self.profile not in PROFILES:  # these keep their spread
                delays_s = np.array(channel.delays_s) * before_s / channel.delay_spread_s
                channel = replace(channel, delays_s=tuple(delays_s.tolist()))
        return self._moving(channel)

    def _moving(self, channel: Channel) -> Channel:
        doppler_hz = self.terminal_speed_m_s / _LIGHT_M_S * self.carrier_ghz * 1e9
        return replace(channel, max_doppler_hz=doppler_hz)


def named_channel(name: str, delay_spread_s: float) -> Channel:
    """The paper's profiles have delays of their own, and ignore the spread."""
    return PROFILES[name].channel if name in PROFILES else ntn.tdl_channel(name, delay_spread_s)


@cache
def _has_steady_path(profile: str) -> bool:
    return profile in PROFILES or any(ntn.tdl_channel(profile, 0.0).k_factors)
