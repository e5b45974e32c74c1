"""The report of a campaign."""

from itertools import islice
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from leo_pass.report import results
from leo_pass.report.page import MOST_ROWS, Page, Section, Table
from leo_pass.report.run import opening, shortened
from leo_pass.report.style import Palette, label, legend, panels, run_palette, styled
from leo_pass.text import campaign as words

if TYPE_CHECKING:
    from leo_pass.campaigns.result import Campaign

_MOST_PANELS = 3
# Column → its scale and its axis.
_MEASURES = {
    "availability": (100, "Availability (%)"),
    "delivered_bits_per_day": (1e-9, "Data a day (Gbit)"),
    "throughput_p50_bps": (1e-3, "Median throughput\n(kbit/s)"),
    "outage_mean_s": (1, "Mean outage (s)"),
    "handovers_per_day": (1, "Handovers (a day)"),
}


@styled()
def campaign_page(campaign: "Campaign", scenario_toml: str) -> Page:
    palette, summary = run_palette(campaign.occupancy), campaign.summary
    figures = {
        "service": (_service(campaign.totals, palette), "What a site gets, as a mean over sites."),
        "percentiles": (
            _percentiles(campaign.percentiles, palette),
            f"How the epochs' throughput is spread, at up to {_MOST_PANELS} sites.",
        ),
        "comparison": (results.comparison(campaign.totals, palette), "Totals, with 95% intervals."),
    }
    if len(campaign.outages):
        figures["outages"] = _outages(campaign.outages, palette), "How long outages last."
    if campaign.occupancy["seconds"].any():
        caption = "Each policy's use of the modes, while a satellite serves."
        figures["occupancy"] = results.occupancy(campaign.occupancy, palette), caption
    sections = [Section("Results", [words.KEY], table=_totals(campaign), figures=figures)]
    if summary["site_id"].nunique() > 1:
        rows = [
            [row["site"], f"{row['latitude_deg']:.1f}", *words.cells(row)]
            for row in summary[: MOST_ROWS + 1].to_dict("records")
        ]
        drawn = {"latitude": (_by_latitude(summary, palette), "One mark for each site and policy.")}
        table = Table(["site", "latitude °", *words.HEADER], rows)
        sections.append(Section("Sites", table=table, figures=drawn))
    toml = shortened(scenario_toml)
    return Page(words.title(campaign), *opening(campaign), sections, campaign.warnings, toml)


def notebook_page(campaign: "Campaign") -> Page:
    return Page("", *opening(campaign), [Section("", table=_totals(campaign))], campaign.warnings)


def _totals(campaign: "Campaign") -> Table:
    return Table(words.HEADER, list(map(words.cells, campaign.totals.to_dict("records"))))


def _measured(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(handovers_per_day=table["handovers"] / table["duration_s"] * 86_400)


def _service(totals: pd.DataFrame, palette: Palette) -> Figure:
    shown = "availability", "delivered_bits_per_day", "handovers_per_day"
    figure, all_axes = panels(len(shown) * (0.65 + 0.2 * len(totals)), len(shown), sharex=False)
    colours = [palette.line(policy)["color"] for policy in totals["policy"]]
    for axes, column in zip(all_axes, shown, strict=True):
        scale, title = _MEASURES[column]
        axes.barh(range(len(totals)), scale * _measured(totals)[column], color=colours)
        results.name_rows(axes, list(totals["policy"]))
        axes.set(xlabel=title, xlim=(0, None))
    return figure


def _percentiles(percentiles: pd.DataFrame, palette: Palette) -> Figure:
    sites = list(islice(percentiles.groupby("site_id"), _MOST_PANELS))
    figure, all_axes = panels(0.6 + 1.8 * len(sites), len(sites))
    for axes, (_, own) in zip(all_axes, sites, strict=True):
        for policy, rows in own.groupby("policy", sort=False):
            axes.plot(rows["throughput_bps"] / 1e3, rows["percent"], **palette.line(str(policy)))
        axes.set_title(label(own["site"].iloc[0], 60), loc="left")
        axes.set_ylabel("Time at or under it (%)")
    all_axes[-1].set_xlabel("Throughput (kbit/s)")
    legend(figure)
    return figure


def _outages(outages: pd.DataFrame, palette: Palette) -> Figure:
    figure, (axes,) = panels(2.8)
    for policy, rows in outages.groupby("policy", sort=False):
        longer = rows.groupby("duration_s")["count"].sum()[::-1].cumsum()[::-1]
        line = palette.line(str(policy), markevery=0.1)
        axes.loglog(longer.index, longer, drawstyle="steps-pre", **line)
    axes.set(xlabel="Length (s)", ylabel="Outages at least as long (count)")
    legend(figure)
    return figure


def _by_latitude(summary: pd.DataFrame, palette: Palette) -> Figure:
    figure, all_axes = panels(7.0, len(_MEASURES))
    for policy, rows in _measured(summary).groupby("policy", sort=False):
        line = palette.line(str(policy), linestyle="", rasterized=len(summary) > 500)
        for axes, (column, (scale, title)) in zip(all_axes, _MEASURES.items(), strict=True):
            axes.plot(rows["latitude_deg"], scale * rows[column], **line)
            axes.set_ylabel(title)
    all_axes[-1].set_xlabel("Latitude (° north)")
    figure.align_ylabels()
    legend(figure)
    return figure
