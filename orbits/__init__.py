"""Element files, ephemerides, circular orbits, pass search and timelines.

Times are POSIX seconds in UTC, named `*_s`. Bad input raises `OrbitError`. Nothing is downloaded.
"""

from orbits.circular import circular_orbit
from orbits.elements import Catalogue, DamagedSet, ElementSet, Satellite, Trajectory
from orbits.ephemeris import Ephemeris
from orbits.errors import OrbitError
from orbits.formats.reader import read_elements
from orbits.geometry import Timeline, timeline
from orbits.horizon import HorizonMask
from orbits.search.passes import Pass, PassSearch, Skipped, find_passes
from orbits.site import Site

__all__ = [
    "Catalogue",
    "DamagedSet",
    "ElementSet",
    "Ephemeris",
    "HorizonMask",
    "OrbitError",
    "Pass",
    "PassSearch",
    "Satellite",
    "Site",
    "Skipped",
    "Timeline",
    "Trajectory",
    "circular_orbit",
    "find_passes",
    "read_elements",
    "timeline",
]
