"""A mode's error rates over the whole range of SNR, with points where they change."""

from dataclasses import astuple

import numpy as np

from controller.table import GREATEST_SNR_DB, LEAST_SNR_DB, ErrorCurve
from leo_pass.execution.executor import Executor
from leo_pass.pipeline.links.simulated.calibration.sampling import (
    CalibrationCase,
    Measurement,
    measure,
    samples_for,
)
from leo_pass.pipeline.setup import ErrorTarget
from phy.arrays import Flags, Floats
from phy.metrics.error_events import NoiseErrors
from phy.metrics.intervals import weighted_interval

Points = dict[
    tuple[CalibrationCase, int, float], Floats
]  # by case, frames and SNR: a row of a Sample

_FIRST_DB = np.array([LEAST_SNR_DB, -30, -16, *range(-8, 41, 4), 48, 60, GREATEST_SNR_DB], float)
_PRELIMINARY_FRAMES = 128
# Neighbours are split until they are this close in arcsin √FER and by ratio, or else in SNR.
_CLOSE_ANGLE, _CLOSE_RATIO, _CLOSE_DB = 0.2, 6.0, 0.25
_FOCUS_RATIO = 2.0
_ENOUGH_EVENTS = 8  # with fewer, a ratio is mostly chance


def calibrate_curve(
    executor: Executor,
    known: Points,
    case: CalibrationCase,
    frames: int,
    focus: ErrorTarget | None = None,
) -> ErrorCurve:
    """With a `focus`, the curve is rough except where it is near that rate, and costs far less.

    Curves of one case share the points that are `known`.
    """
    count, frames = samples_for(case, min(_PRELIMINARY_FRAMES, frames)), samples_for(case, frames)
    counts = dict.fromkeys(_FIRST_DB.tolist(), count)
    preliminary, wanted_db = set(counts), _FIRST_DB
    while True:
        if new_db := [snr_db for snr_db in wanted_db if (case, count, snr_db) not in known]:
            rows = np.array(astuple(measure(case, np.array(new_db), count, executor))).T
            known |= {(case, count, row[0]): row for row in rows}
        sample = Measurement(*np.array([known[case, n, db] for db, n in sorted(counts.items())]).T)
        wanted_db, count = (
            _wanted_db(sample, np.isin(sample.snr_db, list(preliminary)), focus),
            frames,
        )
        if not len(wanted_db):
            return _with_intervals(sample, case.noise)
        counts |= dict.fromkeys(wanted_db.tolist(), frames)
        preliminary -= set(wanted_db)


def _wanted_db(sample: Measurement, preliminary: Flags, focus: ErrorTarget | None) -> Floats:
    """The SNRs to simulate next, with the full number of frames."""
    fer, gaps_db = sample.fer, np.diff(sample.snr_db)
    # Where a point and both neighbours lost every frame, or none, more frames would tell nothing.
    # The top is always checked, since some detectors get worse again at high SNR.
    propagation = np.pad(fer, 1, mode="edge")
    settled = (propagation[:-2] == fer) & (propagation[2:] == fer) & np.isin(fer, (0, 1))
    settled[-1] &= fer[-1] == 1
    wanted_gaps = np.ones(len(gaps_db), bool)
    if focus is not None:
        rate = getattr(sample, focus.quantity)
        wanted_gaps = np.minimum(rate[:-1], rate[1:]) <= _FOCUS_RATIO * focus.rate
        wanted_gaps &= np.maximum(rate[:-1], rate[1:]) >= focus.rate / _FOCUS_RATIO
        settled |= ~(np.append(wanted_gaps, False) | np.append(False, wanted_gaps))
    if (preliminary & ~settled).any():
        return np.asarray(sample.snr_db[preliminary & ~settled])
    apart = np.abs(np.diff(np.arcsin(np.sqrt(np.minimum(fer, 1))))) > _CLOSE_ANGLE
    falls = sample.ber[:-1] > _CLOSE_RATIO * sample.ber[1:]
    falls &= (sample.lost[:-1] >= _ENOUGH_EVENTS) | (fer[1:] == 0)
    starts = (1 - fer[1:] > _CLOSE_RATIO * (1 - fer[:-1])) & (sample.kept[1:] >= _ENOUGH_EVENTS)
    # Past 40 dB only fades are left, and rates fall slowly.
    tail_db = np.maximum((sample.snr_db[:-1] - 40) / 4, 2 * _CLOSE_DB)
    split = (apart & (gaps_db > _CLOSE_DB)) | ((falls | starts) & (gaps_db > tail_db))
    return np.asarray((sample.snr_db[:-1] + gaps_db / 2)[split & wanted_gaps])


def _with_intervals(sample: Measurement, noise: NoiseErrors | None) -> ErrorCurve:
    """A point that only the first, short run saw is bounded as its settled neighbours are."""
    frame, ends, event_share = sample.frame_share.min() / (noise.frames if noise else 1), [], 0.5
    for k, (fer, ber) in enumerate(zip(sample.fer, sample.ber, strict=True)):
        if noise and noise.event_bits:
            event_share = noise.event_bits / (noise.bits / noise.frames)
        elif sample.lost[k] >= _ENOUGH_EVENTS:
            event_share = (
                ber / fer
            )  # which stands for the error events at higher SNRs, where few are seen
        if fer <= 0.5:
            low, high = weighted_interval(fer, sample.fer_se[k], sample.lost[k], frame)
        else:
            kept = weighted_interval(max(1 - fer, 0.0), sample.fer_se[k], sample.kept[k], frame)
            low, high = 1 - kept[1], 1 - kept[0]
        ends.append(
            (
                low,
                high,
                *weighted_interval(ber, sample.ber_se[k], sample.lost[k], frame * event_share),
            )
        )
    fer_low, fer_high, ber_low, ber_high = np.array(ends).T
    rates = sample.fer, fer_low, fer_high, sample.ber, ber_low, ber_high
    return ErrorCurve(
        sample.snr_db, *rates, sample.bit_error_clustering, sample.frame_error_clustering
    )
