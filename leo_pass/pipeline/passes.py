"""The first stage: the satellites, the window and its passes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import orbits
from leo_pass.errors import InputError, NoPassError
from leo_pass.execution.messages import Messages
from leo_pass.pipeline.setup import Orbit, Station
from orbits import ElementSet, Pass, PassSearch, Satellite, Site
from orbits.circular import lead_s
from orbits.identity import PLACEHOLDERS
from orbits.selection import select_satellites

STALE_DAYS = 7.0
MAX_SATELLITE_DAYS = 4_000_000
_CIRCULAR_START = datetime(2026, 1, 1, tzinfo=UTC)
_LISTED_WARNINGS = 5


@dataclass(frozen=True)
class Elements:
    """The chosen satellites, and the terminal's own sets for them. Both are empty if circular."""

    satellites: tuple[Satellite, ...] = ()
    terminal: tuple[Satellite, ...] = ()


@dataclass(frozen=True)
class Sky:
    satellites: tuple[Satellite, ...]
    start_s: float
    end_s: float


def read_elements(orbit: Orbit, messages: Messages) -> Elements:
    if orbit.tle is None:
        return Elements()
    chosen = select_satellites(_read(orbit.tle, messages), orbit.satellites)
    path = orbit.terminal_tle
    if path is None:
        return Elements(chosen)
    numbers = {satellite.norad_id for satellite in chosen}
    known = chosen if path == orbit.tle else _read(path, messages)
    terminal = tuple(satellite for satellite in known if satellite.norad_id in numbers)
    if not terminal:
        raise InputError(f"doppler.terminal_tle ({path}) has none of the chosen satellites.")
    return Elements(chosen, terminal)


def describe(orbit: Orbit, elements: Elements) -> str:
    """The element file in words, or nothing if there is none."""
    if orbit.tle is None:
        return ""
    source = "standard input" if orbit.tle == "-" else Path(orbit.tle).name
    count = len(elements.satellites)
    which = elements.satellites[0].name if count == 1 else f"{count:,} satellites"
    newest = datetime.fromtimestamp(max(each.sets[-1].epoch_s for each in elements.satellites), UTC)
    return f"{source} ({which}, newest epoch {newest:%Y-%m-%d})"


def start_of(orbit: Orbit, elements: Elements, messages: Messages) -> datetime:
    """`orbit.start`, or its default."""
    if orbit.start is not None:
        return orbit.start
    if not elements.satellites:
        return _CIRCULAR_START
    newest_s = max(each.epoch_s for satellite in elements.satellites for each in satellite.sets)
    start = datetime.fromtimestamp(math.floor(newest_s), UTC)
    messages.note(f"Starting at {start:%Y-%m-%dT%H:%M:%SZ}, the newest element epoch.")
    return start


def sky_of(orbit: Orbit, station: Station, elements: Elements, messages: Messages) -> Sky:
    start_s = start_of(orbit, elements, messages).timestamp()
    if len(elements.satellites) * orbit.hours / 24 > MAX_SATELLITE_DAYS:
        raise InputError(
            f"{len(elements.satellites):,} satellites for {orbit.hours:g} hours is over the limit "
            f"of {MAX_SATELLITE_DAYS:,} satellite-days. Choose fewer with --sat, or fewer --hours."
        )
    satellites = elements.satellites or (
        _circular(
            station.site,
            orbit.altitude_km,
            orbit.inclination_deg,
            orbit.max_elevation_deg,
            start_s + lead_s(orbit.altitude_km),
        ),
    )
    return Sky(satellites, start_s, start_s + 3600 * orbit.hours)


def search(orbit: Orbit, station: Station, elements: Elements, messages: Messages) -> PassSearch:
    """Every pass in the window. A circular orbit has only the one that it was placed for."""
    sky = sky_of(orbit, station, elements, messages)
    end_s = sky.end_s
    if not elements.satellites:
        end_s = min(end_s, sky.start_s + 2 * lead_s(orbit.altitude_km))
    with messages.bars.bar("Finding passes", len(sky.satellites)) as advance:
        found = orbits.find_passes(
            sky.satellites,
            station.site,
            sky.start_s,
            end_s,
            min_elevation_deg=station.min_elevation_deg,
            mask=station.mask,
            progress=advance,
        )
    warn_of_skipped(found.skipped, messages)
    return found


