"""Thresholds as the terminal shows them."""

import math

import pandas as pd

from leo_pass.text.layout import paragraph, table_lines
from leo_pass.text.phrases import setting
from scenarios import Scenario


def calibration_text(scenario: Scenario, thresholds: pd.DataFrame) -> str:
    keys = scenario.controller
    target = f"BER {keys.target_ber:g}" if keys.target_fer is None else f"FER {keys.target_fer:g}"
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
    return "\n".join([paragraph(f"SNR needed for {target}: {setting(scenario)}."), *lines])
