"""The name of a set that stands inside other text, whatever its syntax.

Records nest, by brackets, tags or indentation, so the text between two sets is shallowest where
one record ends and the next begins. A name belongs to the set on its own side of that point.
"""

import csv
import html
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

# Where a set's first line starts and ends, and then its second.
Span = tuple[int, int, int, int]
Level = tuple[int, float]  # depth in brackets and tags, then indentation

LONGEST_NAME = 64
# Characters from a set, for a name with a key and for one without.
_KEYED_RANGE, _UNKEYED_RANGE = 4000, 150
_NAME_KEYS = (
    *("objectname", "satname", "satellitename", "name", "tle0", "line0", "tleline0", "l0"),
    *("satellite", "sat", "spacecraft", "object", "nickname", "title"),
)
_STRING = r""""(?:[^"\\\n]|\\.){0,200}+"|'[^'\n]{0,200}+'"""
_KEYS = r"(?:(?:object|sat|satellite|nick)[ _-]?)?name|(?:tle_?)?(?:line_?|l)?0|sat(?:ellite)?"
_TOKEN = re.compile(
    rf"""(?<![\w-])["']?(?P<key>{_KEYS}|spacecraft|object|title)["']?[ \t]*+[:=][ \t]*+"""
    rf"""(?P<value>{_STRING}|(?![\w.]{{0,80}}(?-i:[a-z])\()[^\s"'{{\[|>][^\n{{}},;]{{0,200}}+)"""
    rf"|<(?P<tag>{_KEYS})>(?P<content>[^<>]{{1,200}}+)(?=</)(?:</\w++>)"
    rf"|(?P<line>\n(?P<blank>[ \t]*+(?=\n|\[[^\n\"']{{1,80}}\]\n))?[ \t]*+)"
    r"|(?P<close>[)\]}]|</[\w:]++>|/>)|(?P<open>[(\[{]|<[\w:]++)",
    re.IGNORECASE,
)
_NAME = r"([^\n\"'`\\,;|\t=:<>{}\[\]]{1,64}+)"
# Before line 1: the first line of its string, a string or cell, a list's item, or capitals.
_JUST_BEFORE = (
    re.compile(rf"""(?:(?<!\w)["'`]|>|\\n){_NAME}(?:(?:\\r)?\\n|\n[ \t]*+)\Z"""),
    re.compile(rf"""(?:^|[\n\[(,;\t|])[ |]*+["']?{_NAME}["']? *+[,;\t|]\s*+["']?\Z"""),
    re.compile(rf"""- ["']?{_NAME}["']?\n *+- ["']?\Z"""),
    re.compile(r"(?:^|\n)([A-Z\d ()/+-]{1,30}) \Z"),
)
# After line 2: a string or cell, or the third argument of a call that is given the two lines.
_JUST_AFTER = (
    re.compile(rf"""["']? *+[,;\t|] *+["']?{_NAME}(?:["'](?!\s*:)|\n|$)"""),
    re.compile(rf"""["']\s++[\w .=]{{1,60}}\(\w++, ?\w++, ?["']{_NAME}["']"""),
)
# The key under which the lines are kept. One all in lower case is likelier a field than a name.
_OPENING_KEY = re.compile(
    rf"""(?:^|[\n{{,])[ -]*+["']?(?=[a-z_ ]*+[A-Z\d]){_NAME}["']?: *+"""
    r"""(?:[\[{|]|\n(?= *+(?:- |\w++:)))[-\s]*+(?:["']?\w{1,12}["']?:\s*+\[?\s*+)?["']?\Z"""
)
_NO_NAME = re.compile(
    r"(?:(?:tle_?)?(?:l|lines?)|tles?|data|elements|sat(?:ellite)?s?|null|none)[ _\d]*$|[\W\d]*$",
    re.IGNORECASE,
)


class _Candidate(NamedTuple):
    """A name, the shallowest levels between it and the sets before and after, and its own."""

    name: str
    rank: int
    level_before: Level
    level_after: Level
    depth: int


class _Gap(NamedTuple):
    """The text between two sets. Depths count from where the first ends."""

    candidates: list[_Candidate]
    lowest: Level
    depth: int


def names_in_context(text: str, spans: Sequence[Span]) -> list[str]:
    """A name for each set, or "" where none is plainly its own."""
    ends = [0, *(span[3] for span in spans)]
    starts = [*(span[0] for span in spans), len(text)]
    texts = [_ends_of(text, end, start) for end, start in zip(ends, starts, strict=True)]
    columns = _name_columns(texts[0])
    gaps = list(map(_parse_gap, texts))
    # With no nesting to go by, names come first, unless only the last set has one after it.
    names_follow = not gaps[0].candidates and bool(gaps[-1].candidates)
    cells_follow = not _name_before(texts[0]) and bool(_name_after(texts[-1]))
    names = []
    for k, span in enumerate(spans):
        before, between, after = texts[k], _ends_of(text, span[1], span[2]), texts[k + 1]
        name = _name_from_column(before, between, after, columns)
        if name is None:
            inner = (k > 0, k < len(spans) - 1)
            between_lines = _parse_gap(between).candidates if len(between) > 8 else []
            name = min(between_lines, key=lambda each: each.rank).name if between_lines else ""
            name = name or _keyed_name(gaps[k], gaps[k + 1], inner, names_follow)
            name = name or _unkeyed_name(before, after, inner, cells_follow)
        names.append(name.strip().removeprefix("0 ") if len(name) <= LONGEST_NAME else "")
    return names


