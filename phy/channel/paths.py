"""Samples through one burst's paths, whose phases turn from sample to sample."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from phy.arrays import Complexes
from phy.channel.fading import Channel
from phy.draws import Purpose, complex_normal, uniform, words
from phy.link import Frames
from phy.waveforms.taps import BurstPaths, ramps, turns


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
    motion = np.zeros((len(keys), 2)) if bursts.motion is None else bursts.motion
    steps = [None] * len(keys) if bursts.frequency_steps is None else list(bursts.frequency_steps)
    rows = zip(gains, shifts_hz, motion.tolist(), steps, strict=True)
    return (BurstPaths(h, delays_s, nu, *shared, own) for h, nu, shared, own in rows)


def through_paths(samples: Complexes, rate_hz: float, paths: BurstPaths) -> Complexes:
    """Delays are fractional. They wrap, so the samples must end in silence for the longest one."""
    responses = paths.responses(len(samples), rate_hz)
    arrivals = (
        fft.ifft(responses * fft.fft(samples)) if paths.delays_s.any() else responses * samples
    )
    if paths.stretch:
        arrivals = _resampled(arrivals, 1 + paths.stretch)
    if paths.doppler_hz.any():
        arrivals *= paths.turning(0.0, 1 / rate_hz, len(samples))
    return np.asarray(_chirped(arrivals.sum(axis=0), paths.doppler_rate_hz_s / rate_hz**2))


def retuned(samples: Complexes, rate_hz: float, paths: BurstPaths) -> Complexes:
    """What `paths.relative()` would have made of them."""
    samples = _chirped(samples, -paths.doppler_rate_hz_s / rate_hz**2)
    samples = samples * ramps(np.array([-paths.common_hz / rate_hz]), len(samples))[0]
    return _resampled(samples, 1 / (1 + paths.stretch)) if paths.stretch else samples


def _chirped(samples: Complexes, rate: float) -> Complexes:
    return samples * turns(rate / 2 * np.arange(len(samples)) ** 2.0) if rate else samples


def _resampled(samples: Complexes, step: float) -> Complexes:
    """The band-limited signal at multiples of `step` samples."""
    from scipy.signal import czt  # slow to load

    count = samples.shape[-1]
    spectrum = fft.fftshift(fft.fft(samples, norm="forward"), axes=-1)
    lowest = ramps(np.array([-(count // 2) * step / count]), count)[0]
    return np.asarray(czt(spectrum, w=np.exp(2j * np.pi * step / count)) * lowest)
