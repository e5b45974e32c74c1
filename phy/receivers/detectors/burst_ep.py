"""Expectation propagation across a burst, alone or with the decoder.

The rounds are `phy.receivers.detectors.ep`'s. Each frame has its own prior variance and keeps its own best
round, but one linear step serves them all, and it is tuned to the frames that are still in doubt.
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


class Rounds:
    """Arrays have a row for each frame. `seen` starts as LMMSE's."""

    def __init__(self, reception: BurstReception, gains: Gains) -> None:
        self._reception, self._gains, burst = reception, gains, reception.burst
        self._mean = np.zeros((burst.frames, burst.link.symbols), np.complex128)
        self._variance = np.ones(burst.frames)
        self.seen = self._step(first=True)

    def advance(self, belief: Soft) -> None:
        self._mean, variance = next_prior(self.seen, belief, self._mean, self._variance)
        self._variance = np.maximum(variance, _LEAST_VARIANCE)
        self.seen = self._step()

    def _step(self, *, first: bool = False) -> Soft:
        own, shape = self._variance, self._mean.shape
        common, mean = own @ own / own.sum(), None if first else self._mean.reshape(1, -1)
        row = np.zeros(1, np.int64)
        found = unbiased(self._reception, row, mean, np.array([common]), self._gains)
        variance = found.variance.reshape(shape)
        if np.ptp(own) > 0.1 * common:
            share = self._reception.interference_share(common)
            variance *= 1 + share * (own[:, None] / common - 1)
        return Soft(found.estimate.reshape(shape), variance)


def burst_ep(reception: BurstReception, modulation: Modulation, soft: bool) -> Soft:
    """Each frame's best round, judged and rescaled as in `ep`."""
    rounds = Rounds(reception, "rough" if modulation.constant_modulus and not soft else "each")
    return _best(rounds, modulation, soft)


def _best(rounds: Rounds, modulation: Modulation, soft: bool) -> Soft:
    best = Soft(rounds.seen.estimate.copy(), rounds.seen.variance.copy())
    least_misfit, least_noise = np.full((2, len(best.estimate)), np.inf)
    settled, idle = FIRST_SETTLED_ERRORS, 0
    for _ in range(MAX_ROUNDS if soft else MAX_HARD_ROUNDS):
        seen = rounds.seen
        belief = posterior(modulation, seen)
        miss = seen.estimate - belief.estimate
        distance = miss.real**2 + miss.imag**2 + belief.variance
        misfit, noise = distance.mean(axis=1), seen.variance.mean(axis=1)
        better = misfit < least_misfit
        best.estimate[better] = seen.estimate[better]
        calibration = (distance / seen.variance).mean(axis=1, keepdims=True)
        best.variance[better] = (seen.variance * calibration)[better]
        gaining = (misfit < PROGRESS * least_misfit) | (noise < PROGRESS * least_noise)
        doubted = belief.variance.sum(axis=1) > settled * (2 * modulation.scale) ** 2
        idle = 0 if (gaining & doubted).any() else idle + 1
        if not doubted.any() or idle >= (1 if soft else PATIENCE):
            break
        least_misfit, least_noise = np.minimum(misfit, least_misfit), np.minimum(noise, least_noise)
        settled = SETTLED_SOFT_ERRORS if soft else SETTLED_ERRORS
        rounds.advance(belief)
    return best


def decode_burst(
    reception: BurstReception, modulation: Modulation, code: TransportCode, feedback: int
) -> tuple[Bits, Flags]:
    """The payloads, and which passed their CRC. It decodes after LMMSE, and goes on if any fail.

    With no `feedback` they get `ep`'s rounds. With it, each round's posterior comes from the
    decoder, and a frame that has passed is certain, so it no longer disturbs its neighbours.
    """
    rounds, frames = Rounds(reception, "each"), reception.burst.frames
    payloads, failed = np.empty((frames, code.payload_bits), np.uint8), np.ones(frames, bool)
    belief = Soft(np.empty_like(rounds.seen.estimate), np.zeros(rounds.seen.estimate.shape))

    def attempt(seen: Soft, *, again: bool) -> Flags:
        """Decode the failed frames, and flag those of them that now pass."""
        llr = bit_llrs(modulation, seen.estimate[failed], seen.variance[failed])
        decoded, extrinsic = code.decode_soft(llr) if again else (code.decode(llr), llr)
        payloads[failed] = decoded.bits
        if again and not decoded.ok.all():
            found = soft_symbols(modulation, llr + extrinsic)
            if decoded.ok.any():
                found.estimate[decoded.ok] = modulation.modulate(
                    code.encode(decoded.bits[decoded.ok])
                )
                found.variance[decoded.ok] = 0.0
            belief.estimate[failed], belief.variance[failed] = found.estimate, found.variance
        failed[failed] = ~decoded.ok
        return decoded.ok

    def noise() -> Floats:
        return np.asarray(rounds.seen.variance[failed].mean(axis=1))

    attempt(rounds.seen, again=feedback > 0)
    if not failed.any() or reception.interference_share(1.0).max() < 1 - _CODED_PROGRESS:
        return payloads, ~failed
    if not feedback:
        attempt(_best(rounds, modulation, soft=True), again=False)
    for left in reversed(range(feedback)):
        before = noise()
        rounds.advance(belief)
        if (noise() > _CODED_PROGRESS * before).all():
            break
        attempt(rounds.seen, again=left > 0)
        if not failed.any():
            break
    return payloads, ~failed
