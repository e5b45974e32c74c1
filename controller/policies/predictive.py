"""`predictive`: the ephemeris for path loss and Doppler, and a Kalman filter for the rest."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from controller.policies.snr_policy import SnrPolicy
from controller.protocol import Observation, PolicyContext

# Equally likely values of N(0, 1). Throughput is nearly a step in SNR, which Gauss-Hermite
# weights would integrate badly.
_QUANTILES = np.array([NormalDist().inv_cdf((k + 0.5) / 41) for k in range(41)])
_UNKNOWN_WEATHER_DB = 10.0


class _Belief(NamedTuple):
    shade: float
    weather_db: float
    shade_variance: float
    covariance: float
    weather_variance: float

    def variance(self, sigma_db: float) -> float:
        """Of their sum, in dB²."""
        return (
            sigma_db * (sigma_db * self.shade_variance + 2 * self.covariance)
            + self.weather_variance
        )

    def given(self, gain_db: float, sigma_db: float, noise: float) -> "_Belief":
        if (total := self.variance(sigma_db) + noise) <= 0:
            return self
        surprise = (gain_db - sigma_db * self.shade - self.weather_db) / total
        of_shade = sigma_db * self.shade_variance + self.covariance
        of_weather = sigma_db * self.covariance + self.weather_variance
        return _Belief(
            self.shade + of_shade * surprise,
            self.weather_db + of_weather * surprise,
            max(self.shade_variance - of_shade**2 / total, 0.0),
            self.covariance - of_shade * of_weather / total,
            max(self.weather_variance - of_weather**2 / total, 0.0),
        )


class Predictive(SnrPolicy):
    """The mode with the highest throughput, averaged over what the SNR and the residual may be.

    The filter's state is the shadowing over its σ, a Gauss-Markov process of unit variance; and the
    weather's gain in dB, a random walk whose steps grow with its depth. Their sum is measured by
    the estimate less the link budget, and carried forward over the estimate's age.
    """

    def reset(self, context: PolicyContext) -> None:
        super().reset(context)
        self._belief = _Belief(
            0.0, 0.0, 1.0, 0.0, _UNKNOWN_WEATHER_DB**2 * bool(context.weather_drift)
        )
        self._blocked, self._epoch = context.blocked, -1
        self.spread_db = 0.0

    def believed_snr_db(self, seen: Observation) -> float:
        if self.context.blocked != self._blocked:  # each state has shadowing of its own
            self._belief = self._belief._replace(shade=0.0, shade_variance=1.0, covariance=0.0)
            self._blocked = self.context.blocked
        sigma_db, since_s = (
            seen.shadow_sigma_db,
            max(seen.epoch - self._epoch, 1) * self.context.epoch_s,
        )
        gain_db = seen.snr_estimate_db - seen.budget_snr_at_estimate_db
        self._belief = self._carried(since_s).given(gain_db, sigma_db, self.context.snr_error_db**2)
        self._epoch, now = seen.epoch, self._carried(seen.estimate_age_s)
        self.spread_db = math.sqrt(max(now.variance(sigma_db), 0.0))
        return seen.budget_snr_db + sigma_db * now.shade + now.weather_db

    def rung(self, snr_db: float, seen: Observation) -> int:
        possible_db = snr_db + self.spread_db * _QUANTILES
        throughput = self.context.expected_throughput(possible_db, seen.expected_residuals_hz)
        return int(throughput.sum(axis=0).argmax())

    def _carried(self, ahead_s: float) -> _Belief:
        correlation_s, was = self.context.shadow_correlation_s, self._belief
        rho = math.exp(-ahead_s / correlation_s) if correlation_s else float(ahead_s == 0)
        step_db = self.context.weather_drift * (abs(was.weather_db) + 1)
        return _Belief(
            rho * was.shade,
            was.weather_db,
            rho**2 * was.shade_variance + 1 - rho**2,
            rho * was.covariance,
            was.weather_variance + step_db**2 * ahead_s,
        )
