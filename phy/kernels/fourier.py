"""Fourier transforms of any length, with one frame in each lane. None of them is normalised."""

import numpy as np

from phy.arrays import Complexes
from phy.kernels.jit import inlined, routine
from phy.kernels.simd import Pointer, Vector, fma, imag, make_complex, real


def unit_roots(size: int, sign: int) -> Complexes:
    """exp(sign·j2πk/size): the table that gives `fft` its direction."""
    return np.exp(sign * 2j * np.pi * np.arange(size) / size)


@routine
def fft(
    source: Pointer,
    source_step: int,
    target: Pointer,
    target_step: int,
    size: int,
    roots: Pointer,
    spare: Pointer,
) -> None:
    """target[k] = Σ source[n]·roots[nk mod size], by Stockham's method; it may be in place.

    `spare` holds 2·size entries. Radix 4 and 2 are fast; another prime factor p costs p a point.
    """
    length, done, half = size, 1, 0
    while True:
        radix = 4 if length & 3 == 0 else 2 if length & 1 == 0 else min(3, length)
        while radix > 2 and radix != 4 and length % radix:
            radix += 2
        length = length >> 2 if radix == 4 else length >> 1 if radix == 2 else length // radix
        # A lone stage of odd radix would overwrite its input: one of radix 1 then copies it over.
        last = length == 1 and (done > 1 or radix <= 2 or radix == 4)
        out, step = (target, target_step) if last else (spare + half, 1)
        reach, spread = length * done * source_step, done * step
        for p in range(length):
            a, b = source + p * done * source_step, out + p * radix * spread
            if radix == 4:
                turn = -1 if roots[size >> 2].imag < 0 else 1
                _radix_4(a, source_step, reach, b, step, spread, done, roots, p * done, turn)
            elif radix == 2:
                for q in range(done):
                    x, y = a[q * source_step], a[q * source_step + reach]
                    b[q * step], b[q * step + spread] = x + y, (x - y) * roots[p * done]
            else:
                for q in range(done):
                    for k in range(radix):
                        total = _sum(
                            a + q * source_step, reach, radix, roots, k * length * done, size
                        )
                        b[q * step + k * spread] = total * roots[p * done * k]
        if last:
            return
        source, source_step, done, half = out, 1, done * radix, size - half


@inlined
def _radix_4(
    source: Pointer,
    source_step: int,
    reach: int,
    target: Pointer,
    step: int,
    spread: int,
    count: int,
    roots: Pointer,
    twiddle: int,
    turn: int,
) -> None:
    plus, minus = (2 - turn) * spread, (2 + turn) * spread
    w_plus, w_2, w_minus = (
        roots[(2 - turn) * twiddle],
        roots[2 * twiddle],
        roots[(2 + turn) * twiddle],
    )
    for q in range(count):
        x, y = source + q * source_step, target + q * step
        a, b, c, d = x[0], x[reach], x[2 * reach], x[3 * reach]
        across = make_complex(-imag(b - d), real(b - d))
        first, second, third = (a - c) + across, (a + c) - (b + d), (a - c) - across
        if twiddle:
            first, second, third = first * w_plus, second * w_2, third * w_minus
        y[0], y[plus], y[2 * spread], y[minus] = (a + c) + (b + d), first, second, third


@inlined
def _sum(source: Pointer, step: int, count: int, roots: Pointer, advance: int, size: int) -> Vector:
    total, angle = source[0], 0
    for n in range(1, count):
        angle += advance if angle + advance < size else advance - size
        total = fma(source[n * step], roots[angle], total)
    return total


@routine
def fft_2d(
    source: Pointer,
    target: Pointer,
    rows: int,
    columns: int,
    column_roots: Pointer,
    row_roots: Pointer,
    spare: Pointer,
) -> None:
    """Transform each row of a row-major grid, then each column. It may be in place."""
    for row in range(rows):
        fft(source + row * columns, 1, target + row * columns, 1, columns, row_roots, spare)
    for column in range(columns):
        fft(target + column, columns, target + column, columns, rows, column_roots, spare)