def _ends_of(text: str, start: int, end: int) -> str:
    if end - start <= 2 * _KEYED_RANGE:
        return text[start:end]
    return f"{text[start : start + _KEYED_RANGE]}\n\n{text[end - _KEYED_RANGE : end]}"


def _rank(key: str) -> int:
    folded = "".join(filter(str.isalnum, key.lower()))
    return _NAME_KEYS.index(folded) if folded in _NAME_KEYS else len(_NAME_KEYS)


def _name_columns(top: str) -> dict[str, tuple[int, int]]:
    """For each separator that gives a sheet's header: the column of names, and how many in all."""
    columns = {}
    for line in top.split("\n")[:-1]:
        for separator in ",;\t|":
            ranks = [_rank(cell) for cell in line.split(separator)]
            if len(ranks) > 1 and min(ranks) < len(_NAME_KEYS):
                columns[separator] = ranks.index(min(ranks)), len(ranks)
    return columns


def _name_from_column(
    before: str, between: str, after: str, columns: dict[str, tuple[int, int]]
) -> str | None:
    row = before.rpartition("\n")[2] + f"1{between}2" + after.partition("\n")[0]
    for separator, (column, count) in columns.items():
        with suppress(csv.Error):
            cells = next(csv.reader([row], delimiter=separator, skipinitialspace=True))
            if len(cells) == count:
                return cells[column]
    return None


def _parse_gap(text: str) -> _Gap:
    levels: list[Level] = [(0, _KEYED_RANGE)]
    named, depth = [], 0
    for token in _TOKEN.finditer(text):
        if key := token["key"] or token["tag"]:
            name = html.unescape(token["content"]) if token["tag"] else _unquoted(token["value"])
            if not _NO_NAME.match(name) or ("name" in key.lower() and name.isdigit()):
                named.append((name, _rank(key), len(levels), depth))
        elif token["line"]:
            levels.append((depth, -1 if token["blank"] is not None else len(token["line"])))
        elif token["open"]:
            levels.append((depth, _KEYED_RANGE))
            depth += 1
        else:
            depth -= 1
            levels.append((depth, _KEYED_RANGE))
    levels.append((depth, _KEYED_RANGE))
    candidates = [
        _Candidate(name, rank, min(*levels[:at], (own, _KEYED_RANGE)), min(levels[at:]), own)
        for name, rank, at, own in named[:8] + named[8:][-8:]
    ]
    return _Gap(candidates, min(levels), depth)


def _unquoted(value: str) -> str:
    if value[0] not in "\"'":
        return value.partition(" #")[0].strip()
    with suppress(ValueError):
        return str(json.loads(value))
    return value[1:-1]


def _keyed_name(before: _Gap, after: _Gap, inner: tuple[bool, bool], names_follow: bool) -> str:
    """The value of the name key that is most closely nested with the set."""

    def relative(level: Level) -> Level:
        return level[0] - before.depth, level[1]

    def own() -> Iterator[tuple[Level, int, int, int, str]]:
        for k, each in enumerate(before.candidates):
            if (
                not inner[0]
                or each.level_after > each.level_before
                or (each.level_after == each.level_before and not names_follow)
            ):
                yield (
                    relative(each.level_after),
                    before.depth - each.depth,
                    -each.rank,
                    k,
                    each.name,
                )
        for k, each in enumerate(after.candidates):
            if (
                not inner[1]
                or each.level_before > each.level_after
                or (each.level_after == each.level_before and names_follow)
            ):
                yield each.level_before, -each.depth, -each.rank, -1 - k, each.name

    # A name from outside the set's own record, such as the whole list's, is not the set's.
    edges = [relative(before.lowest)] * inner[0] + [after.lowest] * inner[1]
    best = max(own(), default=None)
    return best[-1] if best and all(best[0] >= edge for edge in edges) else ""


def _unkeyed_name(before: str, after: str, inner: tuple[bool, bool], names_follow: bool) -> str:
    """A string or cell next to the lines. One between two sets on a line goes the file's way."""
    left = "" if inner[0] and names_follow and "\n" not in before else _name_before(before)
    right = "" if inner[1] and not names_follow and "\n" not in after else _name_after(after)
    return left or right or _first_name([_OPENING_KEY.search(before[-_UNKEYED_RANGE:])])


def _name_before(text: str) -> str:
    return _first_name(form.search(text[-_UNKEYED_RANGE:]) for form in _JUST_BEFORE)


def _name_after(text: str) -> str:
    return _first_name(form.match(text[:_UNKEYED_RANGE]) for form in _JUST_AFTER)


def _first_name(matches: Iterable[re.Match[str] | None]) -> str:
    return next((each[1] for each in matches if each and not _NO_NAME.match(each[1].strip())), "")
