"""From contacts' logs to a run's tables."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from leo_pass.pipeline.budget import altitude_km, run_budget
from leo_pass.pipeline.error_model import ErrorModel
from leo_pass.pipeline.results.columns import EPOCHS, Columns, epoch_table, logged
from leo_pass.pipeline.results.summary import Row, occupancy, summarise
from leo_pass.pipeline.results.tally import Tally
from leo_pass.studies.passes.listing import utc
from leo_pass.studies.passes.plan import PassRepeat, Plan
from leo_pass.tables.columns import TableLayout
from leo_pass.tables.columns.run import RUN_TABLES
from leo_pass.tables.parquet import frame_of
from leo_pass.tables.spool import Spool


class RunTables:
    """Parts of `epochs` are found by pass_id, if they hold the first scenario's first repeat."""

    def __init__(self, varied_keys: Sequence[str]) -> None:
        self.epochs, self._keys = Spool(), varied_keys
        self._budgets: list[pd.DataFrame] = []
        self._frames: dict[str, list[pd.DataFrame]] = {name: [] for name in RUN_TABLES}

    def epoch_rows(self, plan: Plan, pass_repeat: PassRepeat, columns: Columns) -> "pa.Table":
        names, shown = [each.name for each in plan.setup.named_policies], self._columns(EPOCHS)
        return epoch_table(columns, names, _labels(plan, pass_repeat), logged(plan.setup, shown))

    def add_passes(
        self,
        plan: Plan,
        pass_repeats: Sequence[tuple[PassRepeat, Tally]],
        rows: bytes,
        *,
        is_first_plan: bool,
    ) -> None:
        setup, results, spent = plan.setup, list[Row](), list[Row]()
        for pass_repeat, tally in pass_repeats:
            labels = _labels(plan, pass_repeat)
            results += (labels | row for row in summarise(setup, [tally]))
            spent += (labels | row for row in occupancy(setup, tally, tally.mode_s.sum(axis=1)))
        self._add("summary", results)
        self._add("occupancy", spent)
        self.epochs.add(
            rows, {t.pass_id for t, _ in pass_repeats if is_first_plan and t.repeat == 1}
        )

    def add_totals(self, plan: Plan, repeats: Sequence[Tally], error_model: ErrorModel) -> None:
        labels = plan.setup.varied | {"passes": len(plan.passes), "repeats": len(repeats)}
        self._add("totals", [labels | row for row in summarise(plan.setup, repeats)])
        self._add("thresholds", [labels | row for row in error_model.threshold_rows()])
        height_km = altitude_km(plan.setup, plan.first_contact)
        self._budgets.append(run_budget(error_model, plan.setup.station, height_km))

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        for name, frames in self._frames.items():
            whole = pd.concat(frames, ignore_index=True).infer_objects()
            tables[name] = whole.filter(self._columns(RUN_TABLES[name]))
        return tables | {"budget": pd.concat(self._budgets, ignore_index=True)}

    def _add(self, name: str, rows: Sequence[Row]) -> None:
        self._frames[name].append(frame_of(rows, self._columns(RUN_TABLES[name])))

    def _columns(self, layout: TableLayout) -> list[str]:
        return [*self._keys, *layout.columns]


def _labels(plan: Plan, pass_repeat: PassRepeat) -> Row:
    found = plan.passes[pass_repeat.pass_id][0]
    return plan.setup.varied | {
        "pass_id": pass_repeat.pass_id,
        "satellite": found.elements.name,
        "norad_id": found.elements.norad_id,
        "repeat": pass_repeat.repeat,
        "rise_utc": utc([found.rise_s])[0],
        "max_elevation_deg": found.max_elevation_deg,
        "clipped": found.clipped,
        "engine": plan.setup.run_settings.engine,
    }
