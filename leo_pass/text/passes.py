"""The list of passes as a table, as CSV or as JSON."""

import csv
from typing import Literal

import numpy as np
import pandas as pd

from leo_pass.text.layout import table_lines

_TIMES = ("rise_utc", "peak_utc", "set_utc")
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def passes_table(passes: pd.DataFrame) -> str:
    """Headers take two lines, and only the rise has its date, so that it fits."""
    rise, peak, end = (_iso(passes[name].dt.round("s"), "s") for name in _TIMES)
    columns = {
        "pass id": passes["pass_id"].astype(str),
        "satellite ": passes["satellite"],
        "norad id": passes["norad_id"].astype(str),
        "rise UTC": [time[:19].replace("T", " ") for time in rise],
        "peak UTC": [time[11:19] for time in peak],
        "set UTC": [time[11:19] for time in end],
        "duration s": [f"{value:.0f}" for value in passes["duration_s"]],
        "elev. deg": [f"{value:.1f}" for value in passes["max_elevation_deg"]],
        "age days": [f"{value:.1f}" for value in passes["element_age_days"]],
        " ": ["clipped" * value for value in passes["clipped"]],
    }
    names, units = zip(*(title.split(" ") for title in columns), strict=True)
    rows = [units, *zip(*columns.values(), strict=True)]
    return "\n".join(table_lines(names, rows, "><>>>>>>>>"))


def passes_csv(passes: pd.DataFrame) -> str:
    """A name that a spreadsheet would run as a formula gets a leading apostrophe."""
    names = ["'" * name.startswith(_FORMULA_STARTS) + name for name in passes["satellite"]]
    rows = _with_text_times(passes).assign(satellite=names)
    # Quoted, or a spreadsheet that splits on semicolons would find a formula inside a name.
    quoted = any(";" in name for name in names)
    return rows.to_csv(
        index=False,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if quoted else csv.QUOTE_MINIMAL,
    ).rstrip("\n")


def passes_json(passes: pd.DataFrame) -> str:
    return _with_text_times(passes).to_json(orient="records", indent=1)


def _with_text_times(passes: pd.DataFrame) -> pd.DataFrame:
    return passes.assign(**{name: _iso(passes[name], "ms") for name in _TIMES})


def _iso(times: "pd.Series[pd.Timestamp]", unit: Literal["s", "ms"]) -> list[str]:
    naive = times.dt.tz_localize(None).to_numpy()
    return list(np.datetime_as_string(naive, unit, "UTC").tolist())
