"""`phy.receivers.detectors.ep.posterior`, compiled in single precision, with one symbol in each lane."""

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
from phy.modulation._rings import point_moments
from phy.modulation.constellations import Rectangle, gray_levels
from phy.modulation.labels import Modulation
from phy.receivers.reception import Soft


def posterior(modulation: Modulation, seen: Soft) -> Soft:
    parts = np.ascontiguousarray(seen.estimate).view(np.float64)
    variance = np.require(np.broadcast_to(seen.variance, seen.estimate.shape), None, ["C", "W"])
    found = Soft(np.empty_like(seen.estimate), np.zeros(variance.shape))
    means = found.estimate.view(np.float64)
    if not isinstance(modulation, Rectangle):
        points = modulation.points.view(np.float64).reshape(-1, 2)
        point_moments(
            parts, variance, points, buffer(len(points), np.float64), means, found.variance
        )
        return found
    for axis, width in enumerate((modulation.real_bits, modulation.imaginary_bits)):
        levels = modulation.scale * gray_levels(width)
        _axis(parts, variance, axis, levels, buffer(len(levels), np.float32), means, found.variance)
    return found


@kernel
def _axis(
    parts: Floats,
    variance: Floats,
    axis: int,
    levels: Floats,
    scratch: Pointer,
    means: Floats,
    spreads: Floats,
) -> None:
    weights = pointer(scratch)
    nothing = splat(0.0, weights)
    for first in range(0, variance.size, lanes(weights)):
        at = lane_rows(first, variance.size, nothing)
        part = convert(gather(parts, at * 2, axis), nothing)
        precision = 1 / convert(gather(variance, at, 0), nothing)
        best = splat(-np.inf, weights)
        for label, level in enumerate(levels):
            weights[label] = (2 * part - level) * level * precision
            best = maximum(best, weights[label])
        total = centre = spread = nothing
        for label, level in enumerate(levels):
            weights[label] = exp(weights[label] - best)
            total, centre = total + weights[label], fma(weights[label], level, centre)
        centre = centre / total
        for label, level in enumerate(levels):
            spread = fma(weights[label], (centre - level) * (centre - level), spread)
        scatter(means, at * 2, axis, convert(centre, np.float64))
        scatter(spreads, at, 0, gather(spreads, at, 0) + convert(spread / total, np.float64))
