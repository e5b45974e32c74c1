"""Noise and LMMSE steps for the block-banded models, one frame after another."""

from typing import NamedTuple

import numpy as np

from phy.arrays import Complexes, Floats, Integers
from phy.kernels.jit import kernel, routine
from phy.kernels.simd import Pointer, conj, fma, pointer, pointers, splat
from phy.models.banded._algebra import BandCholesky, factor, solve, strip
from phy.models.banded._channel import BandedChannel, add_product, gram_block, load_paths, sum_paths
from phy.models.banded._gains import GainWorkspace, correlate
from phy.models.banded._strips import LANES, to_single

# Rough gains take single precision if its rounding is under a hundredth of their error variance.
# The least pivot shows how far rounding grows, but understates it where A is nearly singular.
_SINGLE_ERROR, _GREATEST_GROWTH = 100 * 2.0**-24, 4e3


class PathDraws(NamedTuple):
    """The channels of frames whose H is equally wide."""

    gains: Complexes  # (frames, P)
    first: Integers  # (frames,)
    first_frequency: Floats  # (frames, P): f in the first block
    ambiguity: Floats  # (frames, width, P, lags)


class LmmseSystem(NamedTuple):
    """What forms A = variance·HHᴴ + σ²R. Kernels see it through `simd.pointers`."""

    node_count: int
    nodes: Pointer  # the subcarriers from which HHᴴ is interpolated
    weights: Pointer  # by subcarrier and node
    noise: Pointer  # the distinct blocks of R
    noise_blocks: Pointer  # which of them each block of each panel takes

    at_nodes: Pointer  # block [m, m + a] and then its adjoint, for each a, with nodes innermost
    vector: Pointer
    scalars: Pointer


@routine
def _gram_at_nodes(h: BandedChannel, a: LmmseSystem, variance: float) -> None:
    """Compute the blocks of variance·HHᴴ at the interpolation nodes."""
    nodes, length = a.node_count, h.strips * LANES
    for k in range(nodes):
        m = a.nodes[k]
        sum_paths(h, m, 0, h.width, 0)
        for block in range(h.width):
            ahead = a.at_nodes + (2 * block * h.area * nodes + k)
            gram_block(h, m, m + block, 0, h.width, variance, ahead, nodes)
            behind = ahead + h.area * nodes
            for i in range(h.slots if block else 0):
                for j in range(h.slots):
                    entry = ahead[((j >> 3) * length + i) * nodes, j & 7]
                    behind[((i >> 3) * length + j) * nodes, i & 7] = entry.conjugate()


@routine
def _interpolate(h: BandedChannel, u: BandCholesky, a: LmmseSystem, noise: float) -> None:
    """Fill A's panels from the nodes, two at a time where they share a direction."""
    nodes, length = a.node_count, h.strips * LANES
    for block in range(h.width):
        for v in range(h.strips):
            m, rows = 0, h.slots + (h.slots & 1)
            while m < u.subcarriers:
                other = (
                    m + 1 if m + 1 < u.subcarriers and u.directions[m + 1] == u.directions[m] else m
                )
                back = block if u.directions[m] < 0 else 0
                source = a.at_nodes + ((2 * block + (back > 0)) * h.area + v * length) * nodes
                one, two = (m - back) * nodes, (other - back) * nodes
                own = a.noise + (a.noise_blocks[m * h.width + block] * h.area + v * length)
                next_ = a.noise + (a.noise_blocks[other * h.width + block] * h.area + v * length)
                above, below = strip(u, m, block, v), strip(u, other, block, v)
                for i in range(rows if block else min(rows, (v + 1) * LANES)):
                    upper, lower = own[i] * noise, next_[i] * noise
                    for k in range(nodes):
                        value = source[i * nodes + k]
                        upper = fma(a.weights[one + k], value, upper)
                        lower = fma(a.weights[two + k], value, lower)
                    above[i], below[i] = upper, lower
                m = other + 1


