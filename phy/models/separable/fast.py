"""The separable model on compiled kernels: their tables, and the choice of precision."""

import threading
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, cast

import numpy as np

from phy.arrays import Complexes, Floats, Integers
from phy.channel.fading import Channel, Paths, draw_paths
from phy.kernels.cholesky import PADDING
from phy.kernels.fourier import unit_roots
from phy.kernels.simd import REGISTER_BYTES, buffer
from phy.link import Frames, Link
from phy.models.matrices import time_correlation
from phy.models.nodes import interpolation
from phy.models.separable._blocks import Solver
from phy.models.separable._ep import count_ep_errors
from phy.models.separable._lmmse import count_errors, equalise_frames
from phy.models.transmission import Transmission
from phy.modulation._symbols import QamParameters
from phy.modulation.constellations import RectangularQam
from phy.receivers.reception import DIAGONAL_LOADING, Gains
from phy.waveforms._ambiguity import AmbiguityTable
from phy.waveforms.pulse import Pulse

# A count in single precision stands if every decision clears its boundary by this many times the
# kernel's estimate of its rounding error.
SAFETY = 16.0
SINGLE_ROUNDING = 2.0**-24
# Single precision is tried only where that estimate averages over enough subcarriers to be trusted,
# and where G_time's least eigenvalue leaves most frames well conditioned.
_LEAST_SUBCARRIERS = 8
_LEAST_EIGENVALUE = 0.01
# With more nodes than this share of the subcarriers, interpolating H·Hᴴ saves nothing.
_NODE_SHARE = 0.42
_buffer = partial(buffer, vector_bytes=REGISTER_BYTES)


class FastSeparableReception:
    """`SeparableReception` in compiled double precision."""

    def __init__(self, link: Link, sent: Transmission) -> None:
        self.frames, self.noise_variance = len(sent.keys), sent.noise_variance
        self._link, self._delays_s = link, tuple(sent.paths.delays_s)
        self._channels = _path_arrays(link, sent.paths)
        self._moving = (sent.paths.doppler_hz != sent.paths.doppler_hz[:, :1]).any(axis=1)
        self._transmitted = (
            np.ascontiguousarray(sent.symbols, np.complex128),
            np.ascontiguousarray(sent.white_noise, np.complex128),
            np.ascontiguousarray(sent.noise_variance, np.float64),
        )

    def equalise(
        self, rows: Integers, mean: Complexes | None, variance: Floats, gains: Gains
    ) -> tuple[Complexes, Floats]:
        link, moving = self._link, self._moving[rows]
        update = np.empty((len(rows), link.symbols), np.complex128)
        if moving.any() and not moving.all():  # each frame takes its own route, whatever its batch
            gain = np.empty((len(rows), 1 if gains == "none" else link.symbols))
            for part in (moving, ~moving):
                part_mean = None if mean is None else mean[part]
                update[part], gain[part] = self.equalise(
                    rows[part], part_mean, variance[part], gains
                )
            return update, gain
        gain = np.empty((len(rows), 0 if gains == "none" else link.slots))
        equalise_frames(
            solver_for(link, self._delays_s, bool(moving.any()), np.complex128)[0],
            np.ascontiguousarray(rows, np.int64),
            *self._channels,
            *self._transmitted,
            update[:0] if mean is None else np.ascontiguousarray(mean, np.complex128),
            np.ascontiguousarray(variance, np.float64),
            update,
            gain,
        )
        if gains == "none":
            return update, np.ones((len(rows), 1))
        return update, np.tile(gain, link.subcarriers)


class FusedFrames:
    """Uncoded frames under `lmmse` or `ep`, from their keys to their error counts in one kernel."""

    def __init__(self, link: Link, channel: Channel, frames: Frames) -> None:
        self._link, self._channel = link, channel
        self._keys = np.ascontiguousarray(frames.keys, np.uint64)
        self._channels = _path_arrays(link, draw_paths(channel, frames))

    def errors(self, noise_variance: Floats) -> Integers:
        """Count wrong bits at variances of shape (SNRs, frames), as double precision would.

        Single precision goes first, and frames with a marginal decision are run again in double.
        """
        rows = np.arange(len(self._keys))
        if not tries_single(self._link):
            return np.asarray(self.run(rows, noise_variance, np.complex128)[0], np.int64)
        wrong, margin, rounding = self.run(rows, noise_variance, np.complex64)
        snrs, rows = np.nonzero(~(margin > SAFETY * SINGLE_ROUNDING * rounding))
        # Run even with no rows, so that both kernels are compiled at the start and none later.
        in_double = self.run(rows, noise_variance[snrs, rows][None], np.complex128)
        wrong[snrs, rows] = in_double[0, 0]
        return np.asarray(wrong, np.int64)

    def run(self, rows: Integers, noise_variance: Floats, dtype: type) -> Floats:
        """The results of `count_errors` in one precision."""
        link = self._link
        channel = self._channel
        points = cast(RectangularQam, self._link.constellation)
        moving = bool(channel.max_doppler_hz) and len(channel.delays_s) > 1
        solver, bit_store = solver_for(link, channel.delays_s, moving, dtype)
        results = np.empty((3, *noise_variance.shape))
        count_kernel: Callable[..., None] = partial(
            count_errors, moving or points.real_bits > 1 or None
        )
        if link.detector == "ep":
            count_kernel = partial(
                count_ep_errors, *_ep_scratch(link.symbols, dtype, threading.get_ident())
            )
        count_kernel(
            solver,
            QamParameters(points.real_bits, points.imaginary_bits, points.scale),
            bit_store,
            np.ascontiguousarray(rows),
            self._keys,
            *self._channels,
            np.ascontiguousarray(noise_variance),
            results,
        )
        return results