def choose_passes(orbit: Orbit, station: Station, found: PassSearch) -> dict[int, Pass]:
    """The passes that `orbit.passes` asks for, by pass_id."""
    numbered, wanted = dict(enumerate(found.passes, 1)), orbit.passes
    if not numbered:
        raise NoPassError(why_no_pass(orbit, station, found))
    if wanted == "all":
        return numbered
    if wanted == "best":
        wanted = max(
            numbered, key=lambda k: (not numbered[k].clipped, numbered[k].max_elevation_deg)
        )
    elif wanted == "next":
        wanted = min(numbered, key=lambda k: (numbered[k].clipped, k))
    if wanted not in numbered:
        raise InputError(
            f"orbit.passes (--pass) is {wanted}, but the passes run from 1 to {len(numbered)}. "
            "`leo-pass passes` lists them."
        )
    return {int(wanted): numbered[int(wanted)]}


def why_no_pass(orbit: Orbit, station: Station, found: PassSearch) -> str:
    if found.highest_elevation_deg is None:
        return "No pass: every satellite was skipped. Use elements from nearer the start time."
    mask = " and the horizon mask" if station.mask else ""
    return (
        f"No pass above {station.min_elevation_deg:g}°{mask} within {orbit.hours:g} "
        f"hours: the highest elevation is {found.highest_elevation_deg:.1f}°. Try a lower "
        "--min-elevation, more --hours or another --site."
    )


def terminal_set(orbit: Orbit, elements: Elements, true: ElementSet, time_s: float) -> ElementSet:
    """The elements from which the terminal predicts a pass at `time_s`."""
    age_days = orbit.terminal_age_days
    if not elements.terminal and age_days is None:
        return true
    known = elements.terminal or elements.satellites
    alike = [each for each in known if each.norad_id == true.norad_id]
    shared = len(alike) > 1 or true.norad_id in PLACEHOLDERS
    satellite = next((each for each in alike if not shared or each.name == true.name), None)
    if satellite is None:
        raise InputError(
            f"doppler.terminal_tle has no set for {true.name} ({true.norad_id}). Add one, or "
            "choose other satellites with --sat."
        )
    if age_days is None:
        return satellite.nearest(time_s)
    old = [each for each in satellite.sets if each.epoch_s <= time_s - 86_400 * age_days]
    if not old:
        raise InputError(
            f"No set for {true.name} is {age_days:g} days older than its pass. Lower "
            "doppler.terminal_age_days, or use a later --start or a longer history."
        )
    return max(old, key=lambda each: each.epoch_s)


def warn_of_age(passes: Sequence[Pass], messages: Messages) -> None:
    stale = [each for each in passes if each.element_age_days > STALE_DAYS]
    if stale:
        worst = max(stale, key=lambda each: each.element_age_days)
        messages.warn(
            "stale",
            f"{len(stale):,} of {len(passes):,} passes are over {STALE_DAYS:g} days from their "
            f"elements ({worst.elements.name}: {worst.element_age_days:.1f} days), so their times "
            "and Doppler may be far off. Use elements from nearer the pass.",
        )


def warn_of_skipped(skipped: Sequence[orbits.Skipped], messages: Messages) -> None:
    lines = [f"Skipped {each.name} ({each.norad_id}): {each.reason}" for each in skipped]
    _warn_of_some(lines, "satellites were skipped", messages)


def _read(path: str, messages: Messages) -> tuple[Satellite, ...]:
    catalogue = orbits.read_elements(path)
    _warn_of_some(catalogue.warnings, f"warnings concern {path}", messages)
    return catalogue.satellites


def _warn_of_some(lines: Sequence[str], rest: str, messages: Messages) -> None:
    shown = lines if len(lines) <= 4 * _LISTED_WARNINGS else lines[:_LISTED_WARNINGS]
    for line in shown:
        messages.warn(line, line)
    if len(shown) < len(lines):
        messages.warn(rest, f"{len(lines) - len(shown):,} more {rest}.")


@lru_cache(maxsize=64)
def _circular(
    site: Site, altitude_km: float, inclination_deg: float, max_elevation_deg: float, peak_s: float
) -> Satellite:
    placed = orbits.circular_orbit(
        site,
        altitude_km=altitude_km,
        inclination_deg=inclination_deg,
        max_elevation_deg=max_elevation_deg,
        peak_s=peak_s,
    )
    return Satellite(placed.name, placed.norad_id, (placed,))
