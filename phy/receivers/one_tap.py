"""OFDM's receiver for a burst, when it is told the paths."""

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve

from phy.arrays import Complexes, Floats
from phy.channel.paths import BurstPaths, turns
from phy.receivers.reception import Soft
from phy.waveforms.prefixed import PrefixedBurst


def one_tap(
    burst: PrefixedBurst, samples: Complexes, paths: BurstPaths, noise_variance: float
) -> Soft:
    """Estimates by frame. `noise_variance` is that of one sample.

    It takes the strongest path's Doppler shift off the samples, as the pulsed waveforms' receiver
    does. What the other shifts and late echoes leak between carriers counts as noise.
    """
    time_s, spacing_hz = np.arange(len(samples)) / burst.rate_hz, burst.link.spacing_hz
    common_hz = paths.doppler_hz[abs(paths.gains).argmax()]
    samples = samples * turns(-(common_hz + paths.doppler_rate_hz_s / 2 * time_s) * time_s)
    shifts_hz = paths.doppler_hz - common_hz

    # Midway in the part of the prefix that no echo reaches.
    early_s = max(burst.link.prefix_ratio / spacing_hz - paths.delays_s.max(), 0) / 2
    first = np.round(burst.starts - early_s * burst.rate_hz).astype(np.int64)
    middle_s = (first + (burst.size - 1) / 2) / burst.rate_hz
    gains = paths.gains * turns(np.outer(middle_s, shifts_hz))
    kept, coupling = _couplings(burst, paths.delays_s, shifts_hz, early_s)
    response = gains @ kept
    if not shifts_hz.any():
        gains = gains[:1]
    leaked = np.einsum("sp,pqk,sq->sk", gains, coupling, gains.conj(), optimize=True).real
    variance = (noise_variance / (burst.size * burst.amplitude**2) + leaked) / abs(response) ** 2
    count, shape = burst.frames * burst.link.symbols, (burst.frames, -1)
    estimate = burst.demodulate(samples, first) / response
    return Soft(estimate.ravel()[:count].reshape(shape), variance.ravel()[:count].reshape(shape))


def _couplings(
    burst: PrefixedBurst, delays_s: Floats, shifts_hz: Floats, early_s: float
) -> tuple[Complexes, Complexes]:
    """What each path keeps on each carrier, and how each pair's leaks onto that carrier add."""
    steps, carriers = np.arange(burst.size), burst.carriers
    own = burst.shape(steps - (delays_s[:, None] + early_s) * burst.rate_hz)
    turning = turns(np.outer(shifts_hz / burst.rate_hz, steps - (burst.size - 1) / 2))
    apart = np.arange(1 - carriers, carriers)
    spreads = fft.fft(turning * np.array([own, 1 - own]), norm="forward")[..., apart]
    delayed = turns(-np.outer(delays_s, burst.frequency_hz))
    kept = spreads[0, :, carriers - 1, None] * delayed
    spreads[0, :, carriers - 1] = 0
    leaks = np.einsum("spd,sqd->pqd", spreads, spreads.conj())
    return kept, fftconvolve(leaks, delayed[:, None] * delayed.conj(), "valid", axes=2)
