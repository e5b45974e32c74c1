"""The separable model's LMMSE step, with one frame in each lane and in either precision.

`plain.SeparableReception` is the plain statement. Each path's block is a Toeplitz
matrix of taps times a diagonal of Doppler phases. When all paths share one Doppler, so is their
sum: it is then held as 2N − 1 taps, and H·Hᴴ follows from its first column by a recurrence.
"""

import math
from typing import NamedTuple

from phy.arrays import Complexes, Floats
from phy.kernels.cholesky import PADDING, factor, gram, multiply, solve, whiten_pair
from phy.kernels.elementary import phasor
from phy.kernels.fourier import fft, fft_2d
from phy.kernels.jit import inlined, routine
from phy.kernels.simd import (
    Pointer,
    Vector,
    abs2,
    conj,
    convert,
    fma,
    gather,
    is_single,
    real,
    rint,
    select,
    splat,
    sqrt,
)

# In single precision, smaller taps are dropped: their products would be subnormal, and so slow.
_LEAST_SINGLE_TAP = 1e-10


class Solver(NamedTuple):
    """A link's tables, and one thread's scratch. Kernels see it through `simd.pointers`."""

    subcarriers: int
    slots: int
    paths: int
    moving: bool  # whether a frame's paths differ in Doppler
    alpha: float
    loading: float
    delays: Pointer  # τ·Δf of each path
    delay_phases: Pointer  # exp(−j2π·m·Δf·τ), by subcarrier and path
    correlation: Pointer  # the first column of G_time
    colouring: Pointer  # its Cholesky factor
    rising_m: Pointer  # roots of unity, of each sign and size
    falling_m: Pointer
    rising_n: Pointer
    falling_n: Pointer

    stride: int  # of the N×N matrices
    path_gains: Pointer
    path_taps: Pointer  # by path and n' − n, after some padding
    path_phases: Pointer  # by path and n'
    phases: Pointer  # the diagonal that `block` leaves out, with the transforms' 1/√(MN)
    block: Pointer  # H_m
    system: Pointer  # v·H_m·H_mᴴ + σ²G, then its factor
    spread: Pointer  # the adjoint of H_m as each Doppler bin sees it
    vector: Pointer
    other: Pointer
    spare: Pointer
    signal: Pointer  # MN entries each
    noise: Pointer
    update: Pointer
    gains: Pointer  # real, by Doppler bin: a symbol's gain does not depend on its delay


@inlined
def _phasor(turns: Vector, like: Vector) -> Vector:
    return phasor(convert(turns - rint(turns), like))


@routine
def load_paths(
    s: Solver, rows: Vector, gains: Complexes, doppler: Floats, overlaps: Floats
) -> None:
    """Take those frames' channels: Doppler is in Δf, and `overlaps` is the centred ambiguity."""
    like, lags = s.gains[0], 2 * s.slots - 1
    for p in range(s.paths):
        s.path_gains[p] = convert(gather(gains, rows * s.paths, p), like)
        nu, starts = gather(doppler, rows * s.paths, p), (rows * s.paths + p) * overlaps.shape[2]
        for i in range(lags):
            size = convert(gather(overlaps, starts, i), like)
            if is_single(like):
                size = select(abs(size) < _LEAST_SINGLE_TAP, 0.0, size)
            delay = (s.slots - 1 - i) * s.alpha - s.delays[p]
            s.path_taps[PADDING + p * lags + i] = size * _phasor(nu * (delay / 2), like)
        for n in range(s.slots if s.moving or p == 0 else 0):
            s.path_phases[p * s.slots + n] = _phasor(nu * (n * s.alpha), like)
    scale = 1 / math.sqrt(s.subcarriers * s.slots)
    for n in range(s.slots):
        s.phases[n] = splat(scale + 0j, like) if s.moving else s.path_phases[n] * scale


@routine
def _form_block(s: Solver, m: int) -> tuple[Pointer, int]:
    """H_m, as where it starts and the step from one row to the next."""
    size, lags, zero = s.slots, 2 * s.slots - 1, splat(0j, s.gains[0])
    weights = s.spare
    for p in range(s.paths):
        weights[p] = s.path_gains[p] * s.delay_phases[m * s.paths + p]
    if not s.moving:
        taps = s.block + PADDING
        for i in range(0, lags, 2):
            a = b = zero
            for p in range(s.paths):
                at = s.path_taps + (PADDING + p * lags + i)
                a, b = fma(weights[p], at[0], a), fma(weights[p], at[1], b)
            taps[i], taps[i + 1] = a, b
        return taps + (size - 1), -1
    turned = weights + s.paths
    for k in range(size):
        for p in range(s.paths):
            turned[p] = weights[p] * s.path_phases[p * size + k]
        for n in range(0, size, 4):
            a = b = c = d = zero
            for p in range(s.paths):
                at, w = s.path_taps + (PADDING + p * lags + size - 1 + k - n), turned[p]
                a, b, c, d = (
                    fma(w, at[0], a),
                    fma(w, at[-1], b),
                    fma(w, at[-2], c),
                    fma(w, at[-3], d),
                )
            at = s.block + (n * s.stride + k)
            at[0], at[s.stride], at[2 * s.stride], at[3 * s.stride] = a, b, c, d
    return s.block, s.stride


