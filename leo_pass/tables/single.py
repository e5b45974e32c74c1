"""One table as a file, in the form that its name says."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.types import is_string_dtype

from leo_pass.errors import InputError
from leo_pass.tables.columns import TableLayout
from leo_pass.tables.files import FOREIGN_SUFFIXES, PathName, check_file, write_file
from leo_pass.tables.parquet import is_our_table, table_bytes
from scenarios.documents import KEYS

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
TABLE_SUFFIXES = (".parquet", ".pq", ".json", *_SEPARATORS)
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_SPLITS = re.compile(r"[;\t\r]")


def check_table(path: PathName, layout: TableLayout, *, force: bool) -> Path:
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
    path: PathName, rows: pd.DataFrame, layout: TableLayout, scenario: str, *, force: bool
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
    rows = _with_text_times(rows.assign(**texts))
    if not quoted and len(rows) and (lines := _plain_lines(rows, separator)):
        top = rows[:0].to_csv(sep=separator, index=False, lineterminator="\n")
        return top * header + lines
    return rows.to_csv(
        sep=separator,
        index=False,
        header=header,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if quoted else csv.QUOTE_MINIMAL,
    ).rstrip("\n")


def _plain_lines(rows: pd.DataFrame, separator: str) -> str:
    """What pandas would write, several times faster, or nothing if a cell needs its care."""
    columns = []
    for _, column in rows.items():
        if column.dtype == float:
            columns.append(_float_cells(column.to_numpy()))
        elif column.dtype == bool:
            columns.append(pc.if_else(column.to_numpy(), "True", "False"))
        elif column.dtype == int:
            columns.append(pa.array(column.to_numpy()).cast(pa.string()))
        elif is_string_dtype(column) and not column.hasnans:
            columns.append(pa.array(column.tolist(), pa.string()))
        else:
            return ""
    text = "\n".join(pc.binary_join_element_wise(*columns, separator).to_pylist())
    marks = text.count(separator) + text.count("\n") + text.count('"') + 1
    return text if marks == rows.size and len(columns) > 1 else ""


def _float_cells(values: np.ndarray) -> pa.Array:
    """Arrow's shortest digits are Python's, but it drops ".0" and has its own exponents."""
    text, size = pa.array(values).cast(pa.string()), np.abs(values)
    text = pc.binary_join_element_wise(text, pc.if_else(values == np.rint(values), ".0", ""), "")
    odd = ~((size >= 1e-4) & (size < 1e9)) & (size != 0)
    theirs = [repr(value) if value == value else "" for value in values[odd].tolist()]
    return pc.replace_with_mask(text, odd, pa.array(theirs, pa.string()))


def _inert(cell: object) -> object:
    return (
        f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )


def as_json(rows: pd.DataFrame) -> str:
    """pandas' own writer keeps a fixed number of decimals, which would turn a small rate into 0."""
    records = _with_text_times(rows).replace([np.inf, -np.inf], np.nan).astype(object)
    return json.dumps(records.where(records.notna(), None).to_dict("records"), indent=1)


def _iso(times: "pd.Series[pd.Timestamp]") -> list[str]:
    naive = times.dt.tz_localize(None).to_numpy().astype("datetime64[ms]")
    text = pc.utf8_replace_slice(pa.array(naive).cast(pa.string()), 10, 11, "T")
    return list(pc.binary_join_element_wise(text, "Z", "").fill_null("NaT").to_pylist())


def _with_text_times(rows: pd.DataFrame) -> pd.DataFrame:
    times = rows.select_dtypes("datetimetz")
    return rows.assign(**{str(name): _iso(column) for name, column in times.items()})


def _has_our_columns(file: Path, suffix: str, layout: TableLayout) -> bool:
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
