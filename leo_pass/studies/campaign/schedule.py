"""A site's window, cut into segments, and the satellites that serve in each.

A segment ends at a handover or in a gap, so no contact spans two of them, and they can be
simulated in any order. Only a satellite that outstays `_OVERRUN_S` has its contact cut.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

import orbits
from leo_pass.pipeline import passes as pass_search
from leo_pass.pipeline.setup import GroundStation, HandoverSettings, OrbitSettings
from leo_pass.pipeline.state.contact import Contact, epochs_within
from orbits.search.serving import ServingSpan, by_elevation, by_elevation_above, by_visibility

_SEGMENT_EPOCHS = 21_600
_OVERRUN_S = 1800.0
_LONGEST_S = 86_400.0
# So many satellites in low orbits nearly always have one this high.
_CROWDS = ((8000, 48.0), (3000, 25.0))


@dataclass(frozen=True)
class Cursor:
    """Where a site's next segment begins, and what it must know of the last."""

    site_id: int
    segment: int
    epoch: int  # since 1970
    contacts: int = 0
    last_norad_id: int | None = None  # who served the epoch before
    last_name: str = ""

    @property
    def name(self) -> str:
        return f"{self.site_id:06}-{self.segment:06}"


@dataclass(frozen=True)
class ServingInterval:
    pass_id: int
    contact: Contact
    handover: bool
    peak_deg: float


@dataclass(frozen=True)
class Segment:
    start: Cursor
    following: Cursor
    intervals: list[ServingInterval]
    skipped: list[str]  # the first reason, if there is one
    skipped_count: int


@dataclass(frozen=True)
class ScheduleInputs:
    """All that scheduling needs, but for the site."""

    orbit: OrbitSettings
    epoch_s: float
    handover: HandoverSettings
    elements: pass_search.ChosenSatellites
    window: pass_search.SearchWindow

    @property
    def epochs(self) -> range:
        return epochs_within(self.window.start_s, self.window.end_s, self.epoch_s)


def schedule(inputs: ScheduleInputs, station: GroundStation, start: Cursor) -> Segment:
    site, window, last = station.site, inputs.window, inputs.epochs.stop
    keys, epoch_s = inputs.handover, inputs.epoch_s
    length = math.ceil(min(max(_SEGMENT_EPOCHS * epoch_s, _OVERRUN_S), _LONGEST_S) / epoch_s)
    length = min(length, last - start.epoch)
    reach = start.epoch + length + math.ceil(_OVERRUN_S / epoch_s)
    time_s = np.arange(start.epoch, min(reach, last), dtype=np.float64) * epoch_s
    # Who stays longest may be settled only after the window has ended.
    end_s = reach * epoch_s if keys.selection == "visibility" else time_s[-1] + 1
    known_s = inputs.elements.known_span_s(time_s[0])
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
    for floor_deg in _floors_deg(inputs, station):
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
    intervals, contacts, stop = [], start.contacts, 0
    for service in (each for each in services if each.first < length):
        identity, unbroken = service.serving.elements.identity, service.first == stop
        handover = unbroken and before not in (None, identity)
        contacts += not (unbroken and before == identity)
        contact = _contact(inputs, site, start.epoch, service, handover)
        intervals.append(
            ServingInterval(contacts, contact, handover, service.serving.max_elevation_deg)
        )
        before, stop = identity, service.stop
    epoch, held = start.epoch + max(stop, length), before if stop >= length else None
    following = Cursor(start.site_id, start.segment + 1, epoch, contacts, *(held or (None, "")))
    reasons = [f"{each.name}: {each.reason}" for each in found.skipped[:1]]
    return Segment(start, following, intervals, reasons, len(found.skipped))


def _floors_deg(inputs: ScheduleInputs, station: GroundStation) -> list[float]:
    """Raised horizons that are worth a try, since a large constellation serves only from high up.

    They change the cost and never the result. Where a satellite has several sets, the low part of
    a pass can decide which of them it takes.
    """
    satellites, keys = inputs.window.satellites, inputs.handover
    if keys.selection == "visibility" or any(len(each.sets) > 1 for each in satellites):
        return []
    floors_deg = (deg - keys.hysteresis_deg for n, deg in _CROWDS if len(satellites) >= n)
    return [deg for deg in floors_deg if deg > station.min_elevation_deg]


def _contact(
    inputs: ScheduleInputs, site: orbits.Site, origin: int, service: ServingSpan, handover: bool
) -> Contact:
    orbit, serving = inputs.orbit, service.serving
    start_s, end_s = ((origin + k) * inputs.epoch_s for k in (service.first, service.stop))
    terminal = pass_search.terminal_set(orbit, inputs.elements, serving.elements, serving.peak_s)
    lost_s = inputs.handover.handover_s * handover
    end_s = min(end_s, inputs.window.end_s)
    return Contact(serving.elements, terminal, site, start_s, end_s, lost_s)
