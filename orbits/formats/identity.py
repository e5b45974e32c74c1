"""Which element sets belong to one object.

A catalogue number usually says so. But satellites that have not been launched often share a
placeholder, so sets of one number are parted where no single orbit could hold them.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from orbits.elements import MAX_NAME_LENGTH, ElementSet, Satellite, stand_in_name
from orbits.formats.diagnostics import Diagnostics
from orbits.times import DAY_S

PLACEHOLDERS = (0, 99_999)
# Sets this close in time are compared along the track too. A real number gets the benefit of any
# doubt, since a manoeuvre or a corrected set can move its object along the track.
_SIMULTANEOUS_S, _PLACEHOLDER_SIMULTANEOUS_S = 1.0, 3600.0
_SAME_PLACE_DEG = 0.5
# How far one object's elements may move: at once, and in each day between two epochs.
_ALLOWED_CHANGE = {
    "inclination_deg": (0.5, 0.01),
    "raan_deg": (2.0, 10.0),
    "mean_motion_rev_day": (0.1, 0.1),
}
_EQUATORIAL_DEG = 1.0  # below this the node is ill defined
_MOST_COMPARED = 32  # keeps thousands of sets of one number from taking quadratic time

History = list[ElementSet]


def group_by_satellite(
    sets: Iterable[ElementSet], diagnostics: Diagnostics
) -> tuple[Satellite, ...]:
    """Gather element sets into satellites.

    A satellite and all its sets take its newest name. No two have one number and one name.
    """
    by_number: dict[int, History] = {}
    for elements in sets:
        by_number.setdefault(elements.norad_id, []).append(elements)
    satellites = []
    for norad_id, group in by_number.items():
        objects = [group] if len(group) == 1 else list(_histories_by_name(group))
        if norad_id and len(objects) > 1:  # with no number, only its name says who a set is
            objects = _joined(objects, diagnostics)
        if len(objects) > (1 if norad_id else len({each.name for each in group})):
            diagnostics.warn(
                f"number {norad_id}",
                "Sets of different orbits share this catalogue number, and were read as separate "
                "satellites. Choose among them by name.",
            )
        uses: dict[str, int] = {}
        for history in objects:
            name = max(history, key=lambda e: (e.name != stand_in_name(norad_id), e.epoch_s)).name
            uses[name] = uses.get(name, 0) + 1
            if uses[name] > 1:
                name = f"{name[: MAX_NAME_LENGTH - 8]} #{uses[name]}"
            renamed = tuple(e if e.name == name else replace(e, name=name) for e in history)
            satellites.append(Satellite(name, norad_id, renamed))
    return tuple(satellites)


def _histories_by_name(group: History) -> Iterator[History]:
    """Sets of one name are one history, unless they put it in two places at one epoch."""
    histories: dict[tuple[str, int], History] = {}
    at_epoch: dict[tuple[str, float], History] = {}
    for elements in reversed(dict.fromkeys(reversed(group))):  # of equal sets, the last
        others = at_epoch.setdefault((elements.name, elements.epoch_s), [])
        near = (
            k for k, other in enumerate(others[:_MOST_COMPARED]) if _is_same_orbit(other, elements)
        )
        if (place := next(near, len(others))) == len(others):
            others.append(elements)
        histories.setdefault((elements.name, place), []).append(elements)
    return iter(histories.values())


def _joined(histories: Iterable[History], diagnostics: Diagnostics) -> list[History]:
    """Join histories that continue each other, as when a satellite is renamed."""
    objects: list[History] = []
    for history in histories:
        first = min(history, key=lambda e: e.epoch_s)
        for earlier in objects[-_MOST_COMPARED:]:
            nearest = min(earlier, key=lambda e: abs(e.epoch_s - first.epoch_s))
            if _is_same_orbit(nearest, first):
                named = stand_in_name(first.norad_id) not in (first.name, nearest.name)
                if named and first.norad_id in PLACEHOLDERS:
                    diagnostics.warn(
                        f"number {first.norad_id}",
                        "Sets with different names share this placeholder, and were read as one "
                        "satellite's history. If they are not, give each its own number.",
                    )
                earlier += history
                break
        else:
            objects.append(history)
    return objects


def _is_same_orbit(a: ElementSet, b: ElementSet) -> bool:
    """Whether one object could have both element sets."""
    days = (b.epoch_s - a.epoch_s) / DAY_S
    for name, (at_once, daily) in _ALLOWED_CHANGE.items():
        if name == "raan_deg" and a.inclination_deg < _EQUATORIAL_DEG:
            continue
        change = abs(math.remainder(getattr(b, name) - getattr(a, name), 360))
        if change > at_once + daily * abs(days):
            return False
    simultaneous_s = _PLACEHOLDER_SIMULTANEOUS_S if a.norad_id in PLACEHOLDERS else _SIMULTANEOUS_S
    if abs(days) * DAY_S > simultaneous_s:
        return True
    ahead_deg = _argument_of_latitude_deg(b) - _argument_of_latitude_deg(a)
    ahead_deg -= 360 * a.mean_motion_rev_day * days
    node_change_deg = math.remainder(b.raan_deg - a.raan_deg, 360)
    ahead_deg += node_change_deg * math.cos(math.radians(a.inclination_deg))
    alike = abs(b.eccentricity - a.eccentricity) < 0.01
    return alike and abs(math.remainder(ahead_deg, 360)) < _SAME_PLACE_DEG


def _argument_of_latitude_deg(elements: ElementSet) -> float:
    return elements.argument_of_perigee_deg + elements.mean_anomaly_deg
