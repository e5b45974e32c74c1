"""A user's CSV table as rows by header, with its numbers in one notation."""

import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence

from orbits.errors import OrbitError
from orbits.formats.csv_syntax import Row, csv_rows, header_keys, require_fit, split_table, top_rows
from orbits.numbers import NUMBER, is_number
from orbits.text import plain_minus

# Each row's line number, and its cells by lower-case header.
TableRows = list[tuple[int, dict[str, str]]]

# By decimal mark: a number whose thousands are grouped by the other mark.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})++(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})++(?:,\d*)?"),
}
_AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def parse_table(
    text: str,
    source: str,
    *,
    expect: Container[str] = (),
    is_small: Callable[[str], bool] = lambda header: False,
    is_numeric: Callable[[str], bool] = lambda header: True,
    untitled: Callable[[list[bool]], Sequence[str]] | None = None,
) -> TableRows:
    """Read CSV, even after a spreadsheet, as (line number, row by lower-case header).

    Any header named in `expect` marks the header row; without one, it is the widest row above
    the first number. Numbers come back with a decimal point and no grouping. The table's decimal
    mark is inferred from its numeric columns, of which the small ones cannot run to thousands.
    If there is no header, `untitled` makes one from which cells of row one are numbers.
    """
    if untitled and (headerless := _headerless_first_row(text, expect)):
        separator, (first_line, cells) = headerless
        header = list(untitled(list(map(is_number, cells))))
        rows = csv_rows(text, separator, source)
        body: Iterator[Row] = (r for r in rows if r[0] >= first_line and r[1][0][:1] != "#")
    else:
        header, body, separator = split_table(text, source, expect)
    table = []
    for line, cells in body:
        try:
            require_fit(header, cells)
        except OrbitError as error:
            raise OrbitError(f"{source}, line {line}: {error}") from None
        cells += [""] * (len(header) - len(cells))
        table.append((line, {key: cell for key, cell in zip(header, cells, strict=False) if key}))
    small = {key: is_small(key) for key in header if key and is_numeric(key)}
    mark = _table_decimal_mark(table, small, separator)
    for line, row in table:
        for key in small:
            try:
                row[key] = _plain_number(row[key], _decimal_mark(row[key], small[key]) or mark)
            except OrbitError as error:
                raise OrbitError(f"{source}, line {line}: {key} {error}") from None
    return table


def _headerless_first_row(text: str, expect: Container[str]) -> tuple[str, Row] | None:
    """The separator and the first row, if that row already holds numbers."""
    best = None
    for separator in ";\t|,":  # the comma last, since it may be a decimal one
        top = top_rows(text, separator)
        if any(key in expect for _, cells in top for key in header_keys(cells)):
            return None
        line, cells = next((row for row in top if row[1][0][:1] != "#"), (0, []))
        while cells and not cells[-1]:
            cells.pop()
        if best is None and sum(map(is_number, cells)) >= 2:
            best = separator, (line, cells)
    return best


def _table_decimal_mark(table: TableRows, small: Mapping[str, bool], separator: str) -> str | None:
    """The decimal mark on which the numeric columns agree, if they do.

    `small` says of each numeric column whether its values stay under a thousand.
    """
    marks = {_decimal_mark(row[key], small[key]) for _, row in table for key in small} - {None}
    if not marks and separator == ",":  # a spreadsheet with decimal commas would not choose it
        return None if any("," in row[key] for _, row in table for key in small) else "."
    return marks.pop() if len(marks) == 1 else None


def _decimal_mark(cell: str, small: bool) -> str | None:
    """The mark that this cell shows to be the decimal one, if it does."""
    tidy = plain_minus(cell)
    if _AMBIGUOUS_NUMBER.fullmatch(tidy) and not small:
        return None
    if NUMBER.fullmatch(tidy):
        return next((mark for mark in ".," if mark in tidy), None)
    return next((mark for mark, form in _GROUPED.items() if form.fullmatch(tidy)), None)


def _plain_number(cell: str, mark: str | None) -> str:
    """The cell with a decimal point and no grouping. A cell that is no number is unchanged."""
    tidy = plain_minus(cell)
    if mark is None:
        if _AMBIGUOUS_NUMBER.fullmatch(tidy):
            whole, fraction = re.split("[.,]", tidy)
            raise OrbitError(
                f"{cell!r} is ambiguous, since nothing shows the file's decimal mark. Write "
                f"{whole}{fraction} or {whole}.{fraction}0."
            )
        return cell
    if _GROUPED[mark].fullmatch(tidy):
        return tidy.replace("," if mark == "." else ".", "").replace(",", ".")
    return tidy.replace(",", ".") if is_number(tidy) else cell
