"""Samples at other instants, by a windowed sinc in single precision."""

import math
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Complexes
from phy.waveforms._interpolation import interpolate

# Flat to 70% of the lower of the two Nyquist frequencies, with images and aliases 60 dB down.
_HALF_TAPS, _KAISER, _PHASES = 8, 6.5, 1024


def resampled(samples: Complexes, first: float, step: float, count: int) -> Complexes:
    """At first + n·step, counted in samples. There is silence before them and after."""
    table = _table(round(max(step, 1.0), 1))
    half = table.shape[1] // 4
    low, high = math.floor(first) - half + 1, math.ceil(first + count * step) + half + 1
    padded = np.zeros(high - low, np.complex64)
    inside = samples[max(low, 0) : max(high, 0)]
    padded[max(-low, 0) :][: len(inside)] = inside
    found = np.empty(count, np.complex64)
    interpolate(padded.view(np.float32), table, first % 1, step, found)
    return cast(Complexes, found)


@lru_cache(maxsize=16)
def _table(narrowing: float) -> NDArray[np.float32]:
    half = 4 * math.ceil(_HALF_TAPS * narrowing / 4)
    apart = np.arange(1 - half, half + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    weights = np.sinc(apart / narrowing) * np.i0(_KAISER * np.sqrt(1 - (apart / half) ** 2))
    return np.repeat(weights / weights.sum(axis=1, keepdims=True), 2, axis=1).astype(np.float32)
