"""For each rate, the design and back-off that need the least saturated power with no fading."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from leo_pass.execution.executor import Executor
from leo_pass.pipeline.links.bursts.backoff import BackoffSearch, least_backoff_db
from leo_pass.pipeline.links.simulated.calibration.sampling import CalibrationCase
from leo_pass.pipeline.links.simulated.transmission import send
from leo_pass.pipeline.setup import ErrorTarget
from leo_pass.studies.contest.rivals import DesignFamily, coded_for
from phy.bursts.link import BurstLink
from phy.bursts.transmitter import emission_of
from phy.channel.fading import PROFILES
from phy.draws import root_key
from phy.link import Frames

# A fade either takes a burst or spares it, so the middle of the waterfall is what counts.
_TARGET = ErrorTarget("fer", 0.5)
_CLEAR = PROFILES["awgn"].channel
_SEARCH_FRAMES, _FINAL_FRAMES = 32, 192
_START_DB, _STEPS_DB = 3.0, (1.0,)
_ALLOWANCE_DB = 0.2  # for a back-off that is not yet its own, and for chance


class Tuned(NamedTuple):
    design: int  # its place in its family
    least_db: float  # the back-off that the limit on ACLR sets
    backoff_db: float
    needed_db: float  # the saturated SNR at which half of the frames are lost


def tune(
    family: DesignFamily, target_efficiencies: Sequence[float], min_aclr_db: float | None
) -> list[Tuned | None]:
    """The best design for each target efficiency, or None where no design reaches it."""
    best: dict[float, Tuned] = {}
    with Executor(1, progress=False) as executor:
        for place, design in enumerate(family.designs):
            links = {
                target_efficiency: link
                for target_efficiency in target_efficiencies
                if (link := coded_for(design, target_efficiency))
            }
            if not links or math.isinf(least_db := least_backoff_db(design, min_aclr_db)):
                continue
            for target_efficiency, link in links.items():
                found = _challenge(
                    executor, link, target_efficiency, least_db, best.get(target_efficiency)
                )
                if found[1] < (
                    best[target_efficiency].needed_db if target_efficiency in best else math.inf
                ):
                    best[target_efficiency] = Tuned(place, least_db, *found)
        return [
            _again(executor, family, target_efficiency, best[target_efficiency])
            if target_efficiency in best
            else None
            for target_efficiency in target_efficiencies
        ]


def _challenge(
    executor: Executor,
    link: BurstLink,
    target_efficiency: float,
    least_db: float,
    holder: Tuned | None,
) -> tuple[float, float]:
    """Its best back-off and its need. A link that fails where the holder works is dismissed."""
    start_db = max(least_db, _START_DB)
    if holder:  # one that is held back only by its leakage says nothing of another's best
        held = holder.backoff_db == holder.least_db
        start_db = least_db if held else max(least_db, float(round(holder.backoff_db)))
    guess_db = 10 * math.log10(2**target_efficiency - 1) + 3
    if holder:
        driven = replace(link, input_backoff_db=start_db)
        guess_db = holder.needed_db - emission_of(driven).output_backoff_db
        burst = Frames(root_key("contest")[None], np.array([guess_db + _ALLOWANCE_DB]), np.zeros(1))
        if np.mean(send(driven, _CLEAR, burst, np.zeros(1)) > 0) > 0.8:
            return start_db, math.inf
    needs = BackoffSearch(
        executor,
        CalibrationCase(link, _CLEAR, 0.0),
        _TARGET,
        _bursts(link, _SEARCH_FRAMES),
        guess_db,
    )
    backoff_db = needs.best(start_db, least_db, _STEPS_DB)
    return backoff_db, needs.at(backoff_db)


def _again(executor: Executor, family: DesignFamily, target_efficiency: float, won: Tuned) -> Tuned:
    """On more bursts, since the winner of many trials has had some luck."""
    link = coded_for(family.designs[won.design], target_efficiency)
    assert link is not None
    paid_db = emission_of(replace(link, input_backoff_db=won.backoff_db)).output_backoff_db
    case, bursts = CalibrationCase(link, _CLEAR, 0.0), _bursts(link, _FINAL_FRAMES)
    needs = BackoffSearch(executor, case, _TARGET, bursts, won.needed_db - paid_db)
    return won._replace(needed_db=needs.at(won.backoff_db))


def _bursts(link: BurstLink, frames: int) -> int:
    return 2 * -(-frames // (2 * link.burst_frames))
