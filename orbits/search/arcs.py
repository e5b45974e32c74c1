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
from orbits.search.fine import TIME, Cells, Refiner
from orbits.times import to_datetime

# Coarse samples in one batch. This bounds the memory, whatever the window and the catalogue.
_BATCH_SAMPLES = 40_000
_BATCH_CELLS = 20_000
# SGP4 fails on and off for about an orbit before it fails for good, so stay this far from a limit.
_LIMIT_MARGIN_S = 5400.0


class Leg(NamedTuple):
    """An element set and the stretch of time in which to search with it, in whole milliseconds."""

    elements: Trajectory
    start_s: float
    end_s: float


class Arc(NamedTuple):
    """Times are whole milliseconds."""

    rise_s: float
    peak_s: float
    set_s: float
    max_elevation_deg: float


@dataclass(frozen=True)
class Sky:
    """A site, and what a satellite must clear to be seen from it."""

    observer: Observer
    floor_deg: float
    mask: HorizonMask | None


@dataclass
class Track:
    """A leg's arcs. `fault` says why, if its elements are unsound for some of it."""

    arcs: list[Arc]
    fault: str = ""


def trace(legs: Sequence[Leg], sky: Sky) -> list[Track]:
    """The track of each leg. Arcs are cut at its ends, and dropped where its elements fail."""
    if not legs:
        return []
    fleet = Fleet([leg.elements for leg in legs])
    start_s, end_s = np.array([leg[1:] for leg in legs], dtype=np.float64).T
    spans = fleet.lifespans(start_s - _LIMIT_MARGIN_S, end_s + _LIMIT_MARGIN_S)
    first_s = np.maximum(start_s, spans.limit_s[0] + _LIMIT_MARGIN_S)
    last_s = np.minimum(end_s, spans.limit_s[1] - _LIMIT_MARGIN_S)
    failed_s = np.full(len(legs), np.inf)

    pieces = [np.empty((5, 0))]
    for members, begin_s, finish_s in _batches(first_s, last_s):
        refiner = Refiner(fleet.subset(members), sky.observer, sky.floor_deg, sky.mask)
        index, time_s = candidate_cells(
            refiner.fleet, sky.observer, begin_s, finish_s, sky.floor_deg
        )
        for first in range(0, len(index), _BATCH_CELLS):
            part = slice(first, first + _BATCH_CELLS)
            cells = _clip(refiner.visible(index[part], time_s[part]), begin_s, finish_s, refiner)
            pieces.append(_join(_pieces(cells, members)))
        failed_s[members] = np.minimum(failed_s[members], refiner.failed_s)
    found = np.hstack(pieces)
    found = _join(found[:, np.lexsort((found[1], found[0]))])

    last_s = np.minimum(last_s, failed_s - _LIMIT_MARGIN_S)
    late, early = first_s > start_s, last_s < end_s
    leg = found[0].astype(np.intp)
    lost = (late[leg] & (found[1] <= first_s[leg])) | (early[leg] & (found[3] >= last_s[leg]))
    found[1:4] = np.rint(found[1:4] * 1e3) / 1e3
    lost |= found[3] <= found[1]
    arcs = list(map(Arc, *found[1:, ~lost].tolist()))
    edges = np.searchsorted(leg[~lost], np.arange(len(legs) + 1)).tolist()
    tracks = [Track(arcs[edges[n] : edges[n + 1]]) for n in range(len(legs))]
    for n in np.flatnonzero(late | early).tolist():
        if np.isfinite(failed_s[n]):
            tracks[n].fault = f"SGP4 fails at {to_datetime(failed_s[n]):%Y-%m-%d %H:%M} UTC"
        else:
            tracks[n].fault = spans.explain(n, int(early[n]))
    return tracks


def _batches(first_s: Floats, last_s: Floats) -> Iterator[tuple[Indices, Floats, Floats]]:
    """Groups of legs that share a coarse grid, with the part of each to search on it."""
    budget_s = _BATCH_SAMPLES * COARSE_STEP_S
    order = np.argsort(first_s, kind="stable")
    order = order[first_s[order] < last_s[order]]
    while order.size:
        start_s, reach_s = first_s[order[0]], np.maximum.accumulate(last_s[order])
        cost_s = (reach_s - start_s + 2 * COARSE_STEP_S) * np.arange(1, order.size + 1)
        count = max(int(np.searchsorted(cost_s, budget_s)), 1)
        members, order = order[:count], order[count:]
        # Only a leg on its own can be over the budget. It is cut on the grid.
        cuts = np.arange(start_s // budget_s + 1, reach_s[0] / budget_s) * budget_s
        edges = [-np.inf, *(cuts if count == 1 else ()), np.inf]
        for low_s, high_s in pairwise(edges):
            yield members, np.maximum(first_s[members], low_s), np.minimum(last_s[members], high_s)


def _clip(cells: Cells, start_s: Floats, end_s: Floats, refiner: Refiner) -> Cells:
    """Cut cells to each set's window. Coming last, this cannot move an event inside the window."""
    inside = (cells.right[TIME] > start_s[cells.index]) & (cells.left[TIME] < end_s[cells.index])
    cells = cells.take(inside)
    for nodes in (cells.left, cells.right):
        time_s = np.clip(nodes[TIME], start_s[cells.index], end_s[cells.index])
        moved = time_s != nodes[TIME]
        nodes[:, moved] = refiner.nodes(cells.index[moved], time_s[moved])
    return cells


def _pieces(cells: Cells, members: Indices) -> Floats:
    """Rows of leg number and the fields of Arc. A cell is monotonic, so it peaks at an end."""
    left, right = elevation_deg(cells.left), elevation_deg(cells.right)
    rise_s, set_s = cells.left[TIME], cells.right[TIME]
    peak_s = np.where(left >= right, rise_s, set_s)
    return np.array([members[cells.index], rise_s, peak_s, set_s, np.fmax(left, right)])


def _join(pieces: Floats) -> Floats:
    """Merge sorted pieces of one leg that touch."""
    leg, rise_s, peak_s, set_s, peak_deg = pieces
    if not leg.size:
        return pieces
    opens = np.append(True, (leg[1:] != leg[:-1]) | (rise_s[1:] > set_s[:-1]))
    first = np.flatnonzero(opens)
    top_deg = np.fmax.reduceat(peak_deg, first)
    top_s = np.minimum.reduceat(
        np.where(peak_deg < top_deg[np.cumsum(opens) - 1], np.inf, peak_s), first
    )
    return np.array([leg[first], rise_s[first], top_s, np.maximum.reduceat(set_s, first), top_deg])
