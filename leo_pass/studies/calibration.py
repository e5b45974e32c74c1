"""Thresholds and error curves as results of their own, on the channel at 30°."""

import numpy as np
import pandas as pd

from leo_pass.execution.work import Work
from leo_pass.pipeline import cautions
from leo_pass.pipeline.calibration.calibrator import Calibrator
from leo_pass.pipeline.setup import Setup
from leo_pass.tables.columns.run import THRESHOLDS
from leo_pass.tables.parquet import frame_of


def threshold_table(setup: Setup, work: Work) -> pd.DataFrame:
    radio, residual_hz = setup.radio, abs(setup.radio.design_residual_hz)
    cautions.of_frames(setup.surroundings, radio.links, [setup.aim.channel], residual_hz, work)
    rows = Calibrator(radio, setup.aim, work).threshold_rows()
    return frame_of(rows, THRESHOLDS.columns)


def curve_table(setup: Setup, work: Work) -> pd.DataFrame:
    radio, modes, parts = setup.radio, range(len(setup.radio.modes)), []
    calibrator = Calibrator(radio, setup.aim, work)
    for k, curve in enumerate(
        calibrator.curves(setup.aim.channel, modes, abs(radio.design_residual_hz))
    ):
        rows = pd.DataFrame(
            {"mode": radio.names[k], "alpha": radio.alpha[k], "snr_db": curve.snr_db}
        )
        for name in ("ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high"):
            rows[name] = getattr(curve, name)
        rate = radio.rate_bps[k] / radio.nyquist_bps
        for ending, fer in {"": curve.fer, "_low": curve.fer_high, "_high": curve.fer_low}.items():
            rows[f"normalized_throughput{ending}"] = rate * np.maximum(1 - fer, 0)
        parts.append(rows)
    return pd.concat(parts, ignore_index=True)
