"""A burst as separate frames with their own matrices, for a detector that takes one at a time.

The other frames' symbols are taken as Gaussian noise. What the burst then says of a frame is
z = J·x + n, where n has covariance J. LMMSE on that is LMMSE on the whole burst.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import linalg

from phy.arrays import Complexes
from phy.receivers.equalisation.burst_channel import BurstChannel
from phy.receivers.equalisation.burst_lmmse import BurstReception
from phy.receivers.reception import NOISE_FLOOR, Soft

System = tuple[Complexes, Complexes, Complexes]


class BurstFrames:
    """A `WholeReception` with a row for each frame. Its keys are for the caller to fill in."""

    def __init__(self, reception: BurstReception) -> None:
        self._reception, burst = reception, reception.burst
        self.frames, self.keys = burst.frames, np.zeros(burst.frames, np.uint64)
        self.noise_variance = np.repeat(reception.noise_variance, burst.frames)
        # Frames further off than the pulses reach are left out of J.
        self._neighbours = math.ceil(0.75 * burst.tail_slots * burst.carriers / burst.link.symbols)
        self._neighbours = max(min(self._neighbours, 3072 // burst.link.symbols), 1)
        self._cache: dict[tuple[int, int], Complexes] = {}

    def system(self, row: int) -> System:
        information = self._information(row)
        scale = math.sqrt(information.diagonal().real.mean())
        matched = information @ self._means[row] + self._means[row]
        covariance = information / scale**2 + NOISE_FLOOR * np.eye(len(matched))
        return matched / scale, information / scale, covariance

    @cached_property
    def _means(self) -> Complexes:
        means = self._reception.equalise(np.zeros(1, np.int64), None, np.ones(1), "none")[0]
        return means.reshape(self.frames, -1)

    def _information(self, row: int) -> Complexes:
        """J, as the Schur complement of the frames about this one."""
        reception, size = self._reception, self._reception.burst.link.symbols
        before = after = self._neighbours
        if reception.has_edges:
            before, after = min(before, row), min(after, self.frames - 1 - row)
        if (before, after) in self._cache:
            return self._cache[before, after]
        gram = self._gram(row - before, before + 1 + after) / reception.noise_variance[0]
        own = np.arange(len(gram)) // size == before
        information: Complexes = gram[np.ix_(own, own)]
        if before or after:
            others = gram[np.ix_(~own, ~own)] + np.eye(len(gram) - size)
            lower = linalg.cholesky(others, lower=True)
            shared = linalg.solve_triangular(lower, gram[np.ix_(~own, own)], lower=True)
            information -= shared.conj().T @ shared
        information = (information + information.conj().T) / 2
        if reception.channel.paths.is_static:
            self._cache[before, after] = information
        return information

    def _gram(self, first: int, frames: int) -> Complexes:
        """HᴴH for these frames, as a burst of their own."""
        whole, paths = self._reception.channel, self._reception.channel.paths
        burst = replace(whole.burst, frames=frames)
        start_s = first * whole.burst.data_s / self.frames
        channel = BurstChannel(burst, paths.later(start_s), whole.loading)
        return channel.gram_matrix(np.arange(frames * burst.link.symbols))


class CarrierFrames:
    """A `WholeReception` for OFDM. Each symbol has a carrier to itself, so H is diagonal."""

    def __init__(self, equalised: Soft) -> None:
        self._soft, self.frames = equalised, len(equalised.estimate)
        self.keys = np.zeros(self.frames, np.uint64)
        self.noise_variance = 1 / (1 / equalised.variance).mean(axis=1)

    def system(self, row: int) -> System:
        gains = self._soft.variance[row] ** -0.5 + 0j
        unit = np.eye(len(gains), dtype=np.complex128)
        return gains * self._soft.estimate[row], np.diag(gains), unit
