"""A site's window, cut into stretches, and the satellites that serve in each.

A stretch ends at a handover or in a gap, so no contact spans two of them, and they can be
simulated in any order. Only a satellite that outstays `_OVERRUN_S` has its contact cut.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

import orbits
from leo_pass.pipeline import passes as sky
from leo_pass.pipeline.setup import Handover, Orbit, Station
from leo_pass.pipeline.state import Contact, epochs_within
from orbits.serving import Service, by_elevation, by_elevation_above, by_visibility

_STRETCH_EPOCHS = 21_600
_OVERRUN_S = 1800.0
_LONGEST_S = 86_400.0
# So many satellites in low orbits nearly always have one this high.
_CROWDS = ((8000, 48.0), (3000, 25.0))


@dataclass(frozen=True)
class Cursor:
    """Where a site's next stretch begins, and what it must know of the last."""

    site_id: int
    stretch: int
    epoch: int  # since 1970
    contacts: int = 0
    last_norad_id: int | None = None  # who served the epoch before
    last_name: str = ""

    @property
    def name(self) -> str:
        return f"{self.site_id:06}-{self.stretch:06}"


@dataclass(frozen=True)
class Spell:
    pass_id: int
    contact: Contact
    handover: bool
    peak_deg: float


@dataclass(frozen=True)
class Stretch:
    start: Cursor
    following: Cursor
    spells: list[Spell]
    skipped: list[str]  # the first reason, if there is one
    skipped_count: int


@dataclass(frozen=True)
class Constellation:
    """All that scheduling needs, but for the site."""

    orbit: Orbit
    epoch_s: float
    handover: Handover
    elements: sky.Elements
    window: sky.Sky

    @property
    def epochs(self) -> range:
        return epochs_within(self.window.start_s, self.window.end_s, self.epoch_s)


def schedule(constellation: Constellation, station: Station, start: Cursor) -> Stretch:
    site, window, last = station.site, constellation.window, constellation.epochs.stop
    keys, epoch_s = constellation.handover, constellation.epoch_s
    length = math.ceil(min(max(_STRETCH_EPOCHS * epoch_s, _OVERRUN_S), _LONGEST_S) / epoch_s)
    length = min(length, last - start.epoch)
    reach = start.epoch + length + math.ceil(_OVERRUN_S / epoch_s)
    time_s = np.arange(start.epoch, min(reach, last), dtype=np.float64) * epoch_s
    # Who stays longest may be settled only after the window has ended.
    end_s = reach * epoch_s if keys.selection == "visibility" else time_s[-1] + 1
    known_s = constellation.elements.known_span_s(time_s[0])
    search = partial(
        orbits.find_passes,
        window.satellites,
        site,
        max(time_s[0] - 1, known_s[0]),
        min(end_s, known_s[1]),
        mask=station.mask,
    )
    before = None if start.last_norad_id is None else (start.last_norad_id, start.last_name)
    services = None
    for floor_deg in _floors_deg(constellation, station):
        found = search(min_elevation_deg=floor_deg)
        rule = found.passes, site, time_s, keys.hysteresis_deg, before
        if (services := by_elevation_above(floor_deg, *rule)) is not None:
            break
    if services is None:
        found = search(min_elevation_deg=station.min_elevation_deg)
        if keys.selection == "visibility":
            services = by_visibility(found.passes, time_s, before)
        else:
            services = by_elevation(found.passes, site, time_s, keys.hysteresis_deg, before)
    spells, contacts, stop = [], start.contacts, 0
    for service in (each for each in services if each.first < length):
        identity, unbroken = service.serving.elements.identity, service.first == stop
        handover = unbroken and before not in (None, identity)
        contacts += not (unbroken and before == identity)
        contact = _contact(constellation, site, start.epoch, service, handover)
        spells.append(Spell(contacts, contact, handover, service.serving.max_elevation_deg))
        before, stop = identity, service.stop
    epoch, held = start.epoch + max(stop, length), before if stop >= length else None
    following = Cursor(start.site_id, start.stretch + 1, epoch, contacts, *(held or (None, "")))
    reasons = [f"{each.name}: {each.reason}" for each in found.skipped[:1]]
    return Stretch(start, following, spells, reasons, len(found.skipped))


def _floors_deg(constellation: Constellation, station: Station) -> list[float]:
    """Raised horizons that are worth a try, since a crowded sky serves only from high up.

    They change the cost and never the result. Where a satellite has several sets, the low part of
    a pass can decide which of them it takes.
    """
    satellites, keys = constellation.window.satellites, constellation.handover
    if keys.selection == "visibility" or any(len(each.sets) > 1 for each in satellites):
        return []
    floors_deg = (deg - keys.hysteresis_deg for n, deg in _CROWDS if len(satellites) >= n)
    return [deg for deg in floors_deg if deg > station.min_elevation_deg]


def _contact(
    constellation: Constellation, site: orbits.Site, origin: int, service: Service, handover: bool
) -> Contact:
    orbit, serving = constellation.orbit, service.serving
    start_s, end_s = ((origin + k) * constellation.epoch_s for k in (service.first, service.stop))
    terminal = sky.terminal_set(orbit, constellation.elements, serving.elements, serving.peak_s)
    lost_s = constellation.handover.handover_s * handover
    end_s = min(end_s, constellation.window.end_s)
    return Contact(serving.elements, terminal, site, start_s, end_s, lost_s)
