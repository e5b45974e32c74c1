"""The errors of bursts, with a receiver that knows the channel or one with pilots."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import pandas as pd

from leo_pass.execution.messages import Messages
from leo_pass.pipeline.engine import Engine
from leo_pass.pipeline.links.bursts import signal_tables
from leo_pass.pipeline.links.bursts.backoff import with_backoffs
from leo_pass.pipeline.links.bursts.doppler_rate import DopplerRateLosses
from leo_pass.pipeline.links.bursts.radio import BurstRadio, PilotedRadio
from leo_pass.pipeline.links.bursts.snr_estimation import measured_snr_db
from leo_pass.pipeline.links.simulated.error_model import SimulatedErrorModel
from leo_pass.pipeline.setup import Setup
from leo_pass.pipeline.state.link_state import LinkState
from phy.arrays import Flags, Floats, Integers
from phy.channel.fading import Channel


class BurstErrorModel(SimulatedErrorModel):
    @classmethod
    def with_optimised_settings(
        cls, setup: Setup, modes: Sequence[int], messages: Messages
    ) -> Setup:
        return with_backoffs(setup, cast(BurstRadio, setup.radio), modes, messages)

    @classmethod
    def own_tables(cls, setup: Setup) -> dict[str, pd.DataFrame]:
        return signal_tables.emission_tables(setup, cast(BurstRadio, setup.radio))


class PilotedErrorModel(BurstErrorModel):
    """Its receiver estimates the SNR, and may fail to follow the orbit's Doppler."""

    radio: PilotedRadio

    @classmethod
    def own_tables(cls, setup: Setup) -> dict[str, pd.DataFrame]:
        estimates = signal_tables.estimate_table(setup, cast(BurstRadio, setup.radio))
        return super().own_tables(setup) | {"estimates": estimates}

    def measured_snr_db(self, state: LinkState) -> Floats:
        return measured_snr_db(state, self.radio, self.executor, self.memory)

    def warn_of_results(self, engine: Engine) -> None:
        super().warn_of_results(engine)
        radio, residuals_hz = self.radio, abs(engine.state.residuals_hz)
        is_found = residuals_hz <= radio.acquisition_range_hz
        if (is_found & (residuals_hz > radio.free_residual_hz)).any():
            self.executor.warn(
                "stretch",
                "The Doppler that is left stretches a burst by about a sample or more, so the "
                "receiver may lose its timing. Throughput and availability include any loss, but "
                "thresholds and margins do not. Lower run.burst_frames, or see "
                "doppler.compensation.",
            )

    @cached_property
    def _doppler_rate(self) -> DopplerRateLosses:
        return DopplerRateLosses(self.radio, self.calibrator)

    def _read_table(
        self,
        state: LinkState,
        channel: Channel,
        epochs: Integers,
        quantities: Sequence[str],
        near_target: int | None,
    ) -> Floats:
        steady = super()._read_table(state, channel, epochs, quantities, near_target)
        return self._doppler_rate.added_to(steady, state, channel, epochs, quantities, near_target)

    def _threshold_is_too_low(
        self, state: LinkState, channel: Channel, mode: int, epochs: Integers
    ) -> Flags:
        return self._doppler_rate.may_cost(state, channel, mode, epochs)
