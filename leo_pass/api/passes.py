"""The main job: `simulate` and `compare` run policies over one site's passes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

from controller import Policy
from leo_pass.api.run import Run, own_parts, recorded_scenario, resume_identity
from leo_pass.errors import input_errors
from leo_pass.execution.checkpoint import checkpoint
from leo_pass.execution.executor import Executor
from leo_pass.pipeline.configuration import Detector, OwnParts, configure
from leo_pass.pipeline.configuration.policies import Chosen, listed
from leo_pass.pipeline.passes import describe, read_elements
from leo_pass.studies.passes.plan import make_plans
from leo_pass.studies.passes.running import simulate_passes
from leo_pass.tables.files import PathName
from leo_pass.tables.stored import StoredRun, check_run_folder
from scenarios import Scenario
from scenarios.loading import Source, load_scenario

_POLICY_KEYS = {"simulate": "controller.policy", "compare": "controller.compare"}


class Outlet(NamedTuple):
    """Where a run goes. `show` is given it even if it cannot be saved."""

    folder: PathName | None
    force: bool
    show: Callable[[Run], None] = lambda run: None


def simulate(
    scenario: Source = "paper",
    policy: str | Policy | None = None,
    *,
    repeats: int | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    detector: Detector | None = None,
    waveform: object = None,
    estimator: Detector | None = None,
    out: PathName | None = None,
    force: bool = False,
    workers: int | None = None,
    progress: bool | None = None,
) -> Run:
    """Run one policy, by default `controller.policy`. Other arguments are as in `compare`."""
    given = None if policy is None else [policy]
    return run_passes(
        "simulate",
        _study(scenario, repeats, vary),
        given,
        OwnParts(detector, waveform, estimator),
        Executor(workers, progress),
        Outlet(out, force),
    )


def compare(
    scenario: Source = "paper",
    policies: Iterable[str | Policy] | None = None,
    *,
    repeats: int | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    detector: Detector | None = None,
    waveform: object = None,
    estimator: Detector | None = None,
    out: PathName | None = None,
    force: bool = False,
    workers: int | None = None,
    progress: bool | None = None,
) -> Run:
    """Run several policies on the same draws, by default `controller.compare`.

    A policy is a built-in one's spelling, such as "fixed:0.9", or a `Policy` object. `repeats` and
    `vary` set `run.repeats` and `run.vary`. `workers` defaults to the cores available, and never
    changes a result. `progress` shows bars; by default, only in a terminal or a notebook.

    `detector` is your own, in place of `waveform.detector`. It takes one frame, as
    detect(received, channel, noise_covariance, points), and returns each symbol's estimate, or
    (estimates, variances), which a coded mode needs.

    `waveform` is your own serial one for the sampled model, or a list of them, or a dict by name.
    It has modulate(symbols) and demodulate(chips), each on (frames, MN). Modes call it by its
    `name`, or else its class's, in lower case: "qpsk@name:0.9".

    `estimator` is your own for a receiver with pilots. It takes one burst, as
    estimate(received, reference, noise_variance, rate_hz), and returns the taps' (delays_s, gains).

    `out` saves the run there, and keeps its work on the way: if it is stopped, the same call
    resumes it. `force` replaces an earlier run, or another scenario's unfinished one.

    Raises InputError for bad input, and NoPassError if there is nothing to simulate.
    """
    loaded = _study(scenario, repeats, vary)
    return run_passes(
        "compare",
        loaded,
        listed(policies),
        OwnParts(detector, waveform, estimator),
        Executor(workers, progress),
        Outlet(out, force),
    )


@input_errors()
def run_passes(
    command: str,
    scenario: Scenario,
    given: Sequence[Chosen] | None,
    own: OwnParts,
    executor: Executor,
    outlet: Outlet,
) -> Run:
    """scenario → setups → passes → tables → a run."""
    folder, force, kept = outlet.folder, outlet.force, None
    target = None if folder is None else check_run_folder(folder, Run._LAYOUTS, force=force)
    with ExitStack() as until_saved:
        with executor:
            configured = configure(command, scenario, executor, given, own)
            orbit = configured.setups[0].orbit
            elements = read_elements(orbit, executor)
            scenario, files = recorded_scenario(
                configured, elements, None if given is None else _POLICY_KEYS[command], executor
            )
            plans = make_plans(configured.setups, elements, executor)
            if target is not None:
                job = resume_identity(scenario, files, configured) | {"command": command}
                kept = until_saved.enter_context(
                    checkpoint(
                        target, job, executor.note, force=force, own_code=own_parts(configured)
                    )
                )
            tables, epochs = simulate_passes(plans, executor, kept)
        about = (
            tuple(executor.warnings.values()),
            describe(orbit, elements),
            tuple(scenario.run.vary),
        )
        run = Run(scenario, StoredRun("passes", tables, files, *about, spool=epochs))
        try:
            if folder is not None:
                run.save(folder, force=force)
                until_saved.close()
        finally:  # a full disk should not cost the answer, nor a closed pipe the folder
            outlet.show(run)
    return run


def _study(
    source: Source, repeats: int | None, vary: Mapping[str, Sequence[Any]] | None
) -> Scenario:
    given = {"run.repeats": repeats, "run.vary": vary}
    return load_scenario(source, {key: value for key, value in given.items() if value is not None})
