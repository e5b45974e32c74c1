"""Error rates at each point of a sweep, until its frames or its rules run out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from leo_pass.errors import InputError
from leo_pass.execution.executor import Executor
from leo_pass.execution.progress import Advance
from leo_pass.pipeline import validity
from leo_pass.pipeline.limits import MAX_FRAMES
from leo_pass.pipeline.setup import Setup
from leo_pass.studies.sweep.counting import count, no_sums
from leo_pass.studies.sweep.plan import SweepPlan
from leo_pass.studies.sweep.rows import beyond_capacity, error_rates, sweep_table, why_stopped
from phy.arrays import Floats

_FIRST_ROUND, _LEAST_BURSTS = 128, 32


def run_sweep(setups: Sequence[Setup], executor: Executor) -> pd.DataFrame:
    plans = [SweepPlan(setup, executor) for setup in setups]
    cells = [len(plan.curves) * len(plan.points) for plan in plans]
    total = sum(plan.frames * each for plan, each in zip(plans, cells, strict=True))
    if total > MAX_FRAMES:
        raise InputError(
            f"The sweep could send {total:,} frames, but the limit is {MAX_FRAMES:,}. Lower "
            "--frames, or give fewer points."
        )
    samples = sum(plan.samples * each for plan, each in zip(plans, cells, strict=True))
    with executor.bars.bar("Sweeping", samples) as advance:
        tables = [sweep_table(plan, _sums(plan, executor, advance)) for plan in plans]
    for plan, table in zip(plans, tables, strict=True):
        validity.of_capacity(beyond_capacity(plan, table), plan.radio, executor)
    return pd.concat(tables, ignore_index=True)


def _sums(plan: SweepPlan, executor: Executor, advance: Advance) -> Floats:
    """Rules are tested after set rounds, which grow by a quarter, whatever the workers."""
    sums, keys, done = no_sums(plan), plan.setup.sweep, 0
    active = np.ones(sums.shape[:2], bool)
    least = max(_FIRST_ROUND // plan.radio.sample_frames, _LEAST_BURSTS)
    while done < plan.samples and active.any():
        size = max(least, done // 4) if keys.stop_errors or keys.stop_width else plan.samples
        frames = range(done, min(done + size, plan.samples))
        sums, done = sums + count(plan, frames, active, executor, advance), frames.stop
        for c, p in np.argwhere(active):
            if why_stopped(plan, error_rates(plan, plan.points[p], sums[c, p])):
                active[c, p] = False
                advance(plan.samples - done)
    return sums
