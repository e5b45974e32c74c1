"""Reception and LMMSE steps for the block-banded models, one frame after another.

`phy.models.banded` gives the algebra. Blocks are padded with zeros from N to `block` rows.
"""

from typing import NamedTuple

import numpy as np

from phy.arrays import Complexes, Floats, Integers
from phy.kernels.banded_algebra import (
    factor,
    invert,
    row_end,
    solve,
    substitute,
    trace_of_product,
)
from phy.kernels.banded_tiles import (
    TALL,
    TILE,
    row_conj_product,
    row_product,
    tall_conj_product,
    tall_product,
)
from phy.kernels.jit import kernel
from phy.reception import LOADING

NO_GAIN, MEAN_GAIN, EACH_GAIN = range(3)


class Layout(NamedTuple):
    """What all frames of a link share, for one set of delays."""

    alpha: float
    delays: Floats  # (P,), in T0
    edges: Floats  # (pieces + 1,): the ranges of |frequency| in `series`
    series: Floats  # (pieces, terms, P·(2N − 1)): Chebyshev series of the centred ambiguity
    turns: Complexes  # (3M, P): exp(−j2π·m·τ)
    nodes: Integers  # (K,): the subcarriers from which HHᴴ is interpolated
    weights: Floats  # (M rounded up to TILE, K)
    phases: Complexes  # (M, N): the diagonal of D_m
    fourier: Complexes  # (N, N): the ISFFT along time


class Room(NamedTuple):
    """Scratch arrays for frames whose channel spans `width` blocks, and the noise in that shape.

    Block row m of a band is row m of its `_panels`; the plain name is the same memory as a matrix.
    """

    noise_panels: Complexes  # R
    signal_panels: Complexes  # HHᴴ
    signal: Complexes
    factor_panels: Complexes
    factor: Complexes
    inverse: Complexes
    node_panels: Complexes  # (K, panel)
    paths: Complexes  # (P, width·block, block): each path's share of a block row of H, adjoint
    mixed: Complexes  # (width, width·block, block): successive block rows of H, adjoint
    vector: Complexes  # (1, M·block)
    windows: Complexes  # (M rounded up, width·block)
    partial: Complexes  # (M rounded up, block)
    weighted: Complexes  # (block, M rounded up)
    gathered: Complexes  # (width·block, M rounded up)
    columns: Complexes  # (M·block, ·): the band of H·D·F
    solved: Complexes  # (M·block, ·): one block column of A⁻¹·H·D·F
    basis: Complexes  # (block, block)


@kernel
def _centred_ambiguity(layout: Layout, path: int, frequency: float, values: Floats) -> None:
    """At each lag of one path, by the Chebyshev recurrence."""
    edges, series, count = layout.edges, layout.series, len(values)
    values[:] = 0
    if not abs(frequency) < edges[-1]:
        return
    piece = 0
    while edges[piece + 1] < abs(frequency):
        piece += 1
    x = 2 * (abs(frequency) - edges[piece]) / (edges[piece + 1] - edges[piece]) - 1
    term, before = 1.0, x
    for degree in range(series.shape[1]):
        coefficients = series[piece, degree, path * count :]
        for lag in range(count):
            values[lag] += term * coefficients[lag]
        term, before = 2 * x * term - before, term


