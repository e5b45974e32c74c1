"""How the banded kernels hold an N×N block, and the product from which they are built.

A block is a few strips. A strip is as many columns as a vector has lanes, with one vector for each
row, and rows and columns are padded with zeros to fill vectors. Vectors run along one frame's rows,
not across frames, because the working set of eight frames would not fit the first cache.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Complexes
from phy.kernels.jit import inlined, routine
from phy.kernels.simd import (
    VECTOR_BYTES,
    Pointer,
    Vector,
    buffer,
    fma,
    imag,
    make_complex,
    narrow,
    real,
    splat,
)

LANES = 8  # in double precision


def strips_for(slots: int, dtype: type = np.complex128) -> tuple[int, int]:
    """How many strips a block has, and how many vectors."""
    width = 2 * VECTOR_BYTES // np.dtype(dtype).itemsize
    strips = -(-slots // width)
    return strips, strips**2 * width


def block_buffer(blocks: int, slots: int, dtype: type = np.complex128) -> NDArray[Any]:
    """Allocate zeroed strips for that many N×N blocks."""
    return buffer(blocks * strips_for(slots, dtype)[1], dtype)


def as_strips(blocks: Complexes, dtype: type = np.complex128) -> NDArray[Any]:
    """Pack blocks of shape (count, N, N) into strips, one block after another."""
    count, slots, _ = blocks.shape
    strips, store = strips_for(slots, dtype)[0], block_buffer(count, slots, dtype)
    width = store.shape[1]
    padding = (0, strips * width - slots)
    split = np.pad(blocks, ((0, 0), padding, padding)).reshape(count, -1, strips, width)
    parts = store.view(store.real.dtype).reshape(count, strips, -1, 2, width)
    parts[..., 0, :], parts[..., 1, :] = split.real.swapaxes(1, 2), split.imag.swapaxes(1, 2)
    return store


@routine
def to_single(source: Pointer, target: Pointer, blocks: int, slots: int) -> None:
    """Copy blocks from double to single precision, where a strip is twice as wide."""
    strips, zero = (slots + LANES - 1) // LANES, splat(0j, source)
    halved = (strips + 1) >> 1
    for block in range(blocks):
        for v in range(halved):
            low = source + (block * strips + 2 * v) * strips * LANES
            own = target + (block * halved + v) * halved * 2 * LANES
            for k in range(slots):
                own[k] = narrow(low[k], low[strips * LANES + k] if 2 * v + 1 < strips else zero)


@inlined
def subtract_products(
    pair: tuple[Vector, Vector], left: Pointer, lane: int, right: Pointer, rows: int
) -> tuple[Vector, Vector]:
    """Subtract rows `lane` and `lane` + 1 of leftᴴ·right from `pair`, summing over `rows`."""
    upper, lower = pair
    for k in range(rows):
        # −conj(a)·row, with every sign on `row`, where it folds into the multiply-add.
        one, two, row = left[k, lane], left[k, lane + 1], right[k]
        rotated = make_complex(-imag(row), real(row))
        upper = fma(one.imag, rotated, fma(one.real, -row, upper))
        lower = fma(two.imag, rotated, fma(two.real, -row, lower))
    return upper, lower
