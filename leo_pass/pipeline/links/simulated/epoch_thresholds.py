"""Each epoch's own threshold, interpolated to its residual Doppler.

Thresholds resolve rarer errors than curves do, and cost less. So availability goes by them wherever
the residual stays near its steady value.
"""

import numpy as np

from controller.table import COLUMN_STEP, NEAR_RESIDUAL
from leo_pass.pipeline.links.simulated.calibration.calibrator import Calibrator
from phy.arrays import Floats
from phy.channel.fading import Channel

_STEADY_DB = 0.5  # thresholds this close together can be interpolated in place of the rates


def epoch_thresholds_db(
    calibrator: Calibrator, channel: Channel, mode: int, residuals_hz: Floats
) -> Floats:
    """`residuals_hz` are sizes, by [epoch, probe]. NaN where one strays too far to interpolate."""
    radio = calibrator.radio
    steady_hz, step_hz = abs(radio.steady_residual_hz), COLUMN_STEP * radio.spacing_hz
    is_free = np.maximum(residuals_hz.max(axis=1), steady_hz) < radio.free_residual_hz
    stray_hz = np.abs(residuals_hz - steady_hz).max(axis=1) * ~is_free
    found_db, is_close = np.full(len(stray_hz), np.nan), stray_hz <= step_hz

    def threshold_db(residual_hz: float) -> float:
        return calibrator.thresholds(channel, residual_hz, [mode])[0].snr_db

    # A mode with no threshold may still meet the target at some middling SNR.
    if not is_close.any() or np.isinf(threshold_db(steady_hz)):
        return found_db
    is_steady = stray_hz < NEAR_RESIDUAL * radio.spacing_hz
    found_db[is_steady] = threshold_db(steady_hz)
    if (moves := is_close & ~is_steady).any():
        knots_hz = np.unique([max(steady_hz - step_hz, 0.0), steady_hz, steady_hz + step_hz])
        knots_db = [threshold_db(each) for each in knots_hz.tolist()]
        if np.ptp(knots_db) <= _STEADY_DB:
            squares = (residuals_hz[moves] ** 2).mean(axis=1)
            found_db[moves] = np.interp(squares, knots_hz**2, knots_db)
    return found_db
