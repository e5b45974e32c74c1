"""A contest's results, and the power that each rival needs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leo_pass.views.figures.style import GREY, WIDTH_IN, Palette, interval, label, legend
from leo_pass.views.text.contest import EFFICIENCY, GAIN, SETTINGS

_AMPLIFIERS = {False: ("no predistortion", "#D55E00", "o"), True: ("predistortion", "#0072B2", "s")}


def standings(results: pd.DataFrame) -> Figure:
    """A panel for each scenario and setting. Beside each mark is its bit/s/Hz."""
    scenarios, settings, rivals = (results[k].unique() for k in ("scenario", "setting", "rival"))
    size = 1.4 + 2.6 * len(settings), 0.5 + len(scenarios) * (0.5 + 0.36 * len(rivals))
    figure = Figure(size, layout="constrained")
    grid = figure.subplots(len(scenarios), len(settings), sharex=True, sharey=True, squeeze=False)
    groups = results.groupby(["scenario", "setting"], sort=False)
    for axes, ((scenario, setting), contest_link) in zip(grid.flat, groups, strict=True):
        for linear, (name, colour, marker) in _AMPLIFIERS.items():
            rows = contest_link[contest_link["predistortion"] == linear]
            places, bars = np.arange(len(rows)) + 0.4 * linear - 0.2, interval(rows, GAIN, 100)
            style = {"color": colour, "marker": marker, "linestyle": "", "label": name}
            axes.errorbar(100 * rows[GAIN], places, xerr=bars, capsize=2, **style)
            for place, value in zip(places, rows[EFFICIENCY], strict=True):
                where = {"transform": axes.get_yaxis_transform(), "va": "center", "ha": "right"}
                axes.text(1, place, f"{value:.3f}", color=colour, fontsize=7, **where)
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.set_title(f"{label(scenario)}, {SETTINGS[str(setting)]}", loc="left")
        axes.set_title("bit/s/Hz", loc="right", fontsize=7)
        axes.grid(visible=False, axis="y")
    low, high = grid[0, 0].get_xlim()
    grid[0, 0].set(xlim=(low, high + 0.2 * (high - low)), ylim=(len(rivals) - 0.5, -0.5))
    grid[0, 0].set_yticks(range(len(rivals)), [label(each) for each in rivals])
    for axes in grid[-1]:
        axes.set_xlabel("Gain over Nyquist single carrier (%)")
    legend(figure)
    return figure


def needs(modes: pd.DataFrame) -> Figure:
    """In the first setting, with a column of panels for each scenario."""
    modes = modes[modes["setting"] == modes["setting"].iloc[0]]
    scenarios, palette = modes.groupby("scenario", sort=False), Palette([], modes["rival"])
    figure = Figure((max(WIDTH_IN, 2.6 * len(scenarios)), 4.2), layout="constrained")
    grid = figure.subplots(2, len(scenarios), sharex="col", sharey=True, squeeze=False)
    for column, (scenario, part) in zip(grid.T, scenarios, strict=True):
        for axes, (linear, (name, *_)) in zip(column, _AMPLIFIERS.items(), strict=True):
            _draw_needs(axes, part[part["predistortion"] == linear], palette)
            axes.set_title(f"{label(scenario)}, {name}", loc="left")
        column[-1].set_xlabel("Rate (bit/s/Hz)")
    for axes in grid[:, 0]:
        axes.set_ylabel("More power needed (dB)")
    legend(figure)
    return figure


def _draw_needs(axes: Axes, modes: pd.DataFrame, palette: Palette) -> None:
    """The first rival, Nyquist single carrier, is the reference."""
    (_, nyquist), *rivals = (
        (str(rival), rows.sort_values("rate_bit_per_s_hz"))
        for rival, rows in modes.groupby("rival", sort=False)
    )
    for rival, rows in rivals:
        rates = rows["rate_bit_per_s_hz"]
        usual_db = np.interp(rates, nyquist["rate_bit_per_s_hz"], nyquist["needed_snr_db"])
        axes.plot(rates, rows["needed_snr_db"] - usual_db, **palette.line(rival))
    axes.axhline(0, color=GREY, linewidth=0.8)
