"""The preamble of every burst: two chirps for synchronisation, and a header with the mode.

Its chips go on root-raised-cosine pulses that just fill the band B.
"""

from functools import cache

import numpy as np
import scipy

from phy.arrays import Bits, Complexes

CHIP_RATE = 7 / 8  # over B
ROLLOFF = 1 / CHIP_RATE - 1
CHIRP_CHIPS, HEADER_CHIPS, MODES = 128, 112, 64
SYNC_CHIPS = 2 * CHIRP_CHIPS
CHIPS = SYNC_CHIPS + HEADER_CHIPS
HEADER_START, PILOTS_START, SCRAMBLER_START = 1000, 2000, 5000  # in the sequence
_PERIOD = (1 << 15) - 1


@cache
def _sequence() -> Bits:
    bits = [1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0][::-1]
    for _ in range(_PERIOD):
        bits.append(bits[-15] ^ bits[-14])
    return np.array(bits[15:], np.uint8)


def pseudo_random(first: int, count: int) -> Bits:
    """Bits of DVB's sequence of 1 + x¹⁴ + x¹⁵, which repeats."""
    return _sequence().take(np.arange(first, first + count), mode="wrap")


def reference_symbols(first: int, count: int) -> Complexes:
    """QPSK symbols that the receiver knows, each from two bits of `pseudo_random`."""
    signs = 1 - 2.0 * pseudo_random(first, 2 * count)
    return np.asarray(signs.view(np.complex128) / np.sqrt(2))


@cache
def sync() -> Complexes:
    """The synchronisation chips: an up-chirp, then a down-chirp.

    A CFO moves their correlation peaks apart.
    """
    rising = np.exp(1j * np.pi * (np.arange(CHIRP_CHIPS) - CHIRP_CHIPS / 2) ** 2 / CHIRP_CHIPS)
    return np.concatenate([rising, rising.conj()])


@cache
def headers() -> Complexes:
    """The header chips, with a row for each mode: Walsh codes under one scrambling sequence."""
    chips, numbers = np.arange(HEADER_CHIPS), np.arange(MODES)[:, None]
    walsh = 1 - 2.0 * (np.bitwise_count(numbers & chips % MODES) & 1)
    return np.asarray(walsh * reference_symbols(HEADER_START, HEADER_CHIPS))


def pulse_shaped(chips: Complexes, first: float, step: float, count: int) -> Complexes:
    """Pulse-shape chips into `count` samples of unit power.

    Chip k is at sample first + k·step, and the pulses' tails wrap.
    """
    cycles = scipy.fft.fftfreq(count, 1 / step)  # in a chip
    inside = np.flatnonzero(abs(cycles) < (1 + ROLLOFF) / 2)
    chip_delay, summed = np.exp(-2j * np.pi * cycles[inside]), np.zeros(len(inside), np.complex128)
    for chip in chips[::-1]:
        summed = summed * chip_delay + chip
    spectrum = np.zeros(count, np.complex128)
    spectrum[inside] = summed * np.exp(-2j * np.pi * cycles[inside] * first / step)
    return np.asarray(scipy.fft.ifft(step * spectrum * pulse_spectrum(cycles)))


def pulse_spectrum(cycles: np.ndarray) -> np.ndarray:
    """The chips' root-raised-cosine spectrum, at frequencies in cycles per chip."""
    return np.asarray(
        np.cos(np.pi / 2 * np.clip((abs(cycles) - (1 - ROLLOFF) / 2) / ROLLOFF, 0, 1))
    )