@routine
def _form_system(
    h: BandedChannel, u: BandCholesky, a: LmmseSystem, first: int, variance: float, noise: float
) -> float:
    """Form A = variance·HHᴴ + σ²R, and return its mean diagonal.

    Blocks of HHᴴ are interpolated from the nodes, except those that an edge of the band cuts.
    """
    _gram_at_nodes(h, a, variance)
    _interpolate(h, u, a, noise)
    trace, length = 0.0, h.strips * LANES
    for m in range(u.subcarriers):
        start, stop = max(0, -first - m), min(h.width, u.subcarriers - first - m)
        if stop - start < h.width:
            sum_paths(h, m, start, stop, 0)
            for block in range(u.panel_blocks[m]):
                ahead, target = block * u.directions[m], strip(u, m, block, 0)
                if start <= max(0, ahead) and stop >= h.width + min(0, ahead):
                    continue
                gram_block(h, m, m + ahead, start, stop, variance, target, 1)
                covariance = a.noise + a.noise_blocks[m * h.width + block] * h.area
                for v in range(h.strips):
                    for i in range(h.slots if block else min(h.slots, (v + 1) * LANES)):
                        target[v * length + i] += covariance[v * length + i] * noise
        for i in range(h.slots):
            trace += strip(u, m, 0, i >> 3)[i, i & 7].real
    return trace / (u.subcarriers * h.slots)


@kernel
def colour(colouring: Pointer, white: Complexes, coloured: Pointer) -> None:
    """coloured = conj(L·white), where `colouring` is blocks [m, m] and [m, m + 1] of Lᵀ."""
    blocks, target, (frames, count, slots) = pointer(colouring), pointer(coloured), white.shape
    strips = (slots + LANES - 1) // LANES
    length = strips * LANES
    for m in range(count):
        for v in range(strips):
            own = blocks + (2 * m * strips + v) * length
            before = own + -strips * length
            for frame in range(frames):
                one = two = splat(0j, blocks)
                for k in range(slots):
                    one = fma(white[frame, m, k], own[k], one)
                    if m:
                        two = fma(white[frame, m - 1, k], before[k], two)
                target[(frame * count + m) * strips + v] = conj(one + two)


@kernel
def equalise(
    channel: BandedChannel,
    band: BandCholesky,
    system: LmmseSystem,
    gain_workspace: GainWorkspace,
    single: tuple[BandedChannel, BandCholesky, GainWorkspace],
    draws: PathDraws,
    coloured: Pointer,
    frames: Integers,
    noise_variance: Floats,
    symbol_error: Complexes,
    variance: Floats,
    loading: float,
    floor: float,
    rough: bool,
    update: Complexes,
    correlation: Complexes,
) -> None:
    """`Reception.equalise` on the time-frequency grid, where `symbol_error` is x − mean.

    An empty `correlation` asks for no gains. The gains are close to 1/variance at high SNR, so
    `floor` is scaled by a rough measure of how close.
    """
    h, u, a, w = pointers(channel), pointers(band), pointers(system), pointers(gain_workspace)
    count, slots, size = h.subcarriers, h.slots, h.subcarriers * h.strips
    for row, first in enumerate(draws.first):
        load_paths(h, first, draws.gains[row], draws.first_frequency[row], draws.ambiguity[row])
        noise = pointer(coloured) + frames[row] * size
        for i in range(size):
            a.vector[i] = noise[i]
        for m in range(count):
            for n in range(slots):
                a.scalars[m * slots + n] = (
                    symbol_error[row, m, n].conjugate() * h.phases[m * slots + n]
                )
        add_product(h, first, False, a.scalars, a.vector)
        mean_diagonal = _form_system(h, u, a, first, variance[row], noise_variance[row])
        factor(u, loading * mean_diagonal)
        solve(u, a.vector, a.scalars)
        for i in range(size):
            a.vector[i] = splat(0j, noise)
        add_product(h, first, True, a.scalars, a.vector)
        shortfall = greatest_scale = 0.0
        for m in range(count):
            for n in range(slots):
                value, scale = (
                    a.vector[m * h.strips + (n >> 3), n & 7],
                    u.scales[m * (slots + 1) + n],
                )
                update[row, m, n] = value.conjugate() * h.phases[m * slots + n]
                shortfall, greatest_scale = shortfall + scale * scale, max(greatest_scale, scale)
        shortfall = min(1.0, shortfall * noise_variance[row] / (count * slots))
        growth = greatest_scale * np.sqrt(mean_diagonal)
        if rough and growth < min(shortfall / _SINGLE_ERROR, _GREATEST_GROWTH):
            in_single = pointers(single[0]), pointers(single[1]), pointers(single[2])
            to_single(h.adjoints, in_single[0].adjoints, h.paths * h.width, slots)
            to_single(u.panels, in_single[1].panels, count * h.width, slots)
            correlate(*in_single, first, floor * shortfall, correlation[row])
        elif correlation.size:
            correlate(h, u, w, first, floor * shortfall, correlation[row])
