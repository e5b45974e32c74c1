"""A Kalman smoother that chooses its own bandwidth, by likelihood."""

import math

import numpy as np

from phy.arrays import Complexes, Floats
from phy.kernels.jit import kernel, routine

_EVIDENCE = 4.0  # in nats, which a value that moves must gain over one that does not


@kernel
def smooth(values: Complexes, variances: Floats, times: Floats) -> tuple[Complexes, float, float]:
    """The smoothed values, the mean variance of their errors, and the gain in nats from moving.

    The truth is a constant, a random walk, or a walk of its slope. `variances` need only be in
    proportion, and `times` run from 0 to 1. With no gain, the values returned are all the same.
    """
    count, unit = len(values), 1 / (1 / variances).sum()
    states, spreads = np.empty((count, 2), np.complex128), np.empty((count, 3))
    relative = variances / unit
    still = _filter(values, relative, times, 0.0, 0.0, states, spreads)[0]
    least, walk, bend = still - _EVIDENCE, 0.0, 0.0
    for level in range(int(math.log2(count)) + 3):
        for walking, bending in ((10 * 4.0**level, 0.0), (0.0, 30 * 16.0**level)):
            cost = _filter(values, relative, times, walking, bending, states, spreads)[0]
            if cost < least:
                least, walk, bend = cost, walking, bending
    scale = _filter(values, relative, times, walk, bend, states, spreads)[1]
    found = np.full(count, states[-1, 0])
    if walk == 0 and bend == 0:
        return found, scale, 0.0
    level_after, slope_after, inner = states[-1, 0], states[-1, 1], 0.0
    for k in range(count - 2, -1, -1):
        step, (a, b, c) = times[k + 1] - times[k], spreads[k]
        p, q, r = _predicted(a, b, c, step, walk, bend)
        miss, turn = level_after - states[k, 0] - step * states[k, 1], slope_after - states[k, 1]
        first, second = miss / p, 0j
        if bend:
            size = max(p * r - q * q, 1e-12 * p * r)
            first, second = (r * miss - q * turn) / size, (p * turn - q * miss) / size
        level_after = states[k, 0] + (a + step * b) * first + b * second
        slope_after = states[k, 1] + (b + step * c) * first + c * second
        found[k], inner = level_after, inner + min(a, relative[k])
    # Looking both ways halves a walk's error, and quarters that of a walking slope.
    return found, scale * inner / count / (4 if bend else 2), still - least


@routine
def _predicted(
    a: float, b: float, c: float, step: float, walk: float, bend: float
) -> tuple[float, float, float]:
    """The covariance [[a, b], [b, c]] of a level and its slope, a step later."""
    level = a + step * (2 * b + step * c) + walk * step + bend * step**3 / 3
    return level, b + step * c + bend * step**2 / 2, c + bend * step


@routine
def _filter(
    values: Complexes,
    variances: Floats,
    times: Floats,
    walk: float,
    bend: float,
    states: Complexes,
    spreads: Floats,
) -> tuple[float, float]:
    """Minus the log likelihood at the best scale of the variances, and that scale."""
    level, slope, a, b, c = values[0], 0j, variances[0], 0.0, bend
    misses = logs = 0.0
    for k in range(len(values)):
        if k:
            step = times[k] - times[k - 1]
            a, b, c = _predicted(a, b, c, step, walk, bend)
            miss, total = values[k] - level - step * slope, a + variances[k]
            level, slope = values[k] - miss * (variances[k] / total), slope + miss * (b / total)
            a, b, c = a * variances[k] / total, b * variances[k] / total, c - b * b / total
            misses, logs = misses + (miss.real**2 + miss.imag**2) / total, logs + math.log(total)
        states[k, 0], states[k, 1] = level, slope
        spreads[k, 0], spreads[k, 1], spreads[k, 2] = a, b, c
    scale = max(misses, 1e-300) / (len(values) - 1)
    return (len(values) - 1) * math.log(scale) + logs, scale
