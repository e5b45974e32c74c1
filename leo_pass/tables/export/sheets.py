"""Tables as CSV files that a spreadsheet opens whole."""

import codecs
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from leo_pass.tables.export.csv_text import as_csv
from leo_pass.tables.files import drafted

SHEET_ROWS = 1_048_575  # Excel's and LibreOffice's limit, less the header
_ROWS_AT_ONCE = 1 << 15


def sheet_paths(path: Path, rows: int) -> list[Path]:
    """name.csv, and name-2.csv and so on for what one sheet cannot hold."""
    later = range(2, -(-rows // SHEET_ROWS) + 1)
    return [path, *(path.with_stem(f"{path.stem}-{k}") for k in later)]


def write_sheets(paths: list[Path], parts: Iterable[pd.DataFrame], drafts: ExitStack) -> None:
    """Write the rows as CSV, going on to the next path whenever a sheet is full.

    The files take their names when `drafts` closes. Each starts with a byte order mark, without
    which Excel misreads UTF-8.
    """
    unopened, file, room = iter(paths), None, 0
    for rows in parts:
        while file is None or len(rows):
            if file is None or not room:
                file, room = drafts.enter_context(drafted(next(unopened))), SHEET_ROWS
                file.write(codecs.BOM_UTF8 + f"{as_csv(rows[:0])}\n".encode())
            count = min(room, _ROWS_AT_ONCE, len(rows))
            file.write(f"{as_csv(rows[:count], header=False)}\n".encode() * bool(count))
            rows, room = rows[count:], room - count
