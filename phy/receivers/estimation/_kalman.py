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
    levels = int(math.log2(count)) + 3
    walks, bends = np.zeros(2 * levels + 2), np.zeros(2 * levels + 2)
    walks[2::2], bends[3::2] = 10 * 4.0 ** np.arange(levels), 30 * 16.0 ** np.arange(levels)
    costs = _costs(values, relative, times, walks, bends)
    still = costs[0]
    costs[0] -= _EVIDENCE
    best = costs.argmin()
    least, walk, bend = costs[best], walks[best], bends[best]
    scale = _filter(values, relative, times, walk, bend, states, spreads)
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
def _costs(
    values: Complexes, variances: Floats, times: Floats, walks: Floats, bends: Floats
) -> Floats:
    """Minus the log likelihood of each `_filter` at its best scale. They run side by side."""
    ones = np.ones(len(walks))
    x, y, dx, dy = values[0].real * ones, values[0].imag * ones, 0 * ones, 0 * ones
    a, b, c = variances[0] * ones, 0 * ones, bends.copy()
    misses, logs, product = 0 * ones, 0 * ones, ones
    for k in range(1, len(values)):
        step, value, variance = times[k] - times[k - 1], values[k], variances[k]
        square, cube = step**2 / 2, step**3 / 3
        for i in range(len(walks)):
            p = a[i] + step * (2 * b[i] + step * c[i] + walks[i]) + bends[i] * cube
            q, inverse = b[i] + step * c[i] + bends[i] * square, 1 / (p + variance)
            across, up = value.real - x[i] - step * dx[i], value.imag - y[i] - step * dy[i]
            kept, gain = variance * inverse, q * inverse
            x[i], y[i] = value.real - across * kept, value.imag - up * kept
            dx[i], dy[i] = dx[i] + across * gain, dy[i] + up * gain
            a[i], b[i], c[i] = p * kept, q * kept, c[i] + bends[i] * step - q * gain
            misses[i] += (across * across + up * up) * inverse
            product[i] *= p + variance
        if k % 16 == 0 or k == len(values) - 1:  # at every step, logarithms would take most time
            for i in range(len(walks)):
                logs[i], product[i] = logs[i] + math.log(product[i]), 1.0
    return np.asarray((len(values) - 1) * np.log(np.maximum(misses, 1e-300)) + logs)


@routine
def _filter(
    values: Complexes,
    variances: Floats,
    times: Floats,
    walk: float,
    bend: float,
    states: Complexes,
    spreads: Floats,
) -> float:
    """Fill in the states and their spreads, and return the likeliest scale of the variances."""
    level, slope, a, b, c = values[0], 0j, variances[0], 0.0, bend
    misses = 0.0
    for k in range(len(values)):
        if k:
            step = times[k] - times[k - 1]
            a, b, c = _predicted(a, b, c, step, walk, bend)
            miss, total = values[k] - level - step * slope, a + variances[k]
            inverse = 1 / total
            kept, gain = variances[k] * inverse, b * inverse
            level, slope = values[k] - miss * kept, slope + miss * gain
            a, b, c = a * kept, b * kept, c - b * gain
            misses += (miss.real**2 + miss.imag**2) * inverse
        states[k, 0], states[k, 1] = level, slope
        spreads[k, 0], spreads[k, 1], spreads[k, 2] = a, b, c
    return max(misses, 1e-300) / (len(values) - 1)
