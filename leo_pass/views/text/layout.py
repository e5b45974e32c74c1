"""Plain-text tables and paragraphs. Users' text passes through `printable` here."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from orbits.text import printable

WIDTH = 100
_GAP = "  "


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )


def table_lines(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """The header's line, then one entry for each row. `align` has "<" or ">" for each column.

    If the table is too wide, the widest left-aligned column shrinks, and a cell that no longer
    fits goes on a line of its own.
    """
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    excess = sum(widths) + len(_GAP) * (len(widths) - 1) - WIDTH
    if excess > 0 and "<" in align:
        widest = max((k for k, side in enumerate(align) if side == "<"), key=widths.__getitem__)
        widths[widest] = max(widths[widest] - excess, len(header[widest]))
    return [_line(row, widths, align) for row in cells]


def _line(row: Sequence[str], widths: Sequence[int], align: str) -> str:
    above, parts = "", []
    for cell, width, side in zip(row, widths, align, strict=True):
        spare = width - cell_len(cell)
        if spare < 0:
            above, cell, spare = f"{above}{paragraph(cell)}\n", "", width
        parts.append(cell + " " * spare if side == "<" else " " * spare + cell)
    return above + _GAP.join(parts).rstrip()
