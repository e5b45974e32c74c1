"""What the sampled model adds to each mode's figures."""

import pandas as pd

from leo_pass.views.text.layout import table_lines
from leo_pass.views.text.phrases import Row

HEADER = "overhead %", "input back-off dB", "output back-off dB", "ACLR dB", "distortion dB"
_COLUMNS = "input_backoff_db", "output_backoff_db", "aclr_db", "distortion_ratio_db"


def cells(row: Row) -> list[str]:
    return [f"{100 * row['overhead_fraction']:.2f}", *(f"{row[name]:.1f}" for name in _COLUMNS)]


def emission_lines(table: pd.DataFrame) -> list[str]:
    """A blank line, then a table of the sampled model's modes. Empty if there are none."""
    if "aclr_db" not in table or not len(rows := table.dropna(subset="aclr_db")):
        return []
    listed = [[row["mode"], *cells(row)] for row in rows.drop_duplicates("mode").to_dict("records")]
    return ["", *table_lines(["mode", *HEADER], listed, "<>>>>>")]
