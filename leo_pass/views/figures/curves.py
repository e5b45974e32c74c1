"""Error rates and throughput against SNR, power or elevation, with their intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from leo_pass.pipeline.setup import Target
from leo_pass.views.figures.results import THROUGHPUT
from leo_pass.views.figures.style import GREY, Palette, legend, panels, styled

TITLES = {
    "snr_db": "SNR (dB)",
    "tx_power_dbm": "Transmit power (dBm)",
    "elevation_deg": "Elevation (°)",
    "ber": "BER (per bit)",
    "fer": "FER (per frame)",
    "normalized_throughput": THROUGHPUT,
    "normalized_energy_efficiency": "Energy efficiency\n(× error-free α = 1)",
    "papr_db": "PAPR (dB)",
    "ccdf": "CCDF (per frame)",
}
KEY = "Bands are 95% intervals; ▽ bounds a point with no events"
ANALYTICAL = Line2D([], [], color=GREY, linestyle=":", label="analytical")
_RATES = ("ber", "fer", "ccdf")
_MEASURES = ("ber", "fer", "normalized_throughput")


def draw_curve(axes: Axes, rows: pd.DataFrame, x: str, y: str, line: dict[str, Any]) -> None:
    """A line in its 95% band. On a scale of errors, an arrowhead bounds a point that had none."""
    rows = rows.sort_values(x)
    low, high = rows[f"{y}_low"], rows[f"{y}_high"]
    seen = rows[y] > 0 if y in _RATES else rows[y].notna()
    axes.plot(rows[x], rows[y].where(seen), **line, markevery=1 + len(rows) // 30)
    if y in _RATES:
        axes.plot(rows[x][~seen], high[~seen], "v", color=line["color"], markerfacecolor="none")
        low = low.clip(lower=rows[y] / 100)
        axes.set_yscale("log")
    axes.fill_between(rows[x], low, high, where=seen.tolist(), color=line["color"], alpha=0.2, lw=0)
    axes.set_ylabel(TITLES[y])


def sweep_palette(table: pd.DataFrame) -> Palette:
    return Palette(table["mode"][table["policy"].str.match(r"(?i)\s*fixed:")], table["mode"])


@styled()
def plot_sweep(table: pd.DataFrame) -> Figure:
    """Draw what `sweep` or `papr` returned, or a Parquet file of it as pandas read it."""
    if varied := list(table.columns[: list(table.columns).index("mode")]):
        settings = table[varied].astype(str).agg(", ".join, axis=1)
        table = table.assign(mode=table["mode"] + " (" + settings + ")")
    palette = sweep_palette(table)
    if "ccdf" in table:
        figure, all_axes = _curves(table, "papr_db", ["ccdf"], palette)
    else:
        x = next(name for name in ("tx_power_dbm", "elevation_deg", "snr_db") if name in table)
        figure, all_axes = _curves(table, x, [*_MEASURES, *table.filter(["papr_db"])], palette)
    handles = all_axes[0].get_legend_handles_labels()[0]
    if "analytic_ber" in table:
        for mode, rows in table.groupby("mode", sort=False):
            for axes, y in ((all_axes[0], "analytic_ber"), (all_axes[2], "analytic_throughput")):
                draw_analytic(axes, rows, x, y, palette.line(str(mode))["color"])
        handles.append(ANALYTICAL)
    legend(figure, handles)
    return figure


def draw_analytic(axes: Axes, rows: pd.DataFrame, x: str, y: str, colour: str) -> None:
    """It can fall far below anything counted, so it does not set the scale."""
    limits, rows = axes.get_ylim(), rows.sort_values(x)
    axes.plot(rows[x], rows[y], ":", color=colour)
    axes.set_ylim(limits)


@styled()
def plot_calibration(thresholds: pd.DataFrame, curves: pd.DataFrame, aim: Target) -> Figure:
    palette = Palette(thresholds["mode"])
    # The curves run far into where every frame is lost, or none.
    changing = curves.loc[curves["fer"].between(1e-3, 0.999), "snr_db"]
    if len(changing):
        curves = curves[curves["snr_db"].between(changing.min() - 4, changing.max() + 4)]
    figure, all_axes = _curves(curves, "snr_db", _MEASURES, palette)
    aimed = all_axes[_MEASURES.index(aim.quantity)]
    target = aimed.axhline(aim.rate, color=GREY, label="target")
    for row in thresholds.to_dict("records"):
        if np.isfinite(row["threshold_db_high"]):
            colour = palette.modes[row["mode"]]
            aimed.axvline(row["threshold_db"], color=colour, linestyle="--", linewidth=0.8)
            aimed.axvspan(
                row["threshold_db_low"], row["threshold_db_high"], color=colour, alpha=0.2
            )
    legend(figure, [*all_axes[2].get_legend_handles_labels()[0], target])
    return figure


def _curves(
    table: pd.DataFrame, x: str, measures: Sequence[str], palette: Palette
) -> tuple[Figure, list[Axes]]:
    figure, all_axes = panels(0.9 + 1.8 * len(measures), len(measures))
    for mode, rows in table.groupby("mode", sort=False):
        for axes, y in zip(all_axes, measures, strict=True):
            draw_curve(axes, rows, x, y, palette.line(str(mode)))
    all_axes[0].set_title(KEY, loc="left")
    all_axes[-1].set_xlabel(TITLES[x])
    figure.align_ylabels()
    return figure, all_axes
