"""tuning → each mode's losses on the link → flights → tables."""

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from leo_pass.errors import InputError
from leo_pass.execution.checkpoint import Checkpoint
from leo_pass.execution.work import Work
from leo_pass.pipeline import cautions
from leo_pass.pipeline.calibration.calibrator import Calibrator
from leo_pass.pipeline.setup import Setup
from leo_pass.pipeline.sounding import sounded_db
from leo_pass.pipeline.state import Contact, LinkState
from leo_pass.studies.contest.flying import Flight, Ladder, fly, losses
from leo_pass.studies.contest.rivals import (
    RUNGS_BIT_PER_S_HZ,
    Entry,
    coded_for,
    entries,
    on_link,
)
from leo_pass.studies.contest.scoring import Row, mode_rows, result_rows
from leo_pass.studies.contest.tuning import Tuned, tune
from leo_pass.tables.cache import keep, recall
from leo_pass.tables.columns.contest import CONTEST_TABLES
from leo_pass.tables.release import code_digest
from phy.arrays import Floats
from phy.bursts.link import BurstLink
from phy.waveforms.precoders import Precoder

_MOVING_SHARE = 4  # a moving burst holds many fades and costs more, so it gets fewer
# What back-off, fading and the code take from the pass's lowest SNRs, and from its highest.
_GAPS_DB = 6.0, 8.0

Tunings = dict[tuple[Entry, float | None, float], Tuned | None]  # by entry, ACLR limit and rung


@dataclass(frozen=True)
class Heat:
    """One link on which the rivals meet. `labels` lead its rows."""

    labels: Row
    setup: Setup
    contacts: list[Contact]
    own: Sequence[tuple[str, Precoder]]

    @property
    def base(self) -> BurstLink:
        return cast(BurstLink, self.setup.radio.frame)

    @cached_property
    def entries(self) -> list[Entry]:
        """They are tuned with a receiver that is told the channel.

        With that and no fading, the band's width changes nothing, so links share their tuning.
        """
        told = replace(self.base, pilots=False, phase_noise=None)
        plain = replace(told, spacing_hz=BurstLink.spacing_hz, echo_s=0.0, modulation="qpsk")
        found = entries(replace(plain, rolloff=BurstLink.rolloff), self.own)
        if self.setup.aim.channel.max_doppler_hz or self.base.phase_noise:
            return found
        # With no Doppler or phase noise, OFDM loses nothing by having the most subcarriers.
        return list({entry.rival: entry for entry in found}.values())

    @cached_property
    def states(self) -> list[LinkState]:
        return [LinkState(self.setup, contact) for contact in self.contacts]

    @cached_property
    def snr_db(self) -> Floats:
        return np.concatenate([state.snr_db for state in self.states])

    @property
    def rungs(self) -> list[float]:
        """From the last under what the pass's worst seconds bear, to the first over its best."""
        ends = np.log2(1 + 10 ** ((np.quantile(self.snr_db, [0.02, 0.98]) - _GAPS_DB) / 10))
        first, last = np.searchsorted(RUNGS_BIT_PER_S_HZ, ends)
        return list(RUNGS_BIT_PER_S_HZ[max(first - 1, 0) : last + 1])


@dataclass(frozen=True)
class _Steps:
    """One heat's tasks. Each result is kept as it arrives, so a stopped contest loses few."""

    heat: str
    kept: Checkpoint
    work: Work

    def map(self, function: Callable[[Any], Any], jobs: Iterable[object]) -> list[Any]:
        named = {f"{self.heat}-{function.__name__}-{k}": job for k, job in enumerate(jobs)}
        found = {name: self.kept.recall(name) for name in named}
        missing = [name for name, result in found.items() if result is None]
        results = self.work.map(function, (named[name] for name in missing))
        for name, result in zip(missing, results, strict=True):
            self.kept.keep(name, result)
            found[name] = result
        return list(found.values())


def contest_tables(
    heats: Sequence[Heat], bursts: int, kept: Checkpoint, work: Work
) -> dict[str, pd.DataFrame]:
    """`bursts` are for each rival in each heat."""
    for heat in heats:
        for state in heat.states:
            around, elevation_deg = heat.setup.surroundings, state.geometry.elevation_deg
            cautions.of_budget(heat.setup.budget, around, state.site, elevation_deg, work)
    tunings, rows = _tunings(heats, kept, work), dict[str, list[Row]](results=[], modes=[])
    with work.bars.bar("Flying the passes", len(heats)) as advance:
        for k, heat in enumerate(heats):
            if (found := kept.recall(f"heat-{k}")) is None:
                steps = _Steps(f"heat-{k}", kept, work)
                kept.keep(f"heat-{k}", found := _run(heat, tunings, bursts, steps))
            for name, own in rows.items():
                own += (heat.labels | row for row in found[name])
            advance(1)
    return {
        k: pd.DataFrame(own, columns=list(CONTEST_TABLES[k].columns)) for k, own in rows.items()
    }


