"""The report of a run: the answer, then the comparisons, then a few passes in detail."""

from itertools import islice
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from leo_pass.report import results
from leo_pass.report.page import MOST_ROWS, Page, Section, Table
from leo_pass.report.style import Palette, run_palette, styled
from leo_pass.report.timelines import Timelines
from leo_pass.text import phrases
from scenarios import Scenario

if TYPE_CHECKING:
    from leo_pass.run import Run

_MOST_ANSWERS = 6
_MOST_KEYS = 4
_MOST_SCENARIO_CHARACTERS = 200_000
_DETAILS = {
    "overview": "True and estimated SNR, and the mode that each policy chose.",
    "throughput": "Throughput, the data delivered so far, and each policy's lead in it.",
    "sky": "The track across the sky.",
    "geometry": "Elevation and range.",
    "doppler": "The Doppler shift, and each epoch's mean of what compensation leaves.",
}


@styled()
def run_page(run: "Run", scenario_toml: str) -> Page:
    palette, keys = run_palette(run.occupancy), list(run.scenario.run.vary)
    tables = run.summary, run.totals, run.occupancy, run.thresholds, run.epochs
    label, scenario, parts = next(phrases.by_variant(run.scenario, *tables))
    summary, totals, occupancy, thresholds, epochs = parts
    first = [f"From here on, the figures are for {label}."] if label else []
    compared = {
        "comparison": (results.comparison(totals, palette), "Totals, with 95% intervals."),
        "occupancy": (results.occupancy(occupancy, palette), "Each policy's use of the modes."),
    }
    if summary["pass_id"].nunique() > 1:
        compared["passes"] = results.by_pass(summary, palette), "One mark for each pass and policy."
    if len(summary) > len(totals):
        caption = "The spread over passes and repeats."
        compared["distributions"] = results.distributions(summary, palette), caption
    sections = [
        Section(
            "Results", [phrases.AVAILABLE], totals_table(run.totals, keys), _varied(run, palette)
        ),
        Section("Policies compared", first, figures=compared),
        *([_passes(summary)] if summary["pass_id"].nunique() > 1 else []),
        *_details(scenario, summary, epochs, thresholds, palette),
    ]
    passes = int(totals["passes"].iloc[0])
    title = phrases.pass_title(summary) if passes == 1 else f"{passes} passes"
    return Page(title, *opening(run), sections, run.warnings, shortened(scenario_toml))


def notebook_page(run: "Run") -> Page:
    table = totals_table(run.totals, list(run.scenario.run.vary))
    return Page("", *opening(run), [Section("", table=table)], run.warnings)


def opening(run: "Run") -> tuple[list[str], str]:
    """The answer for each of the first scenarios, and the conditions under which it holds."""
    variants = list(islice(phrases.by_variant(run.scenario, run.totals), _MOST_ANSWERS))
    conditions = [
        phrases.conditions(scenario, totals, run._elements) for _, scenario, (totals,) in variants
    ]
    alike = len(set(conditions)) == 1
    answers = [
        f"With {label}: " * bool(label) + phrases.answer(totals) + f" {own}" * (not alike)
        for (label, _, (totals,)), own in zip(variants, conditions, strict=True)
    ]
    listed = sum(len(totals) for _, _, (totals,) in variants)
    rest = " The table has the other scenarios." * (listed < len(run.totals))
    return answers, conditions[0] * alike + rest


def totals_table(totals: pd.DataFrame, keys: list[str]) -> Table:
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


def shortened(scenario_toml: str) -> str:
    """A long list of sites or satellites would swell the page."""
    if len(scenario_toml) <= _MOST_SCENARIO_CHARACTERS:
        return scenario_toml
    return scenario_toml[:_MOST_SCENARIO_CHARACTERS] + "\n# … scenario.toml has the rest."


def _varied(run: "Run", palette: Palette) -> dict[str, tuple[Figure, str]]:
    keys, figures = list(run.scenario.run.vary), {}
    for key in keys[:_MOST_KEYS]:
        others = [other for other in keys if other != key]
        caption = f"Throughput against {key}, with 95% intervals."
        if others and run.totals.groupby(others).ngroups > results.MOST_PANELS:
            caption += f" Only the first {results.MOST_PANELS} panels are drawn."
        figure = results.against_key(run.totals, key, others, palette)
        figures[f"vary_{key.replace('.', '_')}"] = figure, caption
    return figures


def _passes(summary: pd.DataFrame) -> Section:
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
    return Section("Passes", [note], Table(header, rows))


def _details(
    scenario: Scenario,
    summary: pd.DataFrame,
    epochs: pd.DataFrame,
    thresholds: pd.DataFrame,
    palette: Palette,
) -> list[Section]:
    """The highest pass in full, and the middle and lowest ones in brief."""
    ranked = summary.drop_duplicates("pass_id").sort_values("max_elevation_deg", ascending=False)
    chosen = ranked["pass_id"].iloc[[0, len(ranked) // 2, -1]].unique()
    notes = ["The first repeat."] if scenario.run.repeats > 1 else []
    sections = []
    for place, pass_id in enumerate(chosen):
        rows = epochs[(epochs["pass_id"] == pass_id) & (epochs["repeat"] == 1)]
        drawn = Timelines(scenario, rows, thresholds, palette)
        suffix = f"_pass_{pass_id}" if place else ""
        figures = {
            name + suffix: (getattr(drawn, name)(), caption)
            for name, caption in islice(_DETAILS.items(), 2 if place else None)
        }
        title = phrases.pass_title(summary[summary["pass_id"] == pass_id])
        sections.append(Section(title, notes, figures=figures))
    return sections
