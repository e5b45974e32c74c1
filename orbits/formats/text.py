"""Text, tables, numbers and times as people save and type them."""

import csv
import io
import math
import re
from collections.abc import Callable, Container, Iterator, Sequence
from itertools import islice
from pathlib import Path

from orbits.errors import OrbitError
from orbits.formats.encoding import decode, read_bytes, source_name, unpack
from orbits.times import parse_time

__all__ = ["parse_number", "parse_time", "read_table", "read_text"]

Row = tuple[int, list[str]]

MAX_COLUMNS = 1000
_HEADER_SEARCH_ROWS = 50
_SEPARATOR_LINE = re.compile(r'\s*"?sep=([^\w\s"]|\t)"?[,;\t ]*\n', re.IGNORECASE)
_MARKDOWN_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][+-]?\d++)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPACE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ '’]\d{3})++(?:[.,]\d*)?")
# By decimal mark: a number whose thousands are grouped by the other mark.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})++(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})++(?:,\d*)?"),
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FOREIGN_WORD = re.compile(r"\w{0,20}[^\W\x00-\x7f]\w{0,20}")
_COMMENT_LINE = re.compile(r"^[ \t]*#.*", re.MULTILINE)
_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑‒", "-"))


def read_text(
    path: str | Path, *, max_bytes: int, doubt: Callable[[str], None] = lambda message: None
) -> str:
    """Read a text file, or standard input for "-", with "\\n" line ends and plain spaces.

    It may be gzipped or alone in a zip archive, and in UTF-8, UTF-16 or UTF-32. Anything else is
    read as Windows-1252, and `doubt` is told if that may have changed a word. `max_bytes` limits
    both the file and what it unpacks to.
    """
    source = source_name(path)
    files = unpack(read_bytes(path, max_bytes=max_bytes), source, max_bytes=max_bytes)
    if len(files) > 1:
        raise OrbitError(f"{source} holds {len(files):,} files. Unpack it, and name one.")
    text, guessed = decode(files[0][1], source)
    if guessed and (word := _FOREIGN_WORD.search(_COMMENT_LINE.sub("", text))):
        doubt(
            f"{source} is not Unicode, so it was read as Windows-1252. If "
            f"{printable(word[0])!r} looks wrong, save the file as UTF-8."
        )
    return _MARKDOWN_FENCE.sub("", text)


def printable(text: str) -> str:
    """`text` on one line, without control, direction or other invisible characters."""
    text = " ".join(text.split())
    if text.isprintable():
        return text
    return " ".join("".join(filter(str.isprintable, text)).split())


def plain_minus(text: str) -> str:
    """`text` with typographic minus signs and dashes as hyphens."""
    return text if text.isascii() else text.translate(_MINUS_SIGNS)


def parse_number(text: str, *, decimal_comma: bool = False) -> float:
    """Read a finite number, with a decimal point or comma and any kind of minus sign.

    "1,234" could be two different numbers. It is refused unless `decimal_comma` says that the
    value cannot run to thousands.
    """
    tidy = plain_minus(text).strip().removeprefix("'")
    if _SPACE_GROUPED.fullmatch(tidy):
        tidy = re.sub("[ '’]", "", tidy)
    if not _NUMBER.fullmatch(tidy) or not math.isfinite(value := float(tidy.replace(",", "."))):
        raise OrbitError(f"{text[:40]!r} is not a finite number. Write it like 1234.5.")
    if not decimal_comma and _MAYBE_THOUSANDS.fullmatch(tidy):
        raise OrbitError(
            f"{tidy!r} is ambiguous. Write {tidy.replace(',', '.')} or {tidy.replace(',', '')}."
        )
    return value


def read_table(
    text: str,
    source: str,
    *,
    expect: Container[str] = (),
    is_small: Callable[[str], bool] = lambda header: False,
    is_numeric: Callable[[str], bool] = lambda header: True,
    untitled: Callable[[list[bool]], Sequence[str]] | None = None,
) -> list[tuple[int, dict[str, str]]]:
    """Read CSV, even after a spreadsheet, as (line number, row by lower-case header).

    Any header named in `expect` marks the header row; without one, it is the widest row above
    the first number. Numbers come back with a decimal point and no grouping. The table's decimal
    mark is told from its numeric columns, of which the small ones cannot run to thousands.
    If there is no header, `untitled` is told which cells of row one are numbers, and gives one.
    """
    if untitled and (bare := _first_of_untitled(text, expect)):
        separator, (first_line, cells) = bare
        header = list(untitled(list(map(_is_number, cells))))
        rows = _rows(text, separator, source)
        found: Iterator[Row] = (r for r in rows if r[0] >= first_line and r[1][0][:1] != "#")
    else:
        header, found, separator = split_table(text, source, expect)
    table = []
    for line, cells in found:
        try:
            require_fit(header, cells)
        except OrbitError as error:
            raise OrbitError(f"{source}, line {line}: {error}") from None
        cells += [""] * (len(header) - len(cells))
        table.append((line, {key: cell for key, cell in zip(header, cells, strict=False) if key}))
    small = {key: is_small(key) for key in header if key and is_numeric(key)}
    marks = {_decimal_mark(row[key], small[key]) for _, row in table for key in small} - {None}
    if not marks and separator == ",":  # a spreadsheet with decimal commas would not choose it
        marks = {"."} if not any("," in row[key] for _, row in table for key in small) else marks
    mark = marks.pop() if len(marks) == 1 else None
    for line, row in table:
        for key in small:
            try:
                row[key] = _plain_number(row[key], _decimal_mark(row[key], small[key]) or mark)
            except OrbitError as error:
                raise OrbitError(f"{source}, line {line}: {key} {error}") from None
    return table


