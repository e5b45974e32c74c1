"""Cholesky factors, solves and selected inverses of Hermitian block-banded matrices.

Matrices are indexed as if they were full, through strided views of storage that holds only the
band. Blocks have `block` rows, a multiple of TILE, and a row of the upper triangle ends `width`
blocks after the start of its own. The factor is upper: A = UᴴU.
"""

import numpy as np

from phy.arrays import Complexes
from phy.kernels.banded_tiles import (
    TALL,
    TILE,
    row_conj_product,
    row_product,
    tall_conj_product,
    tall_product,
)
from phy.kernels.jit import kernel


@kernel
def row_end(row: int, size: int, block: int, width: int) -> int:
    return min(size, (row // block + width) * block)


@kernel
def factor(u: Complexes, block: int, width: int) -> None:
    """Replace the upper band of A by U."""
    size, columns = len(u), u.T
    for top in range(0, size, TALL):
        left, end = top - top % TILE, row_end(top, size, block, width)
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


@kernel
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
    for i in range(size - 1, -1, -1):
        value = vector[0, i].conjugate()
        for k in range(row_end(i, size, block, width) - 1, i, -1):
            value -= u[i, k] * vector[0, k]
        vector[0, i] = value * (1 / u[i, i].real)


@kernel
def substitute(u: Complexes, y: Complexes, top: int, end: int, left: int, right: int) -> None:
    """Fill TILE rows of y[:, left:right], from `top` on, so that those rows of U·y are zero."""
    below = top + TILE
    for j in range(left, right, TILE):
        for i in range(top, below, TALL):
            tall_product(y, u, y, i, j, below, end, 0.0, -1.0)
    for i in range(below - 1, top - 1, -1):
        scale = 1 / u[i, i].real
        for j in range(left, right, TILE):
            row_product(y, u, y, i, j, i + 1, below, scale, -scale)


@kernel
def invert(u: Complexes, block: int, width: int, z: Complexes) -> None:
    """Write the band of Z = A⁻¹, both triangles, by Takahashi's recursion on U·Z = U⁻ᴴ."""
    size = len(u)
    for top in range(size - TILE, -1, -TILE):
        below, end = top + TILE, row_end(top, size, block, width)
        substitute(u, z, top, end, below, end)
        for j in range(below, end):
            for i in range(top, below):
                z[j, i] = z[i, j].conjugate()
        for i in range(top, below, TALL):
            tall_product(z, u, z, i, top, below, end, 0.0, -1.0)
        for i in range(below - 1, top - 1, -1):
            scale = 1 / u[i, i].real
            diagonal = z[i, i].real + scale
            row_product(z, u, z, i, top, i + 1, below, scale, -scale)
            for k in range(i + 1, below):
                z[k, i] = z[i, k].conjugate()
                diagonal -= (u[i, k] * z[k, i]).real
            z[i, i] = diagonal * scale


@kernel
def trace_of_product(z: Complexes, s: Complexes, block: int, width: int) -> float:
    """tr(Z·S), from the upper bands of both."""
    size, sums = len(z), np.zeros(width * block, np.complex128)
    for top in range(0, size, block):
        count = row_end(top, size, block, width) - top
        for i in range(top, top + block):
            left, right = z[i, top:], s[i, top:]
            for k in range(count):
                sums[k] += complex(left[k].real * right[k].real, left[k].imag * right[k].imag)
    total = 0.0
    for k in range(width * block):
        total += (1 if k < block else 2) * (sums[k].real + sums[k].imag)
    return total
