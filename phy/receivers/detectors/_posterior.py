"""`ep.posterior`, compiled in single precision, with one symbol in each SIMD lane."""

import numpy as np

from phy.arrays import Floats
from phy.kernels.elementary import exp
from phy.kernels.jit import kernel
from phy.kernels.simd import (
    Pointer,
    buffer,
    convert,
    fma,
    gather,
    lane_rows,
    lanes,
    maximum,
    pointer,
    scatter,
    splat,
)
from phy.modulation._apsk import point_moments
from phy.modulation.constellations import RectangularQam, gray_levels
from phy.modulation.labels import Modulation
from phy.receivers.reception import Soft


def posterior(modulation: Modulation, detected: Soft) -> Soft:
    parts = np.ascontiguousarray(detected.estimate).view(np.float64)
    variance = np.require(
        np.broadcast_to(detected.variance, detected.estimate.shape), None, ["C", "W"]
    )
    belief = Soft(np.empty_like(detected.estimate), np.zeros(variance.shape))
    means = belief.estimate.view(np.float64)
    if not isinstance(modulation, RectangularQam):
        points = modulation.points.view(np.float64).reshape(-1, 2)
        point_moments(
            parts, variance, points, buffer(len(points), np.float64), means, belief.variance
        )
        return belief
    for axis, width in enumerate((modulation.real_bits, modulation.imaginary_bits)):
        levels = modulation.scale * gray_levels(width)
        _axis_moments(
            parts, variance, axis, levels, buffer(len(levels), np.float32), means, belief.variance
        )
    return belief


@kernel
def _axis_moments(
    parts: Floats,
    variance: Floats,
    axis: int,
    levels: Floats,
    scratch: Pointer,
    means: Floats,
    errors: Floats,
) -> None:
    """Write the posterior `means` on one axis (0 is real), and add its variances to `errors`."""
    weights = pointer(scratch)
    zero = splat(0.0, weights)
    for first in range(0, variance.size, lanes(weights)):
        at = lane_rows(first, variance.size, zero)
        part = convert(gather(parts, at * 2, axis), zero)
        precision = 1 / convert(gather(variance, at, 0), zero)
        best = splat(-np.inf, weights)
        for label, level in enumerate(levels):
            weights[label] = (2 * part - level) * level * precision
            best = maximum(best, weights[label])
        total = mean = squares = zero
        for label, level in enumerate(levels):
            weights[label] = exp(weights[label] - best)
            total, mean = total + weights[label], fma(weights[label], level, mean)
        mean = mean / total
        for label, level in enumerate(levels):
            squares = fma(weights[label], (mean - level) * (mean - level), squares)
        scatter(means, at * 2, axis, convert(mean, np.float64))
        scatter(errors, at, 0, gather(errors, at, 0) + convert(squares / total, np.float64))
