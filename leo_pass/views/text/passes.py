"""The list of passes as the terminal shows it."""

import pandas as pd

from leo_pass.views.text.layout import table_lines

_TIMES = ("rise_utc", "peak_utc", "set_utc")


def passes_table(passes: pd.DataFrame) -> str:
    """Headers take two lines, and only the rise has its date, so that it fits."""
    rise, peak, end = (passes[name].dt.round("s").dt for name in _TIMES)
    columns = {
        "pass id": passes["pass_id"].astype(str),
        "satellite ": passes["satellite"],
        "norad id": passes["norad_id"].astype(str),
        "rise UTC": rise.strftime("%Y-%m-%d %H:%M:%S"),
        "peak UTC": peak.strftime("%H:%M:%S"),
        "set UTC": end.strftime("%H:%M:%S"),
        "duration s": [f"{value:.0f}" for value in passes["duration_s"]],
        "elev. deg": [f"{value:.1f}" for value in passes["max_elevation_deg"]],
        "age days": [f"{value:.1f}" for value in passes["element_age_days"]],
        " ": ["clipped" * value for value in passes["clipped"]],
    }
    names, units = zip(*(title.split(" ") for title in columns), strict=True)
    rows = [units, *zip(*columns.values(), strict=True)]
    return "\n".join(table_lines(names, rows, "><>>>>>>>>"))
