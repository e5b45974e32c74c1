"""Samples through one burst's paths, whose phases turn from sample to sample."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats
from phy.channel.fading import Channel
from phy.draws import Purpose, complex_normal, uniform, words
from phy.link import Frames


@dataclass(frozen=True)
class BurstPaths:
    """y(t) = Σ h·exp(j2π(ν·t + rate·t²/2))·s((1 + stretch)·t − τ), from the first sample."""

    gains: Complexes
    delays_s: Floats
    doppler_hz: Floats
    doppler_rate_hz_s: float = 0.0
    stretch: float = 0.0  # the satellite's shift over the carrier

    @property
    def common_hz(self) -> float:
        """The strongest path's shift, to which a receiver tunes."""
        return float(self.doppler_hz[abs(self.gains).argmax()])

    @property
    def is_still(self) -> bool:
        return bool((self.doppler_hz == self.doppler_hz[0]).all())

    def relative(self) -> "BurstPaths":
        """As a receiver that has tuned to them sees them."""
        return BurstPaths(self.gains, self.delays_s, self.doppler_hz - self.common_hz)

    def common(self) -> "BurstPaths":
        """The motion that `relative` leaves out, on one perfect path."""
        one, shift_hz = np.ones(1, np.complex128), np.array([self.common_hz])
        return replace(self, gains=one, delays_s=np.zeros(1), doppler_hz=shift_hz)

    def responses(self, count: int, rate_hz: float) -> tuple[Floats, Complexes]:
        """The distinct Doppler shifts, and the response of the paths that have each, by FFT bin."""
        delayed = _delayed(count, rate_hz, tuple(self.delays_s.tolist()))
        if self.is_still:
            return self.doppler_hz[:1], (self.gains @ delayed)[None]
        shifts_hz = np.unique(self.doppler_hz)
        return shifts_hz, (self.gains * (shifts_hz[:, None] == self.doppler_hz)) @ delayed


def draw_burst_paths(channel: Channel, bursts: Frames) -> Iterator[BurstPaths]:
    """They start as `draw_gains`'s. A tap's steady part and its scatter have their own angles."""
    keys, count, k = bursts.keys, len(channel.powers), np.array(channel.k_factors)
    delays_s, size = np.array(channel.delays_s), np.sqrt(channel.powers / (k + 1))
    angles = 2 * np.pi * uniform(words(keys, Purpose.ARRIVAL_ANGLE, count + 1))
    if bursts.sight_angle is not None:
        angles[:, count] = bursts.sight_angle
    if channel.fades:
        steady = np.flatnonzero(k)
        sight = np.sqrt(k) * size * turns(uniform(words(keys, Purpose.LOS_PHASE, count)))
        scatter = size * complex_normal(words(keys, Purpose.SCATTER, count))
        gains = np.hstack([scatter, sight[:, steady]])
        delays_s = np.append(delays_s, delays_s[steady])
        angles = angles[:, [*range(count), *[count] * len(steady)]]
    else:
        gains = np.tile(np.sqrt(channel.powers).astype(np.complex128), (len(keys), 1))
        angles = angles[:, [count, *range(1, count)]]
    shifts_hz = bursts.residual_hz[:, None] + channel.max_doppler_hz * np.cos(angles)
    return (BurstPaths(h, delays_s, nu) for h, nu in zip(gains, shifts_hz, strict=True))


def through_paths(samples: Complexes, rate_hz: float, paths: BurstPaths) -> Complexes:
    """Delays are fractional. They wrap, so the samples must end in silence for the longest one."""
    shifts_hz, responses = paths.responses(len(samples), rate_hz)
    arrivals = fft.ifft(responses * fft.fft(samples)) if paths.delays_s.any() else None
    if arrivals is None:
        arrivals = responses * samples
    if paths.stretch:
        arrivals = _resampled(arrivals, 1 + paths.stretch)
    if shifts_hz.any():
        arrivals *= ramps(shifts_hz / rate_hz, len(samples))
    return np.asarray(_chirped(arrivals.sum(axis=0), paths.doppler_rate_hz_s / rate_hz**2))


def retuned(samples: Complexes, rate_hz: float, paths: BurstPaths) -> Complexes:
    """What `paths.relative()` would have made of them."""
    samples = _chirped(samples, -paths.doppler_rate_hz_s / rate_hz**2)
    samples = samples * ramps(np.array([-paths.common_hz / rate_hz]), len(samples))[0]
    return _resampled(samples, 1 / (1 + paths.stretch)) if paths.stretch else samples


def turns(cycles: Floats) -> Complexes:
    return np.asarray(np.exp(2j * np.pi * cycles))


def ramps(cycles_per_step: Floats, count: int) -> Complexes:
    """`turns` at `count` steps of each rate, as products of coarse steps and fine ones."""
    side = math.isqrt(count) + 1
    fine = np.outer(cycles_per_step, np.arange(side))
    return (turns(side * fine)[:, :, None] * turns(fine)[:, None]).reshape(len(fine), -1)[:, :count]


def _chirped(samples: Complexes, rate: float) -> Complexes:
    return samples * turns(rate / 2 * np.arange(len(samples)) ** 2.0) if rate else samples


def _resampled(samples: Complexes, step: float) -> Complexes:
    """The band-limited signal at multiples of `step` samples."""
    from scipy.signal import czt  # slow to load

    count = samples.shape[-1]
    spectrum = fft.fftshift(fft.fft(samples, norm="forward"), axes=-1)
    lowest = ramps(np.array([-(count // 2) * step / count]), count)[0]
    return np.asarray(czt(spectrum, w=np.exp(2j * np.pi * step / count)) * lowest)


@lru_cache(maxsize=16)
def _delayed(count: int, rate_hz: float, delays_s: tuple[float, ...]) -> Complexes:
    return turns(-np.outer(delays_s, fft.fftfreq(count, 1 / rate_hz)))
