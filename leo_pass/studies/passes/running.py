"""The main job: setups → passes → contacts → tables.

Contacts go in batches. A finished batch leaves memory, and is kept for a run that is resumed.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from leo_pass.execution.checkpoint import Checkpoint
from leo_pass.execution.executor import Executor
from leo_pass.execution.progress import Advance
from leo_pass.pipeline.error_model import ErrorModel
from leo_pass.pipeline.links.kinds import error_model_of, own_tables
from leo_pass.pipeline.policy_context import ContextProvider
from leo_pass.pipeline.results.tally import Tally
from leo_pass.pipeline.simulation import replay_for_own_policies, simulate_contact
from leo_pass.studies.passes.plan import PassRepeat, Plan
from leo_pass.studies.passes.tables import RunTables
from leo_pass.tables.spool import Spool, packed_rows

BATCH_ROWS = 30_000
BATCH_S = 5.0


@dataclass(frozen=True)
class _Batch:
    tallies: list[Tally]  # one for each turn
    rows: bytes


def simulate_passes(
    plans: Sequence[Plan], executor: Executor, kept: Checkpoint | None
) -> tuple[dict[str, pd.DataFrame], Spool]:
    """Every table but the epochs, and the epochs."""
    setups = [plan.setup for plan in plans]
    run_tables, memory = RunTables(list(setups[0].varied)), dict[object, Any]()
    error_models = [error_model_of(setup, executor, memory) for setup in setups]
    _ = error_models[0].reference_thresholds  # here, so that its bar comes before the next
    with executor.bars.bar("Simulating", sum(plan.total_epochs for plan in plans)) as advance:
        runner = _BatchRunner(run_tables, executor, kept, advance)
        for number, plan in enumerate(plans):
            runner.run(number, plan, error_models.pop(0))
    return run_tables.tables() | own_tables(setups), run_tables.epochs


class _BatchRunner:
    def __init__(
        self, run_tables: RunTables, executor: Executor, kept: Checkpoint | None, advance: Advance
    ) -> None:
        self._run_tables, self._executor, self._kept, self._advance = (
            run_tables,
            executor,
            kept,
            advance,
        )
        self._unkept: dict[str, _Batch] = {}
        self._rows, self._since_s = 0, time.monotonic()

    def run(self, number: int, plan: Plan, error_model: ErrorModel) -> None:
        contexts, pass_repeats, done = ContextProvider(error_model), plan.pass_repeats, 0
        repeats: dict[int, Tally] = {}
        while done < len(pass_repeats):
            name, rest = f"{number:04}-{done:08}", pass_repeats[done:]
            if (batch := self._recall(name, plan, contexts, rest)) is None:
                batch = self._unkept[name] = self._simulate(plan, contexts, rest)
                if self._is_due:
                    self._keep()
            own = list(zip(rest, batch.tallies, strict=False))
            self._run_tables.add_passes(plan, own, batch.rows, is_first_plan=not number)
            for (_, repeat), tally in own:
                repeats[repeat] = repeats[repeat] + tally if repeat in repeats else tally
            done += len(own)
        self._run_tables.add_totals(plan, list(repeats.values()), error_model)

    @property
    def _is_due(self) -> bool:
        return self._rows >= BATCH_ROWS or time.monotonic() - self._since_s >= BATCH_S

    def _simulate(
        self, plan: Plan, contexts: ContextProvider, pass_repeats: Sequence[PassRepeat]
    ) -> _Batch:
        tallies, tables = [], []
        for pass_repeat in pass_repeats:
            contact = plan.passes[pass_repeat.pass_id][1]
            log = simulate_contact(contexts, contact, pass_repeat.repeat, self._advance)
            tallies.append(log.tally)
            tables.append(self._run_tables.epoch_rows(plan, pass_repeat, log.columns))
            self._rows += len(tables[-1])
            if self._is_due:
                break
        return _Batch(tallies, packed_rows(pa.concat_tables(tables, promote_options="default")))

    def _keep(self) -> None:
        if self._kept is not None:
            for name, batch in self._unkept.items():
                tallies = [each.plain() for each in batch.tallies]
                step = {"tallies": tallies, "warnings": self._executor.warnings}
                self._kept.keep(name, step, {name: batch.rows})
        self._unkept, self._rows, self._since_s = {}, 0, time.monotonic()

    def _recall(
        self, name: str, plan: Plan, contexts: ContextProvider, pass_repeats: Sequence[PassRepeat]
    ) -> _Batch | None:
        if self._kept is None or (step := self._kept.recall(name)) is None:
            return None
        for topic, message in step["warnings"].items():
            self._executor.warn(topic, message)
        for pass_repeat in pass_repeats[: len(step["tallies"])]:
            contact = plan.passes[pass_repeat.pass_id][1]
            replay_for_own_policies(contexts, contact, pass_repeat.repeat)
            self._advance(plan.epochs(contact))
        tallies = [Tally.from_plain(each) for each in step["tallies"]]
        return _Batch(tallies, (self._kept.result / name).read_bytes())
