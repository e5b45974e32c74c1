"""A run as the terminal shows it."""

import pandas as pd

from leo_pass.views.run_view import RunView, Variant
from leo_pass.views.text import campaign, phrases
from leo_pass.views.text.layout import paragraph, table_lines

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


def run_text(subject: RunView, *, each_pass: bool = True) -> str:
    """Format a run: tables by pass or by site and of the totals, the answer, its conditions."""
    blocks = []
    for run in subject.variants("summary", "totals", "occupancy"):
        blocks += [paragraph(f"With {run.label}:")] if run.label else []
        blocks += campaign.tables(run) if subject.is_campaign else _tables(run, each_pass)
        key = campaign.KEY if subject.is_campaign else _key(run["occupancy"])
        notes = (
            phrases.answer(run["totals"]),
            f"{phrases.conditions(run.setup, subject.elements)} {key}",
        )
        blocks.append("\n".join(map(paragraph, notes)))
    return "\n\n".join(blocks)


def _tables(run: Variant, each_pass: bool) -> list[str]:
    summary = run["summary"]
    totals = run["totals"]
    occupancy = run["occupancy"]
    blocks = []
    passes, repeats = totals["passes"].iloc[0], totals["repeats"].iloc[0]
    if each_pass and passes > 1 and repeats == 1:
        spent = occupancy.groupby("pass_id")
        for pass_id, rows in summary.groupby("pass_id"):
            blocks.append(_table(phrases.pass_title(rows), rows, spent.get_group(pass_id)))
    title = phrases.pass_title(summary) if passes == 1 else f"All {passes} passes"
    title += f"; mean of {repeats} repeats" if repeats > 1 else ""
    return [*blocks, _table(title, totals, occupancy)]


def _key(occupancy: pd.DataFrame) -> str:
    modes = occupancy["mode"].unique()
    order = f"Occupancy is of modes {' / '.join(modes)}. " * (len(modes) <= _MOST_INLINE_MODES)
    return order + phrases.AVAILABLE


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
