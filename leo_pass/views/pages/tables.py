"""The report's tables."""

import pandas as pd

from leo_pass.views.pages.page import MOST_ROWS, PageSection, Table
from leo_pass.views.run_view import RunView, Variant
from leo_pass.views.text import budget, campaign, emission, phrases
from phy.channel.propagation import REFERENCE_ELEVATION_DEG


def totals_table(subject: RunView) -> Table:
    totals, keys = subject.tables["totals"], subject.varied_keys
    if subject.is_campaign:
        return Table(campaign.HEADER, list(map(campaign.cells, totals.to_dict("records"))))
    header = (
        "policy",
        "delivered",
        "kbit/s",
        "normalized (95%)",
        "gain % (95%)",
        "available %",
        "BER",
    )
    rows = [
        [
            *(str(row[key]) for key in keys),
            row["policy"],
            phrases.data(row["delivered_bits"]),
            f"{row['throughput_bps'] / 1e3:.1f}",
            phrases.throughput(row),
            phrases.gain(row),
            phrases.availability(row),
            phrases.ber(row),
        ]
        for row in totals[: MOST_ROWS + 1].to_dict("records")
    ]
    return Table([*keys, *header], rows)


def emission_table(thresholds: pd.DataFrame) -> Table:
    rows = [[row["mode"], *emission.cells(row)] for row in thresholds.to_dict("records")]
    return Table(["mode", *emission.HEADER], rows)


def budget_sections(run: Variant) -> list[PageSection]:
    if (rows := run.tables.get("budget")) is None:
        return []
    lines = Table(*budget.lines(rows, run.setup.budget.transceivers.is_lumped))
    has_margins = rows.groupby("elevation_deg")["link_margin_db"].transform("count") > 0
    margins = Table(
        *budget.margins(rows[has_margins | (rows["elevation_deg"] == REFERENCE_ELEVATION_DEG)])
    )
    return [
        PageSection("Link budget", [budget.budget_conditions(run)], lines),
        PageSection("Margins", [budget.MARGINS], margins),
    ]


def listings(summary: pd.DataFrame) -> list[PageSection]:
    """A section that lists the passes or the sites, if there are several."""
    column, listing = ("site_id", _sites) if "site_id" in summary else ("pass_id", _passes)
    return [listing(summary)] if summary[column].nunique() > 1 else []


def _sites(summary: pd.DataFrame) -> PageSection:
    rows = [
        [row["site"], f"{row['latitude_deg']:.1f}", *campaign.cells(row)]
        for row in summary[: MOST_ROWS + 1].to_dict("records")
    ]
    return PageSection("Sites", table=Table(["site", "latitude °", *campaign.HEADER], rows))


def _passes(summary: pd.DataFrame) -> PageSection:
    policies = list(summary["policy"].unique())
    by_pass = summary.pivot_table("delivered_bits", "pass_id", "policy")[policies] / 1e6
    rows = [
        [
            str(row["pass_id"]),
            row["satellite"],
            f"{row['rise_utc']:%Y-%m-%d %H:%M:%S}",
            f"{row['duration_s']:.0f}" + " (clipped)" * row["clipped"],
            f"{row['max_elevation_deg']:.1f}",
            *(f"{mbit:,.1f}" for mbit in by_pass.loc[row["pass_id"]]),
        ]
        for row in summary.drop_duplicates("pass_id")[: MOST_ROWS + 1].to_dict("records")
    ]
    note = "Under each policy is the data that it delivered, in Mbit"
    note += ", as a mean of the repeats." if summary["repeat"].max() > 1 else "."
    header = ["pass", "satellite", "rise, UTC", "seconds", "peak °", *policies]
    return PageSection("Passes", [note], Table(header, rows))
