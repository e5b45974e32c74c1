"""`papr`: how often a frame's peak-to-average power ratio exceeds each level."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from controller import Policy
from leo_pass.columns.sweep import PAPR
from leo_pass.policies import Chosen, listed
from leo_pass.sweeps.axis import frame_keys
from leo_pass.sweeps.plan import SweepPlan, check_papr
from leo_pass.sweeps.running import joined, with_curves
from leo_pass.unused import warn_of_input
from leo_pass.work import Work, spans
from phy.arrays import Floats
from phy.intervals import share_interval
from phy.link import Link
from phy.sampled import papr_db
from scenarios import Scenario
from scenarios.loading import Source, load_scenario, variants

_LEVELS_DB = np.arange(601) / 10  # past the greatest that any allowed grid can reach
_TASK_FRAMES, _SPAN_FRAMES = 256, 4096


def papr(
    scenario: Source = "paper",
    *,
    modes: Iterable[float | str] | float | None = None,
    policies: Iterable[str | Policy] | None = None,
    frames: int | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Each mode's conditional CCDF, and each policy's mixture of them, in steps of 0.1 dB.

    A policy weighs the modes by how often it chooses them over `sweep.points`.
    """
    given = None if policies is None else listed(policies)
    loaded = load_scenario(scenario, {} if frames is None else {"sweep.frames": frames})
    with Work(workers, progress) as work:
        return papr_table(with_curves(loaded, modes, given), given, work)


def papr_table(scenario: Scenario, policies: Sequence[Chosen] | None, work: Work) -> pd.DataFrame:
    plans = [SweepPlan(variant, policies, work) for _, variant in variants(scenario)]
    warn_of_input("papr", scenario, work, [plan.curves for plan in plans])
    for plan in plans:
        check_papr(plan.links)
    return joined(scenario, [_table(plan, work) for plan in plans])


def _table(plan: SweepPlan, work: Work) -> pd.DataFrame:
    radio, shares = plan.radio, _shares(plan)
    above, used = np.zeros((len(radio.modes), len(_LEVELS_DB))), np.flatnonzero(shares.any(axis=0))
    with work.bars.bar("Sampling peaks", len(used) * plan.frames) as advance:
        for mode in used:
            exceeding = partial(_exceeding, radio.links[mode], plan.scenario.seed)
            for counts in work.map(exceeding, spans(plan.frames, _TASK_FRAMES)):
                above[mode] += counts
                advance(_TASK_FRAMES)
    # From the last level that every frame exceeds to the first that none does.
    first, last = (above[used] == plan.frames).all(0).sum() - 1, (above[used] > 0).any(0).sum()
    rows = []
    for curve, share in zip(plan.curves, shares, strict=True):
        for k in range(max(first, 0), last + 1):
            # The modes share their payloads, so a mixture is given the interval of one sample.
            events = min(float(share @ above[:, k]), plan.frames)
            ccdf = events / plan.frames, *share_interval(events, plan.frames)
            labels = plan.label(curve), share @ radio.alpha
            rows.append((*labels, _LEVELS_DB[k], *ccdf, plan.frames, curve.name))
    return pd.DataFrame(rows, columns=list(PAPR.columns))


def _shares(plan: SweepPlan) -> Floats:
    """[curve, mode]."""
    active, modes = np.ones((len(plan.curves), len(plan.points)), bool), len(plan.radio.modes)
    chosen = np.zeros((len(plan.curves), modes))
    for span in spans(plan.frames, _SPAN_FRAMES):
        chosen += [np.bincount(own.ravel(), minlength=modes) for own in plan.choose(span, active)]
    return np.asarray(chosen / chosen.sum(axis=1, keepdims=True))


def _exceeding(link: Link, seed: int, frames: range) -> Floats:
    return np.asarray((papr_db(link, frame_keys(seed, frames))[:, None] > _LEVELS_DB).sum(axis=0))
