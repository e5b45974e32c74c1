"""A run as the terminal shows it."""

from typing import TYPE_CHECKING

import pandas as pd

from leo_pass.text import phrases
from leo_pass.text.layout import paragraph, table_lines
from scenarios import Scenario

if TYPE_CHECKING:
    from leo_pass.run import Run

_HEADER = (
    "policy",
    "kbit/s",
    "normalized (95%)",
    "gain % (95%)",
    "occupancy %",
    "available %",
    "BER",
)
_MOST_INLINE_MODES = 4


def run_text(run: "Run", *, each_pass: bool = True) -> str:
    """A table for each pass, and one of the totals where those differ; then the answer."""
    blocks = []
    tables = run.summary, run.totals, run.occupancy
    for label, scenario, (summary, totals, occupancy) in phrases.by_variant(run.scenario, *tables):
        passes, repeats = totals["passes"].iloc[0], totals["repeats"].iloc[0]
        if label:
            blocks.append(paragraph(f"With {label}:"))
        if each_pass and passes > 1 and repeats == 1:
            spent = occupancy.groupby("pass_id")
            for pass_id, rows in summary.groupby("pass_id"):
                blocks.append(_table(phrases.pass_title(rows), rows, spent.get_group(pass_id)))
        title = phrases.pass_title(summary) if passes == 1 else f"All {passes} passes"
        title += f"; mean of {repeats} repeats" if repeats > 1 else ""
        blocks.append(_table(title, totals, occupancy))
        notes = _notes(scenario, totals, occupancy, run._elements)
        blocks.append(f"{paragraph(phrases.answer(totals))}\n{notes}")
    return "\n\n".join(blocks)


def _table(title: str, results: pd.DataFrame, occupancy: pd.DataFrame) -> str:
    seconds = occupancy.groupby(["policy", "mode"], sort=False)["seconds"].sum()
    inline = occupancy["mode"].nunique() <= _MOST_INLINE_MODES
    rows, below = [], []
    for row in results.to_dict("records"):
        percent = 100 * seconds[row["policy"]] / seconds[row["policy"]].sum()
        used = [f"{mode} {share:.0f}%" for mode, share in percent.items() if share >= 0.5]
        below.append("" if inline or len(used) == 1 else "\n" + paragraph(", ".join(used), "    "))
        sole = used[0].split()[0] if len(used) == 1 else "see below"
        rows.append(
            [
                row["policy"],
                f"{row['throughput_bps'] / 1e3:.1f}",
                phrases.throughput(row),
                phrases.gain(row),
                "/".join(f"{share:.0f}" for share in percent) if inline else sole,
                phrases.availability(row),
                phrases.ber(row),
            ]
        )
    header, *lines = table_lines(_HEADER, rows, "<>>>>>>")
    return "\n".join([paragraph(title), header, *map(str.__add__, lines, below)])


def _notes(scenario: Scenario, totals: pd.DataFrame, occupancy: pd.DataFrame, elements: str) -> str:
    modes = occupancy["mode"].unique()
    order = f" Occupancy is of modes {' / '.join(modes)}." * (len(modes) <= _MOST_INLINE_MODES)
    return paragraph(f"{phrases.conditions(scenario, totals, elements)}{order} {phrases.AVAILABLE}")
