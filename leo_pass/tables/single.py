"""One table as a file, in the form that its name says."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

from leo_pass.errors import InputError
from leo_pass.tables.columns import Layout
from leo_pass.tables.files import FOREIGN_SUFFIXES, PathName, check_file, write_file
from leo_pass.tables.parquet import is_our_table, table_bytes
from scenarios.documents import KEYS

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
TABLE_SUFFIXES = (".parquet", ".pq", ".json", *_SEPARATORS)
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_SPLITS = re.compile(r"[;\t\r]")


def check_table(path: PathName, layout: Layout, *, force: bool) -> Path:
    """A name that says no format gets Parquet."""
    suffix = Path(path).suffix.lower()
    if suffix in FOREIGN_SUFFIXES and suffix not in TABLE_SUFFIXES:
        raise InputError(
            f"A table cannot be written as {suffix}. End {path} in .parquet, .csv or .json."
        )

    def is_ours(file: Path) -> bool:
        return is_our_table(file) or _has_our_columns(file, suffix, layout)

    return check_file(path, is_ours, force=force)


def save_table(
    path: PathName, rows: pd.DataFrame, layout: Layout, scenario: str, *, force: bool
) -> Path:
    """`scenario` is TOML, which only Parquet has a place for."""
    target, suffix = check_table(path, layout, force=force), Path(path).suffix.lower()
    if suffix in _SEPARATORS:
        content = f"{as_csv(rows, _SEPARATORS[suffix])}\n".encode()
    elif suffix == ".json":
        content = f"{as_json(rows)}\n".encode()
    else:
        content = table_bytes(rows, layout, scenario)
    write_file(target, content)
    return target


def as_csv(rows: pd.DataFrame, separator: str = ",", *, header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    names = [str(name) for name in rows.select_dtypes(["object", "string"])]
    texts = {name: rows[name].map(_inert, na_action="ignore") for name in names}
    # Quoted, or a spreadsheet that splits on semicolons would find a formula inside a name.
    quoted = any(_SPLITS.search(str(cell)) for column in texts.values() for cell in column.unique())
    return (
        _with_text_times(rows.assign(**texts))
        .to_csv(
            sep=separator,
            index=False,
            header=header,
            lineterminator="\n",
            quoting=csv.QUOTE_NONNUMERIC if quoted else csv.QUOTE_MINIMAL,
        )
        .rstrip("\n")
    )


def _inert(cell: object) -> object:
    return (
        f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )


def as_json(rows: pd.DataFrame) -> str:
    """pandas' own writer keeps a fixed number of decimals, which would turn a small rate into 0."""
    records = _with_text_times(rows).replace([np.inf, -np.inf], np.nan).astype(object)
    return json.dumps(records.where(records.notna(), None).to_dict("records"), indent=1)


def _iso(times: "pd.Series[pd.Timestamp]") -> list[str]:
    naive = times.dt.tz_localize(None).to_numpy()
    return list(np.datetime_as_string(naive, "ms", "UTC").tolist())


def _with_text_times(rows: pd.DataFrame) -> pd.DataFrame:
    times = rows.select_dtypes("datetimetz")
    return rows.assign(**{str(name): _iso(column) for name, column in times.items()})


def _has_our_columns(file: Path, suffix: str, layout: Layout) -> bool:
    """Text has no place for a mark. A file to which the user has added a column is theirs."""
    with file.open("rb") as opened:
        top = opened.read(1 << 14).decode("utf-8-sig", errors="replace")
    if suffix in _SEPARATORS:
        names = [name.strip('"\r') for name in top.partition("\n")[0].split(_SEPARATORS[suffix])]
    else:
        names = re.findall(r'^  "([^"]*)":', top.partition("\n }")[0], re.MULTILINE)
    own = [name for name in names if name not in KEYS and name != "site_id"]
    ours = [name for name in layout.columns if name != "site_id"]
    return own[:5] == ours[:5] and set(own) <= set(ours)
