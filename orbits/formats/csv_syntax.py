"""The separator, header and rows of a CSV file, even after a spreadsheet has saved it."""

import csv
import io
import re
from collections.abc import Container, Iterator
from itertools import islice

from orbits.errors import OrbitError
from orbits.numbers import is_number

Row = tuple[int, list[str]]  # the line number, and the cells

MAX_COLUMNS = 1000
_HEADER_SEARCH_ROWS = 50
_SEPARATOR_LINE = re.compile(r'\s*"?sep=([^\w\s"]|\t)"?[,;\t ]*\n', re.IGNORECASE)


def split_table(
    text: str, source: str, expect: Container[str]
) -> tuple[list[str], Iterator[Row], str]:
    """Find the separator and the header. Returns the header, the rows below, and the separator.

    A row with a title in `expect` is preferred as the header.
    """
    separators = ",;\t|"
    if declared := _SEPARATOR_LINE.match(text):
        separators = declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    guesses = []
    for separator in separators:
        top = top_rows(text, separator)
        if guess := _guess_header(top, expect):
            guesses.append((*guess, separator))
    if not guesses:
        raise OrbitError(f"{source} has no header row. Name the columns in its first line.")
    _, (header_line, titles), separator = max(guesses, key=lambda guess: guess[0])
    header = header_keys(titles)
    if len(header) > MAX_COLUMNS:
        raise OrbitError(f"{source} has over {MAX_COLUMNS} columns. Keep those that you need.")
    if twice := [key for key in header if key and header.count(key) > 1]:
        raise OrbitError(f"{source} has two columns named {twice[0][:40]!r}. Remove one.")
    rows = (
        (line, cells)
        for line, cells in csv_rows(text, separator, source)
        if line > header_line
        and not (cells[0].startswith("#") and sum(map(is_number, cells)) == 0)
        # Files joined end to end repeat their header.
        and (header_keys(cells[:1]) != header_keys(titles[:1]) or header_keys(cells) != header)
    )
    return header, rows, separator


def require_fit(header: list[str], cells: list[str]) -> None:
    """Refuse a row that runs past the header, since its values may be in the wrong columns."""
    if any(cells[len(header) :]):
        raise OrbitError(
            f"The row has {len(cells)} values but the header has {len(header)}. "
            "Put quotes round any value that contains the separator."
        )


def header_keys(titles: list[str]) -> list[str]:
    """A header row's titles in lower case, without the empty ones at its end."""
    keys = [" ".join(title.lstrip("#").lower().split()) for title in titles]
    while keys and not keys[-1]:
        keys.pop()
    return keys


def csv_rows(text: str, separator: str, source: str | None) -> Iterator[Row]:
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


def top_rows(text: str, separator: str) -> list[Row]:
    """The first rows, among which the header is looked for."""
    return list(islice(csv_rows(text[:200_000], separator, None), _HEADER_SEARCH_ROWS))


def _guess_header(rows: list[Row], expect: Container[str]) -> tuple[tuple[int, ...], Row] | None:
    """The likeliest header among `rows`, and a score by which to compare separators."""
    best = None
    below_numbers = False
    for position, (line, cells) in enumerate(rows):
        keys = set(header_keys(cells)) - {""}
        expected = sum(key in expect for key in keys)
        below_numbers |= any(map(is_number, cells))
        if expected or (keys and not below_numbers):
            numbers = sum(
                sum(map(is_number, below))
                for _, below in rows[position + 1 :]
                if not any(below[len(cells) :])
            )
            score = (expected, numbers, len(keys), -line if expected else line)
            if best is None or score > best[0]:
                best = score, (line, cells)
    return best
