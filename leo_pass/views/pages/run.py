"""The report of passes or of a campaign: the answer, the comparisons, then the details."""

from itertools import islice

from matplotlib.figure import Figure

from leo_pass.views.figures import results
from leo_pass.views.figures.catalogue import PASS_FIGURES, RUN_FIGURES, SIGNAL_FIGURES, run_figures
from leo_pass.views.figures.style import Palette, run_palette, styled
from leo_pass.views.figures.timelines import PassEpochs
from leo_pass.views.pages.page import Page, Section
from leo_pass.views.pages.tables import budget_sections, emission_table, listings, totals_table
from leo_pass.views.subject import Subject, Variant
from leo_pass.views.text import campaign, phrases

_MOST_ANSWERS = 6
_MOST_KEYS = 4
_MOST_SCENARIO_CHARACTERS = 200_000


@styled()
def run_page(subject: Subject) -> Page:
    palette, first = (
        run_palette(subject.tables["occupancy"]),
        next(subject.variants(*subject.tables)),
    )
    note = [f"From here on, the figures are for {first.label}."] if first.label else []
    key = campaign.KEY if subject.is_campaign else phrases.AVAILABLE
    sections = [
        Section("Results", [key], totals_table(subject), _varied(subject, palette)),
        Section("Policies compared", note, figures=run_figures(first, palette, RUN_FIGURES)),
        *budget_sections(first),
        *_signals(first, palette),
        *listings(first["summary"]),
        *_details(subject, first, palette),
    ]
    return Page(
        _title(first),
        *_opening(subject),
        sections,
        subject.warnings,
        _shortened(subject.scenario_toml),
    )


def notebook_page(subject: Subject) -> Page:
    return Page(
        "", *_opening(subject), [Section("", table=totals_table(subject))], subject.warnings
    )


def _title(run: Variant) -> str:
    if run.setup.stations:
        return campaign.title(run)
    passes = int(run["totals"]["passes"].iloc[0])
    return phrases.pass_title(run["summary"]) if passes == 1 else f"{passes} passes"


def _opening(subject: Subject) -> tuple[list[str], str]:
    """The answer for each of the first scenarios, and the conditions under which it holds."""
    runs = list(islice(subject.variants("totals"), _MOST_ANSWERS))
    conditions = [phrases.conditions(run.setup, subject.elements) for run in runs]
    alike = len(set(conditions)) == 1
    answers = [
        f"With {run.label}: " * bool(run.label)
        + phrases.answer(run["totals"])
        + f" {own}" * (not alike)
        for run, own in zip(runs, conditions, strict=True)
    ]
    rest = " The table has the other scenarios." * (len(runs) < len(subject.setups))
    return answers, conditions[0] * alike + rest


def _shortened(scenario_toml: str) -> str:
    """A long list of sites or satellites would swell the page."""
    if len(scenario_toml) <= _MOST_SCENARIO_CHARACTERS:
        return scenario_toml
    return scenario_toml[:_MOST_SCENARIO_CHARACTERS] + "\n# … scenario.toml has the rest."


def _varied(subject: Subject, palette: Palette) -> dict[str, tuple[Figure, str]]:
    keys, totals, figures = subject.varied_keys, subject.tables["totals"], {}
    for key in keys[:_MOST_KEYS]:
        others = [other for other in keys if other != key]
        caption = f"Throughput against {key}, with 95% intervals."
        if others and totals.groupby(others).ngroups > results.MOST_PANELS:
            caption += f" Only the first {results.MOST_PANELS} panels are drawn."
        figures[f"vary_{key.replace('.', '_')}"] = (
            results.against_key(totals, key, others, palette),
            caption,
        )
    return figures


def _signals(run: Variant, palette: Palette) -> list[Section]:
    if not (figures := run_figures(run, palette, SIGNAL_FIGURES)):
        return []
    return [Section("The signal", table=emission_table(run["thresholds"]), figures=figures)]


def _details(subject: Subject, run: Variant, palette: Palette) -> list[Section]:
    """The highest pass in full, and the middle and lowest ones in brief."""
    if subject.pass_epochs is None:
        return []
    summary = run["summary"]
    ranked = summary.drop_duplicates("pass_id").sort_values("max_elevation_deg", ascending=False)
    chosen = ranked["pass_id"].iloc[[0, len(ranked) // 2, -1]].unique()
    notes = ["The first repeat."] if run.setup.run_settings.repeats > 1 else []
    sections = []
    for place, pass_id in enumerate(chosen):
        timeline = PassEpochs(run.setup, subject.pass_epochs(pass_id), run["thresholds"], palette)
        suffix = f"_pass_{pass_id}" if place else ""
        figures = {
            name + suffix: (draw(timeline), caption)
            for name, (draw, caption) in islice(PASS_FIGURES.items(), 2 if place else None)
        }
        title = phrases.pass_title(summary[summary["pass_id"] == pass_id])
        sections.append(Section(title, notes, figures=figures))
    return sections
