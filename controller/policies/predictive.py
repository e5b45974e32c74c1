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
_INITIAL_WEATHER_STD_DB = 10.0


class _KalmanState(NamedTuple):
    """The mean and covariance of the shadowing, in units of its σ, and of the weather's gain."""

    shadowing: float
    weather_db: float
    shadowing_variance: float
    covariance: float
    weather_variance: float

    def variance(self, sigma_db: float) -> float:
        """The variance of the whole gain, σ·shadowing + weather, in dB²."""
        return (
            sigma_db * (sigma_db * self.shadowing_variance + 2 * self.covariance)
            + self.weather_variance
        )

    def updated(self, gain_db: float, sigma_db: float, noise_variance: float) -> "_KalmanState":
        """The Kalman measurement update, for a measured gain with that noise variance in dB²."""
        if (innovation_variance := self.variance(sigma_db) + noise_variance) <= 0:
            return self
        scaled_innovation = (
            gain_db - sigma_db * self.shadowing - self.weather_db
        ) / innovation_variance
        shadowing_covariance = sigma_db * self.shadowing_variance + self.covariance
        weather_covariance = sigma_db * self.covariance + self.weather_variance
        return _KalmanState(
            self.shadowing + shadowing_covariance * scaled_innovation,
            self.weather_db + weather_covariance * scaled_innovation,
            max(self.shadowing_variance - shadowing_covariance**2 / innovation_variance, 0.0),
            self.covariance - shadowing_covariance * weather_covariance / innovation_variance,
            max(self.weather_variance - weather_covariance**2 / innovation_variance, 0.0),
        )


class Predictive(SnrPolicy):
    """The mode with the highest throughput, averaged over what the SNR and the residual may be.

    The filter's state is the shadowing over its σ, a Gauss-Markov process of unit variance; and the
    weather's gain in dB, a random walk whose steps grow with its depth. Their sum is measured by
    the estimate less the link budget, and carried forward over the estimate's age.
    """

    def reset(self, context: PolicyContext) -> None:
        super().reset(context)
        weather_variance = _INITIAL_WEATHER_STD_DB**2 * bool(context.weather_drift)
        self._state = _KalmanState(0.0, 0.0, 1.0, 0.0, weather_variance)
        self._blocked, self._epoch = context.blocked, -1
        self.snr_std_db = 0.0

    def decision_snr_db(self, observation: Observation) -> float:
        if self.context.blocked != self._blocked:  # each state has shadowing of its own
            self._state = self._state._replace(
                shadowing=0.0, shadowing_variance=1.0, covariance=0.0
            )
            self._blocked = self.context.blocked
        sigma_db = observation.shadow_sigma_db
        since_s = max(observation.epoch - self._epoch, 1) * self.context.epoch_s
        gain_db = observation.snr_estimate_db - observation.budget_snr_at_estimate_db
        prior = self._predicted(since_s)
        self._state = prior.updated(gain_db, sigma_db, self.context.snr_error_db**2)
        self._epoch = observation.epoch
        now = self._predicted(observation.estimate_age_s)
        self.snr_std_db = math.sqrt(max(now.variance(sigma_db), 0.0))
        return observation.budget_snr_db + sigma_db * now.shadowing + now.weather_db

    def mode_index(self, snr_db: float, observation: Observation) -> int:
        possible_db = snr_db + self.snr_std_db * _QUANTILES
        throughput = self.context.expected_throughput(
            possible_db, observation.expected_residuals_hz
        )
        return int(throughput.sum(axis=0).argmax())

    def _predicted(self, ahead_s: float) -> _KalmanState:
        """The Kalman time update: the state `ahead_s` later."""
        correlation_s, state = self.context.shadow_correlation_s, self._state
        rho = math.exp(-ahead_s / correlation_s) if correlation_s else float(ahead_s == 0)
        step_db = self.context.weather_drift * (abs(state.weather_db) + 1)
        return _KalmanState(
            rho * state.shadowing,
            state.weather_db,
            rho**2 * state.shadowing_variance + 1 - rho**2,
            rho * state.covariance,
            state.weather_variance + step_db**2 * ahead_s,
        )
