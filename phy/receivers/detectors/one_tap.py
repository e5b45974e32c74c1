"""OFDM's receiver for a burst."""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve

from phy.arrays import Complexes
from phy.receivers.reception import Soft
from phy.waveforms.ofdm_burst import OfdmBurst
from phy.waveforms.taps import BurstPaths, Taps, turns


def one_tap(
    burst: OfdmBurst,
    samples: Complexes,
    paths: Taps,
    noise_per_hz: float,
    distortion_per_hz: float,
) -> Soft:
    """Estimates by frame. Densities are over the signal's power; distortion precedes the paths.

    What Doppler shifts and late echoes leak between carriers counts as noise.
    """
    spacing_hz, delays_s = burst.link.spacing_hz, paths.delays_s
    shifts_hz = paths.doppler_hz if isinstance(paths, BurstPaths) else np.zeros(len(delays_s))
    # Midway in the part of the prefix that no echo reaches.
    early_s = max(burst.link.prefix_ratio / spacing_hz - np.ptp(delays_s), 0) / 2 - delays_s.min()
    first = np.round(burst.starts - early_s * burst.rate_hz).astype(np.int64)
    middle_s = (first + (burst.size - 1) / 2) / burst.rate_hz
    gains = paths.gains_at(middle_s).T
    kept, coupling = _couplings(burst, tuple(paths.delays_s), tuple(shifts_hz), early_s)
    response = gains @ kept
    if paths.is_still:
        gains = gains[:1]
    leaked = ((gains[:, :, None] * gains[:, None].conj()).reshape(len(gains), -1) @ coupling).real
    carrier_hz = spacing_hz / burst.amplitude**2
    variance = (noise_per_hz * carrier_hz + leaked) / abs(response) ** 2
    variance += distortion_per_hz * carrier_hz
    cells, shape = burst.data_cells, (burst.frames, -1)
    estimate = burst.demodulate(samples, first) / response
    return Soft(estimate.ravel()[cells].reshape(shape), variance.ravel()[cells].reshape(shape))


@lru_cache(maxsize=4)
def _couplings(
    burst: OfdmBurst, delays: tuple[float, ...], shifts: tuple[float, ...], early_s: float
) -> tuple[Complexes, Complexes]:
    """What each path keeps on each carrier, and how each pair's leaks onto that carrier add."""
    delays_s, shifts_hz = np.array(delays), np.array(shifts)
    steps, carriers = np.arange(burst.size), burst.carriers
    own = burst.shape(steps - (delays_s[:, None] + early_s) * burst.rate_hz)
    turning = turns(np.outer(shifts_hz / burst.rate_hz, steps - (burst.size - 1) / 2))
    apart = np.arange(1 - carriers, carriers)
    spreads = fft.fft(turning * np.array([own, 1 - own]), norm="forward")[..., apart]
    delayed = turns(-np.outer(delays_s, burst.frequency_hz))
    kept = spreads[0, :, carriers - 1, None] * delayed
    spreads[0, :, carriers - 1] = 0
    leaks = np.einsum("spd,sqd->pqd", spreads, spreads.conj())
    pairs = fftconvolve(leaks, delayed[:, None] * delayed.conj(), "valid", axes=2)
    return kept, pairs.reshape(-1, carriers)
