"""The tables and scratch arrays that the banded kernels work on."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import cholesky_banded, dft, qr, solve_triangular

from phy.arrays import Complexes, Floats, Integers
from phy.kernels.simd import buffer
from phy.link import Link
from phy.models.banded._channel import Channel, Layout
from phy.models.banded._system import System
from phy.models.banded._tiles import TILE
from phy.models.matrices import time_correlation
from phy.waveforms._ambiguity import AmbiguityTable
from phy.waveforms.pulse import Pulse


@lru_cache(maxsize=32)
def tables(link: Link, delays_s: tuple[float, ...]) -> tuple[Layout, AmbiguityTable]:
    delays = np.array(delays_s) * link.spacing_hz
    turns = np.exp(-2j * np.pi * np.outer(np.arange(3 * link.subcarriers), delays))
    nodes, weights = _interpolation(turns[: link.subcarriers])
    phases = _phases(link)
    bases = _zeros(link.subcarriers, link.slots, _padded(link.slots))
    bases[..., : link.slots] = phases.conj()[..., None] * dft(link.slots, "sqrtn")
    lags = np.arange(1 - link.slots, link.slots) * link.alpha - delays[:, None]
    layout = Layout(float(link.alpha), delays, turns, nodes, weights, phases, bases)
    return layout, AmbiguityTable(Pulse(link.rolloff), lags)


def channel_room(layout: Layout, width: int) -> Channel:
    count, block = map(_padded, layout.phases.shape)
    span = width * block
    paths, mixed = _zeros(len(layout.delays), span, block), _zeros(width, span, block)
    return Channel(
        paths=paths,
        mixed=mixed,
        flat_paths=paths.reshape(len(paths), -1),
        flat_mixed=mixed.reshape(width, -1),
        windows=_zeros(count, span),
        partial=_zeros(count, block),
        weighted=_zeros(block, count),
        gathered=_zeros(span, count),
    )


def system_room(link: Link, layout: Layout, width: int) -> System:
    count, block = map(_padded, layout.phases.shape)
    size, span = link.subcarriers * block, width * block
    # A spare panel keeps a lone node's rows from being contiguous; see `_matrix`.
    panels, nodes = (_zeros(rows, block * (span + 1)) for rows in (count, len(layout.nodes) + 1))
    return System(
        noise_panels=_noise_panels(link, width),
        panels=panels,
        rows=panels[:, :-block].reshape(-1, block, span),
        matrix=_matrix(panels, size, span),
        node_panels=nodes,
        node_rows=nodes[:, :-block].reshape(-1, block, span),
        vector=_zeros(1, size),
        ring=_zeros(width, block, size + TILE),
    )


@lru_cache(maxsize=32)
def colouring(link: Link) -> Complexes:
    """The band of (DᴴL)ᵀ, where L is the lower Cholesky factor of the time-frequency R."""
    slots, block, blocks = link.slots, _padded(link.slots), _noise_blocks(link)
    m, n, column = np.nonzero(np.triu(np.ones(blocks.shape, bool)) & (blocks != 0))
    lower = np.zeros((2 * slots, link.symbols), np.complex128)
    lower[column - n, m * slots + n] = blocks[m, n, column].conj()
    lower = cholesky_banded(lower, lower=True)
    m, n, column = np.meshgrid(*map(np.arange, blocks.shape), indexing="ij")
    blocks = (
        np.where(column >= n, lower[column - n, m * slots + n], 0)
        * (_phases(link).conj()[..., None])
    )
    return _matrix(_panels(blocks, 2), link.subcarriers * block, 2 * block)


def _phases(link: Link) -> Complexes:
    m, n = np.ogrid[: link.subcarriers, : link.slots]
    return np.asarray(np.exp(2j * np.pi * (link.alpha * m * n % 1)))


def _noise_blocks(link: Link) -> Complexes:
    """Blocks [m, m] and [m, m + 1] of DᴴRD, side by side: shape (M, N, 2N)."""
    slots, phases = link.slots, _phases(link)
    blocks = np.zeros((link.subcarriers, slots, 2 * slots), np.complex128)
    blocks[..., :slots] = time_correlation(link)
    if link.model == "exact":
        n, k = np.ogrid[:slots, :slots]
        overlap = Pulse(link.rolloff).centred_ambiguity((n - k) * link.alpha, 1.0)
        blocks[:-1, :, slots:] = overlap * np.exp(1j * np.pi * (n + k) * link.alpha)
    else:
        blocks[..., :slots] *= phases.conj()[:, :, None] * phases[:, None, :]
    return blocks


@lru_cache(maxsize=32)
def _noise_panels(link: Link, width: int) -> Complexes:
    return _panels(_noise_blocks(link), width)


def _panels(blocks: Complexes, width: int) -> Complexes:
    """(M, N, 2N) → the storage of a band `width` blocks wide."""
    count, slots, _ = blocks.shape
    block = _padded(slots)
    rows = np.zeros((count, block, width, block), np.complex128)
    rows[:, :slots, :2, :slots] = blocks.reshape(count, slots, 2, slots)
    panels = _zeros(count, block * (width * block + 1))
    panels[:, :-block] = rows.reshape(count, -1)
    return panels


def _interpolation(turns: Complexes) -> tuple[Integers, Floats]:
    """Subcarriers, and real weights that give every subcarrier's path products from theirs.

    It is an interpolative decomposition, exact to rounding: P paths need at most P² − P + 1 nodes.
    """
    products = (turns[:, :, None] * turns[:, None, :].conj()).reshape(len(turns), -1)
    _, triangle, order = qr(
        np.vstack([products.real.T, products.imag.T]), mode="economic", pivoting=True
    )
    rank = np.count_nonzero(np.abs(triangle.diagonal()) > 2e-15 * abs(triangle[0, 0]))
    weights = np.zeros((_padded(len(turns)), rank))
    weights[order] = solve_triangular(triangle[:rank, :rank], triangle[:rank]).T
    return order[:rank].astype(np.int64), weights


def _padded(count: int) -> int:
    return -(-count // TILE) * TILE


def _zeros(*shape: int) -> Complexes:
    return buffer(int(np.prod(shape)) // TILE, np.complex128).reshape(shape)


def _matrix(storage: Complexes, size: int, stride: int) -> Complexes:
    """A view with entry [i, j] at i·stride + j. Only entries in the band are distinct.

    Its spare last column keeps it from ever being contiguous, which would be compiled anew.
    """
    return as_strided(storage, (size, size + 1), (stride * storage.itemsize, storage.itemsize))
