"""A stationary Gauss-Markov process that can be read at any time without a history."""

import math

import numpy as np

from phy.arrays import Floats, Integers, Keys
from phy.draws import child, normal

# Samples this many correlation times apart are independent to double precision.
_INDEPENDENT = 37.0


def gauss_markov(key: Keys, index: Integers, step_s: float, correlation_s: float) -> Floats:
    """Unit-variance samples at times index·step_s, with correlation exp(−Δt / correlation_s).

    A recursion from the first epoch would tie the trace to where the window starts. Here
    independent anchors lie far apart, and each midpoint is drawn given its two ends, so a sample
    depends only on the key and its own index. A correlation time of 0 gives independent samples.
    """
    steps = correlation_s / step_s
    span = 1 << max(0, math.ceil(math.log2(max(_INDEPENDENT * steps, 1.0))))
    start = index - index % span
    left, right = normal(child(key, start)), normal(child(key, start + span))
    while span > 1:
        span //= 2
        rho = math.exp(-span / steps)
        spread = math.sqrt(math.tanh(span / steps))  # √((1 − ρ²) / (1 + ρ²))
        middle = rho / (1 + rho**2) * (left + right) + spread * normal(child(key, start + span))
        later = index >= start + span
        start = np.where(later, start + span, start)
        left, right = np.where(later, middle, left), np.where(later, right, middle)
    return left
