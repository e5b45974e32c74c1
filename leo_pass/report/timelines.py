"""Figures of one pass. `epochs` holds its rows for one repeat and one scenario."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from leo_pass.report.style import GREY, INK, Palette, label, legend, panels
from phy.arrays import Floats
from scenarios import Scenario

_MOST_POINTS, _MOST_OVER_POLICIES = 1500, 12_000
_SMOOTHING_S = 20.0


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
        """SNR over the threshold bands, and under it each policy's modes."""
        strips_in = 0.2 + 0.22 * len(self._policies)
        figure, (above, below) = panels(2.6 + strips_in, 2, height_ratios=[2.0, strips_in])
        self._draw_snr(above)
        used = self._draw_strips(below)
        patches = [
            Patch(color=colour, label=f"mode {label(mode)}")
            for mode, colour in self._palette.modes.items()
            if mode in used or mode in set(self._thresholds["mode"])
        ]
        lines = above.get_legend_handles_labels()[0]
        legend(figure, [*lines, *patches, Patch(color=INK, label="outage")])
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
            points = [p.azimuth_deg for p in mask], [p.elevation_deg for p in mask]
            skyline = 90 - np.interp(around, *points, period=360)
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
        figure, (rate, total) = panels(4.2, 2)
        epoch_s = self._scenario.run.epoch_s
        window = max(round(_SMOOTHING_S / epoch_s), self._step)
        for name, rows in self._policies.items():
            line = self._palette.line(name, marker=self._marker)
            smooth_bps = rows["throughput_bps"].rolling(window, 1, center=True).mean()
            rate.plot(self._t_s, smooth_bps[:: self._step] / 1e3, **line)
            bits = (rows["throughput_bps"] * rows["duration_s"]).cumsum()
            ends_s = rows["t_s"] + rows["duration_s"]
            total.plot(ends_s[:: -self._step], bits[:: -self._step] / 1e6, **line)
        rate.set_ylabel(f"Throughput (kbit/s),\n{window * epoch_s:.3g} s mean")
        total.set_ylabel("Delivered (Mbit)")
        legend(figure)
        return self._timed(figure)

    def _pair(self, *columns: tuple[str, float, str]) -> Figure:
        figure, all_axes = panels(3.6, len(columns))
        for axes, (column, scale, title) in zip(all_axes, columns, strict=True):
            axes.plot(self._t_s, scale * self._shared[column], color=INK, marker=self._marker)
            axes.set_ylabel(title)
        figure.align_ylabels()
        return self._timed(figure)

    def _draw_snr(self, axes: Axes) -> None:
        true_db, estimate_db = self._shared["snr_db"], self._shared["snr_estimate_db"]
        axes.plot(self._t_s, estimate_db, ".", color=GREY, markersize=2.5, label="estimated SNR")
        axes.plot(self._t_s, true_db, color=INK, linewidth=0.7, label="true SNR")
        low_db, high_db = axes.get_ylim()
        needed_db: Floats = self._thresholds["threshold_db"].to_numpy()
        for k, mode in enumerate(self._thresholds["mode"]):
            # A band ends where a faster mode's begins, and is empty if that one begins lower.
            start_db, stop_db = max(needed_db[k], low_db), min([high_db, *needed_db[k + 1 :]])
            if start_db < stop_db:
                axes.axhspan(start_db, stop_db, color=self._palette.modes[mode], alpha=0.3, lw=0)
        axes.set(ylim=(low_db, high_db), ylabel="SNR (dB)")
        axes.set_title("Bands: the fastest mode whose threshold is met", loc="left")

    def _draw_strips(self, axes: Axes) -> set[str]:
        modes = pd.Index(list(self._palette.modes))
        colours = to_rgba_array([*self._palette.modes.values(), INK, "none"])
        strips, used = [], set[str]()
        for rows in self._policies.values():
            shown = rows[:: self._step]
            chosen, blank = modes.get_indexer(pd.Index(shown["mode"])), np.full(len(shown), -1)
            strips += [chosen] * 5 + [np.where(shown["outage"], -2, -1)] * 2 + [blank] * 2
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
