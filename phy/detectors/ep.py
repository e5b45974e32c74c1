"""Expectation propagation, with one prior variance for each frame.

Each round is an LMMSE step under a Gaussian prior, then each symbol's posterior on the
constellation, then the Gaussian prior that explains those posteriors. The first round is LMMSE.
"""

import numpy as np

from phy.arrays import Complexes, Floats
from phy.detectors.lmmse import unbiased
from phy.modulation import Modulation, gray_levels
from phy.reception import Reception, Soft

MAX_ROUNDS = 12
# The share of each new prior that is taken. A variance that lags keeps early mistakes reversible.
MEAN_STEP = 0.8
VARIANCE_STEP = 0.6
# A frame stops once it expects under this many symbol errors, or once a round gains too little.
SETTLED_ERRORS = 0.01
PROGRESS = 0.97
# Posteriors may be wider than what they came from, which would make the next variance negative.
LEAST_NARROWING = 0.1


def ep(reception: Reception, modulation: Modulation, soft: bool) -> Soft:
    """Each frame's best round, judged by how far its estimates lie from the constellation.

    The variance is rescaled to that distance, since a damped prior overstates it.
    """
    rows, variance = np.arange(reception.frames), np.ones(reception.frames)
    seen = unbiased(reception, rows, None, variance, "rough")
    best, mean = Soft(seen.estimate.copy(), seen.variance.copy()), np.zeros_like(seen.estimate)
    least_misfit, last_noise = np.full((2, reception.frames), np.inf)
    for rounds_left in reversed(range(MAX_ROUNDS)):
        belief = posterior(modulation, seen)
        distance = np.abs(seen.estimate - belief.estimate) ** 2 + belief.variance
        misfit, noise = distance.mean(axis=1), seen.variance.mean(axis=1)
        better = misfit < least_misfit[rows]
        calibrated = seen.variance * (distance / seen.variance).mean(axis=1, keepdims=True)
        best.estimate[rows[better]] = seen.estimate[better]
        best.variance[rows[better]] = calibrated[better]

        going = (misfit < PROGRESS * least_misfit[rows]) | (noise < PROGRESS * last_noise[rows])
        going &= belief.variance.sum(axis=1) > SETTLED_ERRORS * (2 * modulation.scale) ** 2
        if not rounds_left or not going.any():
            break
        least_misfit[rows], last_noise[rows] = np.minimum(misfit, least_misfit[rows]), noise
        mean, variance = next_prior(seen, belief, mean, variance)
        rows, mean, variance = rows[going], mean[going], variance[going]
        seen = unbiased(reception, rows, mean, variance, "rough")
    return best


def posterior(modulation: Modulation, seen: Soft) -> Soft:
    """Each symbol's mean and variance on the constellation, given its noisy estimate."""
    mean, variance = np.zeros_like(seen.estimate), np.zeros(seen.estimate.shape)
    for axis, bits in ((1, modulation.real_bits), (1j, modulation.imaginary_bits)):
        levels = modulation.scale * gray_levels(bits)[:, None, None]
        fit = -(((seen.estimate / axis).real - levels) ** 2) / seen.variance
        weights = np.exp(fit - fit.max(axis=0))
        weights /= weights.sum(axis=0)
        centre = (weights * levels).sum(axis=0)
        mean += axis * centre
        variance += (weights * (levels - centre) ** 2).sum(axis=0)
    return Soft(mean, variance)


def next_prior(
    seen: Soft, belief: Soft, mean: Complexes, variance: Floats
) -> tuple[Complexes, Floats]:
    """Divide what the linear step `seen` out of the posterior `belief`, and damp the result.

    Averages are weighted towards the symbols that the linear step resolves worst: their errors are
    the ones that spread. The variance is the damped mean's expected error under the posterior.
    """
    weights = seen.variance / (seen.variance + variance[:, None])
    weights /= weights.sum(axis=1, keepdims=True)
    spread = (weights * belief.variance).sum(axis=1)
    narrowing = 1 - (weights * belief.variance / seen.variance).sum(axis=1)
    extrinsic = np.minimum(spread / np.maximum(narrowing, LEAST_NARROWING), 1.0)
    step = extrinsic[:, None] / seen.variance * (belief.estimate - seen.estimate)
    mean = mean + MEAN_STEP * (belief.estimate + step - mean)
    error = spread + (weights * np.abs(belief.estimate - mean) ** 2).sum(axis=1)
    return mean, variance + VARIANCE_STEP * (error - variance)
