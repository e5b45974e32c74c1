"""The reference signal against which a channel is estimated, and its division into blocks.

Block k's correlation is c_k = Σ received[n]·conj(reference[n]), over its samples n. Divided by the
block's energy, it is the least-squares estimate of the channel's gain there. The estimators work on
these few hundred sums instead of on the samples.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats, Integers
from phy.receivers.synchronisation.carrier import CarrierSearch


@dataclass(frozen=True)
class Reference:
    """What the receiver knows of the signal sent: the preamble, the pilots and any decoded data."""

    samples: Complexes
    edges: Integers  # the samples that bound the blocks: (blocks + 1,)
    unknown_power: Floats  # of the rest of the signal: (blocks,)
    leakage: float = 1.0  # the share of that power which passes the reference's matched filter

    @cached_property
    def blocks(self) -> "ReferenceBlocks":
        return ReferenceBlocks(self)


class ReferenceBlocks:
    """All that follows from the reference alone. Every burst's first pass shares the pilots'."""

    def __init__(self, reference: Reference) -> None:
        edges, count = reference.edges, len(reference.samples)
        self._edges = edges
        self._lengths = np.diff(edges, prepend=0, append=count)

        # Shape (samples,).
        self.samples = reference.samples.astype(np.complex64)
        self.conjugate = self.samples.conj()
        self.spectrum = fft.fft(self.samples)
        self.sample_indices = np.arange(float(count))
        self.conjugate_derivative = fft.ifft(
            self.spectrum * (2j * np.pi * fft.fftfreq(count)).astype(np.complex64)
        ).conj()

        # Shape (blocks,). A block's centre is the centroid of its energy, in samples.
        power = reference.samples.real**2 + reference.samples.imag**2
        self.energy = self.sums(power) + 1e-9
        centroids = self.sums(power * self.sample_indices) / self.energy
        self.centres = np.clip(centroids, edges[:-1], edges[1:] - 1)
        self.times = (self.centres - self.centres[0]) / np.ptp(self.centres)  # from 0 to 1
        self.derivative_energy = self.sums(abs(self.conjugate_derivative) ** 2)
        self.derivative_correlation = self.sums(self.samples * self.conjugate_derivative)

        search_at_rate = partial(CarrierSearch, self.centres, self.energy)
        self.carrier_search = lru_cache(maxsize=1)(search_at_rate)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Sum over each block: from (samples,) to (blocks,), returned in double precision."""
        sums = np.add.reduceat(values[: self._edges[-1]], self._edges[:-1])
        return np.asarray(sums, np.result_type(sums, np.float64))

    def to_samples(self, values: np.ndarray) -> np.ndarray:
        """Hold each block's value over its samples, with 0 outside them, in single precision."""
        padded = np.zeros(len(values) + 2, np.complex64 if np.iscomplexobj(values) else np.float32)
        padded[1:-1] = values
        return padded.repeat(self._lengths)
