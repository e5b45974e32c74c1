"""What the orbit's Doppler rate costs a receiver with pilots, on top of the calibrated table."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from controller.table import ErrorCurve, ErrorTable
from leo_pass.pipeline.links.bursts.doppler_axes import DopplerRamp, RateAxis, rate_axes
from leo_pass.pipeline.links.bursts.radio import PilotedRadio
from leo_pass.pipeline.links.simulated.calibration.cache import cached
from leo_pass.pipeline.links.simulated.calibration.calibrator import Calibrator
from leo_pass.pipeline.links.simulated.calibration.sampling import frame_error_rates
from leo_pass.pipeline.state.link_state import LinkState
from phy.arrays import Flags, Floats, Integers
from phy.channel.fading import Channel

_THINNING = 4  # a pass needs curves at several Doppler rates, so each gets fewer frames
_SAME_RATIO, _SAME_FER = 1.05, 0.005  # on shared draws: about 0.2 dB even in Rayleigh fading
_COSTLY_FER = 0.01


class DopplerRateLosses:
    """Each mode's error tables over Doppler rate, calibrated as a pass needs them."""

    def __init__(self, radio: PilotedRadio, calibrator: Calibrator) -> None:
        self._radio, self._calibrator = radio, calibrator
        self._axes = [rate_axes(link, radio.compensation) for link in radio.burst_links]
        self._frames = calibrator.frames // _THINNING
        self._tables: dict[object, ErrorTable] = {}

    def may_cost(self, state: LinkState, mode: int) -> Flags:
        """The epochs in which the Doppler rate may cost a mode something."""
        free_hz_s = min((axis.free_hz_s for axis in self._axes[mode]), default=np.inf)
        return np.asarray(state.doppler_rates_hz_s.max(axis=1) > free_hz_s)

    def added_to(
        self,
        rates: Floats,
        state: LinkState,
        channel: Channel,
        epochs: Integers,
        quantities: Sequence[str],
        near_target: int | None,
    ) -> Floats:
        """`rates` are what the table gives with no Doppler rate: (quantities, epochs, modes)."""
        table, snr_db = self._calibrator.table(channel, near_target), state.snr_db[epochs]
        rates_hz_s, wanted = state.doppler_rates_hz_s[epochs], ("fer", *quantities)
        # A burst that the receiver does not find is lost whatever the rate.
        found = (abs(state.residuals_hz[epochs]) <= self._radio.acquisition_range_hz).mean(axis=1)
        modes = range(len(self._axes)) if near_target is None else [near_target]
        for column, mode in enumerate(modes):
            for axis in self._axes[mode]:
                rows = np.flatnonzero((rates_hz_s.max(axis=1) > axis.free_hz_s) & (found > 0))
                if not len(rows):
                    continue
                by_rate = self._table(channel, mode, axis, near_target is not None)
                ramped = np.array(by_rate.read_each(wanted, snr_db[rows], rates_hz_s[rows]))
                steady = np.array(table.read_each(wanted, snr_db[rows], np.zeros((1, 1))))
                added = (ramped[..., 0] - steady[..., column]) * axis.share * found[rows]
                rates[:, rows, column] += added[1:]
                self._warn(mode, rates_hz_s[rows], steady[0, :, column], added[0])
        return np.asarray(np.clip(rates, 0.0, 1.0))

    def _table(self, channel: Channel, mode: int, axis: RateAxis, near_target: bool) -> ErrorTable:
        focus = self._calibrator.target if near_target else None
        curves = partial(self._calibrator.curves, channel, [mode], 0.0, focus)

        def load(rate_hz_s: float) -> list[ErrorCurve]:
            steady, ramp = curves(), axis.ramp(rate_hz_s)
            if ramp is None or not self._adds_errors(channel, mode, ramp, steady[0]):
                return steady
            return curves(ramp, self._frames)

        if (case := (channel, mode, axis, near_target)) not in self._tables:
            self._tables[case] = ErrorTable(axis.columns, load)
        return self._tables[case]

    def _adds_errors(
        self, channel: Channel, mode: int, ramp: DopplerRamp, steady: ErrorCurve
    ) -> bool:
        """Most ramps do not, and three SNRs show that for a tenth of the cost of a curve."""
        if steady.fer.min() > 0.1:
            return True
        calibrator, gain_db = self._calibrator, self._radio.snr_gain_db[mode]
        waterfall_db = [steady.snr_db[np.argmax(steady.fer <= fer)] for fer in (0.6, 0.1)]
        snrs_db = np.round(np.array([*waterfall_db, waterfall_db[1] + 10]) + gain_db, 6)
        cases = (calibrator.case(mode, channel, 0.0, each) for each in (None, ramp))
        without, with_ramp = cached(
            calibrator.executor,
            calibrator.memory,
            "Trying a Doppler rate",
            [(case, tuple(snrs_db.tolist()), self._frames) for case in cases],
            partial(frame_error_rates, calibrator.executor),
        )
        return bool((np.array(with_ramp) > _SAME_RATIO * np.array(without) + _SAME_FER).any())

    def _warn(self, mode: int, rates_hz_s: Floats, steady_fer: Floats, added_fer: Floats) -> None:
        # Near a threshold, two calibrations differ by chance.
        if not (costly := (added_fer > _COSTLY_FER) & (added_fer > 2 * steady_fer)).any():
            return
        compensation = self._radio.compensation
        mend = 'Set doppler.compensation = "ephemeris" with a short doppler.update_s'
        if compensation.retunes:
            tracks = compensation.compensation == "tracking"
            mend = "Lower doppler.update_s" + ", or the loop's noise" * tracks
        self._calibrator.executor.warn(
            "doppler rate",
            "The receiver cannot follow the frequency within a burst, at Doppler rates from "
            f"{rates_hz_s[costly].max(axis=1).min() / 1e3:.2g} kHz/s. That costs mode "
            f"{self._radio.names[mode]} up to {added_fer[costly].max():.0%} of its frames. "
            "Throughput and availability include the loss, but thresholds and margins do not. "
            f"{mend}, or widen the band.",
        )
