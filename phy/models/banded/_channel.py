"""One frame's block-banded H: its blocks, its products with vectors, and HHᴴ.

`reception` gives the algebra. Blocks are padded with zeros from N to `block` rows. Block
row m of H has `width` blocks, the first of them in block column m + `first`.
"""

from typing import NamedTuple

import numpy as np

from phy.arrays import Complexes, Floats, Integers
from phy.kernels.jit import routine
from phy.models.banded._tiles import TALL, TILE, row_conj_product, tall_conj_product, tall_product


class Layout(NamedTuple):
    """What all frames of a link share, for one set of delays."""

    alpha: float
    delays: Floats  # (P,), in T0
    turns: Complexes  # (3M, P): exp(−j2π·m·τ)
    nodes: Integers  # (K,): the subcarriers from which HHᴴ is interpolated
    weights: Floats  # (M rounded up to TILE, K)
    phases: Complexes  # (M, N): the diagonal of D_m
    bases: Complexes  # (M, N, block): D_mᴴ·F, where F is the ISFFT along time


class Channel(NamedTuple):
    """Room for one frame's H, and for working with it."""

    paths: Complexes  # (P, width·block, block): each path's share of a block row, adjoint
    mixed: Complexes  # (width, width·block, block): successive block rows, adjoint
    flat_paths: Complexes  # those two again, with their last axes joined
    flat_mixed: Complexes
    windows: Complexes  # (M rounded up, width·block)
    partial: Complexes  # (M rounded up, block)
    weighted: Complexes  # (block, M rounded up)
    gathered: Complexes  # (width·block, M rounded up)


@routine
def lay_paths(
    layout: Layout, paths: Complexes, gains: Complexes, lowest: Floats, ambiguity: Floats
) -> None:
    """T_p, from each path's f in the first block, and Ā in the shape (width, P, lags)."""
    slots, block = layout.phases.shape[1], paths.shape[2]
    phases = np.empty(2 * slots - 1, np.complex128)
    for p in range(len(paths)):
        for band in range(len(ambiguity)):
            angle = np.pi * (lowest[p] + band)
            phase = gains[p].conjugate() * np.exp(1j * angle * layout.delays[p])
            step = np.exp(-1j * angle * layout.alpha)
            for i in range(len(phases)):
                phases[i] = phase
                phase *= step
            for k in range(slots):
                for n in range(slots):
                    value, phase = ambiguity[band, p, n - k + slots - 1], phases[n + k]
                    paths[p, band * block + k, n] = complex(value * phase.real, value * phase.imag)


@routine
def add_product(
    layout: Layout, h: Channel, first: int, symbols: Complexes, sign: float, vector: Complexes
) -> None:
    """vector += sign·H·symbols, for `symbols` of shape (M, N) and `vector` of (1, M·block)."""
    (count, slots), phases, windows, partial = symbols.shape, layout.phases, h.windows, h.partial
    width, span, block = h.mixed.shape
    for m in range(count):
        for band in range(width):
            source = m + first + band
            for n in range(slots):
                inside = 0 <= source < count
                value = symbols[source, n] * phases[source, n].conjugate() if inside else 0j
                windows[m, band * block + n] = value
    for p in range(len(h.paths)):
        path = h.paths[p]
        for m in range(0, count, TALL):
            for j in range(0, block, TILE):
                tall_conj_product(partial, windows, path, m, j, 0, span, 0.0, sign)
        for m in range(count):
            turn = layout.turns[m, p]
            for n in range(slots):
                vector[0, m * block + n] += turn * partial[m, n].conjugate()


@routine
def adjoint_product(
    layout: Layout, h: Channel, first: int, vector: Complexes, result: Complexes
) -> None:
    """result = Hᴴ·vector."""
    (count, slots), weighted, gathered = result.shape, h.weighted, h.gathered
    width, span, block = h.mixed.shape
    for p in range(len(h.paths)):
        path = h.paths[p]
        for m in range(count):
            turn = layout.turns[m, p].conjugate()
            for n in range(slots):
                weighted[n, m] = turn * vector[0, m * block + n]
        for i in range(0, span, TALL):
            for j in range(0, count, TILE):
                tall_product(gathered, path, weighted, i, j, 0, slots, p > 0, 1.0)
    for m in range(count):
        for n in range(slots):
            total = 0j
            for band in range(width):
                if 0 <= m - first - band < count:
                    total += gathered[band * block + n, m - first - band]
            result[m, n] = total * layout.phases[m, n]


@routine
def mix(layout: Layout, h: Channel, m: int, start: int, stop: int, place: int) -> None:
    """Sum the paths into blocks `start` to `stop` of block row m, in h.mixed[place]."""
    area, turns = h.paths.shape[2] ** 2, layout.turns[m - place :]
    for j in range(start * area, stop * area, TILE):
        row_conj_product(h.flat_mixed, turns, h.flat_paths, place, j, 0, len(h.paths), 0.0, 1.0)


@routine
def gram_row(
    layout: Layout, h: Channel, m: int, start: int, stop: int, scale: float, rows: Complexes
) -> None:
    """Block row m of scale·HHᴴ, from the diagonal on, over blocks `start` to `stop` of H's row."""
    width, _, block = h.mixed.shape
    for ahead in range(width):
        low, high = max(start - ahead, 0), max(stop - ahead, 0)
        mix(layout, h, m + ahead, low, high, ahead)
        target, left, right = (
            rows[:, ahead * block :],
            h.mixed[0, ahead * block :].T,
            h.mixed[ahead],
        )
        for i in range(0, block, TALL):
            for j in range(0 if ahead else i - i % TILE, block, TILE):
                tall_conj_product(target, left, right, i, j, low * block, high * block, 0.0, scale)
