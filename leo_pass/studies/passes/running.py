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
from leo_pass.execution.progress import Advance
from leo_pass.execution.work import Work
from leo_pass.pipeline.briefing import Briefing
from leo_pass.pipeline.calibration.calibrator import Calibrator
from leo_pass.pipeline.contact import rehearse_contact, simulate_contact
from leo_pass.pipeline.signals import signal_tables
from leo_pass.pipeline.tally import Tally
from leo_pass.studies.passes.logbook import Logbook
from leo_pass.studies.passes.plan import Plan, Turn
from leo_pass.tables.spool import Spool, packed_rows

BATCH_ROWS = 30_000
BATCH_S = 5.0


@dataclass(frozen=True)
class _Batch:
    tallies: list[Tally]  # one for each turn
    rows: bytes


def simulate_passes(
    plans: Sequence[Plan], work: Work, kept: Checkpoint | None
) -> tuple[dict[str, pd.DataFrame], Spool]:
    """Every table but the epochs, and the epochs."""
    setups = [plan.setup for plan in plans]
    logbook, memory = Logbook(list(setups[0].varied)), dict[object, Any]()
    calibrators = [Calibrator(setup.radio, setup.aim, work, memory) for setup in setups]
    _ = calibrators[0].thresholds  # here, so that its bar comes before the next
    with work.bars.bar("Simulating", sum(plan.total_epochs for plan in plans)) as advance:
        course = _Course(logbook, work, kept, advance)
        for number, plan in enumerate(plans):
            course.run(number, plan, calibrators.pop(0))
    return logbook.tables() | signal_tables(setups), logbook.epochs


class _Course:
    def __init__(
        self, logbook: Logbook, work: Work, kept: Checkpoint | None, advance: Advance
    ) -> None:
        self._logbook, self._work, self._kept, self._advance = logbook, work, kept, advance
        self._unkept: dict[str, _Batch] = {}
        self._rows, self._since_s = 0, time.monotonic()

    def run(self, number: int, plan: Plan, calibrator: Calibrator) -> None:
        briefing, turns, done = Briefing(plan.setup, calibrator), plan.turns, 0
        repeats: dict[int, Tally] = {}
        while done < len(turns):
            name, rest = f"{number:04}-{done:08}", turns[done:]
            if (batch := self._recall(name, plan, briefing, rest)) is None:
                batch = self._unkept[name] = self._simulate(plan, briefing, rest)
                if self._is_due:
                    self._keep()
            own = list(zip(rest, batch.tallies, strict=False))
            self._logbook.add_passes(plan, own, batch.rows, is_first_plan=not number)
            for (_, repeat), tally in own:
                repeats[repeat] = repeats[repeat] + tally if repeat in repeats else tally
            done += len(own)
        self._logbook.add_totals(plan, list(repeats.values()), calibrator)

    @property
    def _is_due(self) -> bool:
        return self._rows >= BATCH_ROWS or time.monotonic() - self._since_s >= BATCH_S

    def _simulate(self, plan: Plan, briefing: Briefing, turns: Sequence[Turn]) -> _Batch:
        tallies, tables = [], []
        for turn in turns:
            contact = plan.passes[turn.pass_id][1]
            log = simulate_contact(plan.setup, briefing, contact, turn.repeat, self._advance)
            tallies.append(log.tally)
            tables.append(self._logbook.epoch_rows(plan, turn, log.columns))
            self._rows += len(tables[-1])
            if self._is_due:
                break
        return _Batch(tallies, packed_rows(pa.concat_tables(tables, promote_options="default")))

    def _keep(self) -> None:
        if self._kept is not None:
            for name, batch in self._unkept.items():
                tallies = [each.plain() for each in batch.tallies]
                step = {"tallies": tallies, "warnings": self._work.warnings}
                self._kept.keep(name, step, {name: batch.rows})
        self._unkept, self._rows, self._since_s = {}, 0, time.monotonic()

    def _recall(
        self, name: str, plan: Plan, briefing: Briefing, turns: Sequence[Turn]
    ) -> _Batch | None:
        if self._kept is None or (step := self._kept.recall(name)) is None:
            return None
        for topic, message in step["warnings"].items():
            self._work.warn(topic, message)
        for turn in turns[: len(step["tallies"])]:
            contact = plan.passes[turn.pass_id][1]
            rehearse_contact(plan.setup, briefing, contact, turn.repeat)
            self._advance(plan.epochs(contact))
        tallies = [Tally.from_plain(each) for each in step["tallies"]]
        return _Batch(tallies, (self._kept.result / name).read_bytes())
