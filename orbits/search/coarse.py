"""The coarse stage of the pass search: discard the time in which a satellite cannot be up.

Let z be a satellite's height above the site's horizontal plane. It can be at elevation ε or more
only where z is at least some z_min(ε). Gravity and the Earth's rotation bound |z''| by some A, so
between samples h apart z stays under the chord plus A·t·(h − t)/2. A stretch where that parabola
misses z_min holds no pass. The rest are halved and tested again.

The height is used because its second derivative is small everywhere, while the elevation's own rate
grows without limit for a low satellite overhead.

Low and nearly circular orbits, which are most of any catalogue, take a shortcut: `near_circular`.
"""

from math import radians, sin

import numpy as np

from orbits.earth import EARTH_RADIUS_KM, MU_KM3_S2, ROTATION_RAD_S, Floats, Observer
from orbits.propagation import Fleet, Indices, apsides_km
from orbits.search.near_circular import CircularApproximation, approximate_as_circular

# The grids are anchored at POSIX time 0, so that no result depends on the window.
CELL_S = 320.0
COARSE_STEP_S = 4 * CELL_S
_CIRCULAR_STEP_CELLS = 32

# For changes in the osculating apsides, and the 21 km by which "up" misses the Earth's centre.
_RADIUS_MARGIN_KM = 60.0
_ACCELERATION_MARGIN = 1.1


def candidate_cells(
    fleet: Fleet, observer: Observer, start_s: Floats, end_s: Floats, min_elevation_deg: float
) -> tuple[Indices, Floats]:
    """The cells in which a set may reach `min_elevation_deg` within its own [start_s, end_s].

    Returns the sets' indices and the cells' start times, sorted by both.
    """
    if fleet.has_ephemerides:  # which may hold manoeuvres, and end where the window does
        return _by_halving(fleet, observer, start_s, end_s, min_elevation_deg)
    step_s = _CIRCULAR_STEP_CELLS * CELL_S
    first, last = np.floor(start_s.min() / step_s), np.ceil(end_s.max() / step_s)
    edges_s = np.arange(first, last + 1) * step_s
    circular = approximate_as_circular(fleet, edges_s)
    index, time_s = _by_central_angle(circular, observer, min_elevation_deg)
    keep = (time_s < end_s[index]) & (time_s + CELL_S > start_s[index])
    index, time_s = index[keep], time_s[keep]
    rest = np.flatnonzero(~circular.applies)
    if rest.size:
        own, own_s = _by_halving(
            fleet.subset(rest), observer, start_s[rest], end_s[rest], min_elevation_deg
        )
        index, time_s = np.append(index, rest[own]), np.append(time_s, own_s)
    order = np.argsort(index, kind="stable")
    return index[order], time_s[order]


def _by_central_angle(
    circular: CircularApproximation, observer: Observer, min_elevation_deg: float
) -> tuple[Indices, Floats]:
    """Candidate cells by the parabola's test, on the central angle's cosine, not the height."""
    radii_km = np.array(
        [circular.lowest_km - _RADIUS_MARGIN_KM, circular.highest_km + _RADIUS_MARGIN_KM]
    )
    needed = (
        _height_at_elevation_km(radii_km, observer, min_elevation_deg) + observer.up_km
    ) / radii_km
    central_angle_rad = np.arccos(np.clip(needed.min(axis=0), -1, 1)) + circular.error_rad
    bound = (circular.swept_rad.max(axis=1) / (_CIRCULAR_STEP_CELLS * CELL_S) + ROTATION_RAD_S) ** 2
    least = np.cos(np.minimum(central_angle_rad, np.pi))
    cosines = circular.cosines(observer, _CIRCULAR_STEP_CELLS)
    left, right = cosines[..., :-1], cosines[..., 1:]
    near = np.nonzero(np.maximum(left, right) > (least - bound * CELL_S**2 / 8)[:, None, None])
    own = near[0]
    keep = _may_reach_zero(left[near] - least[own], right[near] - least[own], bound[own], CELL_S)
    time_s = circular.edges_s[near[1]] + CELL_S * near[2]
    return np.flatnonzero(circular.applies)[own[keep]], time_s[keep]


