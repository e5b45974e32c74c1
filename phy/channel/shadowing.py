"""A stationary Gauss-Markov process that can be read at any time without a history."""

import math
from collections.abc import Callable

import numpy as np

from phy.arrays import Floats, Integers, Keys
from phy.draws import child, normal

Process = Callable[
    [str, float], Floats
]  # its samples at some instants, by purpose and correlation_s

# Samples this many correlation times apart are independent to double precision.
_INDEPENDENT = 37.0


def gauss_markov(
    key: Keys, index: Integers, step_s: float, correlation_s: float, later_s: Floats | float = 0.0
) -> Floats:
    """Unit-variance samples at index·step_s + later_s, with correlation exp(−Δt / correlation_s).

    A recursion from the first epoch would tie the trace to where the window starts. Here
    independent anchors lie far apart, and each midpoint is drawn given its two ends, so a sample
    depends only on the key and its own index. `later_s` is less than a step. A correlation time
    of 0 holds an independent sample over each step.
    """
    steps = correlation_s / step_s
    span = 1 << max(0, math.ceil(math.log2(max(_INDEPENDENT * steps, 1.0))))
    halves = [span >> level for level in range(1, span.bit_length())]
    places = [index - index % span, index - index % span + span]
    places += [index - index % (2 * half) + half for half in halves]
    left, right, *innovations = normal(child(key, np.array(places)))
    for half, innovation in zip(halves, innovations, strict=True):
        rho = math.exp(-half / steps)
        spread = math.sqrt(math.tanh(half / steps))  # √((1 − ρ²) / (1 + ρ²))
        middle = rho / (1 + rho**2) * (left + right) + spread * innovation
        later = index & half != 0
        left, right = np.where(later, middle, left), np.where(later, right, middle)
    if not np.any(later_s) or not correlation_s:
        return np.asarray(left)
    before, after = np.exp(-later_s / correlation_s), np.exp((later_s - step_s) / correlation_s)
    whole = 1 - (before * after) ** 2
    mean = (before * (1 - after**2) * left + after * (1 - before**2) * right) / whole
    spread = np.sqrt((1 - before**2) * (1 - after**2) / whole)
    return np.asarray(mean + spread * normal(child(child(key, index), 0)))
