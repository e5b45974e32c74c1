"""Thresholds as the terminal shows them."""

import math

import pandas as pd

from leo_pass.pipeline.setup import Setup
from leo_pass.views.text.emission import emission_lines
from leo_pass.views.text.layout import paragraph, table_lines
from leo_pass.views.text.phrases import setting, target, without_orbit


def calibration_text(setup: Setup, thresholds: pd.DataFrame) -> str:
    rows = [
        [
            row["mode"],
            f"{row['normalized_rate']:.3f}",
            "never" if math.isinf(row["threshold_db"]) else f"{row['threshold_db']:.2f}",
            f"{row['threshold_db_low']:.2f} to {row['threshold_db_high']:.2f}",
        ]
        for row in thresholds.to_dict("records")
    ]
    lines = table_lines(["mode", "rate", "threshold dB", "95% interval"], rows, "<>>>")
    title = f"SNR needed for {target(setup)}: {setting(setup)}. {without_orbit(setup)}"
    return "\n".join([paragraph(title), *lines, *emission_lines(thresholds)])
