"""Amplifiers with no memory, which saturate at an amplitude of 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy.arrays import Complexes, Floats

_NEPERS_IN_A_DB = math.log(10) / 20

Curve = tuple[tuple[float, float, float], ...]  # input dB, output dB and degrees, from saturation


@dataclass(frozen=True)
class Amplifier:
    """`predistortion` inverts the curve up to its greatest output, which leaves a perfect limiter.

    That output is 1, except for a table that peaks elsewhere.
    """

    model: str = "none"  # a key of AMPLIFIERS
    smoothness: float = 2.0  # Rapp's p
    curve: Curve = ()  # for "table", in order of input
    predistortion: bool = False

    def __post_init__(self) -> None:
        if self.model not in AMPLIFIERS:
            raise ValueError(f"model is {self.model!r}; it must be one of {', '.join(AMPLIFIERS)}.")
        inputs_db = [row[0] for row in self.curve]
        if self.model == "table" and (len(inputs_db) < 2 or (np.diff(inputs_db) <= 0).any()):
            raise ValueError("curve needs two or more rows, with their inputs rising.")

    def __call__(self, samples: Complexes, input_backoff_db: float) -> Complexes:
        """The output for `samples` of unit mean power, driven that far under saturation.

        It keeps their precision.
        """
        drive = 10 ** (-input_backoff_db / 20)
        power = drive**2 * (samples.real**2 + samples.imag**2)
        gain = _limiter if self.predistortion and self.model != "none" else AMPLIFIERS[self.model]
        return np.asarray(samples * (drive * gain(self, power)))


def _rapp(amplifier: Amplifier, power: Floats) -> Floats:
    """(1 + r^2p)^(−1/2p), in logarithms so that no power overflows."""
    if amplifier.smoothness == 2:  # the usual one, and roots are quicker
        return np.asarray(1 / np.sqrt(np.sqrt(1 + power * power)))
    level = amplifier.smoothness * np.log(np.maximum(power, 1e-30))
    softened = np.maximum(level, 0) + np.log(1 + np.exp(-abs(level)))
    return np.asarray(np.exp(softened * (-0.5 / amplifier.smoothness)))


def _saleh(amplifier: Amplifier, power: Floats) -> Complexes:
    size = 2 / (1 + power)
    return _polar(size, np.pi / 6 * power * size)


def _table(amplifier: Amplifier, power: Floats) -> Complexes:
    """Linear under the first row, and held past the last."""
    inputs_db, outputs_db, phases_deg = _columns(amplifier.curve)
    input_db = np.maximum(10 * np.log10(np.maximum(power, 1e-30)), inputs_db[0])
    gain_db = np.interp(input_db, inputs_db, outputs_db) - input_db
    phase = np.radians(np.interp(input_db, inputs_db, phases_deg))
    return _polar(np.exp(gain_db.astype(power.dtype) * _NEPERS_IN_A_DB), phase.astype(power.dtype))


def _limiter(amplifier: Amplifier, power: Floats) -> Floats:
    peak_db = float(_columns(amplifier.curve)[1].max()) if amplifier.model == "table" else 0.0
    return np.asarray(10 ** (peak_db / 20) / np.sqrt(np.maximum(power, 1.0)))


def _polar(size: Floats, phase: Floats) -> Complexes:
    """NumPy's complex exponential is several times slower."""
    parts = np.stack([size * np.cos(phase), size * np.sin(phase)], axis=-1)
    return np.asarray(parts.view(np.result_type(parts, np.complex64))[..., 0])


@lru_cache(maxsize=8)
def _columns(curve: Curve) -> Floats:
    return np.array(curve).T


# Name → the complex gain at each input power. A new amplifier is a function, and an entry here.
AMPLIFIERS: dict[str, Callable[[Amplifier, Floats], Complexes | Floats]] = {
    "none": lambda amplifier, power: np.ones_like(power),
    "rapp": _rapp,
    "saleh": _saleh,
    "table": _table,
}