def _tunings(heats: Sequence[Heat], kept: Checkpoint, work: Work) -> Tunings:
    """Each is cached for later contests, and kept as a step in case the cache is lost."""
    found: Tunings = {}
    missing: dict[tuple[Entry, float | None], dict[float, None]] = {}
    for heat in heats:
        for case in ((entry, heat.setup.drive.min_aclr_db) for entry in heat.entries):
            for rung in heat.rungs:
                key = _cached(*case, rung)
                if (known := recall(key)) is None and (known := kept.recall(_step(key))) is None:
                    missing.setdefault(case, {})[rung] = None
                else:
                    found[*case, rung] = Tuned(*known) if known else None
    jobs = [(entry, list(rungs), limit_db) for (entry, limit_db), rungs in missing.items()]
    with work.bars.bar("Tuning the rivals", max(len(jobs), 1)) as advance:
        for (entry, rungs, limit_db), tuned in zip(jobs, work.map(_tune, jobs), strict=True):
            for rung, each in zip(rungs, tuned, strict=True):
                found[entry, limit_db, rung] = each
                keep(key := _cached(entry, limit_db, rung), list(each or ()))
                kept.keep(_step(key), list(each or ()))
            advance(1)
    return found


def _tune(job: tuple[Entry, list[float], float | None]) -> list[Tuned | None]:
    return tune(*job)


def _cached(*inputs: object) -> object:
    return code_digest("leo_pass/studies/contest"), inputs


def _step(key: object) -> str:
    return f"tuning-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"


def _run(heat: Heat, tunings: Tunings, bursts: int, steps: _Steps) -> dict[str, Any]:
    setup, ladders = heat.setup, _best_ladders(heat, tunings, steps)
    repeats, epochs = setup.pace.repeats, len(heat.snr_db)
    bursts //= _MOVING_SHARE if setup.aim.channel.max_doppler_hz else 1
    stride = min(max(round(epochs * repeats / max(bursts, 1)), 1), epochs)
    calibrator = Calibrator(setup.radio, setup.aim, steps.work)
    if setup.radio.has_pilots:  # here, and not in each flight
        sounded_db(heat.states[0], calibrator)
    flights = (
        Flight(setup, heat.contacts, list(ladders.values()), repeat, stride, calibrator.memory)
        for repeat in range(1, repeats + 1)
    )
    by_rival = zip(*steps.map(fly, flights), strict=True)
    sums = {rival: np.array(own) for rival, own in zip(ladders, by_rival, strict=True)}
    return {"results": result_rows(sums, heat.base.band_hz), "modes": mode_rows(ladders, sums)}


def _best_ladders(heat: Heat, tunings: Tunings, steps: _Steps) -> dict[str, Ladder]:
    """Each rival's entry from which most is expected over the passes."""
    bare = [(entry, ladder) for entry in heat.entries if (ladder := _ladder(heat, entry, tunings))]
    for rival in {entry.rival for entry in heat.entries} - {entry.rival for entry, _ in bare}:
        raise InputError(
            f"{rival} has no mode that fits the frame and keeps amplifier.min_aclr_db. Lower that "
            "limit, or use a larger grid."
        )
    jobs = (
        (link, needed_db, heat.setup.aim.channel)
        for _, ladder in bare
        for link, needed_db in zip(ladder.links, ladder.needed_db, strict=True)
    )
    found, best = iter(steps.map(losses, jobs)), dict[str, tuple[float, Ladder]]()
    for entry, ladder in bare:
        known = replace(ladder, lost=[next(found) for _ in ladder.links])
        expected = known.expected_bps(heat.snr_db).max(axis=1).mean()
        if expected > best.get(entry.rival, (-math.inf,))[0]:
            best[entry.rival] = expected, known
    return {rival: ladder for rival, (_, ladder) in best.items()}


def _ladder(heat: Heat, entry: Entry, tunings: Tunings) -> Ladder | None:
    links, needed_db = [], []
    for rung in heat.rungs:
        tuned = tunings[entry, heat.setup.drive.min_aclr_db, rung]
        if tuned and (link := coded_for(entry.designs[tuned.design], rung)):
            links.append(on_link(replace(link, input_backoff_db=tuned.backoff_db), heat.base))
            needed_db.append(tuned.needed_db)
    return Ladder(list(map(entry.mode_of, links)), links, needed_db) if links else None
