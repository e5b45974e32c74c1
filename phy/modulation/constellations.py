"""Gray-mapped rectangular constellations of unit energy, and the list of all modulations."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy

from phy.arrays import Bits, Complexes, Floats
from phy.modulation.apsk import Apsk
from phy.modulation.labels import Modulation, label_bits

# A residual Doppler beyond the band leaves no signal, and so no gain to divide by before deciding.
LEAST_GAIN = 1e-30


@cache
def gray_levels(bits: int) -> Floats:
    """Odd-integer amplitudes by label, first bit most significant, as in TS 38.211 §5.1."""
    if bits == 0:
        return np.zeros(1)
    outward = 2 ** (bits - 1) - gray_levels(bits - 1)
    return np.concatenate([outward, -outward])


@dataclass(frozen=True)
class RectangularQam(Modulation):
    """Rectangular QAM.

    A symbol's even bits choose its real part, and its odd bits its imaginary part.
    """

    real_bits: int
    imaginary_bits: int

    @property
    def bits(self) -> int:
        return self.real_bits + self.imaginary_bits

    @cached_property
    def scale(self) -> float:
        return float(np.sqrt(3 / (4**self.real_bits + 4**self.imaginary_bits - 2)))

    @property
    def constant_modulus(self) -> bool:
        return self.real_bits == 1

    @cached_property
    def points(self) -> Complexes:
        labels = label_bits(self.bits)
        real, imaginary = (
            gray_levels(width)[labels[:, axis::2] @ (1 << np.arange(width)[::-1])]
            for axis, width in enumerate((self.real_bits, self.imaginary_bits))
        )
        return np.asarray(self.scale * (real + 1j * imaginary))

    def decide(self, estimate: Complexes) -> Bits:
        if self.real_bits == self.imaginary_bits == 1:
            parts = np.ascontiguousarray(estimate, np.complex128).view(np.float64)
            return (parts < 0).view(np.uint8).reshape(len(estimate), -1)
        bits = np.empty((*estimate.shape, self.bits), np.uint8)
        for axis, width, part in self._axes(estimate):
            folded = part / self.scale
            for bit in range(width):
                bits[..., axis + 2 * bit] = folded < 0
                folded = 2 ** (width - 1 - bit) - np.abs(folded)
        return bits.reshape(len(estimate), -1)

    def llr(self, estimate: Complexes, variance: Floats) -> Floats:
        llr = np.empty((*estimate.shape, self.bits))
        for axis, width, part in self._axes(estimate):
            log_likelihoods = [
                -((part - self.scale * level) ** 2) / variance for level in gray_levels(width)
            ]
            for bit, ones in enumerate(label_bits(width).T.astype(bool)):
                one, zero = (np.compress(side, log_likelihoods, axis=0) for side in (ones, ~ones))
                llr[..., axis + 2 * bit] = np.logaddexp.reduce(zero) - np.logaddexp.reduce(one)
        return llr.reshape(len(estimate), -1)

    def approximate_ber(self, sinr: Floats) -> Floats:
        """The nearest-neighbour BER, which is the paper's form for BPSK and square QAM.

        (mean neighbours / bits)·erfc(scale·√SINR) / 2
        """
        neighbours = sum(2 - 2.0 ** (1 - width) for width in (self.real_bits, self.imaginary_bits))
        return np.asarray(
            neighbours / self.bits * scipy.special.erfc(self.scale * np.sqrt(sinr)) / 2
        )

    def _axes(self, estimate: Complexes) -> list[tuple[int, int, Floats]]:
        return [(0, self.real_bits, estimate.real), (1, self.imaginary_bits, estimate.imag)]


MODULATIONS: dict[str, Modulation] = {
    "bpsk": RectangularQam(1, 0),
    "qpsk": RectangularQam(1, 1),
    "8qam": RectangularQam(2, 1),
    "16qam": RectangularQam(2, 2),
    "64qam": RectangularQam(3, 3),
    "256qam": RectangularQam(4, 4),
    **{name.lower(): Apsk(name).for_rate(None) for name in ("8PSK", "16APSK", "32APSK")},
}
