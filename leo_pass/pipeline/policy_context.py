"""What policies are told of the link, kept true to the channel of the epoch being chosen."""

import numpy as np

from controller.policies.lut import Lut
from controller.protocol import PolicyContext, retune
from leo_pass.pipeline.links.simulated.error_model import Calibrator
from leo_pass.pipeline.setup import NamedPolicy, Setup
from phy.arrays import Floats
from phy.channel.fading import Channel
from phy.channel.rain import DRIFT_PER_ROOT_S


class ContextProvider:
    """One context serves every pass, so that a policy can keep what it has worked out from it."""

    def __init__(self, setup: Setup, calibrator: Calibrator, *, with_memory: bool = True) -> None:
        """A sweep has no memory: its shadowing is new in each frame."""
        self.calibrator, self._with_memory = calibrator, with_memory
        self.leg = 0  # which of a chain's contacts is being decided
        self._channel, self._numbers = calibrator.channel, {calibrator.channel: 0}
        self._propagation, radio = setup.propagation, setup.radio
        settings, offered = setup.controller, slice(radio.offered)
        self.context = PolicyContext(
            modes=tuple(radio.names[offered]),
            rates=tuple((radio.rate_bps[offered] / radio.nyquist_bps).tolist()),
            thresholds_db=(),
            epoch_s=setup.run_settings.epoch_s,
            snr_error_db=settings.snr_error_db,
            weather_drift=DRIFT_PER_ROOT_S * (with_memory and setup.budget.weather_moves),
            margin_db=settings.margin_db,
            hysteresis_db=settings.hysteresis_db,
            olla_step_db=settings.olla_step_db,
            target_fer=settings.target_fer,
            _frame_loss=self._frame_loss,
        )

    def turn_to_reference(self, named_policy: NamedPolicy) -> None:
        self.turn_to(named_policy, self.calibrator.channel, self._propagation.usual_los)

    def turn_to(self, named_policy: NamedPolicy, channel: Channel, los: bool) -> None:
        """A policy that reads no thresholds is spared their calibration."""
        calibrator, self._channel = self.calibrator, channel
        reads = not named_policy.built_in or isinstance(named_policy.policy, Lut)
        found = calibrator.thresholds_on(channel, range(calibrator.radio.offered * reads))
        correlation_s = self._propagation.correlation_s(los)
        retune(
            self.context,
            channel=self._numbers.setdefault(channel, len(self._numbers)),
            blocked=not los,
            thresholds_db=tuple(each.snr_db for each in found),
            shadow_correlation_s=correlation_s if self._with_memory else 0.0,
        )

    def _frame_loss(self, snr_db: Floats, residual_hz: Floats | None) -> Floats:
        radio = self.calibrator.radio
        if residual_hz is None:
            residual_hz = np.array([radio.design_residual_hz])
        loss = self.calibrator.table(self._channel).read("fer", snr_db, residual_hz[None])
        return loss[:, : radio.offered]
