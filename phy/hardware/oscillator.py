"""An oscillator's phase noise, from a mask or a model of poles and zeros."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import scipy

from phy.arrays import Complexes, Floats
from phy.data import read_table


@dataclass(frozen=True)
class PhaseNoise:
    """A phase-noise spectrum L(f), interpolated against log frequency and flat past its ends.

    L is the phase's two-sided density, so its variance is twice the integral over positive offsets.
    The offsets are in order, and one that is given twice makes a step.
    """

    offsets_hz: tuple[float, ...]
    dbc_per_hz: tuple[float, ...]

    def density(self, offset_hz: Floats) -> Floats:
        """The phase's power spectral density at each offset, in rad²/Hz."""
        decades = np.log10(np.maximum(abs(offset_hz), self.offsets_hz[0]))
        return 10 ** (np.interp(decades, np.log10(self.offsets_hz), self.dbc_per_hz) / 10)

    def phases(self, white: Complexes, rate_hz: float) -> Floats:
        """Generate phase noise in radians, by shaping a white spectrum and taking its inverse FFT.

        There are two samples for each CN(0, 1) value of `white`, after which they would repeat.
        """
        count = 2 * len(white)
        spectrum = white * _bin_amplitudes(self, count, rate_hz)
        return np.asarray(scipy.fft.irfft(spectrum, count, norm="forward"))


@lru_cache(maxsize=16)
def _bin_amplitudes(noise: PhaseNoise, count: int, rate_hz: float) -> Floats:
    step_hz = rate_hz / count
    offsets_hz = np.asarray(step_hz * np.arange(count // 2))
    return np.sqrt(noise.density(offsets_hz) * step_hz).astype(np.float32)


@cache
def phase_noise_names() -> list[str]:
    masks = (row["mask"] for row in read_table("phase_noise_masks"))
    return list(dict.fromkeys([*masks, *(r["model"] for r in read_table("phase_noise_pole_zero"))]))


def named_phase_noise(name: str, carrier_ghz: float) -> PhaseNoise:
    """Load a phase-noise mask or pole-zero model by its name.

    A mask is the same at any carrier. A pole-zero model grows with the carrier's square, and is

        L(f) = L(0)·Π (1 + (f/f_zero)^a) / (1 + (f/f_pole)^b)
    """
    if rows := [row for row in read_table("phase_noise_masks") if row["mask"] == name]:
        return PhaseNoise(*(tuple(float(r[k]) for r in rows) for k in ("offset_hz", "dbc_per_hz")))
    rows = [row for row in read_table("phase_noise_pole_zero") if row["model"] == name]
    offsets_hz = np.logspace(0, 10, 201)
    scale_db = 20 * math.log10(carrier_ghz / float(rows[0]["carrier_ghz"]))
    level_db = np.full(len(offsets_hz), float(rows[0]["psd0_dbc_per_hz"]) + scale_db)
    for row in rows:
        for kind, sign in (("zero", 10), ("pole", -10)):
            ratio = offsets_hz / float(row[f"{kind}_hz"])
            level_db += sign * np.log10(1 + ratio ** float(row[f"{kind}_exponent"]))
    return PhaseNoise(tuple(offsets_hz.tolist()), tuple(level_db.tolist()))
