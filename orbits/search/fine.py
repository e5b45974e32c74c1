"""The fine stage of the pass search: from candidate cells to the exact arcs above the horizon.

Cells are split where the elevation turns, so that it is monotonic in each. A cell then holds at
most one crossing of a level horizon, and a pass that grazes it shows as two cells whose shared end
is above it. Under a mask, cells are halved until each is surely clear, surely blocked, or tiny.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import radians, sin

import numpy as np
from numpy.typing import NDArray

from orbits.earth import Floats, Observer, azimuth_deg, dot, elevation_deg, scaled_elevation_rate
from orbits.horizon import HorizonMask
from orbits.propagation import Fleet, Indices
from orbits.search.coarse import CELL_S

Flags = NDArray[np.bool_]
# From an ENU state, a function's values and its derivatives in time.
Equation = Callable[[Floats], tuple[Floats, Floats]]

# Row 6 of a node, under the six of its ENU state.
TIME = 6

MASK_RESOLUTION_DEG = 0.05
# A Newton step squares the error, so the first of these leaves far less than the second.
_LAST_NEWTON_S, _LAST_HALVING_S = 0.02, 2e-4
_MAX_STEPS = 60
_GREATEST_ACCELERATION_KM_S2 = 0.012  # In the Earth-fixed frame, for anything in orbit.


@dataclass(frozen=True)
class Cells:
    """Stretches of time, sorted by set and time. `left` and `right` are their end nodes, (7, n)."""

    index: Indices
    left: Floats
    right: Floats

    def take(self, which: Flags | Indices) -> "Cells":
        return Cells(self.index[which], self.left[:, which], self.right[:, which])

    def split(self, which: Flags, nodes: Floats) -> "Cells":
        """Cut each chosen cell in two at its node."""
        cells = self.take(np.repeat(np.arange(len(which)), 1 + which))
        first = np.flatnonzero(which) + np.arange(nodes.shape[1])
        cells.right[:, first] = cells.left[:, first + 1] = nodes
        return cells


class PassRefiner:
    """Finds the exact rises, peaks and sets of a fleet, as seen from one site.

    `failed_s` holds, for each set, the first time at which SGP4 was seen to fail.
    """

    def __init__(
        self, fleet: Fleet, observer: Observer, min_elevation_deg: float, mask: HorizonMask | None
    ) -> None:
        self.fleet, self.observer, self.min_elevation_deg, self.mask = (
            fleet,
            observer,
            min_elevation_deg,
            mask,
        )
        self.failed_s = np.full(len(fleet.epoch_s), np.inf)

    def nodes(self, index: Indices, time_s: Floats) -> Floats:
        """ENU states with their times: shape (7, n)."""
        error, position, velocity = self.fleet.at(index, time_s)
        if error.any():
            np.minimum.at(self.failed_s, index[error != 0], time_s[error != 0])
        return np.vstack([self.observer.enu_state(time_s, position, velocity), time_s])

    def visible(self, index: Indices, time_s: Floats) -> Cells:
        """The parts of the grid cells at `time_s` in which the satellite is up."""
        cells = self._grid_cells(index, time_s)
        turning = (scaled_elevation_rate(cells.left) > 0) != (
            scaled_elevation_rate(cells.right) > 0
        )
        extrema = self._find_roots(
            cells.take(turning), self.observer.scaled_elevation_rate_and_slope
        )
        cells = cells.split(turning, extrema)
        cells = cells.take(self._is_up(cells.left, None) | self._is_up(cells.right, None))
        if self.mask:
            cells = self._resolve_mask(cells, self.mask)
        left_up, right_up = self._is_up(cells.left, self.mask), self._is_up(cells.right, self.mask)
        crossing = np.flatnonzero(left_up != right_up)
        equation = self._over_mask if self.mask else self._over_min_elevation
        nodes = self._find_roots(cells.take(crossing), equation)
        rising = right_up[crossing]
        cells.left[:, crossing[rising]] = nodes[:, rising]
        cells.right[:, crossing[~rising]] = nodes[:, ~rising]
        return cells.take(left_up | right_up)

    def _grid_cells(self, index: Indices, time_s: Floats) -> Cells:
        """Evaluate the cells' ends, once where two cells share one."""
        last = np.ones(len(index), np.bool_)
        last[:-1] = (index[1:] != index[:-1]) | (time_s[1:] != time_s[:-1] + CELL_S)
        left = np.arange(len(index)) + np.cumsum(last) - last
        node_s = np.repeat(time_s, 1 + last)
        node_s[left[last] + 1] += CELL_S
        nodes = self.nodes(np.repeat(index, 1 + last), node_s)
        return Cells(index, nodes[:, left], nodes[:, left + 1])

    def _is_up(self, enu: Floats, mask: HorizonMask | None) -> Flags:
        return (self._over_mask if mask else self._over_min_elevation)(enu)[0] > 0

    def _over_min_elevation(self, enu: Floats) -> tuple[Floats, Floats]:
        """range · (sin elevation − sin minimum), far more linear in time than elevation."""
        distance, sine = np.sqrt(dot(enu, enu)), sin(radians(self.min_elevation_deg))
        return enu[2] - sine * distance, enu[5] - sine * dot(enu, enu[3:]) / distance

    def _over_mask(self, enu: Floats) -> tuple[Floats, Floats]:
        """Degrees above the skyline. It has corners and steps, so no derivative is offered."""
        assert self.mask
        skyline = np.maximum(self.mask.elevation_deg(azimuth_deg(enu)), self.min_elevation_deg)
        return elevation_deg(enu) - skyline, np.full(enu.shape[1], np.nan)

    def _find_roots(self, cells: Cells, equation: Equation) -> Floats:
        """The node at the root in each cell, by Newton's method, or bisection where that strays.

        Each root takes its own number of steps, so it does not depend on the other cells.
        """
        roots = np.empty_like(cells.left)
        active = np.arange(len(cells.index))
        low_s, high_s = cells.left[TIME], cells.right[TIME]
        left, right = equation(cells.left), equation(cells.right)
        starts_positive = left[0] > 0
        with np.errstate(all="ignore"):
            time_s = low_s + (high_s - low_s) * _cubic_root(left, right, high_s - low_s)
            for step in range(_MAX_STEPS):
                if not active.size:
                    break
                nodes = self.nodes(cells.index[active], time_s)
                value, slope = equation(nodes)
                early = (value > 0) == starts_positive[active]
                low_s, high_s = np.where(early, time_s, low_s), np.where(early, high_s, time_s)
                newton_s = time_s - value / slope
                use_newton = (newton_s >= low_s) & (newton_s <= high_s) & (step < _MAX_STEPS / 2)
                next_s = np.where(use_newton, newton_s, (low_s + high_s) / 2)
                # The last step is short enough to take along a straight line, without SGP4.
                nodes[:3] += nodes[3:6] * (next_s - time_s)
                nodes[TIME] = next_s
                roots[:, active] = nodes
                unconverged = abs(next_s - time_s) > np.where(
                    use_newton, _LAST_NEWTON_S, _LAST_HALVING_S
                )
                active, time_s, low_s, high_s = (
                    x[unconverged] for x in (active, next_s, low_s, high_s)
                )
        return roots

    def _resolve_mask(self, cells: Cells, mask: HorizonMask) -> Cells:
        """Halve the cells that the skyline may cut, until they span a tiny angle."""
        settled = []
        while True:
            ends = elevation_deg(cells.left), elevation_deg(cells.right)
            lowest, highest = np.minimum(*ends), np.maximum(*ends)
            sweep_deg = _greatest_sweep_deg(cells)
            azimuth_sweep_deg = np.fmin(sweep_deg / np.cos(np.radians(highest)), 180.0)
            low, high = mask.extremes_deg(np.nan_to_num(azimuth_deg(cells.left)), azimuth_sweep_deg)
            undecided = (lowest <= high) & (highest >= low) & (high > self.min_elevation_deg)
            undecided &= (sweep_deg > MASK_RESOLUTION_DEG) & (highest > self.min_elevation_deg)
            settled.append(cells.take(~undecided & (highest >= low)))
            if not undecided.any():
                break
            cells = cells.take(undecided)
            middles = self.nodes(cells.index, (cells.left[TIME] + cells.right[TIME]) / 2)
            cells = cells.split(np.ones(len(cells.index), np.bool_), middles)
        cells = Cells(
            np.concatenate([part.index for part in settled]),
            np.hstack([part.left for part in settled]),
            np.hstack([part.right for part in settled]),
        )
        return cells.take(np.lexsort((cells.left[TIME], cells.index)))


