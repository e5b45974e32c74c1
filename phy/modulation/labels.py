"""What every constellation offers. Its points have unit mean energy."""

from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property

import numpy as np

from phy.arrays import Bits, Complexes, Floats


class Modulation(ABC):
    @cached_property
    @abstractmethod
    def points(self) -> Complexes:
        """The constellation by label, first bit most significant."""

    @property
    @abstractmethod
    def bits(self) -> int: ...

    @cached_property
    @abstractmethod
    def scale(self) -> float:
        """Half the distance between the nearest points."""

    @property
    @abstractmethod
    def constant_modulus(self) -> bool:
        """Whether decisions need only signs, and so ignore a positive gain."""

    def for_rate(self, code_rate: Fraction | None) -> "Modulation":
        """The constellation to use at that code rate. Only APSK's radii depend on it."""
        return self

    def modulate(self, bits: Bits) -> Complexes:
        """Map bits (frames, symbols·bits) to symbols (frames, symbols)."""
        labels = bits[:, :: self.bits]
        for bit in range(1, self.bits):
            labels = labels + labels + bits[:, bit :: self.bits]
        return self.points.take(labels)

    @abstractmethod
    def decide(self, estimate: Complexes) -> Bits:
        """The bits of the point nearest to each unbiased estimate."""

    @abstractmethod
    def llr(self, estimate: Complexes, variance: Floats) -> Floats:
        """ln P(0)/P(1) for each bit, where estimate = symbol + CN(0, variance)."""

    @abstractmethod
    def approximate_ber(self, sinr: Floats) -> Floats:
        """The nearest-neighbour BER at a linear SINR."""


def label_bits(width: int) -> Bits:
    """The bits of every label, most significant first: shape (2^width, width)."""
    return (np.arange(2**width)[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)
