"""The wrapper that calls a user's own channel estimator, and checks what it returns."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from phy.arrays import Complexes
from phy.receivers.detectors.own import DetectorFaultError
from phy.waveforms.taps import TapTracks

_CALL_LOCK = threading.RLock()
_MOST_TAPS = 64


class EstimatorFaultError(DetectorFaultError):
    """A user's estimator raised, or returned something invalid. Callers fill in the burst's key."""


@dataclass(frozen=True)
class OwnEstimator:
    """A user's function (received, reference, noise_variance, rate_hz) → (delays_s, gains).

    Equal digests mean equal code, so it can be part of a link and of a cache's key.
    """

    name: str
    digest: str
    function: Callable[..., Any] = field(compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.name} ({self.digest[:12]})"

    def __call__(
        self, received: Complexes, reference: Complexes, noise_variance: float, rate_hz: float
    ) -> TapTracks:
        try:
            with _CALL_LOCK:
                answer = self.function(received.copy(), reference.copy(), noise_variance, rate_hz)
        except (Exception, SystemExit) as error:
            raise EstimatorFaultError("raised", 0, 0.0, 0) from error
        try:
            delays_s, gains = np.array(answer[0], np.float64), np.array(answer[1], np.complex128)
        except (TypeError, ValueError, LookupError):
            fault = f"returned {type(answer).__name__}. Return (delays_s, gains)"
            raise EstimatorFaultError(fault, 0, 0.0, 0) from None
        shapes = [(delays_s.size,), (delays_s.size, len(received))]
        if delays_s.ndim != 1 or gains.shape not in shapes or not 0 < len(delays_s) <= _MOST_TAPS:
            fault = (
                f"returned delays of shape {delays_s.shape} and gains of shape {gains.shape}. "
                f"Return 1 to {_MOST_TAPS} delays, with a gain for each, or one for each and for "
                f"each of the {len(received)} samples"
            )
        elif not (np.isfinite(delays_s).all() and np.isfinite(gains).all() and gains.any()):
            fault = "returned NaN, infinity, or gains that are all 0"
        else:
            times_s = np.arange(gains.size // len(gains)) / rate_hz
            return TapTracks(delays_s, times_s, gains.reshape(len(gains), -1))
        raise EstimatorFaultError(fault, 0, 0.0, 0)
