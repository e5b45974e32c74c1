"""Packed root-raised-cosine pulses on one carrier or many, between symbols and samples.

    s(t) = Σ X[n, m]·g(t − nα)·exp(j2π·m·(t − nα))
    S(f) = Σ_m G(f − m)·Σ_n X[n, m]·exp(−j2π·f·nα)

Time is in pulse periods T. A burst is laid in a longer stretch of silence, which is taken to
repeat. The pulse is then never cut, and both sums are FFTs. The samples are centred on the band.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, sparse

from phy.arrays import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Bank:
    """Grids are (period, carriers). Spectra are unitary FFTs, over slots or over samples."""

    carriers: int
    alpha: float
    period: int  # slots
    samples: int
    # Real, (samples, period·carriers): from a grid's spectrum to the signal's. Mean energy 1.
    pulses: sparse.csr_array
    matched: sparse.csr_array  # its transpose
    own_energy: sparse.csr_array  # from a power at each frequency to the Gram matrix's diagonal
    shared_energy: sparse.csr_array  # and to its entries between each carrier and the next

    @property
    def frequencies(self) -> Floats:
        """Of the signal's spectrum, in 1/T."""
        return np.asarray(fft.fftfreq(self.samples, self.period * self.alpha / self.samples))

    @property
    def amplitude(self) -> float:
        """What gives the samples unit mean power, where symbols of unit energy fill the slots."""
        return math.sqrt(self.samples / (self.period * self.carriers))

    def spectrum(self, grid: Complexes) -> Complexes:
        return _times(self.pulses, fft.fft(grid, axis=0, norm="ortho").ravel())

    def gathered(self, spectrum: Complexes) -> Complexes:
        """The matched filter, as a grid's spectrum."""
        return _times(self.matched, spectrum).reshape(self.period, self.carriers)

    def gram(self, power: Floats) -> tuple[Floats, Floats]:
        """The matched filter after a channel of this power at each frequency.

        Pulses overlap only their neighbours in frequency, so on a grid's spectrum it is
        tridiagonal. The second array joins each entry to the next, and is 0 for a last carrier.
        """
        return self.own_energy @ power, self.shared_energy @ power


@lru_cache(maxsize=64)
def bank_of(carriers: int, alpha: float, rolloff: float, period: int, oversampling: float) -> Bank:
    """`oversampling` is the least sampling rate, over the width that the signal occupies."""
    step = period * alpha  # bins between carriers
    samples = fft.next_fast_len(math.ceil(oversampling * (carriers + rolloff) * step) + 3)
    reach, carrier = (1 + rolloff) / 2 * step, np.arange(carriers)[:, None]
    bins = np.ceil(carrier * step - reach).astype(int) + np.arange(math.ceil(2 * reach) + 1)
    own, above = (
        _pulse_spectrum(bins / step - carrier - k, rolloff) / math.sqrt(alpha) for k in (0, 1)
    )
    rows = (bins - round((carriers - 1) / 2 * step)) % samples
    columns = bins % period * carriers + carrier

    def matrix(values: Floats) -> sparse.csr_array:
        kept = values != 0
        entries = values[kept], (columns[kept], rows[kept])
        return sparse.csr_array(entries, shape=(period * carriers, samples))

    matched, shared = matrix(own), matrix(own * above * (carrier < carriers - 1))
    return Bank(
        carriers, alpha, period, samples, matched.T.tocsr(), matched, matrix(own**2), shared
    )


def _pulse_spectrum(frequency: Floats, rolloff: float) -> Floats:
    into_edge = np.clip((abs(frequency) - (1 - rolloff) / 2) / rolloff, 0, 1)
    return np.where(into_edge < 1, np.cos(np.pi / 2 * into_edge), 0.0)


def _times(matrix: sparse.csr_array, vector: Complexes) -> Complexes:
    """SciPy would first make the real matrix complex."""
    pairs = np.ascontiguousarray(vector).view(np.float64).reshape(-1, 2)
    return np.asarray(matrix @ pairs).view(np.complex128)[:, 0]
