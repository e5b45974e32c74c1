"""Choosing satellites by name, number or international designator."""

import difflib
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from orbits.elements import Satellite, parse_designator
from orbits.errors import OrbitError
from orbits.formats.tle import parse_catalogue_number
from orbits.text import plain_minus, printable

MAX_LISTED = 8


def select_satellites(
    satellites: Sequence[Satellite], patterns: Sequence[str]
) -> tuple[Satellite, ...]:
    """The satellites that any pattern names, in their own order; all of them with no patterns.

    A pattern is, in order of precedence, a catalogue number, a whole name, an international
    designator, a name with `*` wildcards, or a part of just one name. A designator with wildcards,
    like 2026-001*, takes a whole launch. Letter case is ignored.
    """
    if not patterns:
        return tuple(satellites)
    named = [(_fold(satellite.name), satellite) for satellite in satellites]
    chosen = {id(found) for pattern in patterns for found in _match(named, str(pattern))}
    return tuple(satellite for satellite in satellites if id(satellite) in chosen)


def _fold(name: str) -> str:
    return plain_minus(printable(name)).casefold()


def _match(named: list[tuple[str, Satellite]], pattern: str) -> list[Satellite]:
    wanted = _fold(pattern)
    number = parse_catalogue_number(wanted)
    if found := [s for _, s in named if s.norad_id == number]:
        return found
    found = [s for name, s in named if name == wanted]
    if not found and (designator := parse_designator(wanted)):
        found = [s for _, s in named if any(each.designator == designator for each in s.sets)]
    if not found and "*" in wanted:
        glob = wanted.replace("[", "[[]").replace("?", "[?]")
        found = [s for n, s in named if fnmatchcase(n, glob) or fnmatchcase(str(s.norad_id), glob)]
        if not found and re.match(r"\d{4}-", glob):
            found = [s for _, s in named if fnmatchcase(s.sets[-1].designator.lower(), glob)]
        if found:
            return found
    # A number that is absent must not quietly pick a name that happens to contain it.
    if not found and wanted and not wanted.isdigit():
        found = [s for name, s in named if wanted in name]
    if len(found) == 1:
        return found
    if found:
        raise OrbitError(
            f"{pattern!r} matches {len(found)} satellites: {_listing(found)}. Give a catalogue "
            f"number or a whole name, or {f'*{pattern}*'!r} for all of them."
        )
    near = _near_matches(named, wanted.strip("*"))
    hint = f"The nearest are {_listing(near)}" if near else f"There are {_listing(_all(named))}"
    raise OrbitError(f"No satellite matches {pattern!r}. {hint}.")


def _all(named: list[tuple[str, Satellite]]) -> list[Satellite]:
    return [satellite for _, satellite in named]


def _near_matches(named: list[tuple[str, Satellite]], wanted: str) -> list[Satellite]:
    labels = {str(s.norad_id): s for _, s in named} if wanted.isdigit() else dict(named)
    close = difflib.get_close_matches(wanted[:80], labels, n=5, cutoff=0.5)
    containing = [s for name, s in named if wanted and wanted in name][:3]
    return list(dict.fromkeys(containing + [labels[label] for label in close]))


def _listing(satellites: list[Satellite]) -> str:
    shown = ", ".join(f"{s.name} ({s.norad_id})" for s in satellites[:MAX_LISTED])
    rest = len(satellites) - MAX_LISTED
    return f"{shown} and {rest} more" if rest > 0 else shown or "none"
