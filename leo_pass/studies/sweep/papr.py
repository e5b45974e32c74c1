"""How often a frame's peak-to-average power ratio exceeds each level."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from leo_pass.execution.executor import Executor, spans
from leo_pass.pipeline.links.simulated.transmission import frame_papr_db
from leo_pass.pipeline.setup import Setup
from leo_pass.studies.sweep.axis import frame_keys
from leo_pass.studies.sweep.plan import SweepPlan
from leo_pass.studies.sweep.rows import with_varied
from leo_pass.tables.columns.sweep import PAPR
from phy.arrays import Floats
from phy.link import Link
from phy.metrics.intervals import clopper_pearson_interval

_LEVELS_DB = np.arange(601) / 10  # past the greatest that any allowed grid can reach
_TASK_FRAMES, _SPAN_FRAMES = 256, 4096


def papr_table(setups: Sequence[Setup], executor: Executor) -> pd.DataFrame:
    plans = [SweepPlan(setup, executor) for setup in setups]
    for plan in plans:
        plan.radio.check_sweep(plan.links, analytic=False, papr=True)
    return pd.concat(
        [with_varied(plan, _table(plan, executor)) for plan in plans], ignore_index=True
    )


def _table(plan: SweepPlan, executor: Executor) -> pd.DataFrame:
    radio, shares = plan.radio, _shares(plan)
    above, used = np.zeros((len(radio.modes), len(_LEVELS_DB))), np.flatnonzero(shares.any(axis=0))
    with executor.bars.bar("Sampling peaks", len(used) * plan.frames) as advance:
        for mode in used:
            exceeding = partial(_exceeding, radio.links[mode], plan.setup.seed)
            for counts in executor.map(exceeding, spans(plan.frames, _TASK_FRAMES)):
                above[mode] += counts
                advance(_TASK_FRAMES)
    # From the last level that every frame exceeds to the first that none does.
    first, last = (above[used] == plan.frames).all(0).sum() - 1, (above[used] > 0).any(0).sum()
    rows = []
    for curve, share in zip(plan.curves, shares, strict=True):
        for k in range(max(first, 0), last + 1):
            # The modes share their payloads, so a mixture is given the interval of one sample.
            events = min(float(share @ above[:, k]), plan.frames)
            ccdf = events / plan.frames, *clopper_pearson_interval(events, plan.frames)
            labels = plan.label(curve), share @ radio.alpha
            rows.append((*labels, _LEVELS_DB[k], *ccdf, plan.frames, curve.name))
    return pd.DataFrame(rows, columns=[name for name in PAPR.columns if name != "settings"])


def _shares(plan: SweepPlan) -> Floats:
    """[curve, mode]."""
    active, modes = np.ones((len(plan.curves), len(plan.points)), bool), len(plan.radio.modes)
    chosen = np.zeros((len(plan.curves), modes))
    for span in spans(plan.frames, _SPAN_FRAMES):
        chosen += [np.bincount(own.ravel(), minlength=modes) for own in plan.choose(span, active)]
    return np.asarray(chosen / chosen.sum(axis=1, keepdims=True))


def _exceeding(link: Link, seed: int, frames: range) -> Floats:
    return np.asarray(
        (frame_papr_db(link, frame_keys(seed, frames))[:, None] > _LEVELS_DB).sum(axis=0)
    )
