"""Each subcarrier's H_m and system in the separable model, with one frame in each lane.

`plain.SeparableReception` is the plain statement. Each path's block is a Toeplitz
matrix of taps times a diagonal of Doppler phases. When all paths share one Doppler, so is their
sum: it is then held as 2N − 1 taps, and H·Hᴴ follows from its first column by a recurrence.

`general` is True, or else None to compile only what decisions on signs need at a still terminal.
"""

import math
from typing import NamedTuple

from phy.arrays import Complexes, Floats
from phy.kernels.cholesky import PADDING, gram, multiply
from phy.kernels.elementary import phasor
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
    maximum,
    real,
    rint,
    select,
    splat,
)

# In single precision, smaller taps are dropped: their products would be subnormal, and so slow.
_LEAST_SINGLE_TAP = 1e-10


class Solver(NamedTuple):
    """A link's tables, and one thread's scratch. Kernels see it through `register_pointers`."""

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
    inverse_roots_m: Pointer  # roots of unity, of each sign and size
    forward_roots_m: Pointer
    inverse_roots_n: Pointer
    forward_roots_n: Pointer
    node_count: int  # 0 where each subcarrier's H_m·H_mᴴ is formed for itself
    nodes: Pointer  # as in `phy.models.nodes`
    node_weights: Pointer
    at_nodes: Pointer  # scratch for their lower triangles, with nodes innermost

    stride: int  # of the N×N matrices
    path_gains: Pointer
    path_taps: Pointer  # by path and n' − n, after some padding
    path_phases: Pointer  # by path and n'
    phases: Pointer  # the diagonal that `block` leaves out, with the transforms' 1/√(MN)
    block: Pointer  # H_m
    system: Pointer  # v·H_m·H_mᴴ + σ²G, then its factor
    doppler_columns: Pointer  # the adjoint of H_m as each Doppler bin sees it
    vector: Pointer
    other: Pointer
    spare: Pointer
    signal: Pointer  # MN entries each
    noise: Pointer
    update: Pointer
    gains: Pointer  # real, by Doppler bin: a symbol's gain does not depend on its delay


@inlined
def _phasor(cycles: Vector, like: Vector) -> Vector:
    return phasor(convert(cycles - rint(cycles), like))


@routine
def load_paths(
    s: Solver, rows: Vector, gains: Complexes, doppler: Floats, ambiguity: Floats
) -> None:
    """Take those frames' channels: Doppler is in Δf, and `ambiguity` is the centred ambiguity."""
    like, lags = s.gains[0], 2 * s.slots - 1
    for p in range(s.paths):
        s.path_gains[p] = convert(gather(gains, rows * s.paths, p), like)
        nu, starts = gather(doppler, rows * s.paths, p), (rows * s.paths + p) * ambiguity.shape[2]
        for i in range(lags):
            magnitude = convert(gather(ambiguity, starts, i), like)
            if is_single(like):
                magnitude = select(abs(magnitude) < _LEAST_SINGLE_TAP, 0.0, magnitude)
            delay = (s.slots - 1 - i) * s.alpha - s.delays[p]
            s.path_taps[PADDING + p * lags + i] = magnitude * _phasor(nu * (delay / 2), like)
        for n in range(s.slots if s.moving or p == 0 else 0):
            s.path_phases[p * s.slots + n] = _phasor(nu * (n * s.alpha), like)
    scale = 1 / math.sqrt(s.subcarriers * s.slots)
    for n in range(s.slots):
        s.phases[n] = splat(scale + 0j, like) if s.moving else s.path_phases[n] * scale


@inlined
def form_block(s: Solver, m: int, general: bool | None) -> tuple[Pointer, int]:
    """Form H_m, and return where it starts and the step from one row to the next."""
    for p in range(s.paths):
        s.spare[p] = s.path_gains[p] * s.delay_phases[m * s.paths + p]
    if general is not None:  # noqa: SIM102, since Numba prunes only a bare test
        if s.moving:
            return _sum_blocks(s, s.spare), s.stride
    return _sum_taps(s, s.spare), -1


@routine
def _sum_taps(s: Solver, weights: Pointer) -> Pointer:
    """Sum the paths into the 2N − 1 taps of a Toeplitz H_m, when they share one Doppler."""
    lags, zero, taps = 2 * s.slots - 1, splat(0j, s.gains[0]), s.block + PADDING
    for i in range(0, lags, 2):
        a = b = zero
        for p in range(s.paths):
            at = s.path_taps + (PADDING + p * lags + i)
            a, b = fma(weights[p], at[0], a), fma(weights[p], at[1], b)
        taps[i], taps[i + 1] = a, b
    return taps + (s.slots - 1)


