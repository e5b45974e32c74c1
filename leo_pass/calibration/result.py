"""`calibrate`: thresholds as a result of their own."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from controller.table import Curve
from leo_pass import cautions
from leo_pass.calibration.calibrator import Calibrator
from leo_pass.columns.run import THRESHOLDS
from leo_pass.radio import Radio
from leo_pass.storage.files import FOREIGN_SUFFIXES, PathName, check_file, write_file
from leo_pass.storage.tables import TABLE_SUFFIXES, check_table, save_table
from leo_pass.text.calibration import calibration_text
from leo_pass.unused import warn_of_input
from leo_pass.work import Work
from scenarios import InputError, Scenario
from scenarios.loading import CALIBRATED, Source, load_scenario, replaced, with_thresholds
from scenarios.writing import scenario_toml

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CAUTION = (
    "The thresholds hold only for the link that controller.thresholds_for records. A run on "
    "another link warns, and calibrates its own."
)


class Calibration:
    """What `calibrate` returns. `scenario` is the one given, with these thresholds listed in it."""

    def __init__(self, radio: Radio, thresholds: pd.DataFrame, workers: int | None) -> None:
        self.thresholds, self._radio, self._workers = thresholds, radio, workers
        listed_db = [thresholds.threshold_db[radio.modes.index(mode)] for mode in radio.listed]
        self.scenario: Scenario = with_thresholds(radio.scenario, listed_db)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The error rates that `goodput` reads, with 95% intervals. Simulated on first use."""
        radio = self._radio
        with Work(self._workers) as work:
            calibrator = Calibrator(radio, work)
            curves = calibrator.curves(
                calibrator.channel, range(len(radio.modes)), abs(radio.design_residual_hz)
            )
        return pd.concat(
            [self._rows(k, curve) for k, curve in enumerate(curves)], ignore_index=True
        )

    def save(self, path: PathName, *, force: bool = False) -> Path:
        """Write `scenario` as TOML, with the intervals in its comments.

        A path that ends in .parquet, .csv or .json gets the table of thresholds instead.
        """
        target = check_calibration_file(path, force=force)
        if Path(path).suffix.lower() in TABLE_SUFFIXES:
            return save_table(
                path, self.thresholds, THRESHOLDS, scenario_toml(self.scenario), force=force
            )
        intervals = [
            f"{row.mode}: {row.threshold_db:.2f} dB, 95% interval {row.threshold_db_low:.2f} to "
            f"{row.threshold_db_high:.2f}"
            for row in self.thresholds.itertuples()
        ]
        write_file(
            target, scenario_toml(self.scenario, [CALIBRATED, *intervals, _CAUTION]).encode()
        )
        return target

    def plot(self) -> "Figure":
        """Error rates and throughput against SNR, with the target and the thresholds."""
        from leo_pass.report.curves import plot_calibration

        return plot_calibration(self)

    def __repr__(self) -> str:
        return calibration_text(self.scenario, self.thresholds)

    def _rows(self, mode: int, curve: Curve) -> pd.DataFrame:
        radio = self._radio
        rows = pd.DataFrame(
            {"mode": radio.names[mode], "alpha": radio.alpha[mode], "snr_db": curve.snr_db}
        )
        for name in ("ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high"):
            rows[name] = getattr(curve, name)
        rate = radio.rate_bps[mode] / radio.nyquist_bps
        for ending, fer in {"": curve.fer, "_low": curve.fer_high, "_high": curve.fer_low}.items():
            rows[f"normalized_throughput{ending}"] = rate * np.maximum(1 - fer, 0)
        return rows


def calibrate(
    scenario: Source = "paper", *, workers: int | None = None, progress: bool | None = None
) -> Calibration:
    """Find each mode's threshold by simulation, even if the scenario lists some already."""
    given = load_scenario(scenario)
    scenario = replaced(
        given, dict.fromkeys(("controller.thresholds_db", "controller.thresholds_for"))
    )
    if scenario.run.vary:
        raise InputError(
            "One set of thresholds cannot serve every scenario of run.vary. Remove it, or use "
            "`compare`, which calibrates each and logs them in thresholds.parquet."
        )
    radio = Radio(scenario)
    with Work(workers, progress) as work:
        calibrator = Calibrator(radio, work)
        warn_of_input("calibrate", scenario if given.controller.thresholds_for else given, work)
        cautions.of_frames(
            scenario, radio.links, [calibrator.channel], abs(radio.design_residual_hz), work
        )
        rows = calibrator.threshold_rows()
    return Calibration(radio, pd.DataFrame(rows, columns=list(THRESHOLDS.columns)), workers)


def check_calibration_file(path: PathName, *, force: bool) -> Path:
    def is_ours(file: Path) -> bool:
        with file.open("rb") as opened:
            return CALIBRATED.encode() in opened.read(64)

    suffix = Path(path).suffix.lower()
    if suffix in TABLE_SUFFIXES:
        return check_table(path, THRESHOLDS, force=force)
    if suffix in FOREIGN_SUFFIXES - {".toml", ".txt"}:
        raise InputError(f"Thresholds cannot be written as {suffix}. End {path} in .toml or .csv.")
    return check_file(path, is_ours, force=force)
