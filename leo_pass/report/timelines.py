"""Figures of one pass. `epochs` holds its rows for one repeat and one scenario."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from leo_pass.report.style import GREY, INK, Palette, label, legend, panels
from leo_pass.text.phrases import target
from orbits import HorizonMask
from phy.arrays import Floats
from scenarios import Scenario

_MOST_POINTS, _MOST_OVER_POLICIES = 1500, 12_000
_SMOOTHING_S = 20.0
_MARKS = 5
_THRESHOLD_COLUMNS = ("mode", "threshold_db", "elevation_deg", "blocked")


class Timelines:
    def __init__(
        self, scenario: Scenario, epochs: pd.DataFrame, thresholds: pd.DataFrame, palette: Palette
    ) -> None:
        self._scenario, self._palette = scenario, palette
        self._thresholds = thresholds[: len(scenario.controller.modes)]
        self._policies = {str(name): rows for name, rows in epochs.groupby("policy", sort=False)}
        shared = next(iter(self._policies.values()))
        self._step = max(-(-len(shared) // _MOST_POINTS), -(-len(epochs) // _MOST_OVER_POLICIES))
        self._shared = shared[:: self._step]
        self._t_s = self._shared["t_s"].to_numpy()
        self._end_s = float(shared["duration_s"].sum())
        self._marker = "." if len(shared) == 1 else ""

    def overview(self) -> Figure:
        """SNR among the modes' thresholds, and under it each policy's modes."""
        strips_in = 0.2 + 0.22 * len(self._policies)
        figure, (above, below) = panels(2.6 + strips_in, 2, height_ratios=[2.0, strips_in])
        needed_db = self._needed_db()
        self._draw_snr(above, needed_db)
        used = self._draw_strips(below)
        patches = [
            Patch(color=colour, label=f"mode {label(mode)}{_needs(needed_db.get(mode))}")
            for mode, colour in self._palette.modes.items()
            if mode in used or mode in needed_db
        ]
        marked = Patch(
            color=INK, label="not available" if "available" in self._shared else "outage"
        )
        legend(figure, [*above.get_legend_handles_labels()[0], *patches, marked])
        return self._timed(figure)

    def sky(self) -> Figure:
        figure, (axes,) = panels(3.9, subplot_kw={"projection": "polar", "theta_direction": -1})
        azimuth, zenith = (
            np.radians(self._shared["azimuth_deg"]),
            90 - self._shared["elevation_deg"],
        )
        azimuth = np.unwrap(azimuth)
        axes.set(
            theta_zero_location="N", rlim=(0, 90), xlabel="Azimuth (°); rings of elevation (°)"
        )
        axes.set_yticks([0, 30, 60], ["90°", "60°", "30°"])
        axes.set_xticks(np.radians([0, 90, 180, 270]), ["N 0°", "E 90°", "S 180°", "W 270°"])
        axes.tick_params(axis="x", pad=8)
        if mask := self._scenario.site.horizon_mask:
            around = np.linspace(0, 360, 361)
            points = tuple((p.azimuth_deg, p.elevation_deg) for p in mask)
            skyline = np.minimum(90 - HorizonMask(points).elevation_deg(around), 90)
            axes.fill_between(
                np.radians(around), skyline, 90, color="#CCCCCC", label="horizon mask"
            )
        axes.plot(azimuth, zenith, color=INK, label="track")
        axes.plot(azimuth[0], zenith.iloc[0], "o", color=INK, markersize=6, label="rise")
        axes.plot(azimuth[-1], zenith.iloc[-1], "s", color=INK, mfc="w", markersize=6, label="set")
        legend(figure)
        return figure

    def geometry(self) -> Figure:
        return self._pair(("elevation_deg", 1, "Elevation (°)"), ("range_km", 1, "Range (km)"))

    def doppler(self) -> Figure:
        return self._pair(
            ("doppler_hz", 1e-3, "Doppler (kHz)"), ("residual_doppler_hz", 1, "Residual (Hz)")
        )

    def throughput(self) -> Figure:
        """Policies can coincide, so each has markers of its own, at times of its own."""
        compared = len(self._policies) > 1
        figure, (rate, total, *lead) = panels(4.2 + 1.6 * compared, 2 + compared)
        epoch_s = self._scenario.run.epoch_s
        window = max(round(_SMOOTHING_S / epoch_s), self._step)
        mbit = {
            name: (rows["throughput_bps"] * rows["duration_s"]).cumsum().to_numpy() / 1e6
            for name, rows in self._policies.items()
        }
        fixed = [name for name in mbit if name in self._palette.fixed]
        base = max(fixed or mbit, key=lambda name: mbit[name][-1])
        gap = max(len(self._t_s) // _MARKS, 1)
        for place, (name, rows) in enumerate(self._policies.items()):
            line = self._palette.line(
                name, markevery=(place * gap // len(mbit), gap), markersize=4.5
            )
            twin = next(other for other in mbit if np.array_equal(mbit[other], mbit[name]))
            line["label"] += f" (= {label(twin, 14)})" * (twin != name)
            smooth_bps = rows["throughput_bps"].rolling(window, 1, center=True).mean()
            rate.plot(self._t_s, smooth_bps[:: self._step] / 1e3, **line)
            ends_s = (rows["t_s"] + rows["duration_s"]).to_numpy()[:: -self._step]
            total.plot(ends_s, mbit[name][:: -self._step], **line)
            for axes in lead:
                axes.plot(ends_s, (mbit[name] - mbit[base])[:: -self._step], **line)
                axes.set_ylabel(f"Lead over\n{label(base, 16)} (Mbit)")
        rate.set_ylabel(f"Throughput (kbit/s),\n{window * epoch_s:.3g} s mean")
        total.set_ylabel("Delivered (Mbit)")
        figure.align_ylabels()
        legend(figure)
        return self._timed(figure)

    def _pair(self, *columns: tuple[str, float, str]) -> Figure:
        figure, all_axes = panels(3.6, len(columns))
        for axes, (column, scale, title) in zip(all_axes, columns, strict=True):
            axes.plot(self._t_s, scale * self._shared[column], color=INK, marker=self._marker)
            axes.set_ylabel(title)
        figure.align_ylabels()
        return self._timed(figure)

    def _needed_db(self) -> dict[str, Floats]:
        """Each mode's threshold at each epoch drawn; NaN on a channel where no policy used it."""
        usual_db = self._thresholds.set_index("mode")["threshold_db"]
        epochs = pd.concat(self._policies.values()).filter(_THRESHOLD_COLUMNS)
        if "threshold_db" not in epochs or self._scenario.channel.environment is None:
            return {str(mode): np.full(len(self._t_s), each) for mode, each in usual_db.items()}
        known = epochs.groupby([_channel(epochs), "mode"])["threshold_db"].first().unstack()
        table = known.reindex(index=_channel(self._shared), columns=usual_db.index)
        return {str(mode): column.to_numpy() for mode, column in table.items()}

    def _draw_snr(self, axes: Axes, needed_db: dict[str, Floats]) -> None:
        true_db, estimate_db = self._shared["snr_db"], self._shared["snr_estimate_db"]
        axes.plot(self._t_s, estimate_db, ".", color=GREY, markersize=2.5, label="estimated SNR")
        axes.plot(self._t_s, true_db, color=INK, linewidth=0.7, label="true SNR")
        (low_db, high_db), edges_s = axes.get_ylim(), np.append(self._t_s, self._end_s)
        for mode, values_db in needed_db.items():
            shown_db = np.where(np.isinf(values_db), np.nan, values_db)
            colour = self._palette.modes[mode]
            axes.stairs(shown_db, edges_s, baseline=None, color=colour, linewidth=1.4, zorder=1.5)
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
        axes.set_title(
            f"Coloured lines: the SNR that each mode needs for {target(self._scenario)}", loc="left"
        )

    def _draw_strips(self, axes: Axes) -> set[str]:
        modes = pd.Index(list(self._palette.modes))
        colours = to_rgba_array([*self._palette.modes.values(), INK, "none"])
        strips, used = [], set[str]()
        for rows in self._policies.values():
            shown = rows[:: self._step]
            chosen, blank = modes.get_indexer(pd.Index(shown["mode"])), np.full(len(shown), -1)
            down = ~shown["available"] if "available" in shown else shown["outage"]
            strips += [chosen] * 5 + [np.where(down, -2, -1)] * 2 + [blank] * 2
            used |= set(shown["mode"].unique())
        drawn_s = len(self._t_s) * self._step * self._scenario.run.epoch_s
        extent = 0, drawn_s, len(self._policies), 0
        axes.imshow(colours[np.array(strips)], extent=extent, aspect="auto", interpolation="none")
        axes.set_yticks(np.arange(len(self._policies)) + 0.3, map(label, self._policies))
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.grid(visible=False)
        return used

    def _timed(self, figure: Figure) -> Figure:
        thinned = f"; one epoch in {self._step} is drawn" if self._step > 1 else ""
        figure.axes[-1].set(xlim=(0, self._end_s), xlabel=f"Time in the pass (s){thinned}")
        return figure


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
