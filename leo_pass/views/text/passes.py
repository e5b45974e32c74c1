"""The lists of passes and of skipped satellites, as the terminal shows them."""

import pandas as pd

from leo_pass.views.text.layout import paragraph, table_lines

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
        "age days": ["-" if pd.isna(age) else f"{age:.1f}" for age in passes["element_age_days"]],
        " ": ["clipped" * value for value in passes["clipped"]],
    }
    names, units = zip(*(title.split(" ") for title in columns), strict=True)
    rows = [units, *zip(*columns.values(), strict=True)]
    return "\n".join(table_lines(names, rows, "><>>>>>>>>"))


def skipped_table(skipped: pd.DataFrame) -> str:
    """Each reason stands under its satellite, since it is too long for a column."""
    lines = []
    for name, number, reason in skipped.itertuples(index=False):
        lines.append(paragraph((name or "Unnamed") + ("" if pd.isna(number) else f" ({number})")))
        lines.append(paragraph(reason, "  "))
    return "\n".join(lines)