def _first_of_untitled(text: str, expect: Container[str]) -> tuple[str, Row] | None:
    """The separator and the first row, if that row already holds numbers."""
    best = None
    for separator in ";\t|,":  # the comma last, since it may be a decimal one
        top = list(islice(_rows(text[:200_000], separator, None), _HEADER_SEARCH_ROWS))
        if any(key in expect for _, cells in top for key in _keys(cells)):
            return None
        line, cells = next((row for row in top if row[1][0][:1] != "#"), (0, []))
        while cells and not cells[-1]:
            cells.pop()
        if best is None and sum(map(_is_number, cells)) >= 2:
            best = separator, (line, cells)
    return best


def _decimal_mark(cell: str, small: bool) -> str | None:
    """The mark that this cell shows to be the decimal one, if it does."""
    tidy = plain_minus(cell)
    if _EITHER_WAY.fullmatch(tidy) and not small:
        return None
    if _NUMBER.fullmatch(tidy):
        return next((mark for mark in ".," if mark in tidy), None)
    return next((mark for mark, form in _GROUPED.items() if form.fullmatch(tidy)), None)


def _plain_number(cell: str, mark: str | None) -> str:
    tidy = plain_minus(cell)
    if mark is None:
        if _EITHER_WAY.fullmatch(tidy):
            whole, fraction = re.split("[.,]", tidy)
            raise OrbitError(
                f"{cell!r} is ambiguous, since nothing shows the file's decimal mark. Write "
                f"{whole}{fraction} or {whole}.{fraction}0."
            )
        return cell
    if _GROUPED[mark].fullmatch(tidy):
        return tidy.replace("," if mark == "." else ".", "").replace(",", ".")
    return tidy.replace(",", ".") if _is_number(tidy) else cell


def require_fit(header: list[str], cells: list[str]) -> None:
    """Refuse a row that runs past the header, since its values may be in the wrong columns."""
    if any(cells[len(header) :]):
        raise OrbitError(
            f"The row has {len(cells)} values but the header has {len(header)}. "
            "Put quotes round any value that contains the separator."
        )


def split_table(
    text: str, source: str, expect: Container[str]
) -> tuple[list[str], Iterator[Row], str]:
    """The header, the rows below it, and the separator."""
    separators = ",;\t|"
    if declared := _SEPARATOR_LINE.match(text):
        separators = declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    guesses = []
    for separator in separators:
        top = list(islice(_rows(text[:200_000], separator, None), _HEADER_SEARCH_ROWS))
        if guess := _guess_header(top, expect):
            guesses.append((*guess, separator))
    if not guesses:
        raise OrbitError(f"{source} has no header row. Name the columns in its first line.")
    _, (header_line, titles), separator = max(guesses, key=lambda guess: guess[0])
    header = _keys(titles)
    if len(header) > MAX_COLUMNS:
        raise OrbitError(f"{source} has over {MAX_COLUMNS} columns. Keep those that you need.")
    if twice := [key for key in header if key and header.count(key) > 1]:
        raise OrbitError(f"{source} has two columns named {twice[0][:40]!r}. Remove one.")
    rows = (
        (line, cells)
        for line, cells in _rows(text, separator, source)
        if line > header_line
        and not (cells[0].startswith("#") and sum(map(_is_number, cells)) == 0)
        # Files joined end to end repeat their header.
        and (_keys(cells[:1]) != _keys(titles[:1]) or _keys(cells) != header)
    )
    return header, rows, separator


def _keys(titles: list[str]) -> list[str]:
    keys = [" ".join(title.lstrip("#").lower().split()) for title in titles]
    while keys and not keys[-1]:
        keys.pop()
    return keys


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain_minus(cell)))


def _rows(text: str, separator: str, source: str | None) -> Iterator[Row]:
    """The rows that are not empty. Broken quoting is an error, or the end if there is no source."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        if source is not None:
            raise OrbitError(
                f"{source}, line {line}: A value is far too long. Look for an unclosed quote."
            ) from None


def _guess_header(rows: list[Row], expect: Container[str]) -> tuple[tuple[int, ...], Row] | None:
    """The likeliest header among `rows`, and a score by which to compare separators."""
    best = None
    below_numbers = False
    for place, (line, cells) in enumerate(rows):
        keys = set(_keys(cells)) - {""}
        known = sum(key in expect for key in keys)
        below_numbers |= any(map(_is_number, cells))
        if known or (keys and not below_numbers):
            numbers = sum(
                sum(map(_is_number, below))
                for _, below in rows[place + 1 :]
                if not any(below[len(cells) :])
            )
            score = (known, numbers, len(keys), -line if known else line)
            if best is None or score > best[0]:
                best = score, (line, cells)
    return best
