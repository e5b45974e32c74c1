"""Packed root-raised-cosine pulses on one carrier or many, between symbols and a spectrum.

    s(t) = Σ X[n, m]·g(t − nα)·exp(j2π·m·(t − nα))
    S(f) = Σ_m G(f − m)·Σ_n X[n, m]·exp(−j2π·f·nα)

Time is in pulse periods T. A burst is laid in a longer stretch of silence, which is taken to
repeat. The pulse is then not truncated, and both sums are FFTs. The spectrum is centred.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from phy.arrays import Complexes, Floats, Integers


@dataclass(frozen=True)
class _Sparse:
    """A real matrix with at most a few entries in each row."""

    columns: NDArray[np.uint32]
    weights: Floats

    @classmethod
    def of(cls, rows: Integers, columns: Integers, weights: Floats, height: int) -> "_Sparse":
        order = np.argsort(rows, kind="stable")
        rows, counts = rows[order], np.bincount(rows, minlength=height)
        position = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        shape = height, counts.max()
        matrix = cls(np.zeros(shape, np.uint32), np.zeros(shape))
        matrix.columns[rows, position] = columns[order]
        matrix.weights[rows, position] = weights[order]
        return matrix

    def times(self, vector: Complexes) -> Complexes:
        from phy.waveforms._filter_bank import gather_times  # it loads the compiler

        product = np.empty(len(self.columns), np.complex128)
        gather_times(self.columns, self.weights, vector, product)
        return product


@dataclass(frozen=True, eq=False)
class FilterBank:
    """The transmit pulses and their matched filter, applied in the frequency domain.

    Grids are (period, carriers). Spectra are unitary FFTs, over slots or over samples.
    """

    carriers: int
    alpha: float
    period: int  # slots
    bins: int
    centre_bin: int  # by so many bins, to centre it
    pulses: _Sparse  # from a grid's spectrum to the signal's. Each symbol has unit energy.
    matched: _Sparse  # its transpose
    next_pulses: Floats  # the next carrier's pulse at each entry of `matched`

    def spectrum(self, grid: Complexes) -> Complexes:
        """Shape a grid of symbols into the signal's spectrum."""
        return self.pulses.times(scipy.fft.fft(grid, axis=0, norm="ortho").ravel())

    def matched_filter(self, spectrum: Complexes) -> Complexes:
        """Apply the matched filter to a signal's spectrum, which gives a grid's spectrum."""
        return self.matched.times(spectrum).reshape(self.period, self.carriers)

    def gram(self, power: Floats) -> tuple[Floats, Floats]:
        """The matched filter after a channel of this power in each bin; more axes may follow.

        Pulses overlap only their neighbours in frequency, so on a grid's spectrum it is
        tridiagonal. The second array joins each entry to the next, and is 0 for a last carrier.
        """
        from phy.waveforms._filter_bank import gather_gram  # it loads the compiler

        diagonal, off_diagonal = np.zeros((2, len(self.next_pulses), *power.shape[1:]))
        columns = (
            np.ascontiguousarray(x).reshape(len(x), -1) for x in (power, diagonal, off_diagonal)
        )
        gather_gram(self.matched.columns, self.matched.weights, self.next_pulses, *columns)
        return diagonal, off_diagonal


def bins_for(carriers: int, alpha: float, rolloff: float, period: int, oversampling: float) -> int:
    """The number of FFT bins in a burst's spectrum.

    `oversampling` is the least sampling rate, over the width that the signal occupies.
    """
    least = math.ceil(oversampling * (carriers + rolloff) * period * alpha) + 3
    return fast_length(least)


def fast_length(least: int) -> int:
    """The next FFT length with no prime factor over 5. Larger factors are much slower."""
    return int(scipy.fft.next_fast_len(least, real=True))


@lru_cache(maxsize=32)
def bank_of(
    carriers: int, alpha: float, rolloff: float, period: int, oversampling: float
) -> FilterBank:
    """Build the filter bank for a burst of `period` slots."""
    carrier_bins = period * alpha  # bins between carriers
    count = bins_for(carriers, alpha, rolloff, period, oversampling)
    half_width = (1 + rolloff) / 2 * carrier_bins
    carrier = np.arange(carriers)[:, None]
    first_bins = np.ceil(carrier * carrier_bins - half_width).astype(int)
    bins = first_bins + np.arange(math.ceil(2 * half_width) + 1)
    pulse, next_pulse = (
        _pulse_spectrum(bins / carrier_bins - carrier - k, rolloff) / math.sqrt(alpha)
        for k in (0, 1)
    )
    kept, entries = pulse != 0, period * carriers
    centre_bin = round((carriers - 1) / 2 * carrier_bins)
    rows = ((bins - centre_bin) % count)[kept]
    columns = (bins % period * carriers + carrier)[kept]
    next_weights = (next_pulse * (carrier < carriers - 1))[kept]
    return FilterBank(
        carriers,
        alpha,
        period,
        count,
        centre_bin,
        _Sparse.of(rows, columns, pulse[kept], count),
        _Sparse.of(columns, rows, pulse[kept], entries),
        _Sparse.of(columns, rows, next_weights, entries).weights,
    )


def _pulse_spectrum(frequency: Floats, rolloff: float) -> Floats:
    """The root-raised-cosine spectrum G(f), with f in 1/T."""
    into_edge = np.clip((abs(frequency) - (1 - rolloff) / 2) / rolloff, 0, 1)
    return np.where(into_edge < 1, np.cos(np.pi / 2 * into_edge), 0.0)
