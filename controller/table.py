"""Calibrated error rates over SNR and residual Doppler."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.protocol import Floats

LEAST_SNR_DB, GREATEST_SNR_DB, _STEP_DB = -60.0, 80.0, 0.02
SNR_GRID_DB = np.arange(LEAST_SNR_DB, GREATEST_SNR_DB + _STEP_DB / 2, _STEP_DB)

# Columns, in subcarrier spacings: close together for as long as a link usually lives.
FINE_RESIDUAL = 0.4
_COLUMNS = np.concatenate(
    [np.arange(24) / 60, np.arange(4, 15) / 10, 1.5 * 1.25 ** np.arange(80)],
)
# A residual this close to a column is read from that column alone.
_NEAR = 1e-3
_TINY = 1e-12


@dataclass(frozen=True)
class Curve:
    """One mode's error rates, with standard errors, at the SNRs that were simulated.

    `burst` is E[x²]/E[x], where x is the share of a frame's bits that are wrong.
    """

    snr_db: Floats
    fer: Floats
    fer_se: Floats
    ber: Floats
    ber_se: Floats
    burst: Floats
    frames: Floats

    def on_grid(self, quantity: str) -> Floats:
        """A quantity at each of SNR_GRID_DB, by interpolation that cannot overshoot."""
        from scipy.interpolate import PchipInterpolator

        values, snr_db = getattr(self, quantity), np.clip(SNR_GRID_DB, *self.snr_db[[0, -1]])
        if quantity.startswith("ber"):  # nearly straight in its logarithm
            logarithm = PchipInterpolator(self.snr_db, np.log(values + _TINY))(snr_db)
            return np.asarray(np.maximum(np.exp(logarithm) - _TINY, 0.0))
        return np.asarray(np.clip(PchipInterpolator(self.snr_db, values)(snr_db), 0.0, 1.0))


class ErrorTable:
    """Every mode's curves in columns of |residual Doppler|, each loaded when first read.

    The columns lie on a fixed lattice, so a value never depends on what else was read. Between
    columns the rates are linear in the squared residual, since they are even in it. SNRs beyond
    the grid read its edge, and callers must say so.
    """

    def __init__(
        self, spacing_hz: float, offset_hz: float, load: Callable[[float], Sequence[Curve]]
    ) -> None:
        self._columns_hz = np.unique(np.append(np.round(_COLUMNS * spacing_hz, 6), abs(offset_hz)))
        self._near_hz = _NEAR * spacing_hz
        self._load = load
        self._grids: dict[tuple[str, int], Floats] = {}

    def read(self, quantity: str, snr_db: Floats, residual_hz: Floats) -> Floats:
        """A field of `Curve` at each SNR: shape (SNRs, modes).

        `residual_hz` is (SNRs, samples), or (1, samples) for all alike; the result is their mean.
        """
        return self.read_each([quantity], snr_db, residual_hz)[0]

    def read_each(
        self, quantities: Sequence[str], snr_db: Floats, residual_hz: Floats
    ) -> list[Floats]:
        rows, weights = grid_rows(snr_db), self._weights(np.abs(residual_hz))
        columns = np.flatnonzero(weights.any(axis=0)).tolist()
        return [
            np.asarray(sum(weights[:, k, None] * self._grid(quantity, k)[rows] for k in columns))
            for quantity in quantities
        ]

    def _weights(self, residual_hz: Floats) -> Floats:
        columns_hz = self._columns_hz
        below = np.searchsorted(columns_hz, residual_hz, side="right") - 1
        low_hz, high_hz = columns_hz[below], columns_hz[below + 1]
        share = (residual_hz**2 - low_hz**2) / (high_hz**2 - low_hz**2)
        share[residual_hz - low_hz < self._near_hz] = 0.0
        count, samples = residual_hz.shape
        width = int(below.max()) + 2
        cells = (below + width * np.arange(count)[:, None]).ravel()
        weights = np.bincount(cells, 1 - share.ravel(), count * width)
        weights += np.bincount(cells + 1, share.ravel(), count * width)
        return np.asarray(weights.reshape(count, width) / samples, np.float64)

    def _grid(self, quantity: str, column: int) -> Floats:
        if (quantity, column) not in self._grids:
            curves = self._load(float(self._columns_hz[column]))
            self._grids[quantity, column] = np.column_stack([c.on_grid(quantity) for c in curves])
        return self._grids[quantity, column]


def grid_rows(snr_db: Floats) -> NDArray[np.intp]:
    """The nearest entries of SNR_GRID_DB."""
    held_db = np.minimum(np.maximum(snr_db, LEAST_SNR_DB), GREATEST_SNR_DB)
    return ((held_db - LEAST_SNR_DB) / _STEP_DB + 0.5).astype(np.intp)
