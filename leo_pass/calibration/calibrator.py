"""Thresholds and error tables for a radio's modes, simulated once and then remembered."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from controller.protocol import PolicyContext
from controller.table import Curve, ErrorTable
from leo_pass.calibration.cache import keep, recall
from leo_pass.calibration.curves import calibrate_curve
from leo_pass.calibration.sampling import Case
from leo_pass.calibration.thresholds import TOLERANCE_DB, Target, Threshold, calibrate_threshold
from leo_pass.propagation import reference_channel, shadow_correlation_s, usual_los
from leo_pass.radio import Radio
from leo_pass.work import Work
from phy.arrays import Floats
from phy.fading import Channel


class Calibrator:
    """Every SNR that it returns is the α = 1 value.

    `memory` holds what has been calibrated, as plain data. Calibrators may share one.
    """

    def __init__(self, radio: Radio, work: Work, memory: dict[object, Any] | None = None) -> None:
        self.radio, self.work = radio, work
        self.memory = {} if memory is None else memory
        self.channel = reference_channel(radio.scenario)
        settings = radio.scenario.controller
        fer = settings.target_fer
        self.target = Target("ber", settings.target_ber) if fer is None else Target("fer", fer)
        self._frames = settings.calibration_frames
        self._tables: dict[Channel, ErrorTable] = {}

    @cached_property
    def thresholds(self) -> list[Threshold]:
        """One for each mode. Those that the scenario lists have no interval."""
        radio = self.radio
        listed = dict(
            zip(radio.listed, radio.scenario.controller.thresholds_db or (), strict=False)
        )
        missing = [k for k, mode in enumerate(radio.modes) if mode not in listed]
        found = dict(zip(missing, self._calibrated(missing), strict=True))
        return [
            found[k] if k in found else Threshold(listed[mode], np.nan, np.nan)
            for k, mode in enumerate(radio.modes)
        ]

    def threshold_rows(self) -> list[dict[str, Any]]:
        """The rows of the `thresholds` table."""
        radio = self.radio
        return [
            {
                "mode": radio.names[k],
                "alpha": radio.alpha[k],
                "normalized_rate": radio.rate_bps[k] / radio.nyquist_bps,
                "threshold_db": each.snr_db,
                "threshold_db_low": each.low_db,
                "threshold_db_high": each.high_db,
            }
            for k, each in enumerate(self.thresholds)
        ]

    def _calibrated(self, modes: Sequence[int]) -> list[Threshold]:
        radio, residual_hz = self.radio, abs(self.radio.design_residual_hz)
        values = self._remembered(
            "Calibrating thresholds",
            [
                (Case(radio.links[k], self.channel, residual_hz), self.target, self._frames)
                for k in modes
            ],
            lambda *inputs: astuple(calibrate_threshold(self.work, *inputs)),
        )
        found = []
        for k, value in zip(modes, values, strict=True):
            found.append(Threshold(*(float(snr_db - radio.snr_gain_db[k]) for snr_db in value)))
            if found[-1].error_db > TOLERANCE_DB:
                self.work.warn(
                    f"threshold {radio.names[k]}",
                    f"The threshold of mode {radio.names[k]} is known only to lie between "
                    f"{found[-1].low_db:.1f} and {found[-1].high_db:.1f} dB. Raise "
                    "controller.calibration_frames to narrow it, or ease the target.",
                )
        return found

    def curves(self, channel: Channel, residual_hz: float) -> list[Curve]:
        """One for each mode."""
        values = self._remembered(
            "Calibrating error rates",
            [(Case(link, channel, residual_hz), self._frames) for link in self.radio.links],
            lambda *inputs: np.array(astuple(calibrate_curve(self.work, *inputs))).tolist(),
        )
        curves = [Curve(*np.array(value)) for value in values]
        return [
            replace(curve, snr_db=curve.snr_db - gain_db)
            for curve, gain_db in zip(curves, self.radio.snr_gain_db, strict=True)
        ]

    def table(self, channel: Channel) -> ErrorTable:
        if channel not in self._tables:
            radio, load = self.radio, partial(self.curves, channel)
            self._tables[channel] = ErrorTable(radio.spacing_hz, radio.design_residual_hz, load)
        return self._tables[channel]

    @cached_property
    def context(self) -> PolicyContext:
        """What policies are told before each pass."""
        scenario = self.radio.scenario
        return self.context_for(shadow_correlation_s(scenario, usual_los(scenario)))

    def context_for(self, shadow_correlation_s: float, *, thresholds: bool = True) -> PolicyContext:
        """A policy that reads no thresholds can be spared their calibration."""
        radio, scenario = self.radio, self.radio.scenario
        settings, offered = scenario.controller, slice(radio.offered)
        return PolicyContext(
            modes=tuple(radio.names[offered]),
            rates=tuple((radio.rate_bps[offered] / radio.nyquist_bps).tolist()),
            thresholds_db=tuple(each.snr_db for each in self.thresholds[offered])
            if thresholds
            else (),
            epoch_s=scenario.run.epoch_s,
            snr_error_db=settings.snr_error_db,
            shadow_correlation_s=shadow_correlation_s,
            margin_db=settings.margin_db,
            hysteresis_db=settings.hysteresis_db,
            olla_step_db=settings.olla_step_db,
            target_fer=settings.target_fer,
            _frame_loss=self._frame_loss,
        )

    def _frame_loss(self, snr_db: Floats, residual_hz: Floats | None) -> Floats:
        if residual_hz is None:
            residual_hz = np.array([self.radio.design_residual_hz])
        loss = self.table(self.channel).read("fer", snr_db, residual_hz[None])
        return loss[:, : self.radio.offered]

    def _remembered(
        self, label: str, jobs: Sequence[tuple[Any, ...]], compute: Callable[..., object]
    ) -> list[Any]:
        for inputs in jobs:
            if inputs not in self.memory and (kept := recall(inputs)) is not None:
                self.memory[inputs] = kept
        missing = [inputs for inputs in jobs if inputs not in self.memory]
        if missing:
            with self.work.bars.bar(label, len(missing)) as advance:
                for inputs in missing:
                    self.memory[inputs] = compute(*inputs)
                    keep(inputs, self.memory[inputs])
                    advance(1)
        return [self.memory[inputs] for inputs in jobs]
