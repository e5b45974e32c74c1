"""Simulate one stretch on a worker, into the bytes of its Parquet file and its totals."""

import pickle
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from leo_pass.briefing import Briefing
from leo_pass.calibration.calibrator import Calibrator
from leo_pass.campaigns.schedule import Spell, Stretch
from leo_pass.campaigns.service import Outages, Service, seconds_at
from leo_pass.columns.campaign import CAMPAIGN_EPOCHS
from leo_pass.contact import Columns, ContactLog, simulate_contact
from leo_pass.errors import PolicyError
from leo_pass.logbook import epoch_table
from leo_pass.policies import Entrant, fixed_modes
from leo_pass.radio import Radio
from leo_pass.sky import STALE_DAYS
from leo_pass.state import epoch_durations_s
from leo_pass.storage.parquet import table_bytes
from leo_pass.tally import Tally
from leo_pass.work import Work
from scenarios import Scenario
from scenarios.loading import replaced
from scenarios.records import NamedSite
from scenarios.writing import scenario_toml

# What a column holds in an epoch with no satellite. Any other is null.
_IDLE: dict[str, Any] = {
    **dict.fromkeys(("satellite", "mode")),
    **dict.fromkeys(("served", "handover", "blocked", "available"), False),
    **dict.fromkeys(("outage", "violation"), True),
    **dict.fromkeys(("pass_id", "norad_id", "frames", "frame_errors", "bits", "bit_errors"), 0),
    **dict.fromkeys(("throughput_bps", "normalized_throughput", "airtime_s"), 0.0),
    **dict.fromkeys(("shannon_bps", "dvbs2_tabulated_bps"), 0.0),
}
_LABELS = ("policy", "site", "engine")


@dataclass(frozen=True)
class Terminal:
    """All that simulating needs, but for the stretch. It reads nothing from the client's disk."""

    scenario: Scenario  # as the run folder records it, but with no list of sites
    pickled_entrants: bytes  # each stretch gets its own, so that none can remember another
    calibrations: dict[object, Any]
    epochs: range
    end_s: float


class _Unheard(Work):
    """Keeps warnings for the client to give."""

    def warn(self, topic: str, message: str) -> None:
        self.warnings.setdefault(topic, message)


def site_name(site: NamedSite) -> str:
    return site.name or f"{site.latitude_deg:g}, {site.longitude_deg:g}"


def simulate_stretch(
    terminal: Terminal, site: NamedSite, stretch: Stretch
) -> tuple[dict[str, Any], bytes]:
    scenario, entrants = terminal.scenario, pickle.loads(terminal.pickled_entrants)
    radio, engine = Radio(scenario, fixed_modes(scenario, entrants)), scenario.run.engine or "table"
    index = np.arange(stretch.start.epoch, stretch.following.epoch)
    shared = _clock(terminal, index)
    own: Columns = {}
    tally = Tally.idle(len(entrants), len(radio.modes), 0.0)
    with _Unheard(1, progress=False) as work:
        briefing = Briefing(Calibrator(radio, work, terminal.calibrations))
        for spell in stretch.spells:
            log = _simulate(site, spell, entrants, briefing, engine)
            first = spell.contact.epochs(scenario.run.epoch_s).start - stretch.start.epoch
            _enter(spell, log, first, len(index), shared, own)
            tally += log.tally
    for name in CAMPAIGN_EPOCHS.columns:
        if name not in (*shared, *own, *_LABELS):
            shared[name] = _idle(name, len(index))
    idle_s = float(shared["duration_s"][~shared["served"]].sum())
    tally += Tally.idle(len(entrants), len(radio.modes), idle_s)
    names, labels = [each.name for each in entrants], {"site": site_name(site), "engine": engine}
    table = epoch_table(
        ContactLog(shared, own, tally), names, labels, list(CAMPAIGN_EPOCHS.columns)
    )
    toml = scenario_toml(replaced(scenario, {"campaign.sites": [site]}))
    ages_days = [
        abs(s.contact.start_s - s.contact.elements.epoch_s) / 86_400 for s in stretch.spells
    ]
    step = {
        "following": asdict(stretch.following),
        "service": _service(table, tally, stretch).plain(),
        "warnings": work.warnings,
        "skipped": [stretch.skipped_count, stretch.skipped],
        "stale_days": max([age for age in ages_days if age > STALE_DAYS], default=0.0),
    }
    return step, table_bytes(table, CAMPAIGN_EPOCHS, toml)


def _clock(terminal: Terminal, index: Any) -> Columns:
    epoch_s, epoch = terminal.scenario.run.epoch_s, index - terminal.epochs.start
    return {
        "epoch": epoch,
        "time_utc": np.round(index * epoch_s * 1e6).astype("datetime64[us]"),
        "t_s": epoch * epoch_s,
        "duration_s": epoch_durations_s(index * epoch_s, terminal.end_s, epoch_s),
    }


def _simulate(
    site: NamedSite, spell: Spell, entrants: Sequence[Entrant], briefing: Briefing, engine: str
) -> ContactLog:
    try:
        return simulate_contact(spell.contact, entrants, briefing, engine)
    except PolicyError as error:
        where = f"pass {spell.pass_id} of site {site_name(site)}"
        raise PolicyError(f"{error} (That is in {where}.)") from error.__cause__


def _enter(
    spell: Spell, log: ContactLog, first: int, count: int, shared: Columns, own: Columns
) -> None:
    """Copy a contact's columns into the stretch's, which start out idle."""
    elements, length = spell.contact.elements, len(log.shared["epoch"])
    about = {"served": True, "handover": (np.arange(length) == 0) & spell.handover}
    about |= {"pass_id": spell.pass_id, "satellite": elements.name, "norad_id": elements.norad_id}
    for columns, values in ((shared, log.shared | about), (own, log.own)):
        for name in values.keys() - {"epoch", "time_utc", "t_s", "duration_s"}:
            if name not in columns:
                columns[name] = _idle(name, (*np.shape(values[name])[:-1], count))
            columns[name][..., first : first + length] = values[name]


def _idle(name: str, shape: int | tuple[int, ...]) -> Any:
    return np.full(shape, _IDLE.get(name, np.nan))


def _service(table: "pa.Table", tally: Tally, stretch: Stretch) -> Service:
    duration_s, throughput_bps, available, airtime_s = (
        table[name].to_numpy().reshape(len(tally.frames), -1)
        for name in ("duration_s", "throughput_bps", "available", "airtime_s")
    )
    return Service(
        tally,
        sum(spell.handover for spell in stretch.spells),
        list(map(seconds_at, throughput_bps, duration_s)),
        list(map(Outages.of, available, duration_s, airtime_s)),
    )
