"""`sweep`: error rates against SNR, transmit power or elevation."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from controller import Policy
from leo_pass import cautions
from leo_pass.cluster import open_work
from leo_pass.errors import orbit_errors
from leo_pass.logbook import varied_labels
from leo_pass.plan import MAX_FRAMES
from leo_pass.policies import Chosen, listed
from leo_pass.progress import Advance
from leo_pass.sweeps.counting import count, no_sums
from leo_pass.sweeps.plan import SweepPlan
from leo_pass.sweeps.rows import beyond_capacity, error_rates, sweep_table, why_stopped
from leo_pass.unused import warn_of_input
from leo_pass.work import Work
from phy.arrays import Floats
from scenarios import InputError, Scenario
from scenarios.loading import Source, load_scenario, variants

_FIRST_ROUND = 128


def sweep(
    scenario: Source = "paper",
    snr_db: ArrayLike | None = None,
    *,
    tx_power_dbm: ArrayLike | None = None,
    elevation_deg: ArrayLike | None = None,
    modes: Iterable[float | str] | float | None = None,
    policies: Iterable[str | Policy] | None = None,
    frames: int | None = None,
    stop_errors: int | None = None,
    stop_width: float | None = None,
    analytic: bool | None = None,
    papr: bool | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Error rates and throughput, with 95% intervals: one row for each mode or policy, and point.

    Give the points of one of `snr_db`, `tx_power_dbm` and `elevation_deg`. With `tx_power_dbm`,
    one `elevation_deg` says where. Other arguments set the scenario's keys in [sweep], and
    `run.vary`. `scheduler` is a Dask scheduler's address. Raises InputError for bad input.
    """
    keys = axis_keys(snr_db, tx_power_dbm, elevation_deg) | {
        "sweep.frames": frames,
        "sweep.stop_errors": stop_errors,
        "sweep.stop_width": stop_width,
        "sweep.analytic": analytic,
        "sweep.papr": papr,
        "run.vary": vary,
    }
    given = None if policies is None else listed(policies)
    loaded = load_scenario(scenario, {k: v for k, v in keys.items() if v is not None})
    return run_sweep(with_curves(loaded, modes, given), given, workers, scheduler, progress)


def axis_keys(snr_db: object, tx_power_dbm: object, elevation_deg: object) -> dict[str, Any]:
    """The scenario's keys for whichever of these is given."""
    axes = {"snr_db": snr_db, "tx_power_dbm": tx_power_dbm, "elevation_deg": elevation_deg}
    given = [name for name, values in axes.items() if values is not None]
    if given == ["tx_power_dbm", "elevation_deg"]:
        where = np.ravel(np.array(elevation_deg, object))
        if len(where) == 1:
            return axis_keys(None, tx_power_dbm, None) | {"sweep.elevation_deg": where[0]}
    if len(given) > 1:
        raise InputError(f"A sweep has one axis, but {' and '.join(given)} are given. Choose one.")
    return {"sweep.axis": given[0], "sweep.points": axes[given[0]]} if given else {}


def with_curves(scenario: Scenario, modes: object, policies: Sequence[Chosen] | None) -> Scenario:
    """Naming modes or policies replaces both of the scenario's lists."""
    if modes is None and policies is None:
        return scenario
    spelled = [each for each in policies or () if isinstance(each, str)]
    return load_scenario(
        scenario, {"sweep.modes": () if modes is None else modes, "sweep.policies": spelled}
    )


@orbit_errors()
def run_sweep(
    scenario: Scenario,
    policies: Sequence[Chosen] | None,
    workers: int | None,
    scheduler: str | None,
    progress: bool | None,
) -> pd.DataFrame:
    with open_work(workers, scheduler, progress) as work:
        plans = [SweepPlan(variant, policies, work) for _, variant in variants(scenario)]
        warn_of_input("sweep", scenario, work, [plan.curves for plan in plans])
        total = sum(map(most_frames, plans))
        if total > MAX_FRAMES:
            raise InputError(
                f"The sweep could send {total:,} frames, but the limit is {MAX_FRAMES:,}. Lower "
                "--frames, or give fewer points."
            )
        with work.bars.bar("Sweeping", total) as advance:
            tables = [sweep_table(plan, _sums(plan, work, advance)) for plan in plans]
        for plan, table in zip(plans, tables, strict=True):
            cautions.of_capacity(beyond_capacity(plan, table), plan.scenario, work)
    return joined(scenario, tables)


def most_frames(plan: SweepPlan) -> int:
    return plan.frames * len(plan.curves) * len(plan.points)


def joined(scenario: Scenario, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table from one for each variant, with a leading column for each varied key."""
    labels = varied_labels([varied for varied, _ in variants(scenario)])
    parts = [t.assign(**own)[[*own, *t.columns]] for own, t in zip(labels, tables, strict=True)]
    return pd.concat(parts, ignore_index=True)


def _sums(plan: SweepPlan, work: Work, advance: Advance) -> Floats:
    """Rules are tested after set rounds, which grow by a quarter, whatever the workers."""
    sums, keys, done = no_sums(plan), plan.scenario.sweep, 0
    active = np.ones(sums.shape[:2], bool)
    while done < plan.frames and active.any():
        size = max(_FIRST_ROUND, done // 4) if keys.stop_errors or keys.stop_width else plan.frames
        frames = range(done, min(done + size, plan.frames))
        sums, done = sums + count(plan, frames, active, work, advance), frames.stop
        for c, p in np.argwhere(active):
            if why_stopped(plan, error_rates(plan.radio, sums[c, p])):
                active[c, p] = False
                advance(plan.frames - done)
    return sums
