"""Arcs: the stretches in which one element set is above the horizon, found in bounded batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orbits.earth import Floats, Observer, elevation_deg
from orbits.elements import Trajectory
from orbits.horizon import HorizonMask
from orbits.propagation import Fleet, Indices
from orbits.search.coarse import COARSE_STEP_S, candidate_cells
from orbits.search.fine import TIME, Cells, PassRefiner
from orbits.times import to_datetime

# Coarse samples in one batch. This bounds the memory, whatever the window and the catalogue.
_BATCH_SAMPLES = 40_000
_BATCH_CELLS = 20_000
# SGP4 fails on and off for about an orbit before it fails for good, so stay this far from a limit.
_LIMIT_MARGIN_S = 5400.0


class SearchInterval(NamedTuple):
    """An element set and the stretch of time in which to search with it, in whole milliseconds."""

    elements: Trajectory
    start_s: float
    end_s: float


class Arc(NamedTuple):
    """One stretch above the horizon. Times are POSIX seconds, rounded to the millisecond."""

    rise_s: float
    peak_s: float
    set_s: float
    max_elevation_deg: float


@dataclass(frozen=True)
class VisibilityLimits:
    """A site, and what a satellite must clear to be seen from it."""

    observer: Observer
    min_elevation_deg: float
    mask: HorizonMask | None


@dataclass
class IntervalResult:
    """The arcs in a search interval. `fault` says why, if its elements fail in some of it."""

    arcs: list[Arc]
    fault: str = ""


def find_arcs(
    intervals: Sequence[SearchInterval], visibility: VisibilityLimits
) -> list[IntervalResult]:
    """The arcs in each interval. They are cut at its ends, and dropped where its elements fail."""
    if not intervals:
        return []
    fleet = Fleet([interval.elements for interval in intervals])
    start_s, end_s = np.array([interval[1:] for interval in intervals], dtype=np.float64).T
    validity = fleet.validity_limits(start_s - _LIMIT_MARGIN_S, end_s + _LIMIT_MARGIN_S)
    first_s = np.maximum(start_s, validity.limit_s[0] + _LIMIT_MARGIN_S)
    last_s = np.minimum(end_s, validity.limit_s[1] - _LIMIT_MARGIN_S)

    found, failed_s = _search(fleet, first_s, last_s, visibility)
    last_s = np.minimum(last_s, failed_s - _LIMIT_MARGIN_S)
    cut_at_start, cut_at_end = first_s > start_s, last_s < end_s
    interval = found[0].astype(np.intp)
    dropped = cut_at_start[interval] & (found[1] <= first_s[interval])
    dropped |= cut_at_end[interval] & (found[3] >= last_s[interval])
    found[1:4] = np.rint(found[1:4] * 1e3) / 1e3
    dropped |= found[3] <= found[1]
    arcs = list(map(Arc, *found[1:, ~dropped].tolist()))
    edges = np.searchsorted(interval[~dropped], np.arange(len(intervals) + 1)).tolist()
    results = [IntervalResult(arcs[edges[n] : edges[n + 1]]) for n in range(len(intervals))]
    for n in np.flatnonzero(cut_at_start | cut_at_end).tolist():
        if np.isfinite(failed_s[n]):
            results[n].fault = f"SGP4 fails at {to_datetime(failed_s[n]):%Y-%m-%d %H:%M} UTC"
        else:
            results[n].fault = validity.explain(n, int(cut_at_end[n]))
    return results


def _search(
    fleet: Fleet, first_s: Floats, last_s: Floats, visibility: VisibilityLimits
) -> tuple[Floats, Floats]:
    """Run the coarse and fine stages, batch by batch.

    Returns the arcs, in the rows of `_cell_arcs`, and the time at which SGP4 first failed for each
    set, or infinity.
    """
    observer, min_elevation_deg = visibility.observer, visibility.min_elevation_deg
    failed_s = np.full(len(first_s), np.inf)
    partial_arcs = [np.empty((5, 0))]
    for members, begin_s, finish_s in _batches(first_s, last_s):
        refiner = PassRefiner(fleet.subset(members), observer, min_elevation_deg, visibility.mask)
        index, time_s = candidate_cells(
            refiner.fleet, observer, begin_s, finish_s, min_elevation_deg
        )
        for first in range(0, len(index), _BATCH_CELLS):
            part = slice(first, first + _BATCH_CELLS)
            cells = _clip(refiner.visible(index[part], time_s[part]), begin_s, finish_s, refiner)
            partial_arcs.append(_join(_cell_arcs(cells, members)))
        failed_s[members] = np.minimum(failed_s[members], refiner.failed_s)
    found = np.hstack(partial_arcs)
    return _join(found[:, np.lexsort((found[1], found[0]))]), failed_s


def _batches(first_s: Floats, last_s: Floats) -> Iterator[tuple[Indices, Floats, Floats]]:
    """Groups of intervals that share a coarse grid, with the part of each to search on it."""
    budget_s = _BATCH_SAMPLES * COARSE_STEP_S
    order = np.argsort(first_s, kind="stable")
    order = order[first_s[order] < last_s[order]]
    while order.size:
        start_s, latest_s = first_s[order[0]], np.maximum.accumulate(last_s[order])
        cost_s = (latest_s - start_s + 2 * COARSE_STEP_S) * np.arange(1, order.size + 1)
        count = max(int(np.searchsorted(cost_s, budget_s)), 1)
        members, order = order[:count], order[count:]
        # Only an interval on its own can be over the budget. It is cut on the grid.
        cuts = np.arange(start_s // budget_s + 1, latest_s[0] / budget_s) * budget_s
        edges = [-np.inf, *(cuts if count == 1 else ()), np.inf]
        for low_s, high_s in pairwise(edges):
            yield members, np.maximum(first_s[members], low_s), np.minimum(last_s[members], high_s)


def _clip(cells: Cells, start_s: Floats, end_s: Floats, refiner: PassRefiner) -> Cells:
    """Cut cells to each set's window. Coming last, this cannot move an event inside the window."""
    inside = (cells.right[TIME] > start_s[cells.index]) & (cells.left[TIME] < end_s[cells.index])
    cells = cells.take(inside)
    for nodes in (cells.left, cells.right):
        time_s = np.clip(nodes[TIME], start_s[cells.index], end_s[cells.index])
        moved = time_s != nodes[TIME]
        nodes[:, moved] = refiner.nodes(cells.index[moved], time_s[moved])
    return cells


