"""Products of a real matrix with a few entries in each row. SciPy's are several times slower."""

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Complexes, Floats
from phy.kernels.jit import kernel


@kernel
def gather_times(
    columns: NDArray[np.uint32], weights: Floats, vector: Complexes, product: Complexes
) -> None:
    """product = (weights * vector[columns]).sum(axis=1)."""
    for row in range(len(product)):
        real = imaginary = 0.0
        for k in range(columns.shape[1]):
            entry = vector[columns[row, k]]
            real += weights[row, k] * entry.real
            imaginary += weights[row, k] * entry.imag
        product[row] = complex(real, imaginary)


@kernel
def gather_gram(
    columns: NDArray[np.uint32],
    weights: Floats,
    others: Floats,
    power: Floats,
    diagonal: Floats,
    off_diagonal: Floats,
) -> None:
    """Sums over each row of weights²·power[columns], and of weights·others·power[columns]."""
    for column in range(power.shape[1]):
        for row in range(len(diagonal)):
            first = second = 0.0
            for k in range(columns.shape[1]):
                term = weights[row, k] * power[columns[row, k], column]
                first, second = (first + weights[row, k] * term, second + others[row, k] * term)
            diagonal[row, column], off_diagonal[row, column] = first, second
