"""Amplifiers with no memory, which saturate at an amplitude of 1."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy.arrays import Complexes, Floats

Curve = tuple[tuple[float, float, float], ...]  # input dB, output dB and degrees, from saturation


@dataclass(frozen=True)
class Amplifier:
    """`predistortion` inverts the curve up to saturation, which leaves a perfect limiter."""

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
        """The output for `samples` of unit mean power, driven that far under saturation."""
        drive = 10 ** (-input_backoff_db / 20)
        power = drive**2 * (samples.real**2 + samples.imag**2)
        gain = _limiter if self.predistortion and self.model != "none" else AMPLIFIERS[self.model]
        return np.asarray(samples * (drive * gain(self, power)))


def _rapp(amplifier: Amplifier, power: Floats) -> Floats:
    return np.asarray((1 + power**amplifier.smoothness) ** (-0.5 / amplifier.smoothness))


def _saleh(amplifier: Amplifier, power: Floats) -> Complexes:
    return np.asarray(2 / (1 + power) * np.exp(1j * np.pi / 3 * power / (1 + power)))


def _table(amplifier: Amplifier, power: Floats) -> Complexes:
    """Linear under the first row, and held past the last."""
    inputs_db, outputs_db, phases_deg = _columns(amplifier.curve)
    input_db = np.maximum(10 * np.log10(np.maximum(power, 1e-30)), inputs_db[0])
    gain_db = np.interp(input_db, inputs_db, outputs_db) - input_db
    phase = np.radians(np.interp(input_db, inputs_db, phases_deg))
    return np.asarray(10 ** (gain_db / 20) * np.exp(1j * phase))


def _limiter(amplifier: Amplifier, power: Floats) -> Floats:
    return np.asarray(np.maximum(power, 1.0) ** -0.5)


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
