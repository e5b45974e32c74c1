"""Cholesky factors and solves of small Hermitian systems, with one system in each lane.

Work goes two or four rows at a time, so that sums stay in registers. A size that does not divide
runs on into padding, which may hold anything: it never flows back into the entries that count.
Matrices are row-major, `stride` entries to a row, and only their lower triangle is used.
"""

from phy.kernels.jit import inlined, routine
from phy.kernels.simd import Pointer, Vector, abs2, conj, fma, real, splat, sqrt

PADDING = 4


@routine
def multiply(
    target: Pointer, matrix: Pointer, row_step: int, column_step: int, vector: Pointer, size: int
) -> None:
    """target[i] = Σ matrix[i·row_step + k·column_step]·conj(vector[k])."""
    for i in range(0, size, 4):
        a = b = c = d = splat(0j, vector[0])
        for k in range(size):
            x, column = conj(vector[k]), matrix + (i * row_step + k * column_step)
            a, b = fma(column[0], x, a), fma(column[row_step], x, b)
            c, d = fma(column[2 * row_step], x, c), fma(column[3 * row_step], x, d)
        target[i], target[i + 1], target[i + 2], target[i + 3] = a, b, c, d


@inlined
def _subtract_products(
    block: tuple[Vector, ...], x: Pointer, y: Pointer, stride: int, start: int, stop: int
) -> tuple[Vector, ...]:
    """Subtract from a 2×2 block the two rows at x times the adjoint of the two rows at y."""
    a, b, c, d = block
    for k in range(start, stop):
        x_0, x_1, y_0, y_1 = -x[k], -x[stride + k], conj(y[k]), conj(y[stride + k])
        a, b, c, d = fma(x_0, y_0, a), fma(x_0, y_1, b), fma(x_1, y_0, c), fma(x_1, y_1, d)
    return a, b, c, d


@inlined
def _block(at: Pointer, stride: int) -> tuple[Vector, ...]:
    return at[0], at[1], at[stride], at[stride + 1]


@routine
def gram(target: Pointer, matrix: Pointer, stride: int, size: int, weight: Vector) -> None:
    """target = weight·matrix·matrixᴴ."""
    zero, scale = splat(0j, weight), -weight
    for i in range(0, size, 2):
        for j in range(0, i + 1, 2):
            x, y, at = matrix + i * stride, matrix + j * stride, target + (i * stride + j)
            a, b, c, d = _subtract_products((zero, zero, zero, zero), x, y, stride, 0, size)
            at[0], at[1], at[stride], at[stride + 1] = scale * a, scale * b, scale * c, scale * d


@inlined
def _eliminate(rows: Pointer, pivots: Pointer, stride: int, start: int, j: int) -> None:
    """Finish columns j and j + 1 of two rows, given the factor's rows j and j + 1."""
    at = rows + j
    a, b, c, d = _subtract_products(_block(at, stride), rows, pivots, stride, start, j)
    first, cross, second = (
        real(pivots[j]),
        -conj(pivots[stride + j]),
        real(pivots[stride + j + 1]),
    )
    a, c = a * first, c * first
    at[0], at[1] = a, fma(a, cross, b) * second
    at[stride], at[stride + 1] = c, fma(c, cross, d) * second


@routine
def factor(matrix: Pointer, stride: int, size: int) -> None:
    """Overwrite A with L, where A = L·Lᴴ, except that the diagonal holds 1/L[i, i]."""
    for j in range(0, size, 2):
        pivots = matrix + j * stride
        a, _, c, d = _subtract_products(_block(pivots + j, stride), pivots, pivots, stride, 0, j)
        first = 1 / sqrt(real(a))
        pivots[j], pivots[stride + j] = first, c * first
        pivots[stride + j + 1] = 1 / sqrt(real(d) - abs2(c * first))
        for i in range(j + 2, size, 2):
            _eliminate(matrix + i * stride, pivots, stride, 0, j)


@routine
def whiten_pair(lower: Pointer, stride: int, size: int, rows: Pointer, start: int) -> None:
    """Overwrite two rows B with B·L⁻ᴴ. They are taken as zero before the even column `start`."""
    for j in range(start, size, 2):
        _eliminate(rows, lower + j * stride, stride, start, j)


@routine
def solve(lower: Pointer, stride: int, size: int, vector: Pointer) -> None:
    """Overwrite b with A⁻¹·b, given A's `factor`."""
    for i in range(0, size, 2):
        row, a, b = lower + i * stride, vector[i], vector[i + 1]
        for k in range(i):
            a, b = a - row[k] * vector[k], b - row[stride + k] * vector[k]
        vector[i] = a = a * real(row[i])
        vector[i + 1] = fma(-row[stride + i], a, b) * real(row[stride + i + 1])
    for i in range(size - 1, -1, -2):
        row, before = lower + i * stride, max(i - 1, 0)
        a, b = vector[i], vector[before]
        for k in range(size - 1, i, -1):
            below = lower + k * stride
            a, b = a - conj(below[i]) * vector[k], b - conj(below[before]) * vector[k]
        vector[i] = a = a * real(row[i])
        if i:
            vector[before] = fma(-conj(row[before]), a, b) * real(row[before - stride])
