"""A campaign's results as cells, and as the terminal shows them."""

import pandas as pd

from leo_pass.views.run_view import Variant
from leo_pass.views.text import phrases
from leo_pass.views.text.layout import paragraph, table_lines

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
    """A row's cells under HEADER. Counts are by the site-day, so one site reads like many."""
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


def title(run: Variant) -> str:
    stations, orbit = run.setup.stations, run.setup.orbit
    where = f"Site {stations[0].label}" if len(stations) == 1 else f"{len(stations):,} sites"
    return f"{where}, for {orbit.hours:g} hours from {orbit.start:%Y-%m-%d %H:%M:%S} UTC"


def tables(run: Variant) -> list[str]:
    """A table for each site, if there are only a few, and one of the totals."""
    by_site = (
        run["summary"].groupby("site_id") if 1 < len(run.setup.stations) <= _MOST_SITES else ()
    )
    blocks = [_table(f"Site {rows['site'].iloc[0]}", rows) for _, rows in by_site]
    return [*blocks, _table(title(run), run["totals"])]


def _table(heading: str, results: pd.DataFrame) -> str:
    covered = f"{heading}: a satellite for {100 * results['coverage'].iloc[0]:.2f}% of the time"
    rows = list(map(cells, results.to_dict("records")))
    return "\n".join([paragraph(covered), *table_lines(HEADER, rows, "<>>>>>>>")])
