"""Correlations at many lags, in blocks, with one lag in each SIMD lane."""

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Complexes
from phy.kernels.jit import kernel
from phy.kernels.simd import fma, load, pointer, splat, store

Singles = NDArray[np.float32]


def lagged_sums(received: Complexes, reference: Complexes, lags: range, size: int) -> Singles:
    """Sum received[n + lag]·conj(reference[n]) over each block of `size`: (blocks, 2, lags).

    The middle axis is real and imaginary. The lags run through 0, and are a multiple of 16.
    """
    padded = np.zeros((2, len(received) + len(lags)), np.float32)
    padded[:, -lags.start :][:, : len(received)] = received.real, received.imag
    sums = np.empty((len(reference) // size, 2, len(lags)), np.float32)
    _sums(padded[0], padded[1], reference.astype(np.complex64, copy=False), size, sums)
    return sums


@kernel
def _sums(
    real: Singles, imaginary: Singles, reference: Complexes, size: int, sums: Singles
) -> None:
    blocks, _, lags = sums.shape
    for block in range(blocks):
        for lag in range(0, lags, 16):
            sum_real = sum_imag = splat(0.0, pointer(sums))
            for n in range(block * size, (block + 1) * size):
                x, y = load(real, n + lag, sum_imag), load(imaginary, n + lag, sum_imag)
                sum_real = fma(x, reference[n].real, fma(y, reference[n].imag, sum_real))
                sum_imag = fma(y, reference[n].real, fma(x, -reference[n].imag, sum_imag))
            store(sums, 2 * block * lags + lag, sum_real)
            store(sums, (2 * block + 1) * lags + lag, sum_imag)
