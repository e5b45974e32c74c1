"""The main job: setups → passes → contacts → tables."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from leo_pass.execution.progress import Advance
from leo_pass.execution.work import Work
from leo_pass.pipeline.briefing import Briefing
from leo_pass.pipeline.calibration.calibrator import Calibrator
from leo_pass.pipeline.contact import simulate_contact
from leo_pass.pipeline.passes import Elements
from leo_pass.pipeline.setup import Setup
from leo_pass.pipeline.signals import signal_tables
from leo_pass.pipeline.tally import Tally
from leo_pass.studies.passes.logbook import Logbook
from leo_pass.studies.passes.plan import Plan, make_plans


def simulate_passes(
    setups: Sequence[Setup], elements: Elements, work: Work
) -> dict[str, pd.DataFrame]:
    plans = make_plans(setups, elements, work)
    logbook, memory = Logbook(list(setups[0].varied)), dict[object, Any]()
    calibrators = [Calibrator(setup.radio, setup.aim, work, memory) for setup in setups]
    _ = calibrators[0].thresholds  # here, so that its bar comes before the next
    with work.bars.bar("Simulating", sum(plan.total_epochs for plan in plans)) as advance:
        for plan in plans:
            _simulate(plan, calibrators.pop(0), logbook, advance)
    return logbook.tables() | signal_tables(setups)


def _simulate(plan: Plan, calibrator: Calibrator, logbook: Logbook, advance: Advance) -> None:
    tallies: dict[int, Tally] = {}
    briefing = Briefing(plan.setup, calibrator)
    for pass_id, (_, contact) in plan.passes.items():
        for repeat in range(1, plan.setup.pace.repeats + 1):
            log = simulate_contact(plan.setup, briefing, contact, repeat, advance)
            logbook.add_pass(plan, pass_id, repeat, log)
            tallies[repeat] = tallies[repeat] + log.tally if repeat in tallies else log.tally
    logbook.add_totals(plan, list(tallies.values()), calibrator)
