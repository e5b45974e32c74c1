"""A pass at a glance: the SNR among the thresholds, and what each policy made of it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from leo_pass.views.figures.style import GREY, INK, MOST_IDLE_MODES, label, legend, panels
from leo_pass.views.figures.timelines import PassEpochs
from leo_pass.views.text.phrases import target
from phy.arrays import Floats

_THRESHOLD_COLUMNS = ("mode", "threshold_db", "elevation_deg", "blocked", "epoch")


def overview(t: PassEpochs) -> Figure:
    """SNR among the modes' thresholds, and under it each policy's modes."""
    strips_in = 0.2 + 0.22 * len(t.policies)
    figure, (above, below) = panels(2.6 + strips_in, 2, height_ratios=[2.0, strips_in])
    needed_db = _needed_db(t)
    _draw_snr(t, above, needed_db)
    used = _draw_strips(t, below)
    patches = [
        Patch(color=colour, label=f"mode {label(mode)}{_needs(needed_db.get(mode))}")
        for mode, colour in t.palette.modes.items()
        if mode in used or (mode in needed_db and len(needed_db) <= MOST_IDLE_MODES)
    ]
    marked = Patch(color=INK, label="not available" if "available" in t.shared else "outage")
    legend(figure, [*above.get_legend_handles_labels()[0], *patches, marked])
    return t.timed(figure)


def _needed_db(t: PassEpochs) -> dict[str, Floats]:
    """Each mode's threshold at each epoch drawn; NaN on a channel where no policy used it."""
    usual_db = t.thresholds.set_index("mode")["threshold_db"]
    epochs = pd.concat(t.policies.values()).filter(_THRESHOLD_COLUMNS)
    around = t.setup.propagation
    if "threshold_db" not in epochs or not (around.environment or around.road):
        return {str(mode): np.full(len(t.t_s), each) for mode, each in usual_db.items()}
    channel = (lambda rows: rows["epoch"].to_numpy()) if around.road else _channel
    known = epochs.groupby([channel(epochs), "mode"])["threshold_db"].first().unstack()
    table = known.reindex(index=channel(t.shared), columns=usual_db.index)
    return {str(mode): column.to_numpy() for mode, column in table.items()}


def _draw_snr(t: PassEpochs, axes: Axes, needed_db: dict[str, Floats]) -> None:
    true_db, estimate_db = t.shared["snr_db"], t.shared["snr_estimate_db"]
    axes.plot(t.t_s, estimate_db, ".", color=GREY, markersize=2.5, label="estimated SNR")
    axes.plot(t.t_s, true_db, color=INK, linewidth=0.7, label="true SNR")
    (low_db, high_db), edges_s = axes.get_ylim(), np.append(t.t_s, t.end_s)
    for place, (mode, values_db) in enumerate(needed_db.items()):
        # Thresholds can all but coincide, so neighbours take turns along the line.
        line: dict[str, Any] = {
            "color": t.palette.modes[mode],
            "linestyle": (4 * (place % 2), (4, 4)),
        }
        shown_db = np.where(np.isinf(values_db), np.nan, values_db)
        axes.stairs(shown_db, edges_s, baseline=None, linewidth=1.8, zorder=1.5, **line)
    slowest_db, *_ = every_db = list(needed_db.values())
    least_db = np.where(np.isnan(slowest_db), low_db, np.fmin.reduce(every_db))
    if (least_db > low_db).any():
        short: dict[str, Any] = {
            "color": "#E4E4E4",
            "label": "no mode meets the target",
            "zorder": 0.1,
        }
        axes.stairs(
            np.clip(least_db, low_db, high_db), edges_s, baseline=low_db, fill=True, **short
        )
    axes.set(ylim=(low_db, high_db), ylabel="SNR (dB)")
    axes.set_title(f"Dashes: the SNR that each mode needs for {target(t.setup)}", loc="left")


def _draw_strips(t: PassEpochs, axes: Axes) -> set[str]:
    modes = pd.Index(list(t.palette.modes))
    colours = to_rgba_array([*t.palette.modes.values(), INK, "none"])
    strips, used = [], set[str]()
    for rows in t.policies.values():
        shown = rows[:: t.step]
        chosen, blank = modes.get_indexer(pd.Index(shown["mode"])), np.full(len(shown), -1)
        down = ~shown["available"] if "available" in shown else shown["outage"]
        strips += [chosen] * 5 + [np.where(down, -2, -1)] * 2 + [blank] * 2
        used |= set(shown["mode"].unique())
    drawn_s = len(t.t_s) * t.step * t.setup.run_settings.epoch_s
    extent = 0, drawn_s, len(t.policies), 0
    axes.imshow(colours[np.array(strips)], extent=extent, aspect="auto", interpolation="none")
    axes.set_yticks(np.arange(len(t.policies)) + 0.3, map(label, t.policies))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(visible=False)
    return used


def _channel(epochs: pd.DataFrame) -> Floats:
    """A number that is equal for epochs with the same row of TR 38.811's tables."""
    return np.asarray(np.floor(epochs["elevation_deg"] / 10 + 0.5) + 100 * epochs["blocked"])


def _needs(needed_db: Floats | None) -> str:
    if needed_db is None or np.isnan(needed_db).all():
        return ""
    least_db, most_db = np.nanmin(needed_db), np.nanmax(needed_db)
    if np.isinf(least_db):
        return ": never"
    return f": {least_db:.1f}" + f" to {most_db:.1f}" * bool(most_db > least_db + 0.1) + " dB"
