"""An Orbit Ephemeris Message (CCSDS 502.0-B-3, section 5), to and from ephemerides.

A table with a bad row is refused whole: unlike a catalogue's sets, its rows are one orbit.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orbits import reference_frames
from orbits.earth import EARTH_RADIUS_KM, Floats, dot
from orbits.elements import MAX_NAME_LENGTH, Satellite, parse_designator, stand_in_name
from orbits.ephemeris import Ephemeris, Segment, cut, is_short, step_residuals
from orbits.errors import OrbitError
from orbits.formats.diagnostics import Diagnostics
from orbits.formats.oem_syntax import RawSegment
from orbits.numbers import parse_number
from orbits.propagation import apsides_km
from orbits.text import printable
from orbits.times import iso, parse_time, require_time, to_datetime

# With every digit kept, this many still fit the limit on a file when a run folder holds them.
MAX_STATES = 500_000
MAX_SEGMENTS = 20_000

_FARTHEST_KM = 2e6
_GREATEST_RESIDUAL = 20.0
_LONGEST_BURN_S = 900.0
_OVERLAP_TOLERANCE_KM, _SAME_OBJECT_KM = 1.0, 200.0
_ROW = re.compile(r"(.{0,40}?\d:\d\d(?::[\d.]++)?(?: ?(?:Z|UTC))?)[\s,;]++(.*)", re.IGNORECASE)


class ParsedSegment(NamedTuple):
    """A segment's states in TEME, with its place in the file and its object's name and ID."""

    place: str
    name: str
    object_id: str
    nodes: Segment


def parse_segments(
    raw_segments: Sequence[RawSegment], diagnostics: Diagnostics
) -> Iterator[ParsedSegment]:
    for raw in raw_segments:
        try:
            yield from _parse_segment(raw, diagnostics)
        except OrbitError as error:
            raise OrbitError(f"{diagnostics.source}, {error}") from None


def require_size(states: int, segments: int, source: str) -> None:
    if segments > MAX_SEGMENTS or states > MAX_STATES:
        raise OrbitError(
            f"{source} is over the limit of {MAX_STATES:,} states in {MAX_SEGMENTS:,} segments. "
            "Export a shorter span, or a longer step."
        )


def _parse_segment(raw: RawSegment, diagnostics: Diagnostics) -> Iterator[ParsedSegment]:
    """Check a segment and convert it. It is split at each manoeuvre and leap second."""
    keys = raw.keys
    try:
        frame, system = _conventions(keys)
        ends_s = _useable_span_s(keys, system)
        if not raw.rows or ends_s[0] >= ends_s[1]:
            raise OrbitError("The segment has no usable states. Fetch the file again.")
    except OrbitError as error:
        raise OrbitError(f"line {raw.line}: {error}") from None
    lines = np.array([line for line, _ in raw.rows])
    rows = np.array([_state(*row) for row in raw.rows]).T
    _check_declared_span(raw, rows[0], diagnostics)
    is_second_60 = np.array([":59:60" in text for _, text in raw.rows])
    has_posix_time = ~reference_frames.in_leap_second(system, rows[0], is_second_60)
    lines, rows = lines[has_posix_time], rows[:, has_posix_time]
    if not lines.size:
        return
    if rows[0, 0] > rows[0, -1]:  # propagated backwards
        lines, rows = lines[::-1], rows[:, ::-1]
    time_s = reference_frames.to_posix_s(system, rows[0])
    _require_order(time_s, lines)
    # Padding outside the useable span may be fictitious, so it is neither used nor checked.
    first = max(int(np.searchsorted(time_s, ends_s[0], "right")) - 1, 0)
    needed = slice(first, int(np.searchsorted(time_s, ends_s[1])) + 1)
    lines, time_s = lines[needed], time_s[needed]
    with np.errstate(all="ignore"):
        nodes = np.vstack([time_s, reference_frames.to_teme(frame, time_s, rows[1:, needed])])
        _require_orbit(nodes, lines)
    # A time given twice is a manoeuvre. At a leap second, POSIX time misstates the step.
    leaps = np.searchsorted(reference_frames.leap_seconds()[0], time_s, "right")
    breaks = (np.diff(time_s) == 0) | (np.diff(leaps) != 0)
    _check_steps(nodes, lines, ~breaks, diagnostics)
    for part in np.split(nodes, np.flatnonzero(breaks) + 1, axis=1):
        if (usable := cut(part, *ends_s)).shape[1] > 1:
            name, object_id = (printable(keys.get(k, "")) for k in ("OBJECT_NAME", "OBJECT_ID"))
            yield ParsedSegment(f"{diagnostics.source}, line {raw.line}", name, object_id, usable)


def _conventions(keys: dict[str, str]) -> tuple[str, str]:
    """The segment's reference frame and time system, if both are supported."""
    if missing := [key for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM") if not keys.get(key)]:
        raise OrbitError(f"The segment has no {' or '.join(missing)}. Add it to the metadata.")
    if keys["CENTER_NAME"].upper() != "EARTH":
        raise OrbitError(
            f"CENTER_NAME is {keys['CENTER_NAME'][:40]!r}. Export the ephemeris about EARTH."
        )
    frame = reference_frames.frame_named(keys["REF_FRAME"])
    if frame in reference_frames.FRAMES_OF_DATE and keys.get("REF_FRAME_EPOCH"):
        raise OrbitError(
            f"REF_FRAME_EPOCH freezes {frame} at one date, which is not supported. Export the "
            "ephemeris in EME2000 or ITRF."
        )
    return frame, reference_frames.time_system_named(keys["TIME_SYSTEM"])


def _useable_span_s(keys: dict[str, str], system: str) -> list[float]:
    """USEABLE_START_TIME and USEABLE_STOP_TIME as POSIX times, infinite where one is not given."""
    ends_s = [-np.inf, np.inf]
    for end, key in enumerate(("USEABLE_START_TIME", "USEABLE_STOP_TIME")):
        if keys.get(key):
            ends_s[end] = reference_frames.to_posix_s(system, np.array([_clock_s(keys[key])]))[0]
    return ends_s


def _clock_s(text: str) -> float:
    clock_s = parse_time(text).timestamp()
    require_time("An epoch", clock_s)
    return clock_s


def _state(line: int, text: str) -> list[float]:
    """Parse a row as a time and six numbers. The accelerations that may follow are not needed."""
    try:
        match = _ROW.match(text)
        cells = match[2].replace(";", " ").split(maxsplit=10) if match else []
        cells = cells[0].split(",", 10) if len(cells) == 1 else cells
        if not match or len(cells) not in (6, 9):
            raise OrbitError(
                f"{printable(text[:40])!r} is not a state: a time, then three positions and three "
                "velocities. Mend the line or remove it."
            )
        try:
            return [_clock_s(match[1]), *map(float, cells[:6])]
        except ValueError:  # such as Fortran's 1.5D+03
            cells = [cell.rstrip(",").upper().replace("D", "E") for cell in cells[:6]]
            return [_clock_s(match[1]), *map(parse_number, cells)]
    except OrbitError as error:
        raise OrbitError(f"line {line}: {error}") from None


def _check_declared_span(raw: RawSegment, clock_s: Floats, diagnostics: Diagnostics) -> None:
    """Warn if a whole step or more is missing at either end of what the metadata declares."""
    clock_s = np.unique(clock_s)
    steps_s = np.diff(clock_s) if len(clock_s) > 1 else np.ones(1)
    for key in ("START_TIME", "STOP_TIME"):
        try:
            declared_s = _clock_s(raw.keys.get(key, ""))
        except OrbitError:  # nothing else depends on these keys
            continue
        end, side = (0, "start") if declared_s < clock_s[0] else (-1, "end")
        missing_s = max(clock_s[0] - declared_s, declared_s - clock_s[-1])
        if missing_s > 0.999 * steps_s[end]:
            diagnostics.warn(
                f"line {raw.line} ({key} is {iso(declared_s)[:-1]}, but the states {side} at "
                f"{iso(clock_s[end])[:-1]})",
                "The segment holds less than it declares, so the file may be cut short. Fetch it "
                f"again, or correct {key}.",
            )


def _require_order(time_s: Floats, lines: Floats) -> None:
    if (back := np.flatnonzero(np.diff(time_s) < 0)).size:
        raise OrbitError(
            f"line {lines[back[0] + 1]}: The time is out of order. Sort the states, or start a "
            "new segment there."
        )


def _require_orbit(nodes: Segment, lines: Floats) -> None:
    perigee_km, apogee_km = apsides_km(nodes[1:4], nodes[4:])
    in_orbit = (perigee_km > EARTH_RADIUS_KM) & (apogee_km > 0) & (apogee_km < _FARTHEST_KM)
    if not in_orbit.all():
        raise OrbitError(
            f"line {lines[~in_orbit][0]}: The state is not in orbit round the Earth. Check "
            "REF_FRAME, and that the units are km and km/s. Remove any launch or re-entry."
        )


def _check_steps(
    nodes: Segment, lines: Floats, joined: np.typing.NDArray[np.bool_], diagnostics: Diagnostics
) -> None:
    """Refuse or warn of states that do not follow from one another under gravity."""
    residuals = step_residuals(nodes) * (joined & is_short(nodes))
    if (bad := np.flatnonzero(residuals[0] > _GREATEST_RESIDUAL)).size:
        raise OrbitError(
            f"lines {lines[bad[0]]} and {lines[bad[0] + 1]}: The second state does not follow from "
            "the first. Look for a changed digit, or a wrong REF_FRAME. At a manoeuvre, start a "
            "new segment."
        )
    step_s = np.diff(nodes[0])
    if step_s[residuals[1] > 1].sum() > max(step_s.sum() / 2, _LONGEST_BURN_S):
        raise OrbitError(
            f"line {lines[0]}: The states from here on do not move under gravity. Check that "
            "REF_FRAME is the frame that they are in."
        )
    for k in np.flatnonzero(residuals.max(axis=0) > 1).tolist():
        diagnostics.warn(
            f"line {lines[k + 1]}",
            "The state does not follow from the last under gravity, so Doppler between them may "
            "be off by over 1 m/s. If that is no manoeuvre, check the digits and REF_FRAME.",
        )


def satellites_of(
    parsed: Iterable[ParsedSegment], diagnostics: Diagnostics
) -> tuple[Satellite, ...]:
    """Gather segments into one satellite for each OBJECT_NAME and OBJECT_ID.

    Its catalogue number is the OBJECT_ID if that is a number, and otherwise 0.
    """
    objects: dict[tuple[str, str], list[ParsedSegment]] = {}
    for segment in parsed:
        objects.setdefault((segment.name, segment.object_id), []).append(segment)
    satellites, uses = [], dict[tuple[int, str], int]()
    for (name, object_id), own in objects.items():
        norad_id = int(object_id) if re.fullmatch(r"[0-9]{1,9}", object_id) else 0
        name = (name or object_id or stand_in_name(0))[:MAX_NAME_LENGTH].rstrip()
        count = uses[norad_id, name] = uses.get((norad_id, name), 0) + 1
        if count > 1:
            name = f"{name[: MAX_NAME_LENGTH - 8]} #{count}"
        segments = _without_overlap(own, diagnostics)
        try:
            ephemeris = Ephemeris(name, norad_id, parse_designator(object_id), segments)
        except OrbitError as error:
            raise OrbitError(f"{own[0].place}: {error}") from None
        satellites.append(Satellite(name, norad_id, (ephemeris,)))
    return tuple(satellites)


def _without_overlap(parsed: list[ParsedSegment], diagnostics: Diagnostics) -> list[Segment]:
    """Where segments overlap, the one that starts later is used, as a newer prediction would be."""
    kept: list[Segment] = []
    for segment in sorted(parsed, key=lambda each: each.nodes[0, 0]):
        first_s, last_s = segment.nodes[0, [0, -1]]
        overlapped: list[Segment] = []
        while kept and kept[-1][0, -1] > first_s:
            overlapped.insert(0, kept.pop())
        for old in overlapped:
            if (there := cut(old, first_s, np.inf))[0, 0] == first_s:
                _check_overlap(there[1:4, 0] - segment.nodes[1:4, 0], segment, diagnostics)
        before = [cut(old, -np.inf, first_s) for old in overlapped]
        after = [cut(old, last_s, np.inf) for old in overlapped]
        kept += [each for each in (*before, segment.nodes, *after) if each.shape[1] > 1]
    return kept


def _check_overlap(separation: Floats, segment: ParsedSegment, diagnostics: Diagnostics) -> None:
    separation_km = float(np.sqrt(dot(separation, separation)))
    if separation_km > _SAME_OBJECT_KM:
        raise OrbitError(
            f"{segment.place}: The segment overlaps another of the same object, "
            f"{separation_km:,.0f} km away. Remove one, or give each satellite its own OBJECT_NAME."
        )
    if separation_km > _OVERLAP_TOLERANCE_KM:
        diagnostics.warn(
            f"the segment from {to_datetime(segment.nodes[0, 0]):%Y-%m-%d %H:%M}",
            f"It overlaps another, over {_OVERLAP_TOLERANCE_KM:g} km away. The later one is used.",
        )


def format_ephemerides(ephemerides: Iterable[Ephemeris]) -> str:
    """KVN in TEME and UTC, which reads back to equal ephemerides."""

    def stamp(time_s: float) -> str:
        return f"{to_datetime(time_s):%Y-%m-%dT%H:%M:%S.%f}"

    ephemerides = list(ephemerides)
    # The clock would make two runs' files differ.
    created = stamp(min(each.epoch_s for each in ephemerides))
    lines = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {created}", "ORIGINATOR = leo-pass"]
    for each in ephemerides:
        for nodes in each.segments:
            keys = {
                "OBJECT_NAME": each.name,
                "OBJECT_ID": each.norad_id or each.designator or "UNKNOWN",
                "CENTER_NAME": "EARTH",
                "REF_FRAME": "TEME",
                "TIME_SYSTEM": "UTC",
                "START_TIME": stamp(nodes[0, 0]),
                "STOP_TIME": stamp(nodes[0, -1]),
            }
            lines += ["", "META_START", *(f"{k} = {v}" for k, v in keys.items()), "META_STOP", ""]
            lines += [" ".join([stamp(t), *map(repr, state)]) for t, *state in nodes.T.tolist()]
    return "\n".join(lines) + "\n"
