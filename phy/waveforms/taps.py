"""A burst's time-varying channel: its true paths, or a receiver's estimate of its taps."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy

from phy.arrays import Complexes, Floats


@dataclass(frozen=True)
class BurstPaths:
    """A burst's paths, each with a gain h, a delay τ and a Doppler shift ν.

    y(t) = Σ h·exp(j2π(ν·t + rate·t²/2))·s((1 + stretch)·t − τ), from the first sample.
    """

    gains: Complexes
    delays_s: Floats
    doppler_hz: Floats
    doppler_rate_hz_s: float = 0.0
    stretch: float = 0.0  # Doppler time scaling: the satellite's Doppler over the carrier
    # Rows of a time and a step in Hz, where the terminal retunes. Only `common_cycles` has them.
    frequency_steps: Floats | None = None

    @property
    def common_cfo_hz(self) -> float:
        """The CFO to which a receiver tunes: the strongest path's Doppler shift."""
        return float(self.doppler_hz[abs(self.gains).argmax()])

    @property
    def is_static(self) -> bool:
        """Whether all paths share one Doppler shift."""
        return bool((self.doppler_hz == self.doppler_hz[0]).all())

    @property
    def spread_hz(self) -> float:
        return float(np.ptp(self.doppler_hz))

    def common_cycles(self, time_s: Floats) -> Floats:
        """The phase that all paths share: the integral of the strongest one's frequency."""
        cycles = time_s * (self.common_cfo_hz + self.doppler_rate_hz_s / 2 * time_s)
        if self.frequency_steps is None:
            return cycles
        at_s, step_hz = self.frequency_steps.T
        steps_taken = np.searchsorted(at_s, time_s)
        total_hz, lag = (
            np.append(0.0, each.cumsum())[steps_taken] for each in (step_hz, step_hz * at_s)
        )
        return np.asarray(cycles + total_hz * time_s - lag)

    def relative(self) -> "BurstPaths":
        """The paths as a receiver sees them once it has removed their common Doppler."""
        return BurstPaths(self.gains, self.delays_s, self.doppler_hz - self.common_cfo_hz)

    def common(self) -> "BurstPaths":
        """One ideal path with the CFO, Doppler rate and time scaling that `relative` removes."""
        one, cfo_hz = np.ones(1, np.complex128), np.array([self.common_cfo_hz])
        return replace(self, gains=one, delays_s=np.zeros(1), doppler_hz=cfo_hz)

    def later(self, time_s: float) -> "BurstPaths":
        """The same paths, with their gains advanced by `time_s`."""
        return replace(self, gains=self.gains_at(np.array([time_s]))[:, 0])

    def gains_at(self, time_s: Floats) -> Complexes:
        """Each path's gain at each time, without the Doppler rate: shape (paths, times)."""
        return np.asarray(
            self.gains[:, None] * cycles_to_phasors(np.outer(self.doppler_hz, time_s))
        )

    def responses(self, count: int, rate_hz: float) -> Complexes:
        """Frequency responses by FFT bin, with a row for each distinct Doppler shift."""
        delays = _delay_responses(count, rate_hz, tuple(self.delays_s.tolist()))
        if self.is_static:
            return (self.gains @ delays)[None]
        shared = np.unique(self.doppler_hz)[:, None] == self.doppler_hz
        return np.asarray((self.gains * shared) @ delays)

    def time_gains(self, first_s: float, step_s: float, count: int) -> Complexes:
        """The time-varying factor of each row of `responses`, at `count` even steps."""
        dopplers_hz = np.unique(self.doppler_hz)
        return phase_ramps(dopplers_hz * step_s, count, dopplers_hz * first_s)


@dataclass(frozen=True)
class TapTracks:
    """Taps whose gains are given at some instants, and joined by straight lines.

    `gains` is (taps, instants), or (taps, 1) if they hold still.
    """

    delays_s: Floats
    times_s: Floats
    gains: Complexes

    @property
    def is_static(self) -> bool:
        return len(self.gains.T) == 1

    @property
    def spread_hz(self) -> float:
        """The Doppler spread: that of two equal paths whose sum would change as fast."""
        if self.is_static:
            return 0.0
        slopes = np.diff(self.gains) / np.diff(self.times_s)
        return float(np.sqrt((abs(slopes) ** 2).mean() / (abs(self.gains) ** 2).mean()) / np.pi)

    def later(self, time_s: float) -> "TapTracks":
        return replace(self, times_s=self.times_s - time_s)

    def gains_at(self, time_s: Floats) -> Complexes:
        if self.is_static:
            return np.repeat(self.gains, len(time_s), axis=1)
        return np.array([np.interp(time_s, self.times_s, row) for row in self.gains])

    def responses(self, count: int, rate_hz: float) -> Complexes:
        """Frequency responses by FFT bin, with a row for each tap, or one if they are static."""
        cycles = -self.delays_s * rate_hz
        delays = phase_ramps(cycles / count, count)
        delays[:, (count + 1) // 2 :] *= cycles_to_phasors(-cycles)[:, None]
        return (self.gains[:, 0] @ delays)[None] if self.is_static else delays

    def time_gains(self, first_s: float, step_s: float, count: int) -> Complexes:
        if self.is_static:
            return np.ones((1, count), np.complex128)
        return self.gains_at(first_s + step_s * np.arange(count))


Taps = BurstPaths | TapTracks


def cycles_to_phasors(cycles: Floats) -> Complexes:
    """exp(j2π·cycles)."""
    return np.asarray(np.exp(2j * np.pi * cycles))


def phasors(radians: Floats) -> Complexes:
    """exp(j·radians) to single precision, and several times quicker."""
    wrapped = (radians - 2 * np.pi * np.rint(radians * (0.5 / np.pi))).astype(np.float32)
    return np.asarray(
        np.stack([np.cos(wrapped), np.sin(wrapped)], axis=-1).view(np.complex64)[..., 0]
    )


def phase_ramps(
    cycles_per_step: Floats,
    count: int,
    first_cycles: Floats | float = 0.0,
    dtype: type = np.complex128,
) -> Complexes:
    """Phase ramps exp(j2π·(first + rate·n)) for each rate: shape (rates, count).

    They are products of coarse steps and fine ones, which needs few exponentials.
    """
    side = math.isqrt(count) + 1
    fine = np.outer(cycles_per_step, np.arange(side))
    coarse = cycles_to_phasors(side * fine + np.reshape(first_cycles, (-1, 1)))
    steps: Complexes = (
        coarse.astype(dtype)[:, :, None] * cycles_to_phasors(fine).astype(dtype)[:, None]
    )
    return steps.reshape(len(fine), -1)[:, :count]


@lru_cache(maxsize=16)
def _delay_responses(count: int, rate_hz: float, delays_s: tuple[float, ...]) -> Complexes:
    return cycles_to_phasors(-np.outer(delays_s, scipy.fft.fftfreq(count, 1 / rate_hz)))