def _cubic_root(
    left: tuple[Floats, Floats], right: tuple[Floats, Floats], span_s: Floats
) -> Floats:
    """A first guess in [0, 1]: the root of the Hermite cubic with the ends' values and slopes."""
    start, rise = left[0], right[0] - left[0]
    linear, end_slope = left[1] * span_s, right[1] * span_s
    square, cube = 3 * rise - 2 * linear - end_slope, linear + end_slope - 2 * rise
    x = np.clip(-start / rise, 0.1, 0.9)
    for _ in range(4):
        value = start + x * (linear + x * (square + x * cube))
        x = np.clip(x - value / (linear + x * (2 * square + 3 * x * cube)), 0.0, 1.0)
    return np.where(np.isnan(x), 0.5, x)


def _greatest_sweep_deg(cells: Cells) -> Floats:
    """A bound on the angle that the line of sight sweeps in each cell: path length over range."""
    enu, span_s = cells.left, cells.right[TIME] - cells.left[TIME]
    speed_km_s = np.sqrt(dot(enu[3:], enu[3:]))
    path_km = span_s * (speed_km_s + _GREATEST_ACCELERATION_KM_S2 * span_s / 2)
    return np.asarray(np.degrees(path_km / np.maximum(np.sqrt(dot(enu, enu)) - path_km, 1.0)))
