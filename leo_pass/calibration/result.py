"""`calibrate`: thresholds as a result of their own."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from controller.table import Curve
from leo_pass.calibration.calibrator import Calibrator
from leo_pass.columns.run import THRESHOLDS
from leo_pass.propagation import warn_of_model_limits
from leo_pass.radio import Radio
from leo_pass.storage.files import PathName, check_file, write_file
from leo_pass.text.calibration import calibration_text
from leo_pass.work import Work
from phy.arrays import Floats
from phy.intervals import Z_95
from scenarios import InputError, Scenario
from scenarios.loading import Source, load_scenario, replaced
from scenarios.writing import scenario_toml

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARK = "Calibrated by leo-pass."
_CAUTION = (
    "The thresholds hold only for this file's waveform, channel, modes, power convention and "
    'target. If you change any of those, set thresholds_db = "none".'
)


class Calibration:
    """What `calibrate` returns. `scenario` is the one given, with these thresholds listed in it."""

    def __init__(self, radio: Radio, thresholds: pd.DataFrame, workers: int | None) -> None:
        self.thresholds, self._radio, self._workers = thresholds, radio, workers
        listed_db = [thresholds.threshold_db[radio.modes.index(mode)] for mode in radio.listed]
        self.scenario: Scenario = replaced(radio.scenario, {"controller.thresholds_db": listed_db})

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The error rates that `goodput` reads, with 95% intervals. Simulated on first use."""
        radio = self._radio
        with Work(self._workers) as work:
            calibrator = Calibrator(radio, work)
            curves = calibrator.curves(calibrator.channel, abs(radio.design_residual_hz))
        return pd.concat(
            [self._rows(k, curve) for k, curve in enumerate(curves)], ignore_index=True
        )

    def save(self, path: PathName, *, force: bool = False) -> Path:
        """Write `scenario` as TOML, with the intervals in its comments."""
        target = check_calibration_file(path, force=force)
        intervals = [
            f"{row.mode}: {row.threshold_db:.2f} dB, 95% interval {row.threshold_db_low:.2f} to "
            f"{row.threshold_db_high:.2f}"
            for row in self.thresholds.itertuples()
        ]
        write_file(target, scenario_toml(self.scenario, [_MARK, *intervals, _CAUTION]).encode())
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
        rate = radio.rate_bps[mode] / radio.nyquist_bps
        # With no errors, or nothing but errors, the spread is zero and the rule of three bounds it.
        unseen = 3.7 / curve.frames

        def add(name: str, mean: Floats, error: Floats, scale: float = 1.0) -> None:
            half = np.where(error > 0, Z_95 * error, unseen)
            for ending, value in {"": mean, "_low": mean - half, "_high": mean + half}.items():
                rows[name + ending] = scale * np.clip(value, 0, 1)

        add("ber", curve.ber, curve.ber_se)
        add("fer", curve.fer, curve.fer_se)
        add("normalized_throughput", 1 - curve.fer, curve.fer_se, rate)
        return rows


def calibrate(
    scenario: Source = "paper", *, workers: int | None = None, progress: bool | None = None
) -> Calibration:
    """Find each mode's threshold by simulation, even if the scenario lists some already."""
    scenario = load_scenario(scenario, {"controller.thresholds_db": None})
    if scenario.run.vary:
        raise InputError(
            "One set of thresholds cannot serve every scenario of run.vary. Remove it, or use "
            "`compare`, which calibrates each and logs them in thresholds.parquet."
        )
    radio = Radio(scenario)
    with Work(workers, progress) as work:
        warn_of_model_limits(scenario, radio.links, abs(radio.design_residual_hz), work)
        rows = Calibrator(radio, work).threshold_rows()
    return Calibration(radio, pd.DataFrame(rows, columns=list(THRESHOLDS.columns)), workers)


def check_calibration_file(path: PathName, *, force: bool) -> Path:
    def is_ours(file: Path) -> bool:
        with file.open("rb") as opened:
            return _MARK.encode() in opened.read(64)

    return check_file(path, is_ours, force=force)
