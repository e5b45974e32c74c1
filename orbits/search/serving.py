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
_TOLERANCE_DEG = 0.01
_CHUNK = 16_384


class ServingSpan(NamedTuple):
    """A pass serves from instant `first` up to, but not including, `stop`."""

    serving: Pass
    first: int
    stop: int


def by_visibility(
    passes: Sequence[Pass], time_s: Floats, previous: Identity | None = None
) -> list[ServingSpan]:
    """Keep a satellite until it sets, then take the one that will stay in view longest.

    `previous` is the satellite that served just before the first instant.
    """
    first, stop = _in_view(passes, time_s)
    set_s = np.array([each.set_s for each in passes])
    peak_deg = np.array([each.max_elevation_deg for each in passes])
    spans, at, kept = [], 0, _previous_pass(passes, first, stop, previous)
    while (remaining := np.flatnonzero((stop > at) & (stop > first))).size:
        at = max(at, int(first[remaining].min()))
        visible = remaining[first[remaining] <= at]
        chosen = (
            visible[np.lexsort((peak_deg[visible], set_s[visible]))[-1]] if kept is None else kept
        )
        spans.append(ServingSpan(passes[chosen], at, int(stop[chosen])))
        at, kept = spans[-1].stop, None
    return spans


def by_elevation(
    passes: Sequence[Pass],
    site: Site,
    time_s: Floats,
    hysteresis_deg: float,
    previous: Identity | None = None,
) -> list[ServingSpan]:
    """Take the highest satellite, and keep it until another is higher by over the hysteresis."""
    return by_elevation_above(-np.inf, passes, site, time_s, hysteresis_deg, previous) or []


def by_elevation_above(
    min_elevation_deg: float,
    passes: Sequence[Pass],
    site: Site,
    time_s: Floats,
    hysteresis_deg: float,
    previous: Identity | None = None,
) -> list[ServingSpan] | None:
    """`by_elevation`, given only the passes above `min_elevation_deg`.

    Returns None if a satellite under that elevation could change the choice.
    """
    first, stop = _in_view(passes, time_s)
    if not (stop > first).any():
        return None
    owner, instant, elevations_deg = _candidates(passes, site, time_s, first, stop, hysteresis_deg)
    best_deg, best = np.full(len(time_s), -np.inf), np.full(len(time_s), -1)
    np.maximum.at(best_deg, instant, elevations_deg)
    if best_deg.min() - hysteresis_deg < min_elevation_deg + _TOLERANCE_DEG:
        return None
    top = np.flatnonzero(elevations_deg == best_deg[instant])
    np.maximum.at(best, instant[top], top)
    # An entry ends a span if the next is another pass's, skips an instant, or is overtaken.
    overtaken = best_deg[instant] > elevations_deg + hysteresis_deg
    ends = np.flatnonzero(
        np.append((np.diff(owner) != 0) | (np.diff(instant) != 1) | overtaken[1:], True)
    )
    kept = np.flatnonzero(
        (owner == _previous_pass(passes, first, stop, previous)) & (instant == 0) & ~overtaken
    )
    if kept.size:
        best[0] = kept[0]
    covered, spans, at = np.flatnonzero(best >= 0), [], 0
    while (place := np.searchsorted(covered, at)) < len(covered):
        entry = best[covered[place]]
        at = int(instant[ends[np.searchsorted(ends, entry)]]) + 1
        spans.append(ServingSpan(passes[owner[entry]], int(instant[entry]), at))
    return spans


def _in_view(passes: Sequence[Pass], time_s: Floats) -> tuple[Indices, Indices]:
    """For each pass, the first instant in view and the one after the last."""
    rise_s, set_s = [each.rise_s for each in passes], [each.set_s for each in passes]
    return np.searchsorted(time_s, rise_s), np.searchsorted(time_s, set_s)


def _previous_pass(
    passes: Sequence[Pass], first: Indices, stop: Indices, previous: Identity | None
) -> int | None:
    """The pass of the satellite that served before, if it is in view at the first instant."""
    at_start = np.flatnonzero((first == 0) & (stop > 0)).tolist()
    return next((k for k in at_start if passes[k].elements.identity == previous), None)


def _candidates(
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

    def elevations_at(owner: Indices, instant: Indices) -> Floats:
        found = np.empty(len(owner))
        for start in range(0, len(owner), _CHUNK):
            rows = slice(start, start + _CHUNK)
            at_s = time_s[instant[rows]]
            _, position, velocity = fleet.at(member[owner[rows]], at_s)
            found[rows] = elevation_deg(observer.enu_state(at_s, position, velocity))
        return found

    stride = max(int(_COARSE_S // (time_s[1] - time_s[0])), 1) if len(time_s) > 1 else 1
    owner, block = _ranges(first // stride, np.where(stop > first, (stop - 1) // stride + 1, 0))
    low = np.maximum(block * stride, first[owner])
    high = np.minimum((block + 1) * stride, stop[owner])
    final, end = high == stop[owner], np.minimum(high, stop[owner] - 1)
    start_deg = elevations_at(owner, low)
    end_deg = np.roll(start_deg, -1)
    end_deg[final] = elevations_at(owner[final], end[final])
    peak_s, peak_deg = np.array([(each.peak_s, each.max_elevation_deg) for each in passes]).T
    peaks = (time_s[low] <= peak_s[owner]) & (peak_s[owner] <= time_s[end])
    upper_bound_deg = np.where(peaks, peak_deg[owner], np.maximum(start_deg, end_deg))
    whole = high - low == stride
    least_best_deg = np.full(block.max() + 1, -np.inf)
    np.maximum.at(least_best_deg, block[whole], np.minimum(start_deg, end_deg)[whole])
    near = upper_bound_deg + within_deg + _TOLERANCE_DEG >= least_best_deg[block]
    which, instant = _ranges(low[near], high[near])
    return owner[near][which], instant, elevations_at(owner[near][which], instant)


def _ranges(start: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """Every value of every range, and which range each is from."""
    counts = np.maximum(stop - start, 0)
    which = np.repeat(np.arange(len(start)), counts)
    return which, np.arange(len(which)) + (start - np.cumsum(counts) + counts)[which]
