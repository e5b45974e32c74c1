"""The centred ambiguity function at fixed delays, as piecewise polynomials in the Doppler.

Each piece interpolates at Chebyshev nodes.
"""

import threading

import numpy as np
from numpy.polynomial import chebyshev

from phy.arrays import Floats, Integers
from phy.kernels.jit import kernel
from phy.kernels.simd import fma, lanes, load, pointer, splat, store
from phy.waveforms.pulse import Pulse

# Over half a piece, the fastest term turns by _HALF_PHASE radians. Interpolation at _TERMS
# Chebyshev nodes is then good to 2·(_HALF_PHASE/2)^_TERMS / _TERMS!, which is 1.5e-18.
_TERMS = 16
_HALF_PHASE = 1.0
_NODES = chebyshev.chebpts1(_TERMS)
_LANES = 8


class AmbiguityTable:
    """`pulse.centred_ambiguity` for `delays` of shape (paths, lags), to about 1e-14.

    A piece is fitted when it is first needed, in the same way whatever else was asked for.
    """

    def __init__(self, pulse: Pulse, delays: Floats) -> None:
        self._pulse, self._delays = pulse, delays
        beta = pulse.rolloff
        if pulse.span_symbols is None:
            # The corners of the two spectra cross at these shifts; past the last, nothing overlaps.
            self._width = 2 * _HALF_PHASE / (np.pi * (np.abs(delays).max() + 1 / beta))
            self._corners = np.unique([0.0, beta, 1 - beta, 1.0, 1 + beta])
        else:
            self._width = 2 * _HALF_PHASE / (np.pi * pulse.span_symbols)
            self._corners = np.zeros(1)
        counts = np.ceil(np.diff(self._corners) / self._width)
        self._firsts = np.append(0, np.cumsum(counts)).astype(np.int64)
        self._widths = np.append(np.diff(self._corners) / counts, self._width)
        self._limit = np.inf if pulse.span_symbols else 1.0 + beta
        self._lock = threading.Lock()
        padded = -(-delays.shape[1] // _LANES) * _LANES
        # The numbers of the pieces fitted so far, in order, and their coefficients.
        self._fitted = np.empty(0, np.int64), np.empty((0, len(delays), _TERMS, padded))

    def __call__(self, doppler: Floats) -> Floats:
        """Evaluate at Dopplers (frames, paths), giving (frames, paths, lags).

        The last axis is padded to a multiple of 8.
        """
        doppler = np.ascontiguousarray(doppler, np.float64)
        values = np.empty((*doppler.shape, self._fitted[1].shape[-1]))
        pieces = np.empty(doppler.shape, np.int64)
        layout = self._corners, self._firsts, self._widths, self._limit
        while not _evaluate(doppler, *layout, *self._fitted, pieces, values):
            if not np.isfinite(doppler).all():
                raise ValueError("A Doppler shift is not a finite number.")
            self._fit(pieces[pieces >= 0])
        return values

    def _fit(self, pieces: Integers) -> None:
        with self._lock:
            numbers, coefficients = self._fitted
            missing = np.setdiff1d(pieces, numbers)
            if len(missing):
                places = np.searchsorted(numbers, missing)
                fitted = [self._fit_piece(piece) for piece in missing]
                self._fitted = (
                    np.insert(numbers, places, missing),
                    np.insert(coefficients, places, fitted, axis=0),
                )

    def _fit_piece(self, piece: np.int64) -> Floats:
        span = np.searchsorted(self._firsts, piece, side="right") - 1
        position = piece - self._firsts[span] + (_NODES + 1) / 2
        doppler = self._corners[span] + position * self._widths[span]
        values = self._pulse.centred_ambiguity(self._delays[:, None, :], doppler[:, None])
        coefficients = np.zeros(self._fitted[1].shape[1:])
        # Solving is backward stable, so the polynomial is accurate though its coefficients are not.
        powers = np.vander(_NODES, increasing=True)
        coefficients[..., : values.shape[-1]] = np.linalg.solve(powers, values)
        return coefficients


@kernel
def _evaluate(
    doppler: Floats,
    corners: Floats,
    firsts: Integers,
    widths: Floats,
    limit: float,
    numbers: Integers,
    coefficients: Floats,
    missing: Integers,
    values: Floats,
) -> bool:
    """Fill `values` from the fitted pieces, and return whether all that it needed were there.

    If not, `missing` names those to fit, with −1 for the others.
    """
    frames, paths, lags = values.shape
    complete, like = True, splat(0.0, pointer(corners))
    for frame in range(frames):
        for path in range(paths):
            magnitude, at = abs(doppler[frame, path]), (frame * paths + path) * lags
            missing[frame, path] = -1
            if magnitude >= limit:
                for lag in range(lags):
                    values[frame, path, lag] = 0.0
                continue
            span = len(corners) - 1
            while magnitude < corners[span]:
                span -= 1
            position = (magnitude - corners[span]) / widths[span]
            whole = int(position)
            if span + 1 < len(corners):
                whole = min(whole, firsts[span + 1] - firsts[span] - 1)
            piece, low, high = firsts[span] + whole, 0, len(numbers)
            while high - low > 1:
                middle = (low + high) >> 1
                low, high = (middle, high) if numbers[middle] <= piece else (low, middle)
            if high == 0 or numbers[low] != piece:
                missing[frame, path], complete = piece, False
                continue
            x, start = 2 * (position - whole) - 1, (low * paths + path) * _TERMS * lags
            for lag in range(0, lags, lanes(like)):
                total = like
                for term in range(_TERMS - 1, -1, -1):
                    total = fma(total, x, load(coefficients, start + term * lags + lag, like))
                store(values, at + lag, total)
    return complete
