"""For each rate, the design and back-off that need the least saturated power with no fading."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from leo_pass.execution.work import Work
from leo_pass.pipeline.calibration.backoff import Needs, least_backoff_db
from leo_pass.pipeline.calibration.sampling import Case
from leo_pass.pipeline.sending import send
from leo_pass.pipeline.setup import Target
from leo_pass.studies.contest.rivals import Entry, coded_for
from phy.bursts.link import BurstLink
from phy.bursts.transmitter import emission_of
from phy.channel.fading import PROFILES
from phy.draws import root_key
from phy.link import Frames

# A fade either takes a burst or spares it, so the middle of the waterfall is what counts.
_TARGET = Target("fer", 0.5)
_CLEAR = PROFILES["awgn"].channel
_SEARCH_FRAMES, _FINAL_FRAMES = 32, 192
_START_DB, _STEPS_DB = 3.0, (1.0,)
_ALLOWANCE_DB = 0.2  # for a back-off that is not yet its own, and for chance


class Tuned(NamedTuple):
    design: int  # its place in the entry's
    least_db: float  # the back-off that the limit on ACLR sets
    backoff_db: float
    needed_db: float  # the saturated SNR at which half of the frames are lost


def tune(entry: Entry, rungs: Sequence[float], min_aclr_db: float | None) -> list[Tuned | None]:
    """Every design is tried at every rung. None for a rung that none of them reaches."""
    best: dict[float, Tuned] = {}
    with Work(1, progress=False) as work:
        for place, design in enumerate(entry.designs):
            links = {rung: link for rung in rungs if (link := coded_for(design, rung))}
            if not links or math.isinf(least_db := least_backoff_db(design, min_aclr_db)):
                continue
            for rung, link in links.items():
                found = _challenge(work, link, rung, least_db, best.get(rung))
                if found[1] < (best[rung].needed_db if rung in best else math.inf):
                    best[rung] = Tuned(place, least_db, *found)
        return [_again(work, entry, rung, best[rung]) if rung in best else None for rung in rungs]


def _challenge(
    work: Work, link: BurstLink, rung: float, least_db: float, holder: Tuned | None
) -> tuple[float, float]:
    """Its best back-off and its need. A link that fails where the holder works is dismissed."""
    start_db = max(least_db, _START_DB)
    if holder:  # one that is held back only by its leakage says nothing of another's best
        held = holder.backoff_db == holder.least_db
        start_db = least_db if held else max(least_db, float(round(holder.backoff_db)))
    guess_db = 10 * math.log10(2**rung - 1) + 3
    if holder:
        driven = replace(link, input_backoff_db=start_db)
        guess_db = holder.needed_db - emission_of(driven).output_backoff_db
        burst = Frames(root_key("contest")[None], np.array([guess_db + _ALLOWANCE_DB]), np.zeros(1))
        if np.mean(send(driven, _CLEAR, burst, np.zeros(1)) > 0) > 0.8:
            return start_db, math.inf
    needs = Needs(work, Case(link, _CLEAR, 0.0), _TARGET, _bursts(link, _SEARCH_FRAMES), guess_db)
    backoff_db = needs.best(start_db, least_db, _STEPS_DB)
    return backoff_db, needs.at(backoff_db)


def _again(work: Work, entry: Entry, rung: float, won: Tuned) -> Tuned:
    """On more bursts, since the winner of many trials has had some luck."""
    link = coded_for(entry.designs[won.design], rung)
    assert link is not None
    paid_db = emission_of(replace(link, input_backoff_db=won.backoff_db)).output_backoff_db
    case, bursts = Case(link, _CLEAR, 0.0), _bursts(link, _FINAL_FRAMES)
    needs = Needs(work, case, _TARGET, bursts, won.needed_db - paid_db)
    return won._replace(needed_db=needs.at(won.backoff_db))


def _bursts(link: BurstLink, frames: int) -> int:
    return 2 * -(-frames // (2 * link.burst_frames))
