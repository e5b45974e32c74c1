"""The mapping and slicing of `phy.modulation.constellations`, with one frame in each lane."""

from typing import NamedTuple

from phy.kernels.draws import bit
from phy.kernels.jit import inlined, routine
from phy.kernels.simd import (
    Pointer,
    Vector,
    imag,
    make_complex,
    maximum,
    minimum,
    real,
    select,
    splat,
)
from phy.modulation.constellations import LEAST_GAIN


class QamParameters(NamedTuple):
    """A `Rectangle` as kernels take it: the bits on each axis, and half the points' spacing."""

    real_bits: int
    imaginary_bits: int
    scale: float


@inlined
def _level(packed: Pointer, first: int, width: int) -> Vector:
    """The Gray-mapped amplitude of one axis, from `width` alternate bits."""
    level = splat(0.0, packed[0])
    for inner in range(width):
        outward = (1 << inner) - level
        level = select(bit(packed, first + 2 * (width - 1 - inner)), -outward, outward)
    return level


@routine
def modulate(c: QamParameters, packed: Pointer, symbols: Pointer, count: int) -> None:
    for i in range(count):
        first = i * (c.real_bits + c.imaginary_bits)
        parts = _level(packed, first, c.real_bits), _level(packed, first + 1, c.imaginary_bits)
        symbols[i] = c.scale * make_complex(parts[0], parts[1])


@inlined
def _slice(
    folded: Vector, unit: Vector, packed: Pointer, first: int, width: int
) -> tuple[Vector, Vector]:
    """Decide one axis's bits, and return the errors and the least distance to a boundary."""
    wrong, margin = splat(0.0, unit), splat(1e30, unit)
    for outer in range(width):
        wrong = select((folded < 0) ^ bit(packed, first + 2 * outer), wrong + 1, wrong)
        margin = minimum(margin, abs(folded))
        folded = unit * (1 << (width - 1 - outer)) - abs(folded)
    return wrong, margin


@routine
def count_wrong_bits(
    c: QamParameters, packed: Pointer, estimates: Pointer, gains: Pointer, rows: int, columns: int
) -> tuple[Vector, Vector]:
    """Count the bit errors in a grid of estimates, which are biased by each column's gain.

    The second result is the margin: how near any estimate came to a decision boundary.
    """
    wrong, margin = splat(0.0, gains[0]), splat(1e30, gains[0])
    for row in range(rows):
        for column in range(columns):
            i, unit = row * columns + column, c.scale * maximum(gains[column], LEAST_GAIN)
            first = i * (c.real_bits + c.imaginary_bits)
            a, near_a = _slice(real(estimates[i]), unit, packed, first, c.real_bits)
            b, near_b = _slice(imag(estimates[i]), unit, packed, first + 1, c.imaginary_bits)
            wrong, margin = wrong + (a + b), minimum(margin, minimum(near_a, near_b))
    return wrong, margin
