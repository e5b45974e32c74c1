"""A mode's error rates over the whole range of SNR, with points where they change."""

from dataclasses import astuple

import numpy as np

from controller.table import GREATEST_SNR_DB, LEAST_SNR_DB, Curve
from leo_pass.calibration.sampling import Case, measure
from leo_pass.work import Work

_FIRST_DB = np.array([LEAST_SNR_DB, -30, -16, *range(-8, 41, 4), 48, 60, GREATEST_SNR_DB], float)
_PILOT_FRAMES = 128
# Neighbours are split until they are this close in arcsin √FER, or in SNR.
_CLOSE_ANGLE, _CLOSE_DB = 0.2, 0.25


def calibrate_curve(work: Work, case: Case, frames: int) -> Curve:
    pilot = measure(case, _FIRST_DB, _PILOT_FRAMES, work)
    points = {row[0]: row for row in np.array(astuple(pilot)).T}
    # Where a point and both neighbours lost every frame, or none, more frames would tell nothing.
    around = np.pad(pilot.fer, 1, mode="edge")
    settled = (around[:-2] == pilot.fer) & (around[2:] == pilot.fer) & np.isin(pilot.fer, (0, 1))
    wanted_db, curve = _FIRST_DB[~settled], pilot
    while len(wanted_db):
        points |= {
            row[0]: row for row in np.array(astuple(measure(case, wanted_db, frames, work))).T
        }
        curve = Curve(*np.array([points[snr_db] for snr_db in sorted(points)]).T)
        apart = np.abs(np.diff(np.arcsin(np.sqrt(np.minimum(curve.fer, 1))))) > _CLOSE_ANGLE
        gaps_db = np.diff(curve.snr_db)
        wanted_db = (curve.snr_db[:-1] + gaps_db / 2)[apart & (gaps_db > _CLOSE_DB)]
    return curve