def _by_halving(
    fleet: Fleet, observer: Observer, start_s: Floats, end_s: Floats, min_elevation_deg: float
) -> tuple[Indices, Floats]:
    """Candidate cells by the parabola's test on the height, for any orbit."""
    first, last = np.floor(start_s.min() / COARSE_STEP_S), np.ceil(end_s.max() / COARSE_STEP_S)
    grid_s = np.arange(first, last + 1) * COARSE_STEP_S
    _, position, velocity = fleet.on_grid(grid_s)
    wanted = (grid_s > start_s[:, None] - COARSE_STEP_S) & (grid_s < end_s[:, None] + COARSE_STEP_S)
    perigee_km, apogee_km = apsides_km(position, velocity)
    wanted_and_valid = wanted & (apogee_km > 0)
    lowest_km = perigee_km.min(axis=1, where=wanted_and_valid, initial=1e7)
    highest_km = apogee_km.max(axis=1, where=wanted_and_valid, initial=EARTH_RADIUS_KM)
    # The Sun and Moon move a far apogee by more than any fixed margin.
    lowest_km = np.maximum(lowest_km - _RADIUS_MARGIN_KM, EARTH_RADIUS_KM)
    highest_km = 1.01 * highest_km + _RADIUS_MARGIN_KM
    needed_km = np.minimum(
        _height_at_elevation_km(lowest_km, observer, min_elevation_deg),
        _height_at_elevation_km(highest_km, observer, min_elevation_deg),
    )
    bound = _acceleration_bound_km_s2(lowest_km, highest_km, observer)

    step_s = COARSE_STEP_S
    excess = observer.height_km(grid_s, position) - needed_km[:, None]
    possible = _may_reach_zero(excess[:, :-1], excess[:, 1:], bound[:, None], step_s)
    index, column = np.nonzero(possible & wanted[:, :-1] & wanted[:, 1:])
    time_s, left, right = grid_s[column], excess[index, column], excess[index, column + 1]
    while step_s > CELL_S:
        step_s /= 2
        middle_s = time_s + step_s
        middle = observer.height_km(middle_s, fleet.at(index, middle_s)[1]) - needed_km[index]
        index, time_s = np.repeat(index, 2), interleave(time_s, middle_s)
        left, right = interleave(left, middle), interleave(middle, right)
        keep = _may_reach_zero(left, right, bound[index], step_s)
        keep &= (time_s < end_s[index]) & (time_s + step_s > start_s[index])
        index, time_s, left, right = index[keep], time_s[keep], left[keep], right[keep]
    return index, time_s


def interleave(even: Floats, odd: Floats) -> Floats:
    """Alternate two vectors."""
    return np.stack([even, odd], axis=1).ravel()


def _height_at_elevation_km(radius_km: Floats, observer: Observer, elevation_deg: float) -> Floats:
    """z where the line of sight at that elevation meets a sphere round the Earth's centre."""
    sine, site_km = sin(radians(elevation_deg)), observer.up_km
    beyond = np.maximum(radius_km**2 - site_km**2, 0.0)
    return np.asarray(sine * (np.sqrt((site_km * sine) ** 2 + beyond) - site_km * sine))


def _acceleration_bound_km_s2(lowest_km: Floats, highest_km: Floats, observer: Observer) -> Floats:
    """|z''| ≤ gravity + (2Ω·speed + Ω²·radius)·cos(latitude), each at its greatest."""
    speed = np.sqrt(2 * MU_KM3_S2 * highest_km / (lowest_km * (lowest_km + highest_km)))
    rotation_terms = (
        ROTATION_RAD_S * (2 * speed + ROTATION_RAD_S * highest_km) * observer.cos_latitude
    )
    return np.asarray(_ACCELERATION_MARGIN * (MU_KM3_S2 / lowest_km**2 + rotation_terms))


def _may_reach_zero(
    left: Floats, right: Floats, bound: Floats, step_s: float
) -> np.typing.NDArray[np.bool_]:
    """Whether the bounding parabola gets to zero. NaN counts as yes, for the next stage to find."""
    bulge, slope = bound * step_s**2 / 2, right - left
    top = np.clip(0.5 + slope / (2 * bulge), 0.0, 1.0)
    return np.asarray(~(left + top * (slope + bulge * (1 - top)) < 0))
