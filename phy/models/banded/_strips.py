"""How the banded kernels hold an N×N block, and the product from which they are built.

A block is a few strips. A strip holds LANES columns, with one vector for each of its rows, and
rows and columns are padded with zeros to a whole number of vectors. Vectors run along one frame's
rows, not across frames, because the working set of eight frames would not fit the first cache.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Complexes
from phy.kernels.jit import inlined
from phy.kernels.simd import Pointer, Vector, buffer, conj, fma, splat

LANES = 8


def strips_for(slots: int) -> int:
    return -(-slots // LANES)


def room(blocks: int, slots: int) -> NDArray[Any]:
    return buffer(blocks * strips_for(slots) ** 2 * LANES, np.complex128)


def as_strips(blocks: Complexes) -> NDArray[Any]:
    """Blocks of shape (count, N, N), one after another."""
    count, slots, _ = blocks.shape
    strips, held = strips_for(slots), room(count, slots)
    spare = (0, strips * LANES - slots)
    split = np.pad(blocks, ((0, 0), spare, spare)).reshape(count, -1, strips, LANES)
    parts = held.view(np.float64).reshape(count, strips, -1, 2, LANES).transpose(3, 0, 2, 1, 4)
    parts[0], parts[1] = split.real, split.imag
    return held


@inlined
def less_products(
    pair: tuple[Vector, Vector], left: Pointer, lane: int, right: Pointer, rows: int
) -> tuple[Vector, Vector]:
    """Two vectors, less rows `lane` and `lane` + 1 of leftᴴ·right, over two strips' first rows."""
    upper, lower = pair
    for k in range(rows):
        row = right[k]
        upper = fma(-conj(splat(left[k, lane], row)), row, upper)
        lower = fma(-conj(splat(left[k, lane + 1], row)), row, lower)
    return upper, lower