@kernel
def _lay_paths(
    layout: Layout, paths: Complexes, gains: Complexes, doppler: Floats, first: int
) -> None:
    slots, block = layout.phases.shape[1], paths.shape[2]
    values, phases = np.empty(2 * slots - 1), np.empty(2 * slots - 1, np.complex128)
    for p in range(len(paths)):
        for band in range(paths.shape[1] // block):
            frequency = first + band + doppler[p]
            _centred_ambiguity(layout, p, frequency, values)
            phase = gains[p].conjugate() * np.exp(1j * np.pi * frequency * layout.delays[p])
            step = np.exp(-1j * np.pi * frequency * layout.alpha)
            for i in range(len(phases)):
                phases[i] = phase
                phase *= step
            for k in range(slots):
                for n in range(slots):
                    value, phase = values[n - k + slots - 1], phases[n + k]
                    paths[p, band * block + k, n] = complex(value * phase.real, value * phase.imag)


@kernel
def _multiply(layout: Layout, room: Room, first: int, symbols: Complexes) -> None:
    """room.vector = H·symbols."""
    (count, slots), phases = symbols.shape, layout.phases
    windows, partial, vector = room.windows, room.partial, room.vector
    block, span = partial.shape[1], windows.shape[1]
    for m in range(count):
        for band in range(span // block):
            source = m + first + band
            for n in range(slots):
                inside = 0 <= source < count
                value = symbols[source, n] * phases[source, n].conjugate() if inside else 0j
                windows[m, band * block + n] = value
    vector[:] = 0
    for p in range(len(room.paths)):
        path = room.paths[p]
        for m in range(0, count, TALL):
            for j in range(0, block, TILE):
                tall_conj_product(partial, windows, path, m, j, 0, span, 0.0, 1.0)
        for m in range(count):
            turn = layout.turns[m, p]
            for n in range(slots):
                vector[0, m * block + n] += turn * partial[m, n].conjugate()


@kernel
def _multiply_adjoint(layout: Layout, room: Room, first: int, result: Complexes) -> None:
    """result = Hᴴ·room.vector."""
    (count, slots), phases = result.shape, layout.phases
    weighted, gathered, vector = room.weighted, room.gathered, room.vector
    block, span = len(weighted), len(gathered)
    for p in range(len(room.paths)):
        path = room.paths[p]
        for m in range(count):
            turn = layout.turns[m, p].conjugate()
            for n in range(slots):
                weighted[n, m] = turn * vector[0, m * block + n]
        for i in range(0, span, TALL):
            for j in range(0, count, TILE):
                tall_product(gathered, path, weighted, i, j, 0, slots, min(p, 1.0), 1.0)
    for m in range(count):
        for n in range(slots):
            total = 0j
            for band in range(span // block):
                if 0 <= m - first - band < count:
                    total += gathered[band * block + n, m - first - band]
            result[m, n] = total * phases[m, n]


@kernel
def _mix(turns: Complexes, paths: Complexes, m: int, bands: range, mixed: Complexes) -> None:
    """Sum the paths into those `bands` of block row m."""
    area = paths.shape[2] ** 2
    flat, target, turn = paths.reshape(len(paths), -1), mixed.reshape(1, -1), turns[m : m + 1]
    for j in range(bands.start * area, bands.stop * area, TILE):
        row_conj_product(target, turn, flat, 0, j, 0, len(paths), 0.0, 1.0)


@kernel
def _signal_row(
    turns: Complexes, paths: Complexes, mixed: Complexes, m: int, bands: range, panel: Complexes
) -> None:
    """Block row m of HHᴴ, from the diagonal on, summed over those `bands` of H's block row."""
    width, span, block = mixed.shape
    panel[:] = 0
    rows, own = panel[: block * span].reshape(block, span), mixed[0].T
    for ahead in range(min(width, bands.stop)):
        start = max(bands.start - ahead, 0)
        _mix(turns, paths, m + ahead, range(start, bands.stop - ahead), mixed[ahead])
        target, left, right = rows[:, ahead * block :], own[:, ahead * block :], mixed[ahead]
        stop = (bands.stop - ahead) * block
        for i in range(0, block, TALL):
            for j in range(0, block, TILE):
                tall_conj_product(target, left, right, i, j, start * block, stop, 0.0, 1.0)


@kernel
def _form_signal(layout: Layout, room: Room, first: int) -> None:
    """HHᴴ. Rows that the band's edges do not cut are combinations of the rows at the nodes."""
    count, width, nodes = len(layout.phases), len(room.mixed), layout.nodes
    turns, weights, panels, known = (
        layout.turns,
        layout.weights,
        room.signal_panels,
        room.node_panels,
    )
    paths, mixed = room.paths, room.mixed
    for k in range(len(nodes)):
        _signal_row(turns, paths, mixed, nodes[k], range(width), known[k])
    for m in range(0, count, TALL):
        for j in range(0, panels.shape[1], TILE):
            tall_product(panels, weights, known, m, j, 0, len(nodes), 0.0, 1.0)
    for m in range(count):
        start, stop = max(0, -first - m), min(width, count - first - m)
        if stop - start < width:
            _signal_row(turns, paths, mixed, m, range(start, stop), panels[m])


@kernel
def _form_system(room: Room, count: int, slots: int, variance: float, noise: float) -> None:
    """variance·HHᴴ + noise·R, loaded; padding gets a unit diagonal."""
    system, block = room.factor, len(room.basis)
    target = room.factor_panels.reshape(-1).view(np.float64)
    signal = room.signal_panels.reshape(-1).view(np.float64)
    covariance = room.noise_panels.reshape(-1).view(np.float64)
    for i in range(len(covariance)):
        target[i] = variance * signal[i] + noise * covariance[i]
    trace = 0.0
    for i in range(len(system)):
        trace += system[i, i].real
    for m in range(count):
        for n in range(block):
            i = m * block + n
            system[i, i] += LOADING * trace / (count * slots) if n < slots else 1.0


@kernel
def _correlate(
    layout: Layout, room: Room, first: int, tolerance: float, correlation: Complexes
) -> None:
    """correlation[d, k] = Σ_m G[m − d, m][k, k], where G = BᴴA⁻¹B and B = H·D·F.

    The band of A⁻¹ gives the rows of A⁻¹B in which B is not zero; those above them follow by
    substitution, until they have died away to `tolerance`.
    """
    (count, slots), width, block = layout.phases.shape, len(room.mixed), len(room.basis)
    u, z, b, y, basis = room.factor, room.inverse, room.columns, room.solved, room.basis
    size, terms = len(u), np.empty(slots, np.complex128)
    for m in range(count):
        low, high = max(0, m - first - width + 1), min(count, m - first + 1)
        column = b[:, m * block :]
        for n in range(slots):
            for k in range(slots):
                basis[n, k] = layout.phases[m, n].conjugate() * layout.fourier[n, k]
        for row in range(low, high):
            band = m - first - row
            _mix(layout.turns, room.paths, row, range(band, band + 1), room.mixed[0])
            target, left = column[row * block :], room.mixed[0, band * block :].T
            for i in range(0, block, TALL):
                for j in range(0, block, TILE):
                    tall_conj_product(target, left, basis, i, j, 0, slots, 0.0, 1.0)
        for i in range(low * block, high * block, TALL):
            for j in range(0, block, TILE):
                tall_product(y, z, column, i, j, low * block, high * block, 0.0, 1.0)
        floor, quiet = 0.0, 0
        for lag in range(m + 1 if low < high else 0):
            row = m - lag - first - width + 1
            if lag and row >= 0:
                for top in range((row + 1) * block - TILE, row * block - 1, -TILE):
                    substitute(u, y, top, row_end(top, size, block, width), 0, block)
            terms[:] = 0
            for i in range(max(row, 0) * block, min(count, row + width) * block):
                entries, solved = b[i, (m - lag) * block :], y[i]
                for k in range(slots):
                    terms[k] += entries[k].conjugate() * solved[k]
            power = 0.0
            for k in range(slots):
                correlation[lag, k] += terms[k]
                power += terms[k].real ** 2 + terms[k].imag ** 2
            if lag == 0:
                floor = tolerance**2 * power
            quiet = quiet + 1 if power < floor else 0
            if quiet == width:
                break


@kernel
def receive(
    layout: Layout,
    room: Room,
    gains: Complexes,
    doppler: Floats,
    first: Integers,
    symbols: Complexes,
    colouring: Complexes,
    white: Complexes,
    received: Complexes,
) -> None:
    """received = H·symbols + L·white, where `colouring` is the band of Lᵀ·Dᴴ, two blocks wide."""
    (count, slots), vector = layout.phases.shape, room.vector
    block = len(room.basis)
    noise = np.zeros_like(vector)
    for frame in range(len(gains)):
        _lay_paths(layout, room.paths, gains[frame], doppler[frame], first[frame])
        _multiply(layout, room, first[frame], symbols[frame])
        for m in range(count):
            for n in range(slots):
                noise[0, m * block + n] = white[frame, m, n]
        for j in range(0, count * block, TILE):
            start = max(0, (j // block - 1) * block)
            row_product(vector, noise, colouring, 0, j, start, j + TILE, 1.0, 1.0)
        for i in range(count * block):
            received[frame, i] = vector[0, i]


@kernel
def equalise(
    layout: Layout,
    room: Room,
    gains: Complexes,
    doppler: Floats,
    first: Integers,
    received: Complexes,
    noise_variance: Floats,
    mean: Complexes,
    variance: Floats,
    wanted: int,
    tolerance: float,
    update: Complexes,
    correlation: Complexes,
) -> None:
    """`Reception.equalise` on the time-frequency grid. An empty `mean` stands for zero.

    MEAN_GAIN puts tr(HᴴA⁻¹H) in correlation[frame, 0, 0].
    """
    (count, slots), vector = layout.phases.shape, room.vector
    width, block = len(room.mixed), len(room.basis)
    for frame in range(len(gains)):
        _lay_paths(layout, room.paths, gains[frame], doppler[frame], first[frame])
        _form_signal(layout, room, first[frame])
        _form_system(room, count, slots, variance[frame], noise_variance[frame])
        factor(room.factor, block, width)
        vector[:] = 0
        if len(mean):
            _multiply(layout, room, first[frame], mean[frame])
        for i in range(count * block):
            vector[0, i] = received[frame, i] - vector[0, i]
        solve(room.factor, block, width, vector)
        _multiply_adjoint(layout, room, first[frame], update[frame])
        if wanted != NO_GAIN:
            invert(room.factor, block, width, room.inverse)
        if wanted == MEAN_GAIN:
            correlation[frame, 0, 0] = trace_of_product(room.inverse, room.signal, block, width)
        if wanted == EACH_GAIN:
            _correlate(layout, room, first[frame], tolerance, correlation[frame])
