"""Real symmetric tridiagonal matrices on complex vectors, in place.

`beside[k]` joins entry k to the next, and its last value is unused.
"""

import numpy as np

from phy.arrays import Complexes, Floats
from phy.kernels.jit import kernel


@kernel
def multiply(diagonal: Floats, beside: Floats, vector: Complexes) -> None:
    carried, last = 0j, len(vector) - 1
    for k in range(len(vector)):
        here, after = vector[k], vector[min(k + 1, last)]
        joint = beside[k] * (k < last)
        vector[k] = carried + complex(
            diagonal[k] * here.real + joint * after.real,
            diagonal[k] * here.imag + joint * after.imag,
        )
        carried = complex(joint * here.real, joint * here.imag)


@kernel
def factor(diagonal: Floats, beside: Floats, scale: float) -> tuple[Floats, Floats]:
    """I + scale·T = L·D·Lᵀ: the inverse of D, and what lies under L's diagonal."""
    inverse, under, owed = np.empty(len(diagonal)), np.zeros(len(diagonal)), 0.0
    for k in range(len(diagonal)):
        inverse[k], owed = 1 / (1 + scale * diagonal[k] - owed), 0.0
        if beside[k] != 0:  # a branch, so that separate blocks need not wait for each other
            under[k] = scale * beside[k] * inverse[k]
            owed = scale * beside[k] * under[k]
    return inverse, under


@kernel
def solve(inverse: Floats, under: Floats, vector: Complexes) -> None:
    for k in range(1, len(vector)):
        if under[k - 1] != 0:
            before = vector[k - 1]
            vector[k] -= complex(under[k - 1] * before.real, under[k - 1] * before.imag)
    for k in range(len(vector) - 1, -1, -1):
        here = complex(inverse[k] * vector[k].real, inverse[k] * vector[k].imag)
        if under[k] != 0 and k + 1 < len(vector):
            here -= complex(under[k] * vector[k + 1].real, under[k] * vector[k + 1].imag)
        vector[k] = here
