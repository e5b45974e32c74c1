"""The covariance-aware linear minimum mean-square error detector."""

import numpy as np

from phy.modulation import Modulation
from phy.reception import Gains, Reception, Soft

# A residual Doppler beyond the band leaves no signal, and so no gain to divide by.
_LEAST = 1e-30


def lmmse(reception: Reception, modulation: Modulation, soft: bool) -> Soft:
    """x̂ = Hᴴ(HHᴴ + σ²R)⁻¹y, each symbol divided by its own gain g; its SINR is g / (1 − g)."""
    gains: Gains = "none" if modulation.constant_modulus and not soft else "each"
    rows = np.arange(reception.frames)
    update, gain = reception.equalise(rows, None, np.ones(len(rows)), gains)
    gain = np.maximum(gain, _LEAST)
    return Soft(update / gain, np.maximum(1 / gain - 1, _LEAST))