def _cell_arcs(cells: Cells, members: Indices) -> Floats:
    """Each cell as an arc, shape (5, cells): the interval's number, then the fields of `Arc`.

    The elevation is monotonic in a cell, so it peaks at an end.
    """
    left, right = elevation_deg(cells.left), elevation_deg(cells.right)
    rise_s, set_s = cells.left[TIME], cells.right[TIME]
    peak_s = np.where(left >= right, rise_s, set_s)
    return np.array([members[cells.index], rise_s, peak_s, set_s, np.fmax(left, right)])


def _join(partial_arcs: Floats) -> Floats:
    """Merge the sorted arcs of one interval that touch."""
    interval, rise_s, peak_s, set_s, peak_deg = partial_arcs
    if not interval.size:
        return partial_arcs
    opens = np.append(True, (interval[1:] != interval[:-1]) | (rise_s[1:] > set_s[:-1]))
    first = np.flatnonzero(opens)
    top_deg = np.fmax.reduceat(peak_deg, first)
    is_lower = peak_deg < top_deg[np.cumsum(opens) - 1]
    top_s = np.minimum.reduceat(np.where(is_lower, np.inf, peak_s), first)
    return np.array(
        [interval[first], rise_s[first], top_s, np.maximum.reduceat(set_s, first), top_deg]
    )
