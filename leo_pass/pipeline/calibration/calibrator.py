"""Thresholds and error tables for a radio's modes, simulated once and then remembered."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from controller.table import Curve, ErrorTable
from leo_pass.execution.work import Work
from leo_pass.pipeline.calibration.curves import Points, calibrate_curve
from leo_pass.pipeline.calibration.memory import remembered
from leo_pass.pipeline.calibration.sampling import felt_case
from leo_pass.pipeline.calibration.thresholds import (
    TOLERANCE_DB,
    Threshold,
    calibrate_threshold,
)
from leo_pass.pipeline.radio import Radio
from leo_pass.pipeline.setup import Aim, Target
from phy.channel.fading import Channel


class Calibrator:
    """Every SNR that it returns is the α = 1 value.

    `memory` holds what has been calibrated, as plain data. Calibrators may share one.
    """

    def __init__(
        self, radio: Radio, aim: Aim, work: Work, memory: dict[object, Any] | None = None
    ) -> None:
        self.radio, self.work = radio, work
        self.memory = {} if memory is None else memory
        self.channel, self.target = aim.channel, aim.target
        self._frames, self._listed = aim.frames, aim.listed
        self._tables: dict[object, ErrorTable] = {}
        self._points: Points = {}
        self._thresholds: dict[tuple[Channel, float, int], Threshold] = {}

    @cached_property
    def thresholds(self) -> list[Threshold]:
        """Each mode's, on the reference channel."""
        return self.thresholds_on(self.channel, range(len(self.radio.modes)))

    def thresholds_on(self, channel: Channel, modes: Sequence[int]) -> list[Threshold]:
        """The thresholds in force. Those that the scenario lists have no interval."""
        if not modes:
            return []
        radio, listed = self.radio, self._listed.thresholds_db
        if mismatch := self._listed.mismatch:
            self.work.warn(mismatch, mismatch)
        if listed and channel not in self._listed.channels:
            listed = {}
            if self._listed.users_own:
                self.work.warn(
                    "blocked thresholds",
                    "controller.thresholds_db are taken to be for a line of sight, so blocked "
                    "epochs get calibrated ones. To have no such epochs, set "
                    'channel.line_of_sight = "always".',
                )
        missing = [k for k in modes if radio.modes[k] not in listed]
        calibrated = self.calibrated(channel, radio.design_residual_hz, missing)
        found = dict(zip(missing, calibrated, strict=True))
        return [found.get(k) or Threshold(listed[radio.modes[k]], np.nan, np.nan) for k in modes]

    def is_listed(self, channel: Channel, mode: int) -> bool:
        listed = self._listed
        return channel in listed.channels and self.radio.modes[mode] in listed.thresholds_db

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
                **radio.burst_columns(k),
            }
            for k, each in enumerate(self.thresholds)
        ]

    def calibrated(
        self, channel: Channel, residual_hz: float, modes: Sequence[int]
    ) -> list[Threshold]:
        """Thresholds by simulation, whatever the scenario lists."""
        radio, residual_hz = self.radio, self.radio.felt_hz(residual_hz)
        missing = [k for k in modes if (channel, residual_hz, k) not in self._thresholds]
        values = remembered(
            self.work,
            self.memory,
            "Calibrating thresholds",
            [
                (felt_case(radio.links[k], channel, residual_hz), self.target, self._frames)
                for k in missing
            ],
            lambda *inputs: astuple(calibrate_threshold(self.work, *inputs)),
        )
        for k, value in zip(missing, values, strict=True):
            found = Threshold(*(float(snr_db - radio.snr_gain_db[k]) for snr_db in value))
            self._thresholds[channel, residual_hz, k] = found
            if found.error_db > TOLERANCE_DB:
                self.work.warn(
                    f"threshold {radio.names[k]}",
                    f"The threshold of mode {radio.names[k]} is known only to lie between "
                    f"{found.low_db:.1f} and {found.high_db:.1f} dB. Raise "
                    "controller.calibration_frames to narrow it, or ease the target.",
                )
        return [self._thresholds[channel, residual_hz, k] for k in modes]

    def curves(
        self,
        channel: Channel,
        modes: Sequence[int],
        residual_hz: float,
        focus: Target | None = None,
    ) -> list[Curve]:
        radio, residual_hz = self.radio, self.radio.felt_hz(residual_hz)
        values = remembered(
            self.work,
            self.memory,
            "Calibrating error rates",
            [(felt_case(radio.links[k], channel, residual_hz), self._frames, focus) for k in modes],
            lambda *inputs: np.array(
                astuple(calibrate_curve(self.work, self._points, *inputs))
            ).tolist(),
        )
        curves = [Curve(*np.array(value)) for value in values]
        return [
            replace(curve, snr_db=curve.snr_db - radio.snr_gain_db[k])
            for curve, k in zip(curves, modes, strict=True)
        ]

    def table(self, channel: Channel) -> ErrorTable:
        return self._table(channel, tuple(range(len(self.radio.modes))), None)

    def table_near_target(self, channel: Channel, mode: int) -> ErrorTable:
        """One mode's, good only for telling whether it meets the target."""
        return self._table(channel, (mode,), self.target)

    def _table(self, channel: Channel, modes: tuple[int, ...], focus: Target | None) -> ErrorTable:
        radio, case = self.radio, (channel, modes, focus)
        if case not in self._tables:
            load = partial(self.curves, channel, modes, focus=focus)
            self._tables[case] = ErrorTable(radio.spacing_hz, radio.design_residual_hz, load)
        return self._tables[case]
