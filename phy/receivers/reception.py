"""What passes between a waveform model and a detector.

A model turns what was sent into a `Reception`: y = H·x + z, with z ~ CN(0, σ²R), held in
whatever form solves fastest. A detector asks it for linear estimates, and returns `Soft`.
"""

from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from phy.arrays import Complexes, Floats, Integers, Keys

# Added to the diagonal of R, which tight packing makes singular to rounding. It is white noise
# 100 dB under the true noise.
NOISE_FLOOR = 1e-10
# Added to the diagonal of a matrix before it is factored, as a share of its mean diagonal.
DIAGONAL_LOADING = 1e-12

# Which detector gains to compute, cheapest first: none, approximate ones, or each symbol's exactly.
Gains = Literal["none", "rough", "each"]


@dataclass(frozen=True)
class Soft:
    """Unbiased delay-Doppler estimates: estimate = symbol + an error of that variance.

    `estimate` is (frames, MN), and `variance` is (frames, MN) or (frames, 1).
    """

    estimate: Complexes
    variance: Floats


class Reception(Protocol):
    @property
    def frames(self) -> int:
        """How many frames were received."""

    @property
    def noise_variance(self) -> Floats:
        """σ² for each frame: shape (frames,)."""

    def equalise(
        self, rows: Integers, mean: Complexes | None, variance: Floats, gains: Gains
    ) -> tuple[Complexes, Floats]:
        """One LMMSE step for the frames `rows`, given a prior x ~ CN(mean, variance·I).

        `mean` is (rows, MN) or None for zero, and `variance` is (rows,). With
        A = variance·HHᴴ + σ²R, return Hᴴ·A⁻¹·(y − H·mean) and the diagonal of Hᴴ·A⁻¹·H, both in
        the delay-Doppler domain. The diagonal is (rows, MN), or ones (rows, 1) for "none". With
        "rough", the error variance that it implies, 1/gain − variance, can be far off in places.
        """


@runtime_checkable
class WholeReception(Protocol):
    """A reception that can give a frame's dense matrices, as a user's own detector needs."""

    @property
    def frames(self) -> int: ...

    @property
    def noise_variance(self) -> Floats: ...

    @property
    def keys(self) -> Keys:
        """Each frame's key."""

    def system(self, row: int) -> tuple[Complexes, Complexes, Complexes]:
        """Fresh copies of y/σ, Ĥ/σ and R."""
