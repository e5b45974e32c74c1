"""`predictive`: the ephemeris for path loss and Doppler, and a Kalman filter for shadowing."""

import math
from statistics import NormalDist

import numpy as np

from controller.policies.ladder import Ladder
from controller.protocol import Observation, PolicyContext

# Equally likely values of N(0, 1). Throughput is nearly a step in SNR, which Gauss-Hermite
# weights would integrate badly.
_QUANTILES = np.array([NormalDist().inv_cdf((k + 0.5) / 41) for k in range(41)])


class Predictive(Ladder):
    """The mode with the highest throughput, averaged over what the SNR and the residual may be.

    The filter's state is the shadowing over its σ: a Gauss-Markov process of unit variance. It is
    measured by the estimate less the link budget, and carried forward over the estimate's age.
    """

    def reset(self, context: PolicyContext) -> None:
        super().reset(context)
        self._state, self._variance = 0.0, 1.0
        self._blocked = context.blocked
        self.spread_db = 0.0

    def believed_snr_db(self, seen: Observation) -> float:
        if self.context.blocked != self._blocked:  # each state has shadowing of its own
            self._state, self._variance, self._blocked = 0.0, 1.0, self.context.blocked
        sigma_db, noise = seen.shadow_sigma_db, self.context.snr_error_db**2
        state, variance = self._carried(self.context.epoch_s)
        surprise_db = seen.snr_estimate_db - seen.budget_snr_at_estimate_db - sigma_db * state
        total = sigma_db**2 * variance + noise
        gain = sigma_db * variance / total if total else 0.0
        self._state = state + gain * surprise_db
        self._variance = max(variance * (1 - gain * sigma_db), 0.0)
        state, variance = self._carried(seen.estimate_age_s)
        self.spread_db = sigma_db * math.sqrt(variance)
        return seen.budget_snr_db + sigma_db * state

    def rung(self, snr_db: float, seen: Observation) -> int:
        possible_db = snr_db + self.spread_db * _QUANTILES
        throughput = self.context.expected_throughput(possible_db, seen.expected_residuals_hz)
        return int(throughput.sum(axis=0).argmax())

    def _carried(self, ahead_s: float) -> tuple[float, float]:
        correlation_s = self.context.shadow_correlation_s
        rho = math.exp(-ahead_s / correlation_s) if correlation_s else float(ahead_s == 0)
        return rho * self._state, rho**2 * self._variance + 1 - rho**2
