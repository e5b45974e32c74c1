"""The verdicts on the paper's claims, in words."""

import math

import pandas as pd

from leo_pass.views.text.layout import paragraph
from leo_pass.views.text.phrases import Row

_INDENT = " " * 15


def measured(row: Row) -> str:
    if math.isnan(row["value_low"]):
        return "too few errors to tell"
    if math.isclose(row["value_low"], row["value_high"]):
        return f"{row['value']:.4g}"
    return f"{row['value']:.4g} ({row['value_low']:.4g} to {row['value_high']:.4g})"


def score(verdicts: pd.DataFrame) -> str:
    counts = verdicts["verdict"].value_counts()
    held, failed, undecided = (
        counts.get(name, 0) for name in ("holds", "does not hold", "undecided")
    )
    return (
        f"{len(verdicts)} claims. Holding: {held}. Not holding: {failed}. Undecided: {undecided}."
    )


def verdicts_text(verdicts: pd.DataFrame) -> str:
    lines = []
    for row in verdicts.to_dict("records"):
        detail = f"{row['measure']}: {measured(row)}; needs {row['criterion']}"
        lines += [
            f"{row['verdict']:{len(_INDENT)}}{row['claim']}",
            paragraph(detail, _INDENT + "  "),
        ]
    return "\n".join([*lines, "", f"{score(verdicts)} Intervals are 95%."])
