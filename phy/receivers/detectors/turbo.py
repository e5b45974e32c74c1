"""Iteration between `ep` and the LDPC decoder."""

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits
from phy.coding import TransportCode
from phy.modulation.constellations import Rectangle
from phy.modulation.labels import Modulation
from phy.modulation.likelihoods import bit_llrs
from phy.receivers.detectors.ep import moments, next_prior
from phy.receivers.detectors.lmmse import unbiased
from phy.receivers.reception import Reception, Soft


def decode_with_feedback(
    reception: Reception, seen: Soft, modulation: Modulation, code: TransportCode, rounds: int
) -> Bits:
    """The payloads from what `ep` has `seen`, after up to `rounds` more tries at failed frames.

    Each try is one round of `ep` whose posterior comes from the decoder. A frame that passes its
    CRC is left alone.
    """
    rows, variance = np.arange(reception.frames), np.ones(reception.frames)
    mean = np.zeros_like(seen.estimate)
    payloads = np.empty((reception.frames, code.payload_bits), np.uint8)
    for rounds_left in reversed(range(rounds + 1)):
        llr = bit_llrs(modulation, seen.estimate, seen.variance)
        decoded, extrinsic = code.decode_soft(llr)
        payloads[rows] = decoded.bits
        if not rounds_left or decoded.ok.all():
            break
        mean, variance = next_prior(seen, soft_symbols(modulation, llr + extrinsic), mean, variance)
        rows, mean, variance = rows[~decoded.ok], mean[~decoded.ok], variance[~decoded.ok]
        seen = unbiased(reception, rows, mean, variance, "each")
    return payloads


def soft_symbols(modulation: Modulation, llr: NDArray[np.floating]) -> Soft:
    """Each symbol's mean and variance, if its bits are independent."""
    signs = np.tanh(llr.reshape(len(llr), -1, modulation.bits) / 2, dtype=np.float64)
    if not isinstance(modulation, Rectangle):
        odds = np.ones((*signs.shape[:2], 1))
        for sign in np.moveaxis(signs[..., None], 2, 0)[::-1]:
            odds = np.concatenate([odds * (1 + sign), odds * (1 - sign)], axis=-1)
        return moments(modulation.points, odds)
    mean, variance = np.zeros(signs.shape[:2], np.complex128), np.zeros(signs.shape[:2])
    for axis, unit in enumerate((1, 1j)):
        level = power = np.zeros(signs.shape[:2])
        for inner, sign in enumerate(np.moveaxis(signs[..., axis::2], -1, 0)[::-1]):
            level, power = sign * (2**inner - level), 4**inner - 2 ** (inner + 1) * level + power
        mean += unit * modulation.scale * level
        variance += modulation.scale**2 * (power - level**2)
    return Soft(mean, variance)