@lru_cache(maxsize=256)
def tries_single(link: Link) -> bool:
    """Whether the link is well enough conditioned to try single precision first."""
    least = np.linalg.eigvalsh(time_correlation(link))[0]
    return link.subcarriers >= _LEAST_SUBCARRIERS and bool(least >= _LEAST_EIGENVALUE)


def _path_arrays(link: Link, paths: Paths) -> tuple[Complexes, Floats, Floats]:
    """The paths as kernels take them: gains, Dopplers in Δf, and the centred ambiguity."""
    doppler = np.ascontiguousarray(paths.doppler_hz / link.spacing_hz)
    pulse = Pulse(link.rolloff, link.pulse_span_symbols)
    delays = paths.delays_s * link.spacing_hz
    ambiguity = _ambiguity(pulse, link.slots, link.alpha, tuple(delays))(doppler)
    return np.ascontiguousarray(paths.gains, np.complex128), doppler, ambiguity


@lru_cache(maxsize=128)
def _ambiguity(pulse: Pulse, slots: int, alpha: float, delays: tuple[float, ...]) -> AmbiguityTable:
    lags = np.arange(slots - 1, -slots, -1)
    return AmbiguityTable(pulse, lags * alpha - np.array(delays)[:, None])


def solver_for(
    link: Link, delays_s: tuple[float, ...], moving: bool, dtype: type
) -> tuple[Solver, Any]:
    """Build the kernels' `Solver` for this thread, and a buffer for the frames' bits."""
    shape = link.subcarriers, link.slots, len(delays_s)
    *scratch, bit_store = _scratch(*shape, dtype, threading.get_ident())
    nodes, weights = _nodes(link, delays_s, moving, dtype)
    at_nodes = _node_scratch(link.slots, len(nodes), dtype, threading.get_ident())
    tables = *_tables(link, delays_s, dtype), len(nodes), nodes, weights, at_nodes
    return Solver(*shape, moving, *tables, *scratch), bit_store


def _delay_phases(link: Link, delays_s: tuple[float, ...]) -> Complexes:
    delays = np.array(delays_s) * link.spacing_hz
    return np.asarray(np.exp(-2j * np.pi * np.outer(np.arange(link.subcarriers), delays)))


@lru_cache(maxsize=256)
def _nodes(link: Link, delays_s: tuple[float, ...], moving: bool, dtype: type) -> tuple[Any, Any]:
    """The interpolation nodes and weights, or empty arrays where they are not used.

    Double precision uses none, since it must stay positive definite in the deepest fade.
    """
    real = np.finfo(dtype).dtype
    if moving and real == np.float32:
        nodes, weights = interpolation(_delay_phases(link, delays_s))
        if len(nodes) <= _NODE_SHARE * link.subcarriers:
            return nodes, weights.ravel().astype(real)
    return np.empty(0, np.int64), np.empty(0, real)


@lru_cache(maxsize=16)
def _node_scratch(slots: int, nodes: int, dtype: type, _thread: int) -> Any:
    return _buffer(1 + nodes * (slots * (slots + 1) // 2 + 1), dtype)


@lru_cache(maxsize=256)
def _tables(link: Link, delays_s: tuple[float, ...], dtype: type) -> tuple[Any, ...]:
    correlation = time_correlation(link)
    colouring = np.append(np.linalg.cholesky(correlation), np.zeros(link.slots))
    real = np.finfo(dtype).dtype
    reals = [correlation[0], colouring]
    if real == np.float32:  # products of the zeros' rounding errors would be subnormal, and slow
        reals = [np.where(np.abs(table) < 1e-12, 0, table) for table in reals]
    roots = (unit_roots(size, sign) for size in (link.subcarriers, link.slots) for sign in (1, -1))
    return (
        float(link.alpha),
        DIAGONAL_LOADING,
        np.array(delays_s) * link.spacing_hz,
        _delay_phases(link, delays_s).ravel().astype(dtype),
        *(table.astype(real) for table in reals),
        *(table.astype(dtype) for table in roots),
    )


@lru_cache(maxsize=64)
def _scratch(
    subcarriers: int, slots: int, paths: int, dtype: type, _thread: int
) -> tuple[Any, ...]:
    padded, symbols, real = slots + PADDING, subcarriers * slots, np.finfo(dtype).dtype
    stride = padded | 1  # an odd stride spreads a column over the processor's cache
    sizes = (
        paths,
        paths * 2 * slots + 2 * PADDING,
        paths * slots,
        slots,
        *[padded * stride] * 3,
        *[padded] * 2,
        2 * max(subcarriers, slots, paths),
        *[symbols] * 3,
    )
    most_bits = 8 * symbols
    return (
        stride,
        *(_buffer(size, dtype) for size in sizes),
        _buffer(padded, real),
        _buffer(most_bits // 32 + 2, real),
    )


@lru_cache(maxsize=16)
def _ep_scratch(symbols: int, dtype: type, _thread: int) -> tuple[Any, ...]:
    return _buffer(symbols, dtype), _buffer(symbols, dtype)
