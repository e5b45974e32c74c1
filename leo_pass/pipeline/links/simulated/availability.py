"""Whether a mode meets the error target at an epoch's true SNR, Doppler and channel."""

import numpy as np

from controller.table import COLUMN_STEP, NEAR_RESIDUAL
from leo_pass.pipeline.expected import expected_rates, feels_doppler_rate
from leo_pass.pipeline.links.simulated.error_model import Calibrator
from leo_pass.pipeline.state.link_state import LinkState
from phy.arrays import Flags, Floats, Integers
from phy.channel.fading import Channel

_STEADY_DB = 0.5  # thresholds this close together can be interpolated in place of the rates


def meets_target(state: LinkState, calibrator: Calibrator, modes: Integers) -> Flags:
    """`modes` and the result are [policy, epoch]. Listed thresholds have no part in it."""
    met, (channels, case) = np.zeros(modes.shape, bool), state.table_channels
    for k, channel in enumerate(channels):
        for mode in np.unique(modes[:, case == k]).tolist():
            chosen = (modes == mode) & (case == k)
            epochs = np.flatnonzero(chosen.any(axis=0))
            needed_db = _needed_db(calibrator, channel, mode, np.abs(state.residuals_hz[epochs]))
            found = state.snr_db[epochs] >= needed_db
            # A threshold has no Doppler rate, which can only take an epoch's margin away.
            rows = np.isnan(needed_db) | found & feels_doppler_rate(state, calibrator, mode)[epochs]
            if rows.any():
                found[rows], unresolved = _by_table(state, calibrator, channel, mode, epochs[rows])
                if (unresolved & np.isnan(needed_db[rows])).any():
                    _warn_of_resolution(calibrator)
            met[:, epochs] |= chosen[:, epochs] & found
    return met


def _needed_db(calibrator: Calibrator, channel: Channel, mode: int, residuals_hz: Floats) -> Floats:
    """Each epoch's own threshold, or NaN where its residual strays too far to interpolate one.

    Calibrated thresholds are at hand, and resolve rarer errors than curves. Listed ones are not
    believed, and a rough curve costs less than calibrating them after all.
    """
    radio = calibrator.radio
    design_hz, step_hz = abs(radio.design_residual_hz), COLUMN_STEP * radio.spacing_hz
    tuned = np.maximum(residuals_hz.max(axis=1), design_hz) < calibrator.free_residual_hz
    stray_hz = np.abs(residuals_hz - design_hz).max(axis=1) * ~tuned
    needed_db, close = np.full(len(stray_hz), np.nan), stray_hz <= step_hz
    if not close.any() or calibrator.is_listed(channel, mode):
        return needed_db

    def threshold_db(residual_hz: float) -> float:
        return calibrator.calibrated(channel, residual_hz, [mode])[0].snr_db

    if np.isinf(threshold_db(design_hz)):  # it may still meet the target at some middling SNR
        return needed_db
    still = stray_hz < NEAR_RESIDUAL * radio.spacing_hz
    needed_db[still] = threshold_db(design_hz)
    if (moving := close & ~still).any():
        knots_hz = np.unique([max(design_hz - step_hz, 0.0), design_hz, design_hz + step_hz])
        knots_db = [threshold_db(each) for each in knots_hz.tolist()]
        if np.ptp(knots_db) <= _STEADY_DB:
            squares = (residuals_hz[moving] ** 2).mean(axis=1)
            needed_db[moving] = np.interp(squares, knots_hz**2, knots_db)
    return needed_db


def _by_table(
    state: LinkState, calibrator: Calibrator, channel: Channel, mode: int, epochs: Integers
) -> tuple[Flags, Flags]:
    """Whether each epoch meets the target, and whether that is only for want of errors seen."""
    target = calibrator.target
    quantities = target.quantity, f"{target.quantity}_high"
    rate, bound = expected_rates(state, calibrator, channel, epochs, quantities, mode)
    return rate[:, 0] <= target.rate, (rate[:, 0] == 0) & (bound[:, 0] > target.rate)


def _warn_of_resolution(calibrator: Calibrator) -> None:
    target = calibrator.target
    calibrator.executor.warn(
        "unresolved target",
        f"Calibration is too short to resolve a {target.quantity.upper()} of {target.rate:g}, so "
        "epochs where it saw no error count as available. Raise controller.calibration_frames.",
    )
