"""Reception and LMMSE steps for the block-banded models, one frame after another."""

from typing import NamedTuple

import numpy as np

from phy.arrays import Complexes, Floats, Integers
from phy.kernels.jit import kernel, routine
from phy.models.banded._algebra import factor, forward_step, solve
from phy.models.banded._channel import (
    Channel,
    Layout,
    add_product,
    adjoint_product,
    gram_row,
    lay_paths,
    mix,
)
from phy.models.banded._tiles import (
    TALL,
    TILE,
    column_sums,
    row_product,
    tall_conj_product,
    tall_product,
)


class Draws(NamedTuple):
    """The channels of frames whose H is equally wide."""

    gains: Complexes  # (frames, P)
    first: Integers  # (frames,)
    lowest: Floats  # (frames, P): f in the first block
    ambiguity: Floats  # (frames, width, P, lags)


class System(NamedTuple):
    """Room for one frame's A = variance·HHᴴ + σ²R.

    A panel is one block row of a band. `panels`, `rows` and `matrix` are views of the same memory,
    as are `node_panels` and `node_rows`.
    """

    noise_panels: Complexes  # (M, panel): R
    panels: Complexes  # (M rounded up, panel)
    rows: Complexes  # (M rounded up, block, width·block)
    matrix: Complexes  # (M·block, ·)
    node_panels: Complexes  # (K, panel)
    node_rows: Complexes  # (K, block, width·block)
    vector: Complexes  # (1, M·block)
    ring: Complexes  # (width, block, M·block + TILE): the latest block rows of U⁻ᴴ·H·Dᴴ·F


@routine
def _form(
    layout: Layout, h: Channel, a: System, first: int, variance: float, noise: float, loading: float
) -> None:
    """Rows of HHᴴ that no edge of the band cuts are combinations of those at the nodes."""
    (count, slots), (width, _, block), nodes = layout.phases.shape, h.mixed.shape, layout.nodes
    panels, matrix, scale = a.panels, a.matrix, np.full((1, 1), noise)
    for k in range(len(nodes)):
        gram_row(layout, h, nodes[k], 0, width, variance, a.node_rows[k])
    for j in range(0, panels.shape[1], TILE):
        for m in range(0, count, TALL):
            tall_product(panels, layout.weights, a.node_panels, m, j, 0, len(nodes), 0.0, 1.0)
    trace = 0.0
    for m in range(count):
        start, stop = max(0, -first - m), min(width, count - first - m)
        if stop - start < width:
            gram_row(layout, h, m, min(start, width), stop, variance, a.rows[m])
        panel, covariance = panels[m:], a.noise_panels[m:]
        for j in range(0, panels.shape[1], TILE):
            row_product(panel, scale, covariance, 0, j, 0, 1, 1.0, 1.0)
        for i in range(m * block, m * block + slots):
            trace += matrix[i, i].real
    for m in range(count):
        for n in range(block):
            i = m * block + n
            matrix[i, i] += loading * trace / (count * slots) if n < slots else 1.0


@routine
def _correlate(
    layout: Layout, h: Channel, a: System, first: int, floor: float, correlation: Complexes
) -> None:
    """correlation[d, k] += Σ_m (WᴴW)[m − d, m][k, k], where W = U⁻ᴴ·H·Dᴴ·F.

    Each block column of W dies away below the band of H. It is dropped once its latest blocks,
    from which all the rest follow, each hold under `floor` of its energy.
    """
    (count, slots), (width, _, block), ring = layout.phases.shape, h.mixed.shape, a.ring
    energy, quiet = np.zeros(count), np.zeros(count, np.int64)
    own, oldest = np.zeros((1, block), np.complex128), 0
    for row in range(count):
        w, low, high = ring[row % width], max(0, row + first), min(count, row + first + width)
        mix(layout, h, row, 0, width, 0)
        for m in range(oldest, high):
            band, basis = max(0, m - first - row), layout.bases[m]
            target, entries = w[:, m * block :], h.mixed[0, band * block :].T
            for i in range(0, block, TALL):
                for j in range(0, block, TILE):
                    tall_conj_product(target, entries, basis, i, j, 0, slots * (m >= low), 0.0, 1.0)
        forward_step(a.matrix, ring, row, oldest * block, (row + first + width) * block)
        for m in range(oldest, high):
            for j in range(0, block, TILE):
                column_sums(own, w, 0, j, m * block + j, m * block + j)
                for other in range(oldest, m):
                    column_sums(correlation, w, m - other, j, other * block + j, m * block + j)
            latest = 0.0
            for k in range(block):
                correlation[0, k] += own[0, k]
                latest += own[0, k].real
                own[0, k] = 0
            energy[m] += latest
            quiet[m] = quiet[m] + 1 if latest <= floor * energy[m] else 0
        while oldest < high and oldest <= row + first and quiet[oldest] >= width - 1:
            oldest += 1


@kernel
def receive(
    layout: Layout,
    h: Channel,
    draws: Draws,
    symbols: Complexes,
    colouring: Complexes,
    white: Complexes,
    received: Complexes,
) -> None:
    """received += H·symbols + L·white, where `colouring` is the band of Lᵀ, two blocks wide."""
    (count, slots), block = layout.phases.shape, h.mixed.shape[2]
    noise = np.zeros((1, count * block), np.complex128)
    for frame, first in enumerate(draws.first):
        vector = received[frame : frame + 1]
        lay_paths(layout, h.paths, draws.gains[frame], draws.lowest[frame], draws.ambiguity[frame])
        add_product(layout, h, first, symbols[frame], 1.0, vector)
        for m in range(count):
            for n in range(slots):
                noise[0, m * block + n] = white[frame, m, n]
        for j in range(0, count * block, TILE):
            start = max(0, (j // block - 1) * block)
            row_product(vector, noise, colouring, 0, j, start, j + TILE, 1.0, 1.0)


@kernel
def equalise(
    layout: Layout,
    h: Channel,
    draws: Draws,
    a: System,
    received: Complexes,
    noise_variance: Floats,
    mean: Complexes,
    variance: Floats,
    loading: float,
    floor: float,
    update: Complexes,
    correlation: Complexes,
) -> None:
    """`Reception.equalise` on the time-frequency grid.

    An empty `mean` stands for zero, and an empty `correlation` asks for no gains. The gains are
    close to 1/variance at high SNR, so `floor` is scaled by a rough measure of how close.
    """
    (count, slots), (width, _, block), vector = layout.phases.shape, h.mixed.shape, a.vector
    for frame, first in enumerate(draws.first):
        lay_paths(layout, h.paths, draws.gains[frame], draws.lowest[frame], draws.ambiguity[frame])
        _form(layout, h, a, first, variance[frame], noise_variance[frame], loading)
        factor(a.matrix, block, width)
        for i in range(count * block):
            vector[0, i] = received[frame, i]
        if len(mean):
            add_product(layout, h, first, mean[frame], -1.0, vector)
        solve(a.matrix, block, width, vector)
        adjoint_product(layout, h, first, vector, update[frame])
        if correlation.size:
            shortfall = 0.0
            for m in range(count):
                for i in range(m * block, m * block + slots):
                    shortfall += noise_variance[frame] / a.matrix[i, i].real ** 2
            scaled = floor * min(1.0, shortfall / (count * slots))
            _correlate(layout, h, a, first, scaled, correlation[frame])
