"""Element sets, and the satellites that they belong to."""

import re
from bisect import bisect_left
from dataclasses import dataclass, field

from orbits.ephemeris import Ephemeris
from orbits.errors import OrbitError, require_range
from orbits.text import printable
from orbits.times import DAY_S, require_time

MAX_NORAD_ID = 999_999_999
MAX_NAME_LENGTH = 80

Identity = tuple[int, str]

_DESIGNATOR = re.compile(r"(19|20)?(\d\d)[- ]?(\d{3})[- ]?([A-Z]{1,3})", re.ASCII)


@dataclass(frozen=True, slots=True)
class ElementSet:
    """SGP4 mean elements in the TEME frame (CCSDS 502.0-B-3, section 4).

    `epoch_s` is POSIX time, kept to the microsecond so that it survives being written as text.
    `bstar` is the drag term in 1/Earth radii. The derivatives of the mean motion are left out,
    since SGP4 does not use them. `designator` is the international one, like 1998-067A, or "".
    """

    name: str
    norad_id: int
    epoch_s: float
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    argument_of_perigee_deg: float
    mean_anomaly_deg: float
    bstar: float = 0.0
    designator: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        require_range("The catalogue number", self.norad_id, 0, MAX_NORAD_ID)
        require_time("The epoch", self.epoch_s)
        require_range("The mean motion (revolutions a day)", self.mean_motion_rev_day, 0.001, 20)
        require_range("The eccentricity", self.eccentricity, 0, 0.9999999)
        require_range("The inclination (degrees)", self.inclination_deg, 0, 180)
        require_range("The ascending node (degrees)", self.raan_deg, -360, 360)
        require_range("The argument of perigee (degrees)", self.argument_of_perigee_deg, -360, 360)
        require_range("The mean anomaly (degrees)", self.mean_anomaly_deg, -360, 360)
        require_range("The drag term BSTAR", self.bstar, -1000, 1000)
        name = printable(self.name)[:MAX_NAME_LENGTH].rstrip()
        object.__setattr__(self, "name", name or stand_in_name(self.norad_id))
        object.__setattr__(self, "epoch_s", round(self.epoch_s * 1e6) / 1e6)

    @property
    def identity(self) -> Identity:
        """What tells its satellite from the others of a file, since a number may be shared."""
        return self.norad_id, self.name

    def age_days(self, time_s: float) -> float:
        """How far a time is from the epoch, before or after."""
        return abs(time_s - self.epoch_s) / DAY_S


# What a satellite's motion is worked out from.
Trajectory = ElementSet | Ephemeris


@dataclass(frozen=True, slots=True)
class Satellite:
    """One object and its element sets, which are kept in order of epoch, or its one ephemeris.

    Of several sets with one epoch, the last one given is kept.
    """

    name: str
    norad_id: int
    sets: tuple[Trajectory, ...]

    def __post_init__(self) -> None:
        by_epoch = {elements.epoch_s: elements for elements in self.sets}
        if not by_epoch:
            raise OrbitError(f"{printable(self.name)} needs at least one element set.")
        object.__setattr__(self, "sets", tuple(by_epoch[epoch] for epoch in sorted(by_epoch)))

    def nearest(self, time_s: float) -> Trajectory:
        """The set whose epoch is nearest to `time_s`; the earlier one in a tie."""
        after = bisect_left(self.sets, time_s, key=lambda elements: elements.epoch_s)
        neighbours = self.sets[max(after - 1, 0) : after + 1]
        return min(neighbours, key=lambda elements: abs(elements.epoch_s - time_s))


@dataclass(frozen=True, slots=True)
class DamagedSet:
    """A set that was skipped, with its name and number as far as they can be read."""

    name: str
    norad_id: int | None
    reason: str


@dataclass(frozen=True, slots=True)
class Catalogue:
    """The satellites of one file, in its order, and what was wrong with the file.

    The warnings name only the first few damaged sets.
    """

    satellites: tuple[Satellite, ...]
    warnings: tuple[str, ...]
    damaged: tuple[DamagedSet, ...] = ()


def parse_designator(text: str) -> str:
    """An international designator as 1998-067A, from that, 1998-067-A or 98067A; else ""."""
    if not (match := _DESIGNATOR.fullmatch(text.strip().upper())):
        return ""
    century, year, launch, piece = match.groups()
    return f"{century or ('20' if year < '57' else '19')}{year}-{launch}{piece}"


def stand_in_name(norad_id: int) -> str:
    return f"NORAD {norad_id}"
