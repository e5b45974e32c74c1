"""The tables and scratch arrays that the banded kernels work on."""

import threading
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky_banded, dft

from phy.arrays import Complexes, Floats, Integers
from phy.kernels.simd import buffer
from phy.link import Link
from phy.models.banded._algebra import BandCholesky
from phy.models.banded._channel import BandedChannel
from phy.models.banded._gains import GainWorkspace
from phy.models.banded._strips import as_strips, block_buffer, strips_for
from phy.models.banded._system import LmmseSystem
from phy.models.matrices import time_correlation
from phy.models.nodes import interpolation
from phy.waveforms._ambiguity import AmbiguityTable
from phy.waveforms.pulse import Pulse


@lru_cache(maxsize=32)
def ambiguity(link: Link, delays_s: tuple[float, ...]) -> AmbiguityTable:
    delays = np.array(delays_s) * link.spacing_hz
    lags = np.arange(1 - link.slots, link.slots) * link.alpha - delays[:, None]
    return AmbiguityTable(Pulse(link.rolloff), lags)


def workspace(
    link: Link, delays_s: tuple[float, ...], width: int
) -> tuple[
    BandedChannel,
    BandCholesky,
    LmmseSystem,
    GainWorkspace,
    tuple[BandedChannel, BandCholesky, GainWorkspace],
]:
    """The tables for frames whose H is that wide, with this thread's scratch.

    The last are those that the gains need, again in single precision.
    """
    count, slots, paths = link.subcarriers, link.slots, len(delays_s)
    delays, delay_phases, nodes, weights = _paths(link, delays_s)
    top, ring_slots, *order = _elimination_order(count, width)
    sizes = count, slots, paths, width, len(nodes), threading.get_ident()
    scales, *system_scratch = _system_scratch(*sizes)

    def records(dtype: type) -> tuple[BandedChannel, BandCholesky, GainWorkspace]:
        strips, area = strips_for(slots, dtype)
        channel_scratch, panels, gain_scratch = _scratch(dtype, *sizes)
        shape = count, slots, strips, area, paths, width
        return (
            BandedChannel(
                *shape,
                float(link.alpha),
                delays,
                delay_phases,
                *_bases(link, dtype),
                *channel_scratch,
            ),
            BandCholesky(count, slots, strips, width, *order, panels, scales),  # type: ignore[call-arg]
            GainWorkspace(top, ring_slots, *gain_scratch),
        )

    channel, band, gain_workspace = records(np.complex128)
    system = LmmseSystem(len(nodes), nodes, weights, *_noise(link, width), *system_scratch)
    return channel, band, system, gain_workspace, records(np.complex64)


@lru_cache(maxsize=32)
def colouring(link: Link) -> NDArray[Any]:
    """The band of (DᴴL)ᵀ, where L is the lower Cholesky factor of the time-frequency R."""
    slots, blocks = link.slots, _noise_blocks(link)
    m, n, column = np.nonzero(np.triu(np.ones(blocks.shape, bool)) & (blocks != 0))
    lower = np.zeros((2 * slots, link.symbols), np.complex128)
    lower[column - n, m * slots + n] = blocks[m, n, column].conj()
    lower = cholesky_banded(lower, lower=True)
    m, n, column = np.meshgrid(*map(np.arange, blocks.shape), indexing="ij")
    blocks = np.where(column >= n, lower[column - n, m * slots + n], 0)
    blocks = blocks * _phases(link).conj()[..., None]
    return as_strips(blocks.reshape(-1, slots, 2, slots).swapaxes(1, 2).reshape(-1, slots, slots))


@lru_cache(maxsize=32)
def _paths(link: Link, delays_s: tuple[float, ...]) -> tuple[Floats, Complexes, Integers, Floats]:
    delays = np.array(delays_s) * link.spacing_hz
    delay_phases = np.exp(-2j * np.pi * np.outer(np.arange(3 * link.subcarriers), delays))
    nodes, weights = interpolation(delay_phases[: link.subcarriers])
    return delays, delay_phases.ravel(), nodes, weights.ravel()


@lru_cache(maxsize=32)
def _bases(link: Link, dtype: type) -> tuple[Complexes, NDArray[Any]]:
    phases = _phases(link)
    return phases.ravel(), as_strips(phases.conj()[..., None] * dft(link.slots, "sqrtn"), dtype)


@lru_cache(maxsize=32)
def _elimination_order(count: int, width: int) -> tuple[Any, ...]:
    """Order the block rows from both ends inward: `GainWorkspace`'s tables, then the factor's."""
    middle, rows = min(width - 1, count), np.arange(count)
    top = (count - middle + 1) // 2
    bottom = top + middle
    order = np.concatenate([rows[:top], rows[bottom:][::-1], rows[top:bottom]])
    rank = np.argsort(order)
    earlier = [np.flatnonzero((abs(rows - m) < width) & (rank < rank[m])) for m in rows]
    side = [rows < top, rows >= bottom]
    return (
        top,
        np.select(side, [rows % width, width + rows % width], 2 * width + rows - top),
        order,
        np.where(rows >= bottom, -1, 1),
        np.select(side, [width, width], bottom - rows),
        np.cumsum([0, *map(len, earlier)]),
        np.concatenate(earlier),
    )


@lru_cache(maxsize=16)
def _scratch(
    dtype: type, count: int, slots: int, paths: int, width: int, _nodes: int, _thread: int
) -> tuple[Any, ...]:
    path_blocks, blocks, summed, panels, rows = (
        block_buffer(size * width, slots, dtype) for size in (paths, paths, 2, count, 3 * count)
    )
    first_columns, end_columns, negligible = np.zeros((3, count), np.int64)
    correlation = buffer(count * strips_for(slots, dtype)[0], dtype)
    return (
        (path_blocks, blocks, summed, np.zeros(2 * slots, complex)),
        panels,
        (rows, first_columns, end_columns, np.zeros(count), negligible, correlation),
    )


@lru_cache(maxsize=8)
def _system_scratch(
    count: int, slots: int, _paths: int, width: int, nodes: int, _thread: int
) -> tuple[Any, ...]:
    return (
        np.zeros(count * (slots + 1)),
        block_buffer(2 * width * nodes, slots),
        buffer((count + 1) * strips_for(slots)[0], np.complex128),
        np.zeros((count + 1) * slots, complex),
    )


def _phases(link: Link) -> Complexes:
    """The diagonal of each D_m, exp(j2π·m·α·n): shape (M, N)."""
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
def _noise(link: Link, width: int) -> tuple[NDArray[Any], Integers]:
    """The blocks of DᴴRD, and which each panel takes. On `exact`, all subcarriers share theirs."""
    slots, blocks = link.slots, _noise_blocks(link)
    adjacent, shared = blocks[0, :, slots:], link.model == "exact"
    distinct = [
        0 * adjacent,
        adjacent,
        adjacent.conj().T,
        *blocks[: 1 if shared else None, :, :slots],
    ]
    chosen = np.zeros((link.subcarriers, width), np.int64)
    chosen[:, 0] = 3 if shared else 3 + np.arange(link.subcarriers)
    chosen[:, 1] = np.where(_elimination_order(link.subcarriers, width)[3] > 0, 1, 2)
    return as_strips(np.array(distinct)), chosen.ravel()
