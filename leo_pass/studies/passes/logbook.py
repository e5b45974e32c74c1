"""From contacts' logs to a run's tables."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from leo_pass.pipeline.budget import altitude_km, run_budget
from leo_pass.pipeline.calibration.calibrator import Calibrator
from leo_pass.pipeline.columns import EPOCHS, epoch_table, logged
from leo_pass.pipeline.contact import ContactLog
from leo_pass.pipeline.summary import Row, occupancy, summarise
from leo_pass.pipeline.tally import Tally
from leo_pass.studies.passes.listing import utc
from leo_pass.studies.passes.plan import Plan
from leo_pass.tables.columns import Layout
from leo_pass.tables.columns.run import RUN_TABLES
from leo_pass.tables.parquet import as_frame, frame_of


class Logbook:
    def __init__(self, varied_keys: Sequence[str]) -> None:
        self._keys = varied_keys
        self._epochs: list[pa.Table] = []
        self._budgets: list[pd.DataFrame] = []
        self._rows: dict[str, list[Row]] = {name: [] for name in RUN_TABLES}

    def add_pass(self, plan: Plan, pass_id: int, repeat: int, log: ContactLog) -> None:
        found, setup = plan.passes[pass_id][0], plan.setup
        labels = setup.varied | {
            "pass_id": pass_id,
            "satellite": found.elements.name,
            "norad_id": found.elements.norad_id,
            "repeat": repeat,
            "rise_utc": utc([found.rise_s])[0],
            "max_elevation_deg": found.max_elevation_deg,
            "clipped": found.clipped,
            "engine": setup.pace.engine,
        }
        names, tally = [each.name for each in setup.entrants], log.tally
        self._epochs.append(
            epoch_table(log.columns, names, labels, logged(setup, self._columns(EPOCHS)))
        )
        self._rows["summary"] += (labels | row for row in summarise(setup, [tally]))
        self._rows["occupancy"] += (
            labels | row for row in occupancy(setup, tally, tally.mode_s.sum(axis=1))
        )

    def add_totals(self, plan: Plan, repeats: Sequence[Tally], calibrator: Calibrator) -> None:
        labels = plan.setup.varied | {"passes": len(plan.passes), "repeats": len(repeats)}
        self._rows["totals"] += (labels | row for row in summarise(plan.setup, repeats))
        self._rows["thresholds"] += (labels | row for row in calibrator.threshold_rows())
        height_km = altitude_km(plan.setup, plan.first_contact)
        self._budgets.append(run_budget(plan.setup, plan.setup.station, height_km, calibrator))

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"epochs": as_frame(pa.concat_tables(self._epochs, promote_options="default"))}
        self._epochs.clear()
        for name, rows in self._rows.items():
            tables[name] = frame_of(rows, self._columns(RUN_TABLES[name]))
        return tables | {"budget": pd.concat(self._budgets, ignore_index=True)}

    def _columns(self, layout: Layout) -> list[str]:
        return [*self._keys, *layout.columns]
