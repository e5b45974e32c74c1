"""Noise and LMMSE steps for the block-banded models, one frame after another."""

from typing import NamedTuple

import numpy as np

from phy.arrays import Complexes, Floats, Integers
from phy.kernels.jit import kernel, routine
from phy.kernels.simd import Pointer, conj, fma, pointer, pointers, splat
from phy.models.banded._algebra import Band, factor, solve, strip
from phy.models.banded._channel import Channel, add_product, gram_block, lay_paths, mix
from phy.models.banded._gains import Sweep, correlate
from phy.models.banded._strips import LANES, to_single

# Rough gains take single precision if its rounding is under a hundredth of their error variance.
# The least pivot shows how far rounding grows, but understates it where A is nearly singular.
_SINGLE_ERROR, _GREATEST_GROWTH = 100 * 2.0**-24, 4e3


class Draws(NamedTuple):
    """The channels of frames whose H is equally wide."""

    gains: Complexes  # (frames, P)
    first: Integers  # (frames,)
    lowest: Floats  # (frames, P): f in the first block
    ambiguity: Floats  # (frames, width, P, lags)


class System(NamedTuple):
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
def _sample(h: Channel, a: System, variance: float) -> None:
    nodes, length = a.node_count, h.strips * LANES
    for k in range(nodes):
        m = a.nodes[k]
        mix(h, m, 0, h.width, 0)
        for block in range(h.width):
            ahead = a.at_nodes + (2 * block * h.area * nodes + k)
            gram_block(h, m, m + block, 0, h.width, variance, ahead, nodes)
            behind = ahead + h.area * nodes
            for i in range(h.slots if block else 0):
                for j in range(h.slots):
                    entry = ahead[((j >> 3) * length + i) * nodes, j & 7]
                    behind[((i >> 3) * length + j) * nodes, i & 7] = entry.conjugate()


@routine
def _interpolate(h: Channel, u: Band, a: System, noise: float) -> None:
    """Two panels at a time, where they go the same way."""
    nodes, length = a.node_count, h.strips * LANES
    for block in range(h.width):
        for v in range(h.strips):
            m, rows = 0, h.slots + (h.slots & 1)
            while m < u.subcarriers:
                other = m + 1 if m + 1 < u.subcarriers and u.ways[m + 1] == u.ways[m] else m
                back = block if u.ways[m] < 0 else 0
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
def _form(h: Channel, u: Band, a: System, first: int, variance: float, noise: float) -> float:
    """Blocks of HHᴴ that no edge of the band cuts are combinations of those at the nodes.

    Returns the mean diagonal of A.
    """
    _sample(h, a, variance)
    _interpolate(h, u, a, noise)
    trace, length = 0.0, h.strips * LANES
    for m in range(u.subcarriers):
        start, stop = max(0, -first - m), min(h.width, u.subcarriers - first - m)
        if stop - start < h.width:
            mix(h, m, start, stop, 0)
            for block in range(u.reaches[m]):
                ahead, target = block * u.ways[m], strip(u, m, block, 0)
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
    channel: Channel,
    band: Band,
    system: System,
    sweep: Sweep,
    single: tuple[Channel, Band, Sweep],
    draws: Draws,
    coloured: Pointer,
    frames: Integers,
    noise_variance: Floats,
    surprise: Complexes,
    variance: Floats,
    loading: float,
    floor: float,
    rough: bool,
    update: Complexes,
    correlation: Complexes,
) -> None:
    """`Reception.equalise` on the time-frequency grid, where `surprise` is x − mean.

    An empty `correlation` asks for no gains. The gains are close to 1/variance at high SNR, so
    `floor` is scaled by a rough measure of how close.
    """
    h, u, a, w = pointers(channel), pointers(band), pointers(system), pointers(sweep)
    count, slots, size = h.subcarriers, h.slots, h.subcarriers * h.strips
    for row, first in enumerate(draws.first):
        lay_paths(h, first, draws.gains[row], draws.lowest[row], draws.ambiguity[row])
        noise = pointer(coloured) + frames[row] * size
        for i in range(size):
            a.vector[i] = noise[i]
        for m in range(count):
            for n in range(slots):
                a.scalars[m * slots + n] = surprise[row, m, n].conjugate() * h.phases[m * slots + n]
        add_product(h, first, False, a.scalars, a.vector)
        level = _form(h, u, a, first, variance[row], noise_variance[row])
        factor(u, loading * level)
        solve(u, a.vector, a.scalars)
        for i in range(size):
            a.vector[i] = splat(0j, noise)
        add_product(h, first, True, a.scalars, a.vector)
        shortfall = steepest = 0.0
        for m in range(count):
            for n in range(slots):
                value, scale = (
                    a.vector[m * h.strips + (n >> 3), n & 7],
                    u.scales[m * (slots + 1) + n],
                )
                update[row, m, n] = value.conjugate() * h.phases[m * slots + n]
                shortfall, steepest = shortfall + scale * scale, max(steepest, scale)
        shortfall = min(1.0, shortfall * noise_variance[row] / (count * slots))
        growth = steepest * np.sqrt(level)
        if rough and growth < min(shortfall / _SINGLE_ERROR, _GREATEST_GROWTH):
            coarse = pointers(single[0]), pointers(single[1]), pointers(single[2])
            to_single(h.adjoints, coarse[0].adjoints, h.paths * h.width, slots)
            to_single(u.panels, coarse[1].panels, count * h.width, slots)
            correlate(*coarse, first, floor * shortfall, correlation[row])
        elif correlation.size:
            correlate(h, u, w, first, floor * shortfall, correlation[row])
