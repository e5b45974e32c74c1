"""CP-OFDM with a one-tap equaliser, and the interference that it leaves.

Slot n lasts T = T0 + T_cp, and sends Σ_m X[m, n]·exp(j2π·m·Δf·(t − nT − T_cp)). A path turns s(t)
into h·exp(j2πν(t − τ))·s(t − τ). The receiver drops the prefix and correlates over the next T0.
Of that window, slot n − l fills the part from a·T0 to b·T0, and adds to Y[m, n]

    h · exp(j2πν(nT + T_cp − τ)) · Σ_m' X[m', n − l] · exp(−j2π·m'·Δf·(τ − lT)) · D(m' − m + ν/Δf)

    D(x) = ∫_a^b exp(j2πxu) du = (b − a) · exp(jπx(a + b)) · sinc(x(b − a))

A delay within the prefix has only l = 0, a = 0 and b = 1. This is exact for any delay and Doppler:
power that is shifted out of the band is lost, not aliased. Nothing is sent before a frame.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.fft import fft, ifft, next_fast_len

from phy.arrays import Complexes, Floats
from phy.fading import Paths
from phy.link import Link
from phy.models.dense import _estimated
from phy.reception import Soft, Transmission

# A whole number of subcarriers of Doppler leaves no gain at all. This keeps the estimate finite.
_LEAST_GAIN = 1e-12


@dataclass(frozen=True)
class _Echo:
    """Paths that share a lag l, a window and a Doppler shift, as the factors of their term."""

    lag: int
    by_slot: Complexes  # (frames, N); 0 where slot n − l was never sent
    by_subcarrier: Complexes  # (frames, M), over m'
    direct: Complexes  # (frames, 1): D at m' = m for l = 0, the part that the equaliser uses
    leakage: Complexes  # (frames, ≥ 2M − 1): the rest of D, over m − m', as a circular kernel


def equalise(link: Link, sent: Transmission) -> Soft:
    """Y[m, n] over its own gain, with the variance of the noise and interference that remain.

    The equaliser knows each gain and interference power. With `link.csi_error` it divides by
    gains whose error has that share of their power, and does not allow for the error.
    """
    frames, subcarriers = len(sent.keys), link.subcarriers
    symbols = sent.symbols.reshape(frames, subcarriers, link.slots)
    echoes = _echoes(link, sent.paths)
    gain: Complexes = np.zeros_like(symbols)
    for echo in echoes:
        gain += (echo.direct * echo.by_subcarrier)[:, :, None] * echo.by_slot[:, None, :]
    noise = np.sqrt(sent.noise_variance)[:, None] * sent.white_noise
    received = (gain * symbols + _interference(echoes, symbols)).reshape(noise.shape) + noise
    power = _interference_power(echoes, symbols.shape).reshape(noise.shape)

    gain = gain.reshape(noise.shape)
    if link.csi_error:
        for frame, key in enumerate(sent.keys):
            gain[frame] = _estimated(gain[frame], link.csi_error, key)
    weight = 1 / np.maximum(gain.real**2 + gain.imag**2, _LEAST_GAIN**2)
    return Soft(received * gain.conj() * weight, (power + sent.noise_variance[:, None]) * weight)


def _echoes(link: Link, paths: Paths) -> list[_Echo]:
    # Times are in units of T0, and frequencies of Δf.
    delays, dopplers = paths.delays_s * link.spacing_hz, paths.doppler_hz / link.spacing_hz
    if delays.min() < 0:
        raise ValueError("A tap's delay is negative; OFDM counts delays from the first arrival.")
    shared = bool((dopplers == dopplers[:, :1]).all())
    groups: dict[tuple[int, float, float, int], list[int]] = {}
    for path, delay in enumerate(delays):
        whole_slots = int(delay // link.slot_ratio)
        for lag in range(whole_slots, min(whole_slots + 2, link.slots)):
            late = delay - lag * link.slot_ratio
            start, stop = max(late - link.prefix_ratio, 0.0), min(late + 1, 1.0)
            if start < stop:
                groups.setdefault((lag, start, stop, 0 if shared else path), []).append(path)

    slot, subcarrier = np.arange(link.slots), np.arange(link.subcarriers)
    length = next_fast_len(2 * link.subcarriers - 1)
    distance = (np.arange(length) + length // 2) % length - length // 2
    echoes = []
    for (lag, start, stop, _), members in groups.items():
        doppler = dopplers[:, members[0], None]
        by_subcarrier = np.zeros((len(doppler), link.subcarriers), np.complex128)
        for path in members:
            gain = paths.gains[:, path, None] * _turns(doppler * (link.prefix_ratio - delays[path]))
            by_subcarrier += gain * _turns(subcarrier * (lag * link.slot_ratio - delays[path]))
        offset, width = doppler - distance, stop - start
        leakage = width * _turns(offset * (start + stop) / 2) * np.sinc(offset * width)
        direct = leakage[:, :1] * (lag == 0)
        leakage[:, :1] -= direct
        by_slot = _turns(doppler * slot * link.slot_ratio) * (slot >= lag)
        echoes.append(_Echo(lag, by_slot, by_subcarrier, direct, leakage))
    return echoes


def _interference(echoes: list[_Echo], symbols: Complexes) -> Complexes:
    """What every other symbol adds to Y[m, n], as (frames, M, N)."""
    total = np.zeros_like(symbols)
    for echo in echoes:
        source = np.roll(symbols, echo.lag, axis=2) * echo.by_subcarrier[:, :, None]
        total += _convolve(source, echo.leakage) * echo.by_slot[:, None, :]
    return total


def _interference_power(echoes: list[_Echo], shape: tuple[int, ...]) -> Floats:
    """The mean square of `_interference` over the symbols. Echoes of one slot add coherently."""
    total = np.zeros(shape)
    for one, other in product(echoes, repeat=2):
        if one.lag == other.lag:
            source = (one.by_subcarrier * other.by_subcarrier.conj())[:, :, None]
            spread = _convolve(source, one.leakage * other.leakage.conj())
            total += (spread * (one.by_slot * other.by_slot.conj())[:, None, :]).real
    return np.maximum(total, 0.0)


def _convolve(source: Complexes, kernel: Complexes) -> Complexes:
    """Σ_m' kernel[f, m − m']·source[f, m', n]."""
    spectrum = fft(source, kernel.shape[1], axis=1)
    spectrum *= fft(kernel, axis=1)[:, :, None]
    return np.asarray(ifft(spectrum, axis=1, overwrite_x=True)[:, : source.shape[1]], np.complex128)


def _turns(cycles: Floats) -> Complexes:
    return np.asarray(np.exp(2j * np.pi * cycles))
