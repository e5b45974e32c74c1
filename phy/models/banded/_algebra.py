"""Cholesky factors and solves for Hermitian block-banded matrices.

Matrices are indexed as if they were full, through strided views of storage that holds only the
band. Blocks have `block` rows, a multiple of TILE, and a row of the upper triangle ends `width`
blocks after the start of its own. The factor is upper: A = UᴴU.
"""

import numpy as np

from phy.arrays import Complexes
from phy.kernels.jit import routine
from phy.models.banded._tiles import (
    TALL,
    TILE,
    row_conj_product,
    row_product,
    tall_conj_product,
)


@routine
def _row_end(row: int, size: int, block: int, width: int) -> int:
    return min(size, (row // block + width) * block)


@routine
def factor(u: Complexes, block: int, width: int) -> None:
    """Replace the upper band of A by U."""
    size, columns = len(u), u.T
    for top in range(0, size, TALL):
        left, end = top - top % TILE, _row_end(top, size, block, width)
        for start in range(top - top % block, end, block):
            first = max(0, start - (width - 1) * block)
            for j in range(max(start, left), start + block, TILE):
                tall_conj_product(u, columns, u, top, j, first, top, 1.0, -1.0)
        for i in range(top, top + TALL):
            pivot = u[i, i].real
            for k in range(top, i):
                pivot -= u[k, i].real ** 2 + u[k, i].imag ** 2
            scale = 1 / np.sqrt(pivot)
            for j in range(left, end, TILE):
                row_conj_product(u, columns, u, i, j, top, i, scale, -scale)


@routine
def solve(u: Complexes, block: int, width: int, vector: Complexes) -> None:
    """Replace `vector`, of shape (1, size), by A⁻¹ times it."""
    size = len(u)
    for j in range(0, size, TILE):
        # Uᴴw = y is conj(w)·U = conj(y), which runs along U's rows.
        for i in range(j, j + TILE):
            vector[0, i] = vector[0, i].conjugate()
        row_product(vector, vector, u, 0, j, max(0, (j // block - width + 1) * block), j, 1.0, -1.0)
        for i in range(j, j + TILE):
            value = vector[0, i]
            for k in range(j, i):
                value -= vector[0, k] * u[k, i]
            vector[0, i] = value * (1 / u[i, i].real)
    for i in range(size - 2, -1, -2):
        # Two rows at once, so that one sum need not wait for the other's last step.
        upper, lower = vector[0, i].conjugate(), vector[0, i + 1].conjugate()
        for k in range(np.uint64(i + 2), np.uint64(_row_end(i, size, block, width))):
            upper -= u[i, k] * vector[0, k]
            lower -= u[i + 1, k] * vector[0, k]
        vector[0, i + 1] = lower = lower * (1 / u[i + 1, i + 1].real)
        vector[0, i] = (upper - u[i, i + 1] * lower) * (1 / u[i, i].real)


@routine
def forward_step(u: Complexes, ring: Complexes, row: int, left: int, right: int) -> None:
    """One block row of Uᴴ·W = B, in columns `left` to `right`.

    Block row r is ring[r mod width]. It holds B's row before, and W's after. The last block of
    columns is new in this row: it is zero in the row before, the last two in the one before that.
    """
    width, block, _ = ring.shape
    own = ring[row % width]
    for back in range(1, min(width, row + 1)):
        coupling, earlier = u[(row - back) * block :, row * block :].T, ring[(row - back) % width]
        for j in range(left, min(right - back * block, own.shape[1] - TILE), TILE):
            for i in range(0, block, TALL):
                tall_conj_product(own, coupling, earlier, i, j, 0, block, 1.0, -1.0)
    diagonal, right = u[row * block :, row * block :].T, min(right, own.shape[1] - TILE)
    for top in range(0, block, TALL):
        for j in range(left, right if top else left, TILE):
            tall_conj_product(own, diagonal, own, top, j, 0, top, 1.0, -1.0)
        for i in range(top, top + TALL):
            scale = 1 / diagonal[i, i].real
            for j in range(left, right, TILE):
                row_conj_product(own, diagonal, own, i, j, top, i, scale, -scale)
