"""From contacts' logs to a run's tables."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from leo_pass.calibration.calibrator import Calibrator
from leo_pass.columns import Layout
from leo_pass.columns.run import EPOCHS, RUN_TABLES
from leo_pass.contact import ContactLog
from leo_pass.passes import utc
from leo_pass.plan import Plan
from leo_pass.storage.parquet import as_frame
from leo_pass.tally import Tally, summarise
from scenarios.writing import toml_value

Row = dict[str, Any]
_TYPES = {"time_utc": pa.timestamp("us", "UTC"), "satellite": pa.string(), "mode": pa.string()}


class Logbook:
    def __init__(self, plans: Sequence[Plan]) -> None:
        self._keys = list(plans[0].varied)
        labels = varied_labels([plan.varied for plan in plans])
        self._varied = dict(zip(map(id, plans), labels, strict=True))
        self._epochs: list[pa.Table] = []
        self._rows: dict[str, list[Row]] = {name: [] for name in RUN_TABLES if name != "epochs"}

    def add_pass(self, plan: Plan, pass_id: int, repeat: int, log: ContactLog) -> None:
        found, radio, names = plan.passes[pass_id][0], plan.radio, [e.name for e in plan.entrants]
        labels = self._labels(plan) | {
            "pass_id": pass_id,
            "satellite": found.elements.name,
            "norad_id": found.elements.norad_id,
            "repeat": repeat,
            "rise_utc": utc([found.rise_s])[0],
            "max_elevation_deg": found.max_elevation_deg,
            "clipped": found.clipped,
        }
        self._epochs.append(epoch_table(log, names, labels, self._columns(EPOCHS)))
        self._rows["summary"] += (labels | row for row in _summarise(plan, [log.tally]))
        for name, seconds in zip(names, log.tally.mode_s, strict=True):
            self._rows["occupancy"] += (
                labels
                | {"policy": name, "mode": mode, "alpha": alpha}
                | {"seconds": spent_s, "fraction": spent_s / seconds.sum()}
                for mode, alpha, spent_s in zip(radio.names, radio.alpha, seconds, strict=True)
            )

    def add_totals(self, plan: Plan, repeats: Sequence[Tally], calibrator: Calibrator) -> None:
        labels = self._labels(plan) | {"passes": len(plan.passes), "repeats": len(repeats)}
        self._rows["totals"] += (labels | row for row in _summarise(plan, repeats))
        self._rows["thresholds"] += (labels | row for row in calibrator.threshold_rows())

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"epochs": as_frame(pa.concat_tables(self._epochs))}
        self._epochs.clear()
        for name, rows in self._rows.items():
            tables[name] = pd.DataFrame(rows, columns=self._columns(RUN_TABLES[name]))
        return tables

    def _columns(self, layout: Layout) -> list[str]:
        return [*self._keys, *layout.columns]

    def _labels(self, plan: Plan) -> Row:
        scenario = plan.scenario
        about = {"model": scenario.waveform.model, "power": scenario.link.power}
        return self._varied[id(plan)] | about | {"engine": plan.engine}


def varied_labels(grid: Sequence[Row]) -> list[Row]:
    """A column has one type, so a key with values of several kinds is logged as text."""
    as_text = {key for key in grid[0] if not _one_kind([varied[key] for varied in grid])}
    return [{k: _text(v) if k in as_text else v for k, v in varied.items()} for varied in grid]


def epoch_table(
    log: ContactLog, policies: Sequence[str], labels: Mapping[str, Any], columns: Sequence[str]
) -> "pa.Table":
    """One row for each policy and epoch. `labels` hold the values that all rows share.

    NaN becomes null, since polars and DuckDB take NaN to be greater than any number.
    """
    epochs = len(log.shared["epoch"])

    def column(name: str) -> "pa.Array":
        if name == "policy":
            return pa.array(policies).take(np.repeat(np.arange(len(policies)), epochs))
        if name in log.own:
            return pa.array(log.own[name].ravel(), _TYPES.get(name), from_pandas=True)
        if name in log.shared:
            return pa.array(
                np.tile(log.shared[name], len(policies)), _TYPES.get(name), from_pandas=True
            )
        return pa.repeat(labels[name], epochs * len(policies))

    return pa.table({name: column(name) for name in columns})


def _summarise(plan: Plan, repeats: Sequence[Tally]) -> list[Row]:
    names, fixed = zip(*((each.name, each.fixed) for each in plan.entrants), strict=True)
    return summarise(repeats, plan.radio, names, fixed)


def _one_kind(values: Sequence[Any]) -> bool:
    return len(set(map(type, values))) == 1 and isinstance(values[0], Real | str | datetime)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else " ".join(toml_value(value).split()).strip('"')
