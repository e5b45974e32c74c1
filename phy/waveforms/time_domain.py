"""The waveform in time: transmitter, channel and matched filter. Time is in T0.

It shares only the pulse's amplitude with the models' matrices, so it is their independent check.
Grids are time-frequency symbols of shape (frames, M, N).
"""

import numpy as np

from phy.arrays import Complexes, Floats, Keys
from phy.draws import random_bits
from phy.link import Link
from phy.waveforms.pulse import Pulse
from phy.waveforms.transforms import isfft

OVERSAMPLING = 8  # samples in T0 for each subcarrier
_BLOCK_VALUES = 1 << 19


def sample_times(link: Link, margin: float = 0.0) -> Floats:
    """Sample times over the frame's N·α·T0, and `margin` on each side for the pulses' tails."""
    rate = OVERSAMPLING * link.subcarriers
    return np.arange(-round(margin * rate), round((link.slots * link.alpha + margin) * rate)) / rate


def waveform(link: Link, grids: Complexes, time: Floats) -> Complexes:
    """s(t) = Σ X[m, n]·g(t − nα)·exp(j2π·m·(t − nα)): shape (frames, times)."""
    tones, starts, pulses = _basis(link, time)
    signal = np.zeros((len(grids), len(time)), np.complex128)
    for n, pulse in enumerate(pulses):
        if len(inside := np.flatnonzero(pulse)):
            span = slice(inside[0], inside[-1] + 1)
            signal[:, span] += (grids[..., n] * starts[:, n]) @ (tones[:, span] * pulse[span])
    return signal


def received_waveform(
    link: Link,
    grids: Complexes,
    time: Floats,
    gains: Complexes,
    delays_s: Floats,
    doppler_hz: Floats,
) -> Complexes:
    """y(t) = Σ h·exp(j2πν(t − τ))·s(t − τ), with no noise."""
    paths = zip(gains, delays_s * link.spacing_hz, doppler_hz / link.spacing_hz, strict=True)
    return np.asarray(
        sum(
            gain * np.exp(2j * np.pi * nu * (time - tau)) * waveform(link, grids, time - tau)
            for gain, tau, nu in paths
        )
    )


def matched_filter(link: Link, signal: Complexes, time: Floats) -> Complexes:
    """Y[m, n] = ∫ y(t)·g(t − nα)·exp(−j2π·m·(t − nα)) dt, from evenly spaced samples."""
    tones, starts, pulses = _basis(link, time)
    slots = [(signal * pulse) @ tones.conj().T for pulse in pulses]
    return np.asarray(np.stack(slots, axis=-1) * starts.conj() * (time[1] - time[0]))


def papr_db(link: Link, keys: Keys) -> Floats:
    """The peak-to-average power ratio of each key's frame, within the frame's own interval."""
    symbols = link.symbols_of(random_bits(keys, link.payload_bits))
    grids = isfft(symbols, link.slots).reshape(len(keys), link.subcarriers, link.slots)
    time = sample_times(link)
    peak, total = np.zeros((2, len(keys)))
    size = _BLOCK_VALUES // max(link.subcarriers, link.slots, 256)
    for start in range(0, len(time), size):
        power = np.abs(waveform(link, grids, time[start : start + size])) ** 2
        peak, total = np.maximum(peak, power.max(axis=1)), total + power.sum(axis=1)
    # One frame's rounding depends on its batch, so the last digits are dropped.
    return np.asarray(np.round(10 * np.log10(peak / total * len(time)), 6))


def _basis(link: Link, time: Floats) -> tuple[Complexes, Complexes, Floats]:
    """Each subcarrier's tone, its phase at the start of each slot, and each slot's pulse."""
    m, starts = np.arange(link.subcarriers)[:, None], np.arange(link.slots) * link.alpha
    pulses = Pulse(link.rolloff, link.pulse_span_symbols).amplitude(time - starts[:, None])
    return np.exp(2j * np.pi * m * time), np.exp(-2j * np.pi * m * starts), pulses
