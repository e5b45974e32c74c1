"""Thresholds and error tables for a radio's modes, simulated once and then remembered."""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from controller.table import Curve, ErrorTable, residual_axis
from leo_pass.execution.executor import Executor
from leo_pass.pipeline.links.bursts.doppler_axes import (
    DopplerRamp,
    RateAxis,
    free_residual_hz,
    piloted_residual_axis,
    rate_axes,
    stretch_at,
)
from leo_pass.pipeline.links.simulated.calibration.cache import cached
from leo_pass.pipeline.links.simulated.calibration.curves import Points, calibrate_curve
from leo_pass.pipeline.links.simulated.calibration.sampling import (
    CalibrationCase,
    equivalent_channel,
)
from leo_pass.pipeline.links.simulated.calibration.thresholds import (
    TOLERANCE_DB,
    Threshold,
    calibrate_threshold,
    rough_threshold_db,
)
from leo_pass.pipeline.radio import Radio
from leo_pass.pipeline.setup import CalibrationSettings, ErrorTarget
from phy.bursts.link import BurstLink
from phy.channel.fading import Channel

_FAR_DB, _FAR_TOPIC = 3.0, "far thresholds"
_RAMP_THINNING = 4  # a pass needs curves at several Doppler rates, so each gets fewer frames


