"""The skyline round a site."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from orbits.errors import OrbitError, require_range

Floats = NDArray[np.float64]
Points = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class HorizonMask:
    """(azimuth_deg, elevation_deg) points, joined by straight lines round the circle.

    Azimuth runs from north through east. Two points at one azimuth make a vertical edge. The
    points may go round either way and start anywhere; they are kept clockwise from north.
    """

    points: Points

    def __post_init__(self) -> None:
        if len(self.points) == 0 or any(len(point) != 2 for point in self.points):
            raise OrbitError("A horizon mask needs one or more [azimuth_deg, elevation_deg] pairs.")
        for azimuth_deg, elevation_deg in self.points:
            require_range("An azimuth of the horizon mask", azimuth_deg, -180, 360)
            require_range("An elevation of the horizon mask", elevation_deg, -90, 90)
        object.__setattr__(self, "points", _clockwise(self.points))

    def elevation_deg(self, azimuth_deg: ArrayLike) -> Floats:
        """The skyline's elevation at one azimuth or many."""
        return np.asarray(np.interp(np.mod(azimuth_deg, 360.0), *self._outline))

    def extremes_deg(self, azimuth_deg: Floats, spread_deg: Floats) -> tuple[Floats, Floats]:
        """Bounds below and above on the skyline within `spread_deg` of each azimuth."""
        first = np.floor(azimuth_deg - spread_deg).astype(int)
        extra = np.minimum(np.floor(azimuth_deg + spread_deg).astype(int) - first, 359)
        lowest, highest = self._sector_extremes
        return lowest[first % 360, extra], highest[first % 360, extra]

    @cached_property
    def _outline(self) -> tuple[Floats, Floats]:
        """The points, with one more at each end to close the circle."""
        azimuth, elevation = np.array([self.points[-1], *self.points, self.points[0]]).T.copy()
        azimuth[[0, -1]] += (-360, 360)
        return azimuth, elevation

    @cached_property
    def _sector_extremes(self) -> tuple[Floats, Floats]:
        """Entry [a, n] is the least or greatest elevation from azimuth a to a + n + 1 degrees."""
        edges = self.elevation_deg(np.arange(361.0))
        azimuth, elevation = np.array(self.points).T
        tables = []
        for extreme in (np.minimum, np.maximum):
            degrees = extreme(edges[:-1], edges[1:])
            for sector in (np.floor(azimuth), np.ceil(azimuth) - 1):
                extreme.at(degrees, sector.astype(int) % 360, elevation)
            runs = sliding_window_view(np.tile(degrees, 2), 360)[:360]
            tables.append(extreme.accumulate(runs, axis=1))
        return tables[0], tables[1]


def has_ambiguous_edges(points: Points) -> bool:
    """Whether the order of the points fails to say which side of a vertical edge is which."""
    sides: dict[float, set[float]] = {}
    for azimuth_deg, elevation_deg in points:
        sides.setdefault(azimuth_deg, set()).add(elevation_deg)
    rises, falls = _azimuth_steps(points)
    shuffled = min(rises, falls) > 1
    either_way = len(sides) == 2 and list(sides) != sorted(sides)
    return (shuffled or either_way) and any(len(each) > 1 for each in sides.values())


def _azimuth_steps(points: Points) -> tuple[int, int]:
    """How often the azimuth rises, and falls. A whole turn has just one step against its way."""
    steps = [later[0] - earlier[0] for earlier, later in pairwise((*points, points[0]))]
    return sum(step > 0 for step in steps), sum(step < 0 for step in steps)


def _clockwise(points: Points) -> Points:
    rises, falls = _azimuth_steps(points)
    ordered = points[::-1] if falls > rises == 1 else points
    turned = [(float(az + 360 if az < 0 else az), float(el)) for az, el in ordered]
    # A turn that ends where it began arrives at that azimuth by its last points.
    elsewhere = [k for k, (azimuth_deg, _) in enumerate(turned) if azimuth_deg != turned[0][0]]
    start = elsewhere[-1] + 1 if elsewhere else 0
    return tuple(sorted(turned[start:] + turned[:start], key=lambda point: point[0]))
