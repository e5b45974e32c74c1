"""Correlations at many lags, in blocks, with one lag in each lane."""

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Complexes
from phy.kernels.jit import kernel
from phy.kernels.simd import fma, load, pointer, splat, store

Singles = NDArray[np.float32]


def lagged_sums(heard: Complexes, known: Complexes, lags: range, size: int) -> Singles:
    """Σ heard[n + lag]·conj(known[n]) over each block of `size`: shape (blocks, 2, lags).

    The middle axis is real and imaginary. The lags run through 0, and are a multiple of 16.
    """
    padded = np.zeros((2, len(heard) + len(lags)), np.float32)
    padded[:, -lags.start :][:, : len(heard)] = heard.real, heard.imag
    sums = np.empty((len(known) // size, 2, len(lags)), np.float32)
    _sums(padded[0], padded[1], known.astype(np.complex64, copy=False), size, sums)
    return sums


@kernel
def _sums(real: Singles, imaginary: Singles, known: Complexes, size: int, sums: Singles) -> None:
    blocks, _, lags = sums.shape
    for block in range(blocks):
        for lag in range(0, lags, 16):
            across = up = splat(0.0, pointer(sums))
            for n in range(block * size, (block + 1) * size):
                x, y = load(real, n + lag, up), load(imaginary, n + lag, up)
                across = fma(x, known[n].real, fma(y, known[n].imag, across))
                up = fma(y, known[n].real, fma(x, -known[n].imag, up))
            store(sums, 2 * block * lags + lag, across)
            store(sums, (2 * block + 1) * lags + lag, up)
