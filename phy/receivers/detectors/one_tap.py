"""OFDM's one-tap equaliser for a burst.

Each cell is divided by the channel's response H at its carrier and time: x̂ = y/H. Its variance is
(noise + interference)/|H|², plus the amplifier's distortion.
"""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve

from phy.arrays import Complexes
from phy.receivers.reception import Soft
from phy.waveforms.ofdm_burst import OfdmBurst
from phy.waveforms.taps import BurstPaths, Taps, cycles_to_phasors


def one_tap(
    burst: OfdmBurst,
    samples: Complexes,
    paths: Taps,
    noise_per_hz: float,
    distortion_per_hz: float,
) -> Soft:
    """Demodulate and equalise a burst's samples, to estimates of shape (frames, symbols).

    Densities are over the signal's power, and distortion precedes the paths. The inter-carrier
    interference (ICI) of Doppler shifts and late echoes counts as noise.
    """
    spacing_hz, delays_s = burst.link.spacing_hz, paths.delays_s
    dopplers_hz = paths.doppler_hz if isinstance(paths, BurstPaths) else np.zeros(len(delays_s))
    # The FFT window starts midway in the part of the prefix that no echo reaches.
    advance_s = max(burst.link.prefix_ratio / spacing_hz - np.ptp(delays_s), 0) / 2 - delays_s.min()
    first = np.round(burst.starts - advance_s * burst.rate_hz).astype(np.int64)
    middle_s = (first + (burst.size - 1) / 2) / burst.rate_hz
    gains = paths.gains_at(middle_s).T
    diagonal, coupling = _couplings(burst, tuple(paths.delays_s), tuple(dopplers_hz), advance_s)
    response = gains @ diagonal
    if paths.is_static:
        gains = gains[:1]
    ici = ((gains[:, :, None] * gains[:, None].conj()).reshape(len(gains), -1) @ coupling).real
    carrier_hz = spacing_hz / burst.amplitude**2
    variance = (noise_per_hz * carrier_hz + ici) / abs(response) ** 2
    variance += distortion_per_hz * carrier_hz
    cells, shape = burst.data_cells, (burst.frames, -1)
    estimate = burst.demodulate(samples, first) / response
    return Soft(estimate.ravel()[cells].reshape(shape), variance.ravel()[cells].reshape(shape))


@lru_cache(maxsize=4)
def _couplings(
    burst: OfdmBurst, delays: tuple[float, ...], dopplers: tuple[float, ...], advance_s: float
) -> tuple[Complexes, Complexes]:
    """Each path's gain on each carrier, and each pair of paths' share of the interference there.

    The shapes are (paths, carriers) and (paths², carriers).
    """
    delays_s, dopplers_hz = np.array(delays), np.array(dopplers)
    steps, carriers = np.arange(burst.size), burst.carriers
    in_symbol = burst.shape(steps - (delays_s[:, None] + advance_s) * burst.rate_hz)
    rotation = cycles_to_phasors(
        np.outer(dopplers_hz / burst.rate_hz, steps - (burst.size - 1) / 2)
    )
    offsets = np.arange(1 - carriers, carriers)
    spectra = fft.fft(rotation * np.array([in_symbol, 1 - in_symbol]), norm="forward")[..., offsets]
    delayed = cycles_to_phasors(-np.outer(delays_s, burst.frequency_hz))
    diagonal = spectra[0, :, carriers - 1, None] * delayed
    spectra[0, :, carriers - 1] = 0
    leaks = np.einsum("spd,sqd->pqd", spectra, spectra.conj())
    pairs = fftconvolve(leaks, delayed[:, None] * delayed.conj(), "valid", axes=2)
    return diagonal, pairs.reshape(-1, carriers)
