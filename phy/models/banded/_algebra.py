"""Cholesky factors and solves for a Hermitian block-banded matrix, A = UᴴU.

Block rows are eliminated from both ends of the band, and the `width` − 1 in the middle go last.
That fills in nothing, and it halves how far each column of U⁻ᴴ·H can spread. Panel m holds the
blocks that couple row m to itself and to later rows: block a is [m, m + a·direction].
"""

from typing import NamedTuple

import numpy as np

from phy.kernels.jit import inlined, routine
from phy.kernels.simd import Pointer, Vector, conj, fma, imag, lanes, real, splat
from phy.models.banded._strips import LANES, subtract_products


class BandCholesky(NamedTuple):
    """The factor U and its order of elimination. Kernels see it through `simd.pointers`."""

    subcarriers: int
    slots: int
    strips: int
    width: int
    order: Pointer
    directions: Pointer  # ±1
    panel_blocks: Pointer  # the blocks in each panel
    starts: Pointer  # where each row's entries in `earlier` start
    earlier: Pointer  # the rows within the band that go before it

    panels: Pointer
    scales: Pointer  # 1/U[i, i], in rows of N + 1


@inlined
def strip(u: BandCholesky, m: int, block: int, v: int) -> Pointer:
    """Point to strip `v` of one block of panel m."""
    return u.panels + ((m * u.width + block) * u.strips + v) * (u.strips * lanes(u.panels))


@inlined
def substitute_pair(
    u: BandCholesky, m: int, i: int, pair: tuple[Vector, Vector], target: Pointer
) -> None:
    """Rows i and i + 1 of a forward substitution, once all earlier rows are taken from them."""
    at, width = m * (u.slots + 1) + i, lanes(target)
    upper, off_diagonal = pair[0] * u.scales[at], strip(u, m, 0, i // width)[i, i % width + 1]
    target[i] = upper
    target[i + 1] = fma(-conj(splat(off_diagonal, upper)), upper, pair[1]) * u.scales[at + 1]


@routine
def factor(u: BandCholesky, loading: float) -> None:
    """Replace A by the U of A + loading·I. What lies on and under the diagonal means nothing."""
    for step in range(u.subcarriers):
        m = u.order[step]
        for i in range(0, u.slots, 2):
            own, lane = i >> 3, i & 7
            for block in range(u.panel_blocks[m]):
                column = m + block * u.directions[m]
                for v in range(0 if block else own, u.strips):
                    target = strip(u, m, block, v)
                    pair = target[i], target[i + 1]
                    for e in range(u.starts[m], u.starts[m + 1]):
                        k = u.earlier[e]
                        if abs(column - k) < u.width:
                            left = strip(u, k, abs(m - k), own)
                            right = strip(u, k, abs(column - k), v)
                            pair = subtract_products(pair, left, lane, right, u.slots)
                    pair = subtract_products(pair, strip(u, m, 0, own), lane, target, i)
                    if block == 0 and v == own:
                        _pivot(u, m, i, pair, loading)
                    substitute_pair(u, m, i, pair, target)


@inlined
def _pivot(u: BandCholesky, m: int, i: int, pair: tuple[Vector, Vector], loading: float) -> None:
    """Store the reciprocal diagonals of U's rows i and i + 1."""
    target, lane, at = strip(u, m, 0, i >> 3), i & 7, m * (u.slots + 1) + i
    u.scales[at] = scale = 1 / np.sqrt(real(pair[0])[lane] + loading)
    target[i] = pair[0] * scale
    off_diagonal = target[i, lane + 1]
    rest = real(pair[1])[lane + 1] + loading - off_diagonal.real**2 - off_diagonal.imag**2
    u.scales[at + 1] = 1 / np.sqrt(rest) if i + 1 < u.slots else 0.0


@routine
def solve(u: BandCholesky, vector: Pointer, result: Pointer) -> None:
    """result = A⁻¹·vector, both conjugated. `result` is rows of N scalars; `vector` is lost."""
    slots = u.slots
    for step in range(u.subcarriers):  # Uᴴw = y is conj(w)·U = conj(y), which runs along U's rows
        m = u.order[step]
        for v in range(u.strips):
            own, at, total = strip(u, m, 0, v), m * u.strips + v, splat(0j, vector)
            for e in range(u.starts[m], u.starts[m + 1]):
                k, part = u.earlier[e], splat(0j, vector)
                coupling = strip(u, k, abs(m - k), v)
                for n in range(slots):
                    part = fma(result[k * slots + n], coupling[n], part)
                total += part
            for n in range(v * LANES):
                total = fma(result[m * slots + n], own[n], total)
            vector[at] -= total
            for i in range(v * LANES, min(slots, (v + 1) * LANES)):
                value = vector[at, i & 7]
                for n in range(v * LANES, i):
                    value -= result[m * slots + n] * own[n, i & 7]
                result[m * slots + i] = _scaled(value, u.scales[m * (slots + 1) + i])
    for step in range(u.subcarriers - 1, -1, -1):
        m = u.order[step]
        for v in range(u.strips - 1, -1, -1):
            own, at, stop = strip(u, m, 0, v), m * u.strips + v, min(slots, (v + 1) * LANES)
            vector[at] = splat(0j, vector)
            for i in range(stop - 1, v * LANES - 1, -1):
                total = splat(0j, vector)
                for block in range(u.panel_blocks[m]):
                    solved = vector + (m + block * u.directions[m]) * u.strips
                    for later in range(0 if block else v + 1, u.strips):
                        total = fma(conj(strip(u, m, block, later)[i]), solved[later], total)
                value = result[m * slots + i] - complex(_sum(real(total)), _sum(imag(total)))
                for n in range(stop - 1, i, -1):
                    value -= own[i, n & 7].conjugate() * result[m * slots + n]
                value = _scaled(value, u.scales[m * (slots + 1) + i])
                result[m * slots + i] = vector[at, i & 7] = value


@inlined
def _scaled(value: complex, scale: float) -> complex:
    return complex(value.real * scale, value.imag * scale)


@inlined
def _sum(v: Vector) -> float:
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))  # type: ignore[no-any-return]
