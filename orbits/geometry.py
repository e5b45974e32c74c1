"""Timelines: where a satellite is, seen from a site, at given times."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from orbits.earth import Floats, Observer, azimuth_deg, dot, elevation_deg
from orbits.elements import Trajectory
from orbits.ephemeris import Ephemeris
from orbits.errors import OrbitError
from orbits.propagation import FIRST_PROBE_S, Fleet, Indices, Lifespans, probe_count
from orbits.site import Site
from orbits.times import EARLIEST_S, LATEST_S, require_time, to_datetime

SPEED_OF_LIGHT_KM_S = 299792.458
# A pass at the very end of an ephemeris still needs its last epoch, and Doppler a moment beyond.
EPHEMERIS_MARGIN_S = 60.0
_CHUNK = 8192  # Keeps the temporaries in cache.


@dataclass(frozen=True, eq=False)
class Timeline:
    """Instantaneous geometry, with no refraction or light time. Each array has the times' shape."""

    elevation_deg: Floats
    azimuth_deg: Floats
    range_km: Floats
    range_rate_km_s: Floats
    range_acceleration_km_s2: Floats

    @property
    def delay_ms(self) -> Floats:
        """One-way delay, range / c."""
        return self.range_km * (1e3 / SPEED_OF_LIGHT_KM_S)

    def doppler_hz(self, carrier_hz: float) -> Floats:
        """−f_c · range rate / c: positive on approach."""
        return self.range_rate_km_s * (-carrier_hz / SPEED_OF_LIGHT_KM_S)

    def doppler_rate_hz_s(self, carrier_hz: float) -> Floats:
        """The derivative of the Doppler shift in time."""
        return self.range_acceleration_km_s2 * (-carrier_hz / SPEED_OF_LIGHT_KM_S)


def timeline(elements: Trajectory, site: Site, time_s: ArrayLike) -> Timeline:
    """The geometry at POSIX times of any shape. Each value depends on its own time alone.

    Raises OrbitError if the elements cannot be trusted at those times, as after decay, or
    if they lie over a minute outside an ephemeris.
    """
    times = np.asarray(time_s, dtype=np.float64)
    flat = times.ravel()
    if flat.size:
        _require_sound(elements, float(flat.min()), float(flat.max()))
    columns = _columns([elements], _fleet(elements), site, np.zeros(flat.size, np.intp), flat)
    return Timeline(*columns.reshape(5, *times.shape))


def timelines(sets: Sequence[Trajectory], site: Site, owner: Indices, time_s: Floats) -> Timeline:
    """`timeline` of sets[owner[i]] at time_s[i]. Each set has some times, and they are in order."""
    if len(sets) == 1:
        return timeline(sets[0], site, time_s)
    fleet, edges = Fleet(sets), np.searchsorted(owner, np.arange(len(sets) + 1))
    first_s, last_s = time_s[edges[:-1]], time_s[edges[1:] - 1]
    limit_s = fleet.lifespans(first_s, last_s).limit_s
    sound = (limit_s[0] < first_s) & (last_s < limit_s[1])
    sound &= (first_s >= EARLIEST_S) & (last_s <= LATEST_S)
    for k, elements in enumerate(sets):
        if not sound[k] or isinstance(elements, Ephemeris):
            _require_sound(elements, float(first_s[k]), float(last_s[k]))
    return Timeline(*_columns(sets, fleet, site, owner, time_s))


def _columns(
    sets: Sequence[Trajectory], fleet: Fleet, site: Site, owner: Indices, time_s: Floats
) -> Floats:
    columns, observer = np.empty((5, len(time_s))), _observer(site)
    for start in range(0, len(time_s), _CHUNK):
        rows = slice(start, start + _CHUNK)
        error, position, velocity = fleet.at(owner[rows], time_s[rows])
        if error.any():
            at = start + int(np.flatnonzero(error)[0])
            when = to_datetime(time_s[at])
            raise _unsound(sets[owner[at]], f"SGP4 fails at {when:%Y-%m-%d %H:%M} UTC")
        view = observer.view(time_s[rows], position, velocity)
        distance = np.sqrt(dot(view, view))
        rate = dot(view, view[3:]) / distance
        # Differentiating range² twice: ρρ'' + ρ'² = v·v + d·a.
        bend = dot(view[3:], view[3:]) + dot(view, observer.acceleration_km_s2(view))
        values = elevation_deg(view), azimuth_deg(view), distance, rate, (bend - rate**2) / distance
        columns[:, rows] = values
    return columns


def _require_sound(elements: Trajectory, first_s: float, last_s: float) -> None:
    require_time("Every time of a timeline", first_s)
    require_time("Every time of a timeline", last_s)
    if isinstance(elements, Ephemeris):
        elements.require(first_s, last_s, EPHEMERIS_MARGIN_S)
        return
    reach_s = max(elements.epoch_s - first_s, last_s - elements.epoch_s)
    spans = _lifespans(elements, probe_count(reach_s))
    if last_s >= spans.limit_s[1, 0]:
        raise _unsound(elements, spans.explain(0, 1))
    if first_s <= spans.limit_s[0, 0]:
        raise _unsound(elements, spans.explain(0, 0))


def _unsound(elements: Trajectory, reason: str) -> OrbitError:
    return OrbitError(
        f"{elements.name} cannot be followed at the times asked for: {reason}. Its elements are "
        f"from {to_datetime(elements.epoch_s):%Y-%m-%d}; use nearer times, or other elements."
    )


_observer = lru_cache(maxsize=1024)(Observer)


@lru_cache(maxsize=16384)
def _fleet(elements: Trajectory) -> Fleet:
    return Fleet([elements])


@lru_cache(maxsize=16384)
def _lifespans(elements: Trajectory, probes: int) -> Lifespans:
    fleet, reach_s = _fleet(elements), FIRST_PROBE_S * 2.0 ** (probes - 1)
    return fleet.lifespans(fleet.epoch_s - reach_s, fleet.epoch_s + reach_s)
