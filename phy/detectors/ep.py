"""Expectation propagation, with one prior variance for each frame.

Each round is an LMMSE step under a Gaussian prior, then each symbol's posterior on the
constellation, then the Gaussian prior that explains those posteriors. The first round is LMMSE.
"""

import numpy as np

from phy.arrays import Complexes, Floats
from phy.detectors.lmmse import unbiased
from phy.modulation import Modulation, gray_levels
from phy.reception import Gains, Reception, Soft

MAX_ROUNDS = 12
# The share of each new prior that is taken. A variance that lags keeps early mistakes reversible.
MEAN_STEP = 0.9
VARIANCE_STEP = 0.75
# A frame stops once it expects under this many symbol errors, or once a round gains too little.
# Later rounds overstate what they expect. The first does not, and a frame that stopped there on as
# loose a test would keep errors that a lower SNR would have lost.
FIRST_SETTLED_ERRORS, SETTLED_ERRORS = 1e-5, 0.03
PROGRESS = 0.96
# Posteriors may be wider than what they came from, which would make the next variance negative.
LEAST_NARROWING = 0.1
# Where errors lie in only a few directions, as at high SNR, the full correction would overshoot.
GREATEST_REACH = 2.0


def ep(reception: Reception, modulation: Modulation, soft: bool) -> Soft:
    """Each frame's best round, judged by how far its estimates lie from the constellation.

    The variance is rescaled to that distance, since a damped prior overstates it.
    """
    rows, variance = np.arange(reception.frames), np.ones(reception.frames)
    # Rough gains serve decisions on signs. LLRs need every variance to be right.
    gains: Gains = "rough" if modulation.constant_modulus and not soft else "each"
    seen = unbiased(reception, rows, None, variance, gains)
    best, mean = Soft(seen.estimate.copy(), seen.variance.copy()), np.zeros_like(seen.estimate)
    least_misfit, last_noise = np.full((2, reception.frames), np.inf)
    for done in range(1, MAX_ROUNDS + 1):
        belief = posterior(modulation, seen)
        distance = _power(seen.estimate - belief.estimate) + belief.variance
        misfit, noise = distance.mean(axis=1), seen.variance.mean(axis=1)
        better = misfit < least_misfit[rows]
        calibrated = seen.variance * (distance / seen.variance).mean(axis=1, keepdims=True)
        best.estimate[rows[better]] = seen.estimate[better]
        best.variance[rows[better]] = calibrated[better]

        going = (misfit < PROGRESS * least_misfit[rows]) | (noise < PROGRESS * last_noise[rows])
        settled = FIRST_SETTLED_ERRORS if done == 1 else SETTLED_ERRORS
        going &= belief.variance.sum(axis=1) > settled * (2 * modulation.scale) ** 2
        if done == MAX_ROUNDS or not going.any():
            break
        least_misfit[rows], last_noise[rows] = np.minimum(misfit, least_misfit[rows]), noise
        mean, variance = next_prior(seen, belief, mean, variance)
        rows, mean, variance = rows[going], mean[going], variance[going]
        seen = unbiased(reception, rows, mean, variance, gains)
    return best


def posterior(modulation: Modulation, seen: Soft) -> Soft:
    """Each symbol's mean and variance on the constellation, given its noisy estimate."""
    mean = np.empty_like(seen.estimate)
    mean.real, across = _axis(
        modulation.scale, modulation.real_bits, seen.estimate.real, seen.variance
    )
    mean.imag, up = _axis(
        modulation.scale, modulation.imaginary_bits, seen.estimate.imag, seen.variance
    )
    return Soft(mean, across + up)


def _axis(scale: float, bits: int, part: Floats, variance: Floats) -> tuple[Floats, Floats]:
    if bits == 1:
        sign = np.tanh(2 * scale * part / variance)
        return scale * sign, scale**2 * (1 - sign**2)
    levels = scale * gray_levels(bits)[:, None, None]
    fit = -((part - levels) ** 2) / variance
    weights = np.exp(fit - fit.max(axis=0))
    weights /= weights.sum(axis=0)
    centre = (weights * levels).sum(axis=0)
    return centre, (weights * (levels - centre) ** 2).sum(axis=0)


def _power(values: Complexes) -> Floats:
    return np.asarray(values.real**2 + values.imag**2)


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
    reach = np.minimum(extrinsic[:, None] / seen.variance, GREATEST_REACH)
    step = reach * (belief.estimate - seen.estimate)
    mean = mean + MEAN_STEP * (belief.estimate + step - mean)
    error = spread + (weights * _power(belief.estimate - mean)).sum(axis=1)
    return mean, variance + VARIANCE_STEP * (error - variance)
