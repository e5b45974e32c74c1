"""One frame's block-banded H: its blocks, its products with vectors, and the blocks of HHᴴ.

`reception` gives the algebra. Block row m of H has `width` blocks, the first of them in block
column m + `first`.
"""

from typing import NamedTuple

import numpy as np

from phy.arrays import Complexes, Floats
from phy.kernels.jit import routine
from phy.kernels.simd import Pointer, conj, fma, splat
from phy.models.banded._strips import LANES, subtract_products


class BandedChannel(NamedTuple):
    """A link's tables and one thread's scratch for H. Kernels see it through `simd.pointers`."""

    subcarriers: int
    slots: int
    strips: int
    area: int  # the vectors in a block
    paths: int
    width: int
    alpha: float
    delays: Pointer  # in T0
    delay_phases: Pointer  # exp(−j2π·m·τ), by subcarrier and path
    phases: Pointer  # the diagonal of D_m
    bases: Pointer  # D_mᴴ·F, where F is the ISFFT along time

    adjoints: Pointer  # each path's share of a block row, as the adjoints of its blocks
    blocks: Pointer  # each path's share of a block column
    summed: Pointer  # two block rows, as adjoints
    phase_ramp: Pointer  # 2N − 1 scalars


@routine
def load_paths(
    h: BandedChannel, first: int, gains: Complexes, first_frequency: Floats, ambiguity: Floats
) -> None:
    """Fill in each T_p, from its path's f in the first block and Ā of shape (width, P, lags)."""
    slots, length = h.slots, h.strips * LANES
    for p in range(h.paths):
        for band in range(h.width):
            angle, start = np.pi * (first_frequency[p] + band), (p * h.width + band) * h.area
            phase = gains[p] * np.exp(-1j * angle * h.delays[p])
            step = np.exp(1j * angle * h.alpha)
            for i in range(2 * slots - 1):
                h.phase_ramp[i] = phase
                phase *= step
            # A block's delay phase is that of its row; this leaves that of its column.
            column_phase = np.exp(2j * np.pi * (first + band) * h.delays[p])
            for k in range(slots):
                for n in range(slots):
                    size, phase = (
                        ambiguity[band, p, np.uint64(n - k + slots - 1)],
                        h.phase_ramp[n + k],
                    )
                    entry = complex(size * phase.real, size * phase.imag)
                    h.adjoints[start + (n >> 3) * length + k, n & 7] = entry.conjugate()
                    h.blocks[start + (k >> 3) * length + n, k & 7] = entry * column_phase


@routine
def add_product(
    h: BandedChannel, first: int, adjoint: bool, source: Pointer, target: Pointer
) -> None:
    """target += H·source, or Hᴴ·source, with both vectors conjugated.

    `source` is M + 1 rows of N scalars, the last all zero, and `target` has room for M + 1 too.
    """
    count, length, zero = h.subcarriers, h.strips * LANES, splat(0j, h.summed)
    direction, path_blocks = (-1, h.blocks) if adjoint else (1, h.adjoints)
    for v in range(h.strips):
        for p in range(h.paths):
            for m in range(0, count, 2):
                upper = lower = zero
                for band in range(h.width):
                    strip = path_blocks + ((p * h.width + band) * h.area + v * length)
                    row = m + direction * (first + band)
                    one = (row if 0 <= row < count else count) * h.slots
                    two = (row + 1 if 0 <= row + 1 < count else count) * h.slots
                    for k in range(h.slots):
                        upper = fma(source[one + k], strip[k], upper)
                        lower = fma(source[two + k], strip[k], lower)
                for row, total in enumerate((upper, lower), m):
                    phase, at = (splat(h.delay_phases[row * h.paths + p], zero), row * h.strips + v)
                    target[at] = fma(phase if adjoint else conj(phase), total, target[at])


@routine
def sum_paths(h: BandedChannel, m: int, start: int, stop: int, place: int) -> None:
    """Sum the paths into blocks `start` to `stop` of block row m, in h.summed's row `place`."""
    size = h.width * h.area
    target, zero = h.summed + place * size, splat(0j, h.summed)
    for i in range(start * h.area, stop * h.area, 2):
        one = two = zero
        for p in range(h.paths):
            phase, block = (
                conj(splat(h.delay_phases[m * h.paths + p], zero)),
                h.adjoints + (p * size + i),
            )
            one, two = fma(phase, block[0], one), fma(phase, block[1], two)
        target[i], target[i + 1] = one, two


@routine
def gram_block(
    h: BandedChannel,
    m: int,
    other: int,
    start: int,
    stop: int,
    scale: float,
    target: Pointer,
    step: int,
) -> None:
    """Block [m, other] of scale·HHᴴ, over blocks `start` to `stop` of H's row m.

    That row is already summed in place 0. Vectors go `step` apart, and those under the diagonal of
    the whole matrix are left out.
    """
    length, zero, ahead = h.strips * LANES, splat(0j, h.summed), other - m
    start, stop = max(start, ahead), min(stop, h.width + ahead)
    right = h.summed
    if ahead:
        sum_paths(h, other, start - ahead, stop - ahead, 1)
        right = h.summed + (h.width - ahead) * h.area
    for v in range(h.strips):
        for i in range(0, h.slots if ahead else min(h.slots, (v + 1) * LANES), 2):
            pair = zero, zero
            for band in range(start, stop):
                left = h.summed + (band * h.area + (i >> 3) * length)
                pair = subtract_products(
                    pair, left, i & 7, right + (band * h.area + v * length), h.slots
                )
            at = (v * length + i) * step
            target[at], target[at + step] = pair[0] * -scale, pair[1] * -scale
