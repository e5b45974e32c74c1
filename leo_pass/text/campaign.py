"""A campaign's results as cells, and as the terminal shows them."""

from typing import TYPE_CHECKING

import pandas as pd

from leo_pass.text import phrases
from leo_pass.text.layout import paragraph, table_lines

if TYPE_CHECKING:
    from leo_pass.campaigns.result import Campaign

HEADER = (
    "policy",
    "available %",
    "data/d",
    "kbit/s 5/50/95%",
    "outages/d",
    "mean s",
    "max s",
    "handovers/d",
)
KEY = (
    f"{phrases.AVAILABLE} An outage is a stretch of those other times. Figures with /d are for one "
    "site and one day, as a mean."
)
_MOST_SITES = 20


def cells(row: phrases.Row) -> list[str]:
    """Counts are by the site-day, as the data is, so that one site reads like many."""
    days = row["duration_s"] / 86_400
    return [
        row["policy"],
        f"{100 * row['availability']:.2f}",
        phrases.data(row["delivered_bits_per_day"]),
        "/".join(f"{row[f'throughput_p{k:02}_bps'] / 1e3:.0f}" for k in (5, 50, 95)),
        f"{row['outages'] / days:,.1f}",
        f"{row['outage_mean_s']:.1f}",
        f"{row['outage_max_s']:.0f}",
        f"{row['handovers'] / days:,.1f}",
    ]


def title(campaign: "Campaign") -> str:
    sites, orbit = int(campaign.totals["sites"].iloc[0]), campaign.scenario.orbit
    where = f"Site {campaign.summary['site'].iloc[0]}" if sites == 1 else f"{sites:,} sites"
    return f"{where}, for {orbit.hours:g} hours from {orbit.start:%Y-%m-%d %H:%M:%S} UTC"


def campaign_text(campaign: "Campaign") -> str:
    totals, blocks = campaign.totals, []
    sites = int(totals["sites"].iloc[0])
    if 1 < sites <= _MOST_SITES:
        by_site = campaign.summary.groupby("site_id")
        blocks = [_table(f"Site {rows['site'].iloc[0]}", rows) for _, rows in by_site]
    blocks.append(_table(title(campaign), totals))
    conditions = phrases.conditions(campaign.scenario, totals, campaign._elements)
    notes = phrases.answer(totals), f"{conditions} {KEY}"
    return "\n\n".join([*blocks, "\n".join(map(paragraph, notes))])


def _table(heading: str, results: pd.DataFrame) -> str:
    covered = f"{heading}: a satellite for {100 * results['coverage'].iloc[0]:.2f}% of the time"
    rows = list(map(cells, results.to_dict("records")))
    return "\n".join([paragraph(covered), *table_lines(HEADER, rows, "<>>>>>>>")])
