"""`literal` and `exact` as block-banded systems on the time-frequency grid.

A pulse reaches only subcarriers within (1 + β)·Δf, so H has a few N×N blocks in each block row.
With D_m = diag(exp(j2π·m·α·n)) and, for path p, f = m' − m + ν_p in units of Δf,

    D_mᴴ·H[m, m']·D_m' = Σ_p exp(−j2π·m·τ_p)·T_p,   where, with Ā the centred ambiguity function,
    T_p[n, n'] = h_p·exp(jπ·f·((n + n')·α − τ_p))·Ā((n − n')·α − τ_p, f).

T_p depends on m' − m alone, so the block rows of HHᴴ are combinations of a few of them. A common
Doppler shift only moves the band sideways, and leaves the width of HHᴴ as it is.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats, Integers
from phy.kernels.simd import buffer
from phy.link import Link
from phy.models.banded import _system
from phy.models.banded._strips import strips_for
from phy.models.banded.layout import ambiguity, colouring, workspace
from phy.models.transmission import Transmission
from phy.receivers.reception import DIAGONAL_LOADING, Gains
from phy.waveforms.transforms import isfft, sfft

# A symbol's gain gathers energy from ever more distant subcarriers, until their share is this low.
_FLOORS = {"none": 1.0, "rough": 1e-2, "each": 1e-16}
# Near α = 1 the subcarriers' phases line up, so what is left out adds up and does not cancel.
_ALIGNED_ALPHA, _ALIGNED_FLOOR = 0.95, 1e-3


class BandedReception:
    """A `Reception` that solves each LMMSE step by a block-banded Cholesky factorisation."""

    def __init__(self, link: Link, sent: Transmission) -> None:
        self._link = link = link.waveform_only()
        self.frames = len(sent.keys)
        self.noise_variance = sent.noise_variance
        self._delays_s, self._symbols = tuple(sent.paths.delays_s), sent.symbols
        self._ambiguity = ambiguity(link, self._delays_s)
        self._gains = np.asarray(sent.paths.gains, np.complex128)
        self._doppler = sent.paths.doppler_hz / link.spacing_hz
        self._first, self._width = _bands(link, self._doppler)
        white = self._grid(sent.white_noise * np.sqrt(sent.noise_variance)[:, None])
        self._noise = buffer(
            self.frames * link.subcarriers * strips_for(link.slots)[0], np.complex128
        )
        _system.colour(colouring(link), white, self._noise)

    def equalise(
        self, rows: Integers, mean: Complexes | None, variance: Floats, gains: Gains
    ) -> tuple[Complexes, Floats]:
        link, symbols = self._link, self._symbols[rows]
        # y − H·mean = H·(x − mean) + z
        symbol_error = self._grid(isfft(symbols if mean is None else symbols - mean, link.slots))
        update = np.empty_like(symbol_error)
        aligned = gains == "rough" and link.alpha > _ALIGNED_ALPHA
        floor = _ALIGNED_FLOOR if aligned else _FLOORS[gains]
        lags = 0 if gains == "none" else link.subcarriers
        correlation = np.empty((len(rows), lags, link.slots), np.complex128)
        for width, part, draws in self._by_width(rows):
            results = update[part], correlation[part]
            _system.equalise(
                *workspace(link, self._delays_s, width),
                draws,
                self._noise,
                np.array(rows[part], np.int64),
                self.noise_variance[rows[part]],
                symbol_error[part],
                np.array(variance[part], np.float64),
                DIAGONAL_LOADING,
                floor,
                gains == "rough",
                *results,
            )
            update[part], correlation[part] = results
        gain = np.ones((len(rows), 1))
        if lags:
            correlation[:, 1:] *= 2  # the negative lags are their conjugates
            gain = fft.ifft(correlation, axis=1).real.reshape(-1, link.symbols)
        return sfft(update.reshape(-1, link.symbols), link.slots), gain

    def _grid(self, values: Complexes) -> Complexes:
        return np.ascontiguousarray(values).reshape(-1, self._link.subcarriers, self._link.slots)

    def _by_width(
        self, rows: Integers
    ) -> Iterator[tuple[int, Integers | slice, _system.PathDraws]]:
        """Each width of band, which of `rows` have it, and their channels."""
        for width in np.unique(self._width[rows]).tolist():
            part = np.flatnonzero(self._width[rows] == width)
            frames = rows[part]
            first_frequency = self._first[frames, None] + self._doppler[frames]
            frequencies = first_frequency[:, None, :] + np.arange(width)[:, None]
            values = self._ambiguity(frequencies.reshape(-1, first_frequency.shape[1]))
            draws = _system.PathDraws(
                self._gains[frames],
                self._first[frames],
                first_frequency,
                values.reshape(*frequencies.shape, -1),
            )
            yield width, slice(None) if len(part) == len(rows) else part, draws


def _bands(link: Link, doppler: Floats) -> tuple[Integers, Integers]:
    """For each frame, the least m' − m with a block H[m, m'], and how many blocks a row has."""
    pulse_width, limit = 1 + link.rolloff, link.subcarriers - 1
    first = np.clip(np.floor(-doppler.max(axis=1) - pulse_width) + 1, -limit, limit)
    last = np.clip(np.ceil(-doppler.min(axis=1) + pulse_width) - 1, -limit, limit)
    return first.astype(np.int64), np.maximum(last - first + 1, 2).astype(np.int64)
