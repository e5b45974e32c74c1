"""Which one of the satellites in view serves a site at each instant."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbits.earth import Floats, Observer, elevation_deg
from orbits.elements import Identity
from orbits.propagation import Fleet, Indices
from orbits.search.passes import Pass
from orbits.site import Site

_COARSE_S = 16.0
# Elevation is taken to have one peak in a pass. Slow orbits may have more, but flatter than this.
_SLACK_DEG = 0.01
_CHUNK = 16_384


class ServingSpan(NamedTuple):
    """A pass serves from instant `first` up to, but not including, `stop`."""

    serving: Pass
    first: int
    stop: int


def by_visibility(
    passes: Sequence[Pass], time_s: Floats, held: Identity | None = None
) -> list[ServingSpan]:
    """Keep a satellite until it sets, then take the one that will stay in view longest.

    `held` is the satellite that served just before the first instant.
    """
    first, stop = _in_view(passes, time_s)
    set_s = np.array([each.set_s for each in passes])
    height_deg = np.array([each.max_elevation_deg for each in passes])
    services, at, kept = [], 0, _kept(passes, first, stop, held)
    while (left := np.flatnonzero((stop > at) & (stop > first))).size:
        at = max(at, int(first[left].min()))
        seen = left[first[left] <= at]
        chosen = seen[np.lexsort((height_deg[seen], set_s[seen]))[-1]] if kept is None else kept
        services.append(ServingSpan(passes[chosen], at, int(stop[chosen])))
        at, kept = services[-1].stop, None
    return services


def by_elevation(
    passes: Sequence[Pass],
    site: Site,
    time_s: Floats,
    hysteresis_deg: float,
    held: Identity | None = None,
) -> list[ServingSpan]:
    """Take the highest satellite, and keep it until another is higher by over the hysteresis."""
    return by_elevation_above(-np.inf, passes, site, time_s, hysteresis_deg, held) or []


def by_elevation_above(
    floor_deg: float,
    passes: Sequence[Pass],
    site: Site,
    time_s: Floats,
    hysteresis_deg: float,
    held: Identity | None = None,
) -> list[ServingSpan] | None:
    """The same, given only what is above a floor. None if a satellite under it could matter."""
    first, stop = _in_view(passes, time_s)
    if not (stop > first).any():
        return None
    owner, instant, height_deg = _contenders(passes, site, time_s, first, stop, hysteresis_deg)
    best_deg, best = np.full(len(time_s), -np.inf), np.full(len(time_s), -1)
    np.maximum.at(best_deg, instant, height_deg)
    if best_deg.min() - hysteresis_deg < floor_deg + _SLACK_DEG:
        return None
    top = np.flatnonzero(height_deg == best_deg[instant])
    np.maximum.at(best, instant[top], top)
    # An entry ends a service if the next is another pass's, skips an instant, or is outshone.
    beaten = best_deg[instant] > height_deg + hysteresis_deg
    ends = np.flatnonzero(
        np.append((np.diff(owner) != 0) | (np.diff(instant) != 1) | beaten[1:], True)
    )
    kept = np.flatnonzero((owner == _kept(passes, first, stop, held)) & (instant == 0) & ~beaten)
    if kept.size:
        best[0] = kept[0]
    covered, services, at = np.flatnonzero(best >= 0), [], 0
    while (place := np.searchsorted(covered, at)) < len(covered):
        entry = best[covered[place]]
        at = int(instant[ends[np.searchsorted(ends, entry)]]) + 1
        services.append(ServingSpan(passes[owner[entry]], int(instant[entry]), at))
    return services


def _in_view(passes: Sequence[Pass], time_s: Floats) -> tuple[Indices, Indices]:
    rise_s, set_s = [each.rise_s for each in passes], [each.set_s for each in passes]
    return np.searchsorted(time_s, rise_s), np.searchsorted(time_s, set_s)


def _kept(
    passes: Sequence[Pass], first: Indices, stop: Indices, held: Identity | None
) -> int | None:
    at_start = np.flatnonzero((first == 0) & (stop > 0)).tolist()
    return next((k for k in at_start if passes[k].elements.identity == held), None)


def _contenders(
    passes: Sequence[Pass],
    site: Site,
    time_s: Floats,
    first: Indices,
    stop: Indices,
    within_deg: float,
) -> tuple[Indices, Indices, Floats]:
    """Pass, instant and elevation, wherever a pass may be within so much of the highest.

    Elevations at the ends of coarse blocks bound those between, which rules most passes out.
    """
    sets = {elements: k for k, elements in enumerate(dict.fromkeys(p.elements for p in passes))}
    fleet, observer = Fleet(list(sets)), Observer(site)
    member = np.array([sets[each.elements] for each in passes])

    def heights_deg(owner: Indices, instant: Indices) -> Floats:
        found = np.empty(len(owner))
        for start in range(0, len(owner), _CHUNK):
            rows = slice(start, start + _CHUNK)
            at_s = time_s[instant[rows]]
            found[rows] = elevation_deg(
                observer.view(at_s, *fleet.at(member[owner[rows]], at_s)[1:])
            )
        return found

    stride = max(int(_COARSE_S // (time_s[1] - time_s[0])), 1) if len(time_s) > 1 else 1
    owner, block = _ranges(first // stride, np.where(stop > first, (stop - 1) // stride + 1, 0))
    low, high = (
        np.maximum(block * stride, first[owner]),
        np.minimum((block + 1) * stride, stop[owner]),
    )
    final, end = high == stop[owner], np.minimum(high, stop[owner] - 1)
    start_deg = heights_deg(owner, low)
    end_deg = np.roll(start_deg, -1)
    end_deg[final] = heights_deg(owner[final], end[final])
    peak_s, peak_deg = np.array([(each.peak_s, each.max_elevation_deg) for each in passes]).T
    peaks = (time_s[low] <= peak_s[owner]) & (peak_s[owner] <= time_s[end])
    most_deg = np.where(peaks, peak_deg[owner], np.maximum(start_deg, end_deg))
    floor_deg, whole = np.full(block.max() + 1, -np.inf), high - low == stride
    np.maximum.at(floor_deg, block[whole], np.minimum(start_deg, end_deg)[whole])
    near = most_deg + within_deg + _SLACK_DEG >= floor_deg[block]
    which, instant = _ranges(low[near], high[near])
    return owner[near][which], instant, heights_deg(owner[near][which], instant)


def _ranges(start: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """Every value of every range, and which range each is from."""
    counts = np.maximum(stop - start, 0)
    which = np.repeat(np.arange(len(start)), counts)
    return which, np.arange(len(which)) + (start - np.cumsum(counts) + counts)[which]
