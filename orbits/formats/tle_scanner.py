"""Finding the two lines of each set in any text: a catalogue, a mail, a script or a sheet."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from orbits.formats.tle_names import LONGEST_NAME, names_in_context

LINE_LENGTH = 69

# Wide enough to catch a damaged line, but not prose, a name or a bulletin's format key.
_ELEMENT_LINE = re.compile(
    r"1\s+[A-Z]?\d{1,9}(?:[UCS]\b|$|\s.{0,12}\d{3}\.\d)|2\s+[A-Z]?\d{1,9}(?:$|\s+\d+(?:\.|$))"
)
# Amid other text, a line must show more of itself. It may follow an escaped line end.
_INNER_LINE = re.compile(
    r"[12](?:(?<![\w.].)|(?<=\\[nrt].)) (?=[ \dA-Z]{4}\d)(?: {0,4}+\d{1,9}|[A-Z]\d{4})"
    r"(?:[UCS ] [ \w-]{0,10}?\d\d[ \d]{3}\.\d|(?: {1,3}\d{1,3}\.\d{1,12}){2} )[-−+. \d]{0,80}",
    re.ASCII,
)
_CLEAN_LINE = re.compile(r"(?:1 \d{5}U|2 \d{5} (?=[ \d]{3}\.))[-+. \dA-Z]{60}\d", re.ASCII)
_CLEAN_NAME = re.compile(r"[A-Z][-A-Z\d ]{0,23}", re.ASCII)
_COUNTS = re.compile(r"\d{1,4}\s+\d{1,4}")  # "planes, satellites", as generators head a file
_NOT_A_NAME = re.compile(r"```|[12] [A-Z]{5}|KEY:|.*[:,]$|[-=_*~ ]+$")
# A line above a set that is part of a script or a record, and not just its name.
_SYNTAX = re.compile(
    r"""^[\w .]++=\s*+(?:[a-z]?["'`\[({\\]|$)|:\s*+[|>\["']|[\[({:,]$|^[\])}]|'{3}|"{3}"""
    r"""|(?:^|[(,;\t])"[^"]*+$|<[\w:]++>[^<>]*+$|^[-\s<]*+(?i:name|satellite)(?:: | ?=|>)"""
)


class Line(NamedTuple):
    """A line of a set, its number in the file, and the characters that it takes up there."""

    number: int
    text: str
    start: int
    end: int


class RawTle(NamedTuple):
    """A set's name and lines. One of the lines is missing if the set is damaged."""

    name: str
    first: Line | None
    second: Line | None


def find_sets(text: str) -> list[RawTle]:
    """Every element set in the text, whole or damaged, with its lines still unparsed."""
    text = re.sub(r"\\u002[bB]|&#43;", "+", text)  # as some writers of JSON and HTML escape it
    lines, titles = [], list[str | None]()
    for line, title in _lines(text):
        lines.append(line)
        titles.append(title)
    kinds = "".join(line.text[0] for line in lines)
    if kinds == "21" * (len(kinds) // 2) and not any(titles) and _are_swapped(lines, text):
        return _swapped_sets(lines, text)
    found: list[RawTle] = []
    spans, unnamed = [], []
    k = 0
    while k < len(lines):
        # In a list of first lines and then of second ones, the two that meet are no pair.
        paired = kinds[k : k + 2] == "12" and not titles[k + 1] and kinds[k - 1 : k + 3] != "1122"
        first = lines[k] if kinds[k] == "1" else None
        second = lines[k + paired] if paired or not first else None
        if titles[k] is None:
            unnamed.append(len(found))
        found.append(RawTle(titles[k] or "", first, second))
        spans.append((lines[k].start, lines[k].end, lines[k + paired].start, lines[k + paired].end))
        k += 1 + paired
    if unnamed:
        names = names_in_context(text, spans)
        for k in unnamed:
            found[k] = found[k]._replace(name=names[k])
    return found


def _are_swapped(lines: list[Line], text: str) -> bool:
    """Whether each row or record has line 2 first, which a list cut at both ends must not seem."""
    return all(
        second.text[2:7] == first.text[2:7]
        and not re.search(r"[\]})]", text[second.end : first.start])
        and (second.number == first.number or '":' in text[second.end : first.start])
        for second, first in zip(lines[::2], lines[1::2], strict=True)
    )


def _swapped_sets(lines: list[Line], text: str) -> list[RawTle]:
    pairs = list(zip(lines[::2], lines[1::2], strict=True))
    names = names_in_context(text, [(a.start, a.end, b.start, b.end) for a, b in pairs])
    return [RawTle(name, b, a) for name, (a, b) in zip(names, pairs, strict=True)]


def _lines(text: str) -> Iterator[tuple[Line, str | None]]:
    """Each line of a set, and the name above it: None if the text round it must be searched."""
    title, title_number, end, started = "", 0, -1, False
    for number, raw in enumerate(text.split("\n"), 1):
        start, end = end + 1, end + 1 + len(raw)
        if _CLEAN_LINE.fullmatch(raw):  # nearly every line of a catalogue
            yield Line(number, raw, start, end), title and _name(title, number - title_number)
            title, started = "", True
            continue
        if not (bare := raw.rstrip() if _CLEAN_NAME.fullmatch(raw) else _unquote(raw)):
            continue
        if not started:
            started = not bare.startswith("#")
            if _COUNTS.fullmatch(bare):
                continue
        alone = bare[0] in "12" and _ELEMENT_LINE.match(bare.upper())
        ordinary = len(bare) <= LINE_LENGTH if alone else len(bare) < 25
        inner = [] if ordinary or bare.startswith(("#", "//")) else list(_inner_lines(raw))
        if alone and len(inner) < 2 and not (inner and _ends_in_syntax(raw, inner[0][1])):
            at = start + raw.find(bare)
            yield Line(number, bare, at, at + len(bare)), _name(title, number - title_number)
        elif inner:
            for first, last in inner:
                yield Line(number, raw[first:last], start + first, start + last), None
        else:
            title, title_number = bare, number
            continue
        title = ""


def _inner_lines(raw: str) -> Iterator[tuple[int, int]]:
    position = 0
    while match := _INNER_LINE.search(raw, position):
        line = match[0].rstrip()
        # A line in its fixed columns ends where they do, though a space and more may follow.
        fixed = len(line) > LINE_LENGTH and line[LINE_LENGTH] == " " and "." in line[11] + line[23]
        position = match.start() + (LINE_LENGTH if fixed else len(line))
        yield match.start(), position


def _ends_in_syntax(raw: str, end: int) -> bool:
    return raw[end:].lstrip()[:1] in tuple("\"'`,;|<\\)]}")


def _unquote(line: str) -> str:
    """Strip indentation, the marks of a quoted mail, and quotes or empty cells round the line."""
    line = line.strip().lstrip(">| \t").rstrip(";\t ").removesuffix("=20").rstrip()
    if line[:1] in ('"', "'", "`", "“") and (end := line.rstrip(",")[1:])[-1:] in tuple("\"'`”"):
        return line if line[0] in end[:-1] else end[:-1].strip().removesuffix("\\n") or line
    return line.rstrip(",") if line.endswith(",,") or len(line) > LINE_LENGTH else line


def _name(title: str, lines_above: int) -> str | None:
    """The name in the line above a set: "" for none, or None if the context must be searched."""
    if not title or _CLEAN_NAME.fullmatch(title):
        return title
    if title.startswith(("#", "//")):
        return ""
    if _SYNTAX.search(title[-200:]):
        return None
    if title == "0" or _NOT_A_NAME.match(title[: LONGEST_NAME + 1]):
        return ""
    name = title.removeprefix("0 ")
    # A heading stands apart from the sets, but so does a name in a double-spaced file.
    return name if len(name) <= (LONGEST_NAME if lines_above == 1 else 24) else ""
