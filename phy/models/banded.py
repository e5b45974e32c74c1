"""`literal` and `exact` as block-banded systems on the time-frequency grid.

A pulse reaches only subcarriers within (1 + β)·Δf, so H has a few N×N blocks in each block row.
With D_m = diag(exp(j2π·m·α·n)) and, for path p, f = m' − m + ν_p in units of Δf,

    D_mᴴ·H[m, m']·D_m' = Σ_p exp(−j2π·m·τ_p)·T_p,   where, with Ā the centred ambiguity function,
    T_p[n, n'] = h_p·exp(jπ·f·((n + n')·α − τ_p))·Ā((n − n')·α − τ_p, f).

T_p depends on m' − m alone, so the block rows of HHᴴ are combinations of a few of them. A common
Doppler shift only moves the band sideways, and leaves the width of HHᴴ as it is.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats, Integers
from phy.kernels import banded
from phy.link import Link
from phy.models.banded_layout import colouring, layout, room
from phy.reception import Gains, Transmission
from phy.transforms import isfft, sfft

_WANTED = {"none": banded.NO_GAIN, "mean": banded.MEAN_GAIN, "each": banded.EACH_GAIN}
# Coupling between subcarriers under this share of a subcarrier's own gain is left out of the gains.
_COUPLING_FLOOR = 1e-10


class BandedReception:
    def __init__(self, link: Link, sent: Transmission) -> None:
        # Modes that share a waveform share its tables.
        self._link = link = replace(
            link, modulation="qpsk", code_rate=None, detector="lmmse", decoder_feedback=0
        )
        self.frames = len(sent.keys)
        self.noise_variance = sent.noise_variance
        self._layout = layout(link, tuple(sent.paths.delays_s))
        self._gains = np.asarray(sent.paths.gains, np.complex128)
        self._doppler = sent.paths.doppler_hz / link.spacing_hz
        self._first, self._width = _bands(link, self._doppler)
        self._rooms = {
            width: room(link, self._layout, width) for width in np.unique(self._width).tolist()
        }
        symbols = self._grid(isfft(sent.symbols, link.slots))
        white = self._grid(sent.white_noise * np.sqrt(sent.noise_variance)[:, None])
        noise_factor = colouring(link)
        self._received = np.empty((self.frames, len(noise_factor)), np.complex128)
        for part, channel in self._by_width(np.arange(self.frames)):
            received = self._received[part]
            banded.receive(*channel, symbols[part], noise_factor, white[part], received)
            self._received[part] = received

    def equalise(
        self, rows: Integers, mean: Complexes | None, variance: Floats, gains: Gains
    ) -> tuple[Complexes, Floats]:
        link = self._link
        grid = (link.subcarriers, link.slots)
        prior = self._grid(np.empty(0) if mean is None else isfft(mean, link.slots))
        update = np.empty((len(rows), *grid), np.complex128)
        correlation = np.zeros((len(rows), *(grid if gains == "each" else (1, 1))), np.complex128)
        for part, channel in self._by_width(rows):
            results = update[part], correlation[part]
            banded.equalise(
                *channel,
                self._received[rows[part]],
                self.noise_variance[rows[part]],
                prior if mean is None else prior[part],
                np.ascontiguousarray(variance[part]),
                _WANTED[gains],
                _COUPLING_FLOOR,
                *results,
            )
            update[part], correlation[part] = results
        return sfft(update.reshape(-1, link.symbols), link.slots), self._gain(correlation, gains)

    def _gain(self, correlation: Complexes, gains: Gains) -> Floats:
        if gains == "none":
            return np.ones((len(correlation), 1))
        if gains == "mean":
            return correlation[:, 0].real / self._link.symbols
        correlation[:, 1:] *= 2
        return np.asarray(fft.ifft(correlation, axis=1).real).reshape(-1, self._link.symbols)

    def _grid(self, values: Complexes | Floats) -> Complexes:
        shape = (-1, self._link.subcarriers, self._link.slots)
        return np.ascontiguousarray(values, np.complex128).reshape(shape)

    def _by_width(self, rows: Integers) -> Iterator[tuple[Integers | slice, "_Channel"]]:
        """For each width of band: which of `rows` have it, and the kernels' leading arguments."""
        for width, scratch in self._rooms.items():
            part = np.flatnonzero(self._width[rows] == width)
            own = rows[part]
            channel = self._layout, scratch, self._gains[own], self._doppler[own], self._first[own]
            yield slice(None) if len(part) == len(rows) else part, channel


_Channel = tuple[banded.Layout, banded.Room, Complexes, Floats, Integers]


def _bands(link: Link, doppler: Floats) -> tuple[Integers, Integers]:
    """For each frame, the least m' − m with a block H[m, m'], and how many blocks a row has."""
    reach, limit = 1 + link.rolloff, link.subcarriers - 1
    first = np.clip(np.floor(-doppler.max(axis=1) - reach) + 1, -limit, limit)
    last = np.clip(np.ceil(-doppler.min(axis=1) + reach) - 1, -limit, limit)
    return first.astype(np.int64), np.maximum(last - first + 1, 2).astype(np.int64)
