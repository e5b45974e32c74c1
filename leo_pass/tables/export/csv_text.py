"""A table as CSV text: what pandas would write, but faster, and safe to open in a spreadsheet."""

import csv
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.types import is_string_dtype

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_OTHER_SEPARATORS = re.compile(r"[;\t\r]")


def as_csv(rows: pd.DataFrame, separator: str = ",", *, header: bool = True) -> str:
    """A table as CSV, with no final newline.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    names = [str(name) for name in rows.select_dtypes(["object", "string"])]
    texts = {name: rows[name].map(_escape_formula, na_action="ignore") for name in names}
    # Quoted, or a spreadsheet that splits on semicolons would find a formula inside a name.
    quoted = any(
        _OTHER_SEPARATORS.search(str(cell)) for column in texts.values() for cell in column.unique()
    )
    rows = with_iso_times(rows.assign(**texts))
    if not quoted and len(rows) and (lines := _arrow_lines(rows, separator)):
        header_line = rows[:0].to_csv(sep=separator, index=False, lineterminator="\n")
        return header_line * header + lines
    return rows.to_csv(
        sep=separator,
        index=False,
        header=header,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if quoted else csv.QUOTE_MINIMAL,
    ).rstrip("\n")


def _arrow_lines(rows: pd.DataFrame, separator: str) -> str:
    """Format the rows with Arrow, several times faster than pandas does.

    Returns "" if a cell needs quotes or has another type, and so must be left to pandas.
    """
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
    delimiters = text.count(separator) + text.count("\n") + text.count('"') + 1
    return text if delimiters == rows.size and len(columns) > 1 else ""


def _float_cells(values: np.ndarray) -> pa.Array:
    """Format floats as Python's `repr` does, with an empty cell for NaN.

    Arrow's shortest digits are Python's, but it drops ".0" and has its own exponents.
    """
    text = pa.array(values).cast(pa.string())
    size = np.abs(values)
    text = pc.binary_join_element_wise(text, pc.if_else(values == np.rint(values), ".0", ""), "")
    needs_repr = ~((size >= 1e-4) & (size < 1e9)) & (size != 0)
    by_python = [repr(value) if value == value else "" for value in values[needs_repr].tolist()]
    return pc.replace_with_mask(text, needs_repr, pa.array(by_python, pa.string()))


def _escape_formula(cell: object) -> object:
    return (
        f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )


def _iso_strings(times: "pd.Series[pd.Timestamp]") -> list[str]:
    naive = times.dt.tz_localize(None).to_numpy().astype("datetime64[ms]")
    text = pc.utf8_replace_slice(pa.array(naive).cast(pa.string()), 10, 11, "T")
    return list(pc.binary_join_element_wise(text, "Z", "").fill_null("NaT").to_pylist())


def with_iso_times(rows: pd.DataFrame) -> pd.DataFrame:
    """The table with its UTC times as ISO 8601 text, to the millisecond."""
    times = rows.select_dtypes("datetimetz")
    return rows.assign(**{str(name): _iso_strings(column) for name, column in times.items()})
