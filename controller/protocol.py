"""What a policy is, and all that it may know."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class PolicyContext:
    """What a terminal knows of its link. Tuples have one entry for each mode, slowest first.

    The channel can change within a pass, with elevation and blockage. So `thresholds_db`,
    `expected_throughput`, `shadow_correlation_s`, `blocked` and `channel` follow it: in `choose`
    they are for that epoch, as far as the terminal knows it. In `reset` they are for 30°.
    """

    modes: tuple[str, ...]
    rates: tuple[float, ...]  # normalized throughput with no frame lost
    thresholds_db: tuple[float, ...]  # Γ; +inf where a mode never meets the target
    epoch_s: float = 1.0
    snr_error_db: float = 0.0  # standard deviation of the estimate's error
    shadow_correlation_s: float = 0.0
    weather_drift: float = 0.0  # of a rain fade: the share by which it changes in 1 s, as an RMS
    margin_db: float = 0.0
    hysteresis_db: float = 0.0
    olla_step_db: float = 1.0
    target_fer: float | None = None
    blocked: bool = False  # whether the line of sight was lost when the estimate was made
    channel: int = 0  # equal numbers mean equal thresholds and tables, so it can key a cache
    _frame_loss: Callable[[Floats, Floats | None], Floats] = field(repr=False)

    def expected_throughput(
        self, snr_db: ArrayLike, residual_hz: ArrayLike | None = None
    ) -> Floats:
        """Calibrated normalized throughput: the shape of `snr_db`, then one entry for each mode.

        It is the mean over all of `residual_hz`, which defaults to `doppler.offset_hz`.
        """
        snr = np.asarray(snr_db, np.float64)
        residual = None if residual_hz is None else np.asarray(residual_hz, np.float64).ravel()
        loss = self._frame_loss(snr.ravel(), residual)
        return ((1 - loss) * self.rates).reshape(*snr.shape, len(self.modes))


def update_context(context: PolicyContext, **values: object) -> None:
    """Change a context in place, as only the simulator may, since policies keep hold of it."""
    for name, value in values.items():
        object.__setattr__(context, name, value)


@dataclass(frozen=True, slots=True)
class Outcome:
    """How an earlier epoch went."""

    mode: str
    frames: int
    frame_errors: int


@dataclass(frozen=True, slots=True)
class Observation:
    """What a terminal knows at the start of an epoch. Geometry is from its own ephemeris."""

    epoch: int  # from 0
    t_s: float  # since the first epoch
    snr_estimate_db: float
    estimate_age_s: float
    # The budget's SNR with no shadowing, and any moving weather at its median: now, and when the
    # estimate was made.
    budget_snr_db: float
    budget_snr_at_estimate_db: float
    shadow_sigma_db: float
    elevation_deg: float
    azimuth_deg: float
    range_km: float
    doppler_hz: float
    doppler_rate_hz_s: float
    # The residual Doppler foreseen for this epoch: its mean, and values spread over the epoch.
    expected_residual_hz: float
    expected_residuals_hz: Floats
    mode: str | None  # in use until now
    history: Sequence[Outcome]  # earlier epochs whose outcome has arrived, oldest first


@runtime_checkable
class Policy(Protocol):
    """Chooses a mode for each epoch. Logs call it by its `name` attribute, or else its class."""

    def reset(self, context: PolicyContext, /) -> None:
        """Forget the last pass. Called before each pass, and after each handover."""

    def choose(self, observation: Observation, /) -> str | float:
        """Return one of `context.modes`, by name or by packing factor."""
