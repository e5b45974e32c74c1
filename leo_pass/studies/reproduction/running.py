"""Runs the paper's sweeps: presets → sums by block → tables → verdicts."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from leo_pass.execution.checkpoint import Checkpoint
from leo_pass.execution.executor import Executor
from leo_pass.execution.progress import Advance
from leo_pass.pipeline.links.simulated.radio import simulated_radio
from leo_pass.pipeline.setup import Setup
from leo_pass.studies.reproduction.claims import CLAIMS
from leo_pass.studies.reproduction.pulses import pulse_table
from leo_pass.studies.reproduction.verdicts import judge
from leo_pass.studies.sweep.counting import count
from leo_pass.studies.sweep.papr import papr_table
from leo_pass.studies.sweep.plan import SweepPlan
from leo_pass.studies.sweep.rows import sweep_table
from phy.arrays import Floats

BLOCKS = 20  # of frames: the unit of resuming, and of the jackknife
# Each is the preset paper-NAME.
SWEEPS = (
    "analytic",
    "profiles",
    "throughput",
    "snr-error",
    "grid-32",
    "grid-64",
    "csi-error",
    "papr",
    "models",
)


def paper_tables(
    setups: Mapping[str, Sequence[Setup]], kept: Checkpoint, executor: Executor
) -> dict[str, pd.DataFrame]:
    """Compute the data of every figure, and the verdicts.

    `setups` holds those of each of SWEEPS, and of "pulses".
    """
    with executor:
        found = {name: _sweep(name, setups[name], kept, executor) for name in SWEEPS}
        papr_ccdf = papr_table(setups["papr"], executor)
    fixed = {"pulses": pulse_table(simulated_radio(setups["pulses"][0])), "papr-ccdf": papr_ccdf}
    tables, *leave_one_out = (
        fixed | {name: versions[k] for name, versions in found.items()} for k in range(BLOCKS + 1)
    )
    return tables | {"verdicts": judge(CLAIMS, tables, leave_one_out)}


def _sweep(
    name: str, setups: Sequence[Setup], kept: Checkpoint, executor: Executor
) -> list[pd.DataFrame]:
    """Run one sweep. Returns its table, and then the same with each block of frames left out."""
    plans = [SweepPlan(setup, executor) for setup in setups]
    with executor.bars.bar(f"paper-{name}", len(plans) * BLOCKS) as advance:
        blocks = [
            _blocks(f"{name}-{k}", plan, kept, executor, advance) for k, plan in enumerate(plans)
        ]

    def table(left_out: Sequence[int]) -> pd.DataFrame:
        sums = (np.delete(each, left_out, axis=0).sum(axis=0) for each in blocks)
        return pd.concat(map(sweep_table, plans, sums), ignore_index=True)

    return [table([]), *(table([block]) for block in range(BLOCKS))]


def _blocks(
    name: str, plan: SweepPlan, kept: Checkpoint, executor: Executor, advance: Advance
) -> Floats:
    """The sweep's sums for each block of frames, recalled from the checkpoint or counted."""
    edges = [plan.frames * k // BLOCKS for k in range(BLOCKS + 1)]
    found = []
    active = np.ones((len(plan.curves), len(plan.points)), bool)
    for block, (start, stop) in enumerate(pairwise(edges)):
        sums = kept.recall(f"{name}-{block}")
        if sums is None:
            sums = count(plan, range(start, stop), active, executor, lambda frames: None).tolist()
            kept.keep(f"{name}-{block}", sums)
        found.append(sums)
        advance(1)
    return np.array(found)