class Calibrator:
    """Every SNR that it returns is the α = 1 value.

    `memory` holds what has been calibrated, as plain data. Calibrators may share one.
    """

    def __init__(
        self,
        radio: Radio,
        calibration: CalibrationSettings,
        executor: Executor,
        memory: dict[object, Any] | None = None,
    ) -> None:
        self.radio, self.executor = radio, executor
        self.memory = {} if memory is None else memory
        self.channel, self.target = calibration.channel, calibration.target
        self._frames, self._listed, self._compensation = (
            calibration.frames,
            calibration.listed,
            calibration.compensation,
        )
        self._rate_axes: dict[int, list[RateAxis]] = {}
        self._tables: dict[object, ErrorTable] = {}
        self._points: Points = {}
        self._checked: set[int] = set()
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
            self.executor.warn(mismatch, mismatch)
        if listed and channel not in self._listed.channels:
            listed = {}
            if self._listed.users_own:
                self.executor.warn(
                    "blocked thresholds",
                    "controller.thresholds_db are taken to be for a line of sight, so blocked "
                    "epochs get calibrated ones. To have no such epochs, set "
                    'channel.line_of_sight = "always".',
                )
        missing = [k for k in modes if radio.modes[k] not in listed]
        calibrated = self.calibrated(channel, radio.design_residual_hz, missing)
        found = dict(zip(missing, calibrated, strict=True))
        if listed:
            self._check_listed([k for k in modes if k not in found])
        return [found.get(k) or Threshold(listed[radio.modes[k]], np.nan, np.nan) for k in modes]

    def _check_listed(self, modes: Sequence[int]) -> None:
        """Warn of listed thresholds that simulation belies. A quick scan clears most of them."""
        radio, modes = self.radio, [k for k in modes if k not in self._checked]
        self._checked.update(modes)
        residual_hz = self._felt_hz(radio.design_residual_hz)
        jobs = [(self._case(k, self.channel, residual_hz), self.target) for k in modes]
        scanned = cached(
            self.executor,
            self.memory,
            "Checking thresholds",
            jobs,
            partial(rough_threshold_db, self.executor),
        )
        for k, rough_db in zip(modes, scanned, strict=True):
            listed_db = self._listed.thresholds_db[radio.modes[k]]
            near = math.isclose(listed_db, rough_db - radio.snr_gain_db[k], abs_tol=_FAR_DB / 2)
            if near or _FAR_TOPIC in self.executor.warnings:
                continue
            (own,) = self._simulated(self.channel, residual_hz, [k])
            if not own.low_db - _FAR_DB <= listed_db <= own.high_db + _FAR_DB:
                needs = f"from {own.snr_db:.1f} dB" if own.snr_db < math.inf else "at no SNR"
                self.executor.warn(
                    _FAR_TOPIC,
                    f"controller.thresholds_db gives mode {radio.names[k]} {listed_db:g} dB, but "
                    f"simulated frames meet the error target {needs}. Margins, outages and `lut` "
                    "follow your figure, while throughput and availability follow the frames. To "
                    'use calibrated thresholds, set controller.thresholds_db = "none".',
                )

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
        found = self._simulated(channel, self._felt_hz(residual_hz), modes)
        for k, each in zip(modes, found, strict=True):
            if each.error_db > TOLERANCE_DB:
                name, span = self.radio.names[k], f"be over {each.low_db:.1f} dB"
                if each.high_db < math.inf:
                    span = f"lie between {each.low_db:.1f} and {each.high_db:.1f} dB"
                self.executor.warn(
                    f"threshold {name}",
                    f"The threshold of mode {name} is known only to {span}. Raise "
                    "controller.calibration_frames to narrow it, or ease the target.",
                )
        return found

    def _simulated(
        self, channel: Channel, residual_hz: float, modes: Sequence[int]
    ) -> list[Threshold]:
        missing = [k for k in modes if (channel, residual_hz, k) not in self._thresholds]
        values = cached(
            self.executor,
            self.memory,
            "Calibrating thresholds",
            [(self._case(k, channel, residual_hz), self.target, self._frames) for k in missing],
            lambda *inputs: astuple(calibrate_threshold(self.executor, *inputs)),
        )
        for k, value in zip(missing, values, strict=True):
            logged_db = (float(snr_db - self.radio.snr_gain_db[k]) for snr_db in value)
            self._thresholds[channel, residual_hz, k] = Threshold(*logged_db)
        return [self._thresholds[channel, residual_hz, k] for k in modes]

    def curves(
        self,
        channel: Channel,
        modes: Sequence[int],
        residual_hz: float,
        focus: ErrorTarget | None = None,
        ramp: DopplerRamp | None = None,
    ) -> list[Curve]:
        radio, residual_hz = self.radio, self._felt_hz(residual_hz)
        frames = self._frames // _RAMP_THINNING if ramp else self._frames
        values = cached(
            self.executor,
            self.memory,
            "Calibrating error rates",
            [(self._case(k, channel, residual_hz, ramp), frames, focus) for k in modes],
            lambda *inputs: np.array(
                astuple(calibrate_curve(self.executor, self._points, *inputs))
            ).tolist(),
        )
        curves = [Curve(*np.array(value)) for value in values]
        return [
            replace(curve, snr_db=curve.snr_db - radio.snr_gain_db[k])
            for curve, k in zip(curves, modes, strict=True)
        ]

    def table(self, channel: Channel, near_target: int | None = None) -> ErrorTable:
        """Over residual Doppler. Given a mode, it is that one's, and good only near the target."""
        radio, case = self.radio, (channel, near_target)
        if case not in self._tables:
            axis = residual_axis(radio.spacing_hz, radio.design_residual_hz)
            if radio.has_pilots:
                axis = piloted_residual_axis(cast(BurstLink, radio.frame), self._compensation)
            load = partial(self.curves, channel, range(len(radio.modes)))
            if near_target is not None:
                load = partial(self.curves, channel, [near_target], focus=self.target)
            self._tables[case] = ErrorTable(axis, load)
        return self._tables[case]

    def rate_axes(self, mode: int) -> list[RateAxis]:
        """The Doppler rates on which a mode's errors depend. There are none without pilots."""
        if self.radio.has_pilots and mode not in self._rate_axes:
            link = cast(BurstLink, self.radio.links[mode])
            self._rate_axes[mode] = rate_axes(link, self._compensation)
        return self._rate_axes.get(mode, [])

    def rate_table(
        self, channel: Channel, mode: int, axis: RateAxis, near_target: bool
    ) -> ErrorTable:
        """One mode's, over Doppler rate."""
        case, focus = (channel, mode, axis, near_target), self.target if near_target else None
        if case not in self._tables:
            self._tables[case] = ErrorTable(
                axis.columns, lambda rate: self.curves(channel, [mode], 0.0, focus, axis.ramp(rate))
            )
        return self._tables[case]

    @cached_property
    def free_residual_hz(self) -> float:
        """The residual Doppler up to which the error rates are those of none."""
        if self.radio.has_pilots:
            return free_residual_hz(cast(BurstLink, self.radio.frame), self._compensation)
        return self.radio.acquisition_range_hz

    def _felt_hz(self, residual_hz: float) -> float:
        if abs(residual_hz) <= self.free_residual_hz:
            return 0.0
        # A band away, a receiver with pilots finds nothing, however much further it is.
        return min(abs(residual_hz), self.radio.bandwidth_hz if self.radio.has_pilots else np.inf)

    def _case(
        self, mode: int, channel: Channel, residual_hz: float, ramp: DopplerRamp | None = None
    ) -> CalibrationCase:
        stretch = stretch_at(residual_hz, self._compensation) if self.radio.has_pilots else 0.0
        link = self.radio.links[mode]
        return CalibrationCase(
            link, equivalent_channel(link, channel, self.target), residual_hz, stretch, ramp
        )
