"""Real symmetric tridiagonal matrices on complex vectors, in place.

`off_diagonal[k]` joins entry k to the next, and its last value is unused.
"""

import numpy as np

from phy.arrays import Complexes, Floats
from phy.kernels.jit import kernel


@kernel
def multiply(diagonal: Floats, off_diagonal: Floats, vector: Complexes) -> None:
    """Replace the vector with T·vector."""
    carried, last = 0j, len(vector) - 1
    for k in range(len(vector)):
        here, after = vector[k], vector[min(k + 1, last)]
        coupling = off_diagonal[k] * (k < last)
        vector[k] = carried + complex(
            diagonal[k] * here.real + coupling * after.real,
            diagonal[k] * here.imag + coupling * after.imag,
        )
        carried = complex(coupling * here.real, coupling * here.imag)


@kernel
def factor(diagonal: Floats, off_diagonal: Floats, scale: float) -> tuple[Floats, Floats]:
    """Factor I + scale·T as L·D·Lᵀ. Return the inverse of D, and L's subdiagonal."""
    inverse, lower, correction = np.empty(len(diagonal)), np.zeros(len(diagonal)), 0.0
    for k in range(len(diagonal)):
        inverse[k], correction = 1 / (1 + scale * diagonal[k] - correction), 0.0
        if off_diagonal[k] != 0:  # a branch, so that separate blocks need not wait for each other
            lower[k] = scale * off_diagonal[k] * inverse[k]
            correction = scale * off_diagonal[k] * lower[k]
    return inverse, lower


@kernel
def solve(inverse: Floats, lower: Floats, vector: Complexes) -> None:
    """Replace the vector with (L·D·Lᵀ)⁻¹·vector, by forward and back substitution."""
    for k in range(1, len(vector)):
        if lower[k - 1] != 0:
            before = vector[k - 1]
            vector[k] -= complex(lower[k - 1] * before.real, lower[k - 1] * before.imag)
    for k in range(len(vector) - 1, -1, -1):
        here = complex(inverse[k] * vector[k].real, inverse[k] * vector[k].imag)
        if lower[k] != 0 and k + 1 < len(vector):
            here -= complex(lower[k] * vector[k + 1].real, lower[k] * vector[k + 1].imag)
        vector[k] = here
