"""The skyline round a site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from orbits.errors import OrbitError, require_range

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class HorizonMask:
    """(azimuth_deg, elevation_deg) points, joined by straight lines round the circle.

    Azimuth runs from north through east. Two points at one azimuth make a vertical edge, from
    the first one's elevation to the second's.
    """

    points: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        if len(self.points) == 0 or any(len(point) != 2 for point in self.points):
            raise OrbitError("A horizon mask needs one or more [azimuth_deg, elevation_deg] pairs.")
        for azimuth_deg, elevation_deg in self.points:
            require_range("An azimuth of the horizon mask", azimuth_deg, -180, 360)
            require_range("An elevation of the horizon mask", elevation_deg, -90, 90)
        points = [(float(az + 360 if az < 0 else az), float(el)) for az, el in self.points]
        object.__setattr__(self, "points", tuple(sorted(points, key=lambda point: point[0])))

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
