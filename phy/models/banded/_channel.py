"""One frame's block-banded H: its blocks, its products with vectors, and the blocks of HHᴴ.

`reception` gives the algebra. Block row m of H has `width` blocks, the first of them in block
column m + `first`.
"""

from typing import NamedTuple

import numpy as np

from phy.arrays import Complexes, Floats
from phy.kernels.jit import routine
from phy.kernels.simd import Pointer, conj, fma, splat
from phy.models.banded._strips import LANES, less_products


class Channel(NamedTuple):
    """A link's tables, and one thread's room for H. Kernels see it through `simd.pointers`."""

    subcarriers: int
    slots: int
    strips: int
    area: int  # the vectors in a block
    paths: int
    width: int
    alpha: float
    delays: Pointer  # in T0
    turns: Pointer  # exp(−j2π·m·τ), by subcarrier and path
    phases: Pointer  # the diagonal of D_m
    bases: Pointer  # D_mᴴ·F, where F is the ISFFT along time

    adjoints: Pointer  # each path's share of a block row, as the adjoints of its blocks
    blocks: Pointer  # each path's share of a block column
    mixed: Pointer  # two block rows, as adjoints
    wave: Pointer  # 2N − 1 scalars


@routine
def lay_paths(h: Channel, first: int, gains: Complexes, lowest: Floats, ambiguity: Floats) -> None:
    """T_p, from each path's f in the first block, and Ā in the shape (width, P, lags)."""
    slots, length = h.slots, h.strips * LANES
    for p in range(h.paths):
        for band in range(h.width):
            angle, start = np.pi * (lowest[p] + band), (p * h.width + band) * h.area
            phase = gains[p] * np.exp(-1j * angle * h.delays[p])
            step = np.exp(1j * angle * h.alpha)
            for i in range(2 * slots - 1):
                h.wave[i] = phase
                phase *= step
            # A block's turn is that of its row; this leaves that of its column.
            shift = np.exp(2j * np.pi * (first + band) * h.delays[p])
            for k in range(slots):
                for n in range(slots):
                    size, phase = ambiguity[band, p, np.uint64(n - k + slots - 1)], h.wave[n + k]
                    entry = complex(size * phase.real, size * phase.imag)
                    h.adjoints[start + (n >> 3) * length + k, n & 7] = entry.conjugate()
                    h.blocks[start + (k >> 3) * length + n, k & 7] = entry * shift


@routine
def add_product(h: Channel, first: int, adjoint: bool, source: Pointer, target: Pointer) -> None:
    """target += H·source, or Hᴴ·source, with both vectors conjugated.

    `source` is M + 1 rows of N scalars, the last all zero, and `target` has room for M + 1 too.
    """
    count, length, zero = h.subcarriers, h.strips * LANES, splat(0j, h.mixed)
    way, shares = (-1, h.blocks) if adjoint else (1, h.adjoints)
    for v in range(h.strips):
        for p in range(h.paths):
            for m in range(0, count, 2):
                upper = lower = zero
                for band in range(h.width):
                    strip = shares + ((p * h.width + band) * h.area + v * length)
                    row = m + way * (first + band)
                    one = (row if 0 <= row < count else count) * h.slots
                    two = (row + 1 if 0 <= row + 1 < count else count) * h.slots
                    for k in range(h.slots):
                        upper = fma(source[one + k], strip[k], upper)
                        lower = fma(source[two + k], strip[k], lower)
                for row, total in enumerate((upper, lower), m):
                    turn, at = splat(h.turns[row * h.paths + p], zero), row * h.strips + v
                    target[at] = fma(turn if adjoint else conj(turn), total, target[at])


@routine
def mix(h: Channel, m: int, start: int, stop: int, place: int) -> None:
    """Sum the paths into blocks `start` to `stop` of block row m, in h.mixed's row `place`."""
    size = h.width * h.area
    target, zero = h.mixed + place * size, splat(0j, h.mixed)
    for i in range(start * h.area, stop * h.area, 2):
        one = two = zero
        for p in range(h.paths):
            turn, share = conj(splat(h.turns[m * h.paths + p], zero)), h.adjoints + (p * size + i)
            one, two = fma(turn, share[0], one), fma(turn, share[1], two)
        target[i], target[i + 1] = one, two


@routine
def gram_block(
    h: Channel, m: int, other: int, start: int, stop: int, scale: float, target: Pointer, step: int
) -> None:
    """Block [m, other] of scale·HHᴴ, over blocks `start` to `stop` of H's row m.

    That row is already mixed in place 0. Vectors go `step` apart, and those under the diagonal of
    the whole matrix are left out.
    """
    length, zero, ahead = h.strips * LANES, splat(0j, h.mixed), other - m
    start, stop = max(start, ahead), min(stop, h.width + ahead)
    right = h.mixed
    if ahead:
        mix(h, other, start - ahead, stop - ahead, 1)
        right = h.mixed + (h.width - ahead) * h.area
    for v in range(h.strips):
        for i in range(0, h.slots if ahead else min(h.slots, (v + 1) * LANES), 2):
            pair = zero, zero
            for band in range(start, stop):
                left = h.mixed + (band * h.area + (i >> 3) * length)
                pair = less_products(
                    pair, left, i & 7, right + (band * h.area + v * length), h.slots
                )
            at = (v * length + i) * step
            target[at], target[at + step] = pair[0] * -scale, pair[1] * -scale
