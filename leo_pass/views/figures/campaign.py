"""Figures of a campaign."""

from itertools import islice

import pandas as pd
from matplotlib.figure import Figure

from leo_pass.views.figures import results
from leo_pass.views.figures.style import Palette, label, legend, panels

MOST_PANELS = 3
# Column → its scale and its axis.
_MEASURES = {
    "availability": (100, "Availability (%)"),
    "delivered_bits_per_day": (1e-9, "Data a day (Gbit)"),
    "throughput_p50_bps": (1e-3, "Median throughput\n(kbit/s)"),
    "outage_mean_s": (1, "Mean outage (s)"),
    "handovers_per_day": (1, "Handovers (a day)"),
}


def _with_handover_rate(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(handovers_per_day=table["handovers"] / table["duration_s"] * 86_400)


def service(totals: pd.DataFrame, palette: Palette) -> Figure:
    """Draw bars of each policy's availability, daily data and handovers."""
    shown = "availability", "delivered_bits_per_day", "handovers_per_day"
    figure, all_axes = panels(len(shown) * (0.65 + 0.2 * len(totals)), len(shown), sharex=False)
    colours = [palette.line(policy)["color"] for policy in totals["policy"]]
    for axes, column in zip(all_axes, shown, strict=True):
        scale, title = _MEASURES[column]
        axes.barh(range(len(totals)), scale * _with_handover_rate(totals)[column], color=colours)
        results.name_rows(axes, list(totals["policy"]))
        axes.set(xlabel=title, xlim=(0, None))
    return figure


def percentiles(table: pd.DataFrame, palette: Palette) -> Figure:
    """Draw the distribution of each policy's throughput, with a panel for each site."""
    sites = list(islice(table.groupby("site_id"), MOST_PANELS))
    figure, all_axes = panels(0.6 + 1.8 * len(sites), len(sites))
    for axes, (_, site_rows) in zip(all_axes, sites, strict=True):
        for policy, rows in site_rows.groupby("policy", sort=False):
            axes.plot(rows["throughput_bps"] / 1e3, rows["percent"], **palette.line(str(policy)))
        axes.set_title(label(site_rows["site"].iloc[0], 60), loc="left")
        axes.set_ylabel("Time at or under it (%)")
    all_axes[-1].set_xlabel("Throughput (kbit/s)")
    legend(figure)
    return figure


def outages(table: pd.DataFrame, palette: Palette) -> Figure:
    """Draw how many outages last at least each length."""
    figure, (axes,) = panels(2.8)
    for policy, rows in table.groupby("policy", sort=False):
        longer = rows.groupby("duration_s")["count"].sum()[::-1].cumsum()[::-1]
        line = palette.line(str(policy), markevery=0.1)
        axes.loglog(longer.index, longer, drawstyle="steps-pre", **line)
    axes.set(xlabel="Length (s)", ylabel="Outages at least as long (count)")
    legend(figure)
    return figure


def by_latitude(summary: pd.DataFrame, palette: Palette) -> Figure:
    """Draw each measure of service against the sites' latitudes."""
    figure, all_axes = panels(7.0, len(_MEASURES))
    for policy, rows in _with_handover_rate(summary).groupby("policy", sort=False):
        line = palette.line(str(policy), linestyle="", rasterized=len(summary) > 500)
        for axes, (column, (scale, title)) in zip(all_axes, _MEASURES.items(), strict=True):
            axes.plot(rows["latitude_deg"], scale * rows[column], **line)
            axes.set_ylabel(title)
    all_axes[-1].set_xlabel("Latitude (° north)")
    figure.align_ylabels()
    legend(figure)
    return figure