@routine
def channel_power(s: Solver) -> Vector:
    """The mean diagonal of H·Hᴴ over the frame."""
    total = splat(0.0, s.gains[0])
    for m in range(s.subcarriers):
        h, step = _form_block(s, m)
        if s.moving:
            for n in range(s.slots):
                for k in range(s.slots):
                    total += abs2(h[n * step + k])
        else:
            for lag in range(1 - s.slots, s.slots):
                total += abs2(h[lag]) * (s.slots - abs(lag))
    return total / (s.subcarriers * s.slots)


@inlined
def _form_system(s: Solver, h: Pointer, prior: Vector, noise: Vector, loading: Vector) -> None:
    size, a = s.slots, s.system
    if s.moving:
        gram(a, h, s.stride, size, prior)
        for i in range(size):
            for j in range(i + 1):
                a[i * s.stride + j] += noise * s.correlation[i - j]
            a[i * s.stride + i] += loading
        return
    multiply(s.other, h, -1, 1, h, size)
    a[0] = fma(prior, s.other[0], fma(noise, s.correlation[0], loading))
    for i in range(1, size):
        # One step down a diagonal, one product enters the sum and another leaves it.
        row, enters, leaves = a + i * s.stride, prior * h[-i], -prior * h[size - i]
        row[0] = fma(prior, s.other[i], noise * s.correlation[i])
        for j in range(1, i + 1):
            row[j] = fma(enters, conj(h[-j]), fma(leaves, conj(h[size - j]), row[j - 1 - s.stride]))


@inlined
def _receive(s: Solver, m: int, h: Pointer, step: int, deviation: Vector) -> None:
    """vector = H_m·signal + coloured noise."""
    size, white = s.slots, s.noise + m * s.slots
    for n in range(size):
        s.other[n] = conj(s.signal[m * size + n] * s.phases[n])
    multiply(s.vector, h, step, 1, s.other, size)
    for n in range(0, size, 2):
        a = b = splat(0j, deviation)
        for k in range(min(n + 2, size)):
            at = n * size + k
            a, b = fma(white[k], s.colouring[at], a), fma(white[k], s.colouring[at + size], b)
        s.vector[n] = fma(deviation, a, s.vector[n])
        s.vector[n + 1] = fma(deviation, b, s.vector[n + 1])


@routine
def _add_gains(s: Solver, h: Pointer, step: int) -> None:
    """gains[k] += ‖L⁻¹·H_m·f_k‖² / M, where f_k is Doppler bin k's unit vector."""
    size = s.slots
    for n in range(size):
        for k in range(size):
            s.other[k] = conj(h[n * step + k] * s.phases[k])
        fft(s.other, 1, s.spread + n, s.stride, size, s.rising_n, s.spare)
    for k in range(0, size, 2):
        rows = s.spread + k * s.stride
        whiten_pair(s.system, s.stride, size, rows, 0)
        a, b = s.gains[k], s.gains[k + 1]
        for n in range(size):
            a, b = a + abs2(rows[n]), b + abs2(rows[s.stride + n])
        s.gains[k], s.gains[k + 1] = a, b


@routine
def to_time_frequency(s: Solver, grid: Pointer) -> None:
    """signal = √(MN)·ISFFT(grid)."""
    fft_2d(grid, s.signal, s.subcarriers, s.slots, s.rising_m, s.falling_n, s.spare)


@routine
def equalise(s: Solver, prior: Vector, noise: Vector, power: Vector, with_gains: bool) -> Vector:
    """Send `signal` through the channel, and fill `update` and `gains` as in `Reception`.

    `prior` and `noise` are variances, and `power` is `channel_power`. Only in single precision, the
    result estimates an update's error in roundings, as if it all fell on one Doppler bin.
    """
    size, zero, deviation = s.slots, splat(0.0, noise), sqrt(noise)
    loading = s.loading * fma(prior, power, noise * s.correlation[0])
    error = reach = zero
    for p in range(s.paths):
        reach += sqrt(abs2(s.path_gains[p]))
    for k in range(size):
        s.gains[k] = zero
    for m in range(s.subcarriers):
        h, step = _form_block(s, m)
        _receive(s, m, h, step, deviation)
        _form_system(s, h, prior, noise, loading)
        level = real(s.system[(size >> 1) * (s.stride + 1)])
        factor(s.system, s.stride, size)
        solve(s.system, s.stride, size, s.vector)
        multiply(s.other, h, 1, step, s.vector, size)
        for n in range(size):
            s.update[m * size + n] = conj(s.other[n] * s.phases[n])
        if is_single(noise):
            # Since y ~ CN(0, A), ‖A⁻¹y‖² averages tr A⁻¹; the pivots' sum is a floor under it.
            inverse = zero
            for n in range(size):
                inverse += abs2(s.vector[n]) + abs2(real(s.system[n * (s.stride + 1)]))
            error += inverse * (level * level * inverse + reach * reach * size)
        if with_gains:
            _add_gains(s, h, step)
    fft_2d(s.update, s.update, s.subcarriers, size, s.falling_m, s.rising_n, s.spare)
    return sqrt(error / s.subcarriers)
