"""Expectation propagation (EP) across a burst, alone or with the decoder (turbo equalisation).

`ep` and `turbo` give the methods and their sources. Each frame has its own prior variance and keeps
its own best round. One linear step serves them all, and it is tuned to the most uncertain frames.
"""

import numpy as np

from phy.arrays import Bits, Flags, Floats
from phy.coding import TransportCode
from phy.modulation.labels import Modulation
from phy.modulation.likelihoods import bit_llrs
from phy.receivers.detectors._posterior import posterior
from phy.receivers.detectors.ep import (
    FIRST_SETTLED_ERRORS,
    MAX_ROUNDS,
    PROGRESS,
    SETTLED_ERRORS,
    SETTLED_SOFT_ERRORS,
    next_prior,
)
from phy.receivers.detectors.lmmse import unbiased
from phy.receivers.detectors.turbo import soft_symbols
from phy.receivers.equalisation.burst_lmmse import BurstReception
from phy.receivers.reception import Gains, Soft

MAX_HARD_ROUNDS = 40
PATIENCE = 3  # rounds in which no frame gains
_CODED_PROGRESS = 0.985  # 0.07 dB
_LEAST_VARIANCE = 1e-9


class BurstEpRounds:
    """EP's state from round to round. Arrays are (frames, MN). `detected` starts as LMMSE's."""

    def __init__(self, reception: BurstReception, gains: Gains) -> None:
        self._reception, self._gains, burst = reception, gains, reception.burst
        self._mean = np.zeros((burst.frames, burst.link.symbols), np.complex128)
        self._variance = np.ones(burst.frames)
        self.detected = self._step(first=True)

    def advance(self, belief: Soft) -> None:
        """Form the next prior from the posterior `belief`, and take a linear step under it."""
        self._mean, variance = next_prior(self.detected, belief, self._mean, self._variance)
        self._variance = np.maximum(variance, _LEAST_VARIANCE)
        self.detected = self._step()

    def _step(self, *, first: bool = False) -> Soft:
        variances, shape = self._variance, self._mean.shape
        common = variances @ variances / variances.sum()
        mean = None if first else self._mean.reshape(1, -1)
        row = np.zeros(1, np.int64)
        soft_output = unbiased(self._reception, row, mean, np.array([common]), self._gains)
        variance = soft_output.variance.reshape(shape)
        if np.ptp(variances) > 0.1 * common:
            share = self._reception.interference_share(common)
            variance *= 1 + share * (variances[:, None] / common - 1)
        return Soft(soft_output.estimate.reshape(shape), variance)


def burst_ep(reception: BurstReception, modulation: Modulation, soft: bool) -> Soft:
    """Detect a burst by EP. Each frame's best round is chosen and rescaled as in `ep`."""
    gains: Gains = "rough" if modulation.constant_modulus and not soft else "each"
    return _best_rounds(BurstEpRounds(reception, gains), modulation, soft)


def _best_rounds(rounds: BurstEpRounds, modulation: Modulation, soft: bool) -> Soft:
    best = Soft(rounds.detected.estimate.copy(), rounds.detected.variance.copy())
    least_misfit, least_noise = np.full((2, len(best.estimate)), np.inf)
    settled, idle = FIRST_SETTLED_ERRORS, 0
    for _ in range(MAX_ROUNDS if soft else MAX_HARD_ROUNDS):
        detected = rounds.detected
        belief = posterior(modulation, detected)
        error = detected.estimate - belief.estimate
        distance = error.real**2 + error.imag**2 + belief.variance
        misfit, noise = distance.mean(axis=1), detected.variance.mean(axis=1)
        better = misfit < least_misfit
        best.estimate[better] = detected.estimate[better]
        calibration = (distance / detected.variance).mean(axis=1, keepdims=True)
        best.variance[better] = (detected.variance * calibration)[better]
        gaining = (misfit < PROGRESS * least_misfit) | (noise < PROGRESS * least_noise)
        unsettled = belief.variance.sum(axis=1) > settled * (2 * modulation.scale) ** 2
        idle = 0 if (gaining & unsettled).any() else idle + 1
        if not unsettled.any() or idle >= (1 if soft else PATIENCE):
            break
        least_misfit, least_noise = np.minimum(misfit, least_misfit), np.minimum(noise, least_noise)
        settled = SETTLED_SOFT_ERRORS if soft else SETTLED_ERRORS
        rounds.advance(belief)
    return best


def decode_burst(
    reception: BurstReception, modulation: Modulation, code: TransportCode, feedback: int
) -> tuple[Bits, Flags]:
    """Decode after LMMSE, and iterate if frames fail. Return the payloads and their CRC flags.

    With no `feedback`, frames get `ep`'s rounds. With it, each round's posterior comes from the
    decoder, and a frame that has passed is certain, so it no longer disturbs its neighbours.
    """
    rounds, frames = BurstEpRounds(reception, "each"), reception.burst.frames
    payloads = np.empty((frames, code.payload_bits), np.uint8)
    failed = np.ones(frames, bool)
    belief = Soft(np.empty_like(rounds.detected.estimate), np.zeros(rounds.detected.estimate.shape))

    def decode_failed(detected: Soft, *, with_feedback: bool) -> Flags:
        """Decode the failed frames, and flag those of them that now pass."""
        llr = bit_llrs(modulation, detected.estimate[failed], detected.variance[failed])
        decoded, extrinsic = code.decode_soft(llr) if with_feedback else (code.decode(llr), llr)
        payloads[failed] = decoded.bits
        if with_feedback and not decoded.ok.all():
            soft_output = soft_symbols(modulation, llr + extrinsic)
            if decoded.ok.any():
                soft_output.estimate[decoded.ok] = modulation.modulate(
                    code.encode(decoded.bits[decoded.ok])
                )
                soft_output.variance[decoded.ok] = 0.0
            belief.estimate[failed] = soft_output.estimate
            belief.variance[failed] = soft_output.variance
        failed[failed] = ~decoded.ok
        return decoded.ok

    def noise() -> Floats:
        return np.asarray(rounds.detected.variance[failed].mean(axis=1))

    decode_failed(rounds.detected, with_feedback=feedback > 0)
    if not failed.any() or reception.interference_share(1.0).max() < 1 - _CODED_PROGRESS:
        return payloads, ~failed
    if not feedback:
        decode_failed(_best_rounds(rounds, modulation, soft=True), with_feedback=False)
    for rounds_left in reversed(range(feedback)):
        before = noise()
        rounds.advance(belief)
        if (noise() > _CODED_PROGRESS * before).all():
            break
        decode_failed(rounds.detected, with_feedback=rounds_left > 0)
        if not failed.any():
            break
    return payloads, ~failed
