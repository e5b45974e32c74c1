"""The main job: policies over passes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from controller import Policy
from leo_pass.briefing import Briefing
from leo_pass.calibration.calibrator import Calibrator
from leo_pass.contact import simulate_contact
from leo_pass.errors import orbit_errors
from leo_pass.logbook import Logbook
from leo_pass.plan import Plan, make_plans
from leo_pass.policies import Chosen, listed, recorded
from leo_pass.progress import Advance
from leo_pass.run import Run
from leo_pass.sky import describe, read_elements, start_of
from leo_pass.storage.snapshot import snapshot
from leo_pass.tally import Tally
from leo_pass.unused import warn_of_input
from leo_pass.work import Work
from scenarios import Scenario
from scenarios.loading import Source, load_scenario, replaced


def simulate(
    scenario: Source = "paper",
    policy: str | Policy | None = None,
    *,
    repeats: int | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Run:
    """Run one policy, by default `controller.policy`. Other arguments are as in `compare`."""
    given = None if policy is None else [policy]
    return run_policies(_study(scenario, repeats, vary), "policy", given, workers, progress)


def compare(
    scenario: Source = "paper",
    policies: Iterable[str | Policy] | None = None,
    *,
    repeats: int | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Run:
    """Run several policies on the same draws, by default `controller.compare`.

    A policy is a built-in one's spelling, such as "fixed:0.9", or a `Policy` object. `repeats` and
    `vary` set `run.repeats` and `run.vary`. `workers` defaults to the cores available, and never
    changes a result. `progress` shows bars; by default, only in a terminal or a notebook.
    Raises InputError for bad input, and NoPassError if there is nothing to simulate.
    """
    given = None if policies is None else listed(policies)
    return run_policies(_study(scenario, repeats, vary), "compare", given, workers, progress)


@orbit_errors()
def run_policies(
    scenario: Scenario,
    key: str,
    given: Sequence[Chosen] | None,
    workers: int | None,
    progress: bool | None,
) -> Run:
    """scenario → passes → contacts → tables. `key` names the controller's default for `given`."""

    def policies(variant: Scenario) -> Sequence[Chosen]:
        return listed(getattr(variant.controller, key)) if given is None else given

    with Work(workers, progress) as work:
        elements = read_elements(scenario, work)
        scenario = replaced(scenario, {"orbit.start": start_of(scenario, elements, work)})
        plans = make_plans(scenario, elements, policies, work)
        command = "simulate" if key == "policy" else key
        warn_of_input(command, scenario, work, [plan.entrants for plan in plans])
        logbook, memory = Logbook(plans), dict[object, Any]()
        calibrators = [Calibrator(plan.radio, work, memory) for plan in plans]
        _ = calibrators[0].thresholds  # here, so that its bar comes before the next
        with work.bars.bar("Simulating", sum(plan.total_epochs for plan in plans)) as advance:
            for plan in plans:
                _simulate(plan, calibrators.pop(0), logbook, advance)
    notes: list[str] = []
    if given is not None:
        scenario, notes = recorded(scenario, f"controller.{key}", plans[0].entrants)
    files = snapshot(scenario, elements, notes)
    return Run(
        scenario, logbook.tables(), files, work.warnings.values(), describe(scenario, elements)
    )


def _simulate(plan: Plan, calibrator: Calibrator, logbook: Logbook, advance: Advance) -> None:
    tallies: dict[int, Tally] = {}
    briefing = Briefing(calibrator)
    for pass_id, (_, contact) in plan.passes.items():
        for repeat in range(1, plan.scenario.run.repeats + 1):
            log = simulate_contact(contact, plan.entrants, briefing, plan.engine, repeat, advance)
            logbook.add_pass(plan, pass_id, repeat, log)
            tallies[repeat] = tallies[repeat] + log.tally if repeat in tallies else log.tally
    logbook.add_totals(plan, list(tallies.values()), calibrator)


def _study(
    source: Source, repeats: int | None, vary: Mapping[str, Sequence[Any]] | None
) -> Scenario:
    given = {"run.repeats": repeats, "run.vary": vary}
    return load_scenario(source, {key: value for key, value in given.items() if value is not None})
