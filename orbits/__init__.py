"""Element files, circular orbits, pass search and timelines.

Times are POSIX seconds in UTC, named `*_s`. Bad input raises `OrbitError`. Nothing is downloaded.
"""

from orbits.circular import circular_orbit
from orbits.elements import Catalogue, ElementSet, Satellite
from orbits.errors import OrbitError
from orbits.geometry import Timeline, timeline
from orbits.horizon import HorizonMask
from orbits.omm import format_elements
from orbits.reader import parse_elements, read_elements
from orbits.search import Pass, PassSearch, Skipped, find_passes
from orbits.selection import select_satellites
from orbits.site import Site, parse_latitude, parse_longitude, parse_site
from orbits.times import parse_time

__all__ = [
    "Catalogue",
    "ElementSet",
    "HorizonMask",
    "OrbitError",
    "Pass",
    "PassSearch",
    "Satellite",
    "Site",
    "Skipped",
    "Timeline",
    "circular_orbit",
    "find_passes",
    "format_elements",
    "parse_elements",
    "parse_latitude",
    "parse_longitude",
    "parse_site",
    "parse_time",
    "read_elements",
    "select_satellites",
    "timeline",
]
