"""DVB-S2's 8PSK and APSK constellations (ETSI EN 302 307-1, 5.4)."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
import scipy

from phy.arrays import Bits, Complexes, Floats
from phy.data import read_table
from phy.modulation.labels import Modulation, label_bits

_DECIDED_AT_ONCE = 1 << 12


@dataclass(frozen=True)
class Apsk(Modulation):
    name: str  # as the standard spells it
    radii: tuple[float, ...] = (1.0,)  # innermost first

    @cached_property
    def points(self) -> Complexes:
        rows = [r for r in read_table("dvbs2_constellations") if r["modulation"] == self.name]
        rows.sort(key=lambda row: row["label_bits"])
        radii = np.array([self.radii[int(row["ring"]) - 1] for row in rows])
        phasors = np.exp(1j * np.radians([float(row["angle_deg"]) for row in rows]))
        return np.asarray(radii * phasors / np.sqrt(np.mean(radii**2)))

    @property
    def bits(self) -> int:
        return len(self.points).bit_length() - 1

    @cached_property
    def scale(self) -> float:
        return float(np.sort(self._distances)[:, 1].min() / 2)

    @property
    def constant_modulus(self) -> bool:
        return False

    def for_rate(self, code_rate: Fraction | None) -> "Apsk":
        return _for_rate(self, code_rate)

    def decide(self, estimate: Complexes) -> Bits:
        parts = np.array_split(estimate.ravel(), estimate.size // _DECIDED_AT_ONCE + 1)
        labels = np.concatenate([self.fits(part, 1.0).argmax(axis=-1) for part in parts])
        return np.asarray(label_bits(self.bits)[labels].reshape(len(estimate), -1))

    def llr(self, estimate: Complexes, variance: Floats) -> Floats:
        fits = self.fits(estimate, variance)
        llr = [
            scipy.special.logsumexp(fits[..., ~ones], axis=-1)
            - scipy.special.logsumexp(fits[..., ones], axis=-1)
            for ones in label_bits(self.bits).T.astype(bool)
        ]
        return np.stack(llr, axis=-1).reshape(len(estimate), -1)

    def fits(self, estimate: Complexes, variance: Floats | float) -> Floats:
        """Each point's log-likelihood, less a constant, along a new last axis."""
        points, received = self.points, estimate[..., None]
        fit = (
            received.real * (2 * points.real) + received.imag * (2 * points.imag) - abs(points) ** 2
        )
        return np.asarray(fit / np.asarray(variance)[..., None])

    def approximate_ber(self, sinr: Floats) -> Floats:
        """The union bound over the pairs whose midpoint is nearer to them than to any other."""
        points, labels, distances = self.points, label_bits(self.bits), self._distances
        middles = (points[:, None] + points) / 2
        in_circle = abs(middles[..., None] - points) < distances[..., None] / 2 + 1e-9
        are_neighbours = in_circle.sum(axis=2) == 2
        half_distances, which = np.unique(
            distances[are_neighbours].round(12) / 2, return_inverse=True
        )
        hamming = (labels[:, None] != labels).sum(axis=2)
        bit_error_weights = np.bincount(which, hamming[are_neighbours]) / labels.size
        ber = scipy.special.erfc(np.sqrt(sinr)[..., None] * half_distances) @ bit_error_weights / 2
        return np.asarray(np.minimum(ber, 0.5))

    @cached_property
    def _distances(self) -> Floats:
        return np.asarray(abs(self.points[:, None] - self.points))


@cache
def _for_rate(rings: Apsk, code_rate: Fraction | None) -> Apsk:
    """Take the radii of the standard's nearest code rate. No code counts as a rate of 1."""
    rows = [row for row in read_table("dvbs2_apsk") if row["modulation"] == rings.name]
    if not rows:
        return rings
    row = min(rows, key=lambda row: abs(Fraction(row["code_rate"]) - (code_rate or 1)))
    ratios = filter(None, (row["ring2_over_ring1"], row["ring3_over_ring1"]))
    return replace(rings, radii=(1.0, *map(float, ratios)))