@routine
def _sum_blocks(s: Solver, weights: Pointer) -> Pointer:
    """Sum the paths into a full N×N H_m, when their Dopplers differ."""
    size, lags, zero = s.slots, 2 * s.slots - 1, splat(0j, s.gains[0])
    phased_weights = weights + s.paths
    for k in range(size):
        for p in range(s.paths):
            phased_weights[p] = weights[p] * s.path_phases[p * size + k]
        for n in range(0, size, 4):
            a = b = c = d = zero
            for p in range(s.paths):
                at, w = s.path_taps + (PADDING + p * lags + size - 1 + k - n), phased_weights[p]
                a, b, c, d = (
                    fma(w, at[0], a),
                    fma(w, at[-1], b),
                    fma(w, at[-2], c),
                    fma(w, at[-3], d),
                )
            at = s.block + (n * s.stride + k)
            at[0], at[s.stride], at[2 * s.stride], at[3 * s.stride] = a, b, c, d
    return s.block


@routine
def channel_power(s: Solver, general: bool | None) -> Vector:
    """The mean diagonal of H·Hᴴ over the frame."""
    total = splat(0.0, s.gains[0])
    for m in range(s.subcarriers):
        h, step = form_block(s, m, general)
        if s.moving:
            for n in range(s.slots):
                for k in range(s.slots):
                    total += abs2(h[n * step + k])
        else:
            for lag in range(1 - s.slots, s.slots):
                total += abs2(h[lag]) * (s.slots - abs(lag))
    return total / (s.subcarriers * s.slots)


@routine
def sample_nodes(s: Solver) -> None:
    """Compute the lower triangle of H_m·H_mᴴ at each interpolation node."""
    for k in range(s.node_count):
        h = form_block(s, s.nodes[k], True)[0]
        gram(s.system, h, s.stride, s.slots, splat(1.0, s.gains[0]))
        target = s.at_nodes + k
        for i in range(s.slots):
            for j in range(i + 1):
                target[j * s.node_count] = s.system[i * s.stride + j]
            target += (i + 1) * s.node_count


@inlined
def form_system(
    s: Solver, m: int, h: Pointer, variances: tuple[Vector, Vector, Vector], general: bool | None
) -> Vector:
    """system = prior·H_m·H_mᴴ + noise·G + loading·I. Returns the size of what was summed for it."""
    if general is not None:  # noqa: SIM102
        if s.moving:
            return _moving_system(s, m, h, *variances)
    _toeplitz_system(s, h, *variances)
    return real(s.system[(s.slots >> 1) * (s.stride + 1)])


@routine
def _moving_system(
    s: Solver, m: int, h: Pointer, prior: Vector, noise: Vector, loading: Vector
) -> Vector:
    """`form_system` for paths of unequal Doppler, directly or from the nodes."""
    size, count, middle = s.slots, s.node_count, s.slots >> 1
    if not count:
        gram(s.system, h, s.stride, size, prior)
    source, first = s.at_nodes, m * count
    for i in range(size):
        row = s.system + i * s.stride
        for j in range(0, i + 1 if count else 0, 2):
            a = b = splat(0j, prior)
            for k in range(count):
                weight, at = s.node_weights[first + k], source + (j * count + k)
                a, b = fma(weight, at[0], a), fma(weight, at[count], b)
            row[j], row[j + 1] = prior * a, prior * b
        source += (i + 1) * count
        for j in range(i + 1):
            row[j] += noise * s.correlation[i - j]
        row[i] += loading
    level, source = splat(0.0, prior), s.at_nodes + (middle * (middle + 3) >> 1) * count
    for k in range(count):
        level += abs(s.node_weights[first + k]) * real(source[k])
    return maximum(prior * level, real(s.system[middle * (s.stride + 1)]))


@routine
def _toeplitz_system(s: Solver, h: Pointer, prior: Vector, noise: Vector, loading: Vector) -> None:
    """`form_system` for a Toeplitz H_m, by a recurrence down each diagonal."""
    size, a = s.slots, s.system
    multiply(s.other, h, -1, 1, h, size)
    a[0] = fma(prior, s.other[0], fma(noise, s.correlation[0], loading))
    for i in range(1, size):
        # One step down a diagonal, one product enters the sum and another leaves it.
        row, enters, leaves = a + i * s.stride, prior * h[-i], -prior * h[size - i]
        row[0] = fma(prior, s.other[i], noise * s.correlation[i])
        for j in range(1, i + 1):
            row[j] = fma(enters, conj(h[-j]), fma(leaves, conj(h[size - j]), row[j - 1 - s.stride]))
