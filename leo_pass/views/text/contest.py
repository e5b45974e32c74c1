"""A contest, in words."""

from collections.abc import Iterator, Sequence

import pandas as pd

from leo_pass.pipeline.setup import Setup
from leo_pass.views.text import phrases
from leo_pass.views.text.layout import paragraph, table_lines

_LINK_KEYS = ["scenario", "setting", "predistortion"]
HEADER = "rival", "bit/s/Hz (95%)", "against nyquist sc, % (95%)", "frames lost %"
EFFICIENCY, GAIN = "spectral_efficiency_bit_per_s_hz", "gain_over_nyquist"
SETTINGS = {"given": "as given", "wide": "wide band", "moving": "moving terminal"}
_ENDS = "", "_low", "_high"


def contest_text(results: pd.DataFrame, conditions: Sequence[str]) -> str:
    blocks = [
        "\n".join([paragraph(title), *table_lines(HEADER, cells(rows), "<>>>")])
        for title, rows in contest_links(results)
    ]
    return "\n\n".join([*blocks, "\n".join(map(paragraph, [*verdicts(results), *conditions]))])


def contest_links(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the title and the rows of each link: a scenario, a setting and an amplifier."""
    for (scenario, setting, predistorted), rows in table.groupby(_LINK_KEYS, sort=False):
        amplifier = "with predistortion" if predistorted else "without predistortion"
        yield f"{scenario}, {SETTINGS[str(setting)]}, {amplifier}", rows


def cells(rows: pd.DataFrame) -> list[list[str]]:
    return [
        [
            row["rival"],
            "{:.3f} ({:.3f}, {:.3f})".format(*(row[EFFICIENCY + end] for end in _ENDS)),
            "{:+.1f} ({:+.1f}, {:+.1f})".format(*(100 * row[GAIN + end] for end in _ENDS))
            * bool(k),
            f"{100 * row['fer']:.1f}",
        ]
        for k, row in enumerate(rows.to_dict("records"))
    ]


def verdicts(results: pd.DataFrame) -> list[str]:
    """How each rival fares against the first, over all the links."""
    found = []
    for rival, rows in list(results.groupby("rival", sort=False))[1:]:
        wins, losses = (rows[f"{GAIN}_low"] > 0).sum(), (rows[f"{GAIN}_high"] < 0).sum()
        found.append(
            f"{rival} delivers {rows[GAIN].min():+.1%} to {rows[GAIN].max():+.1%} against Nyquist "
            f"single carrier: more on {wins} of {len(rows)} links, and less on {losses}."
        )
    return found


def contest_conditions(name: str, rounds: int, setup: Setup, elements: str) -> str:
    """Describe the conditions under which one scenario's rivals were compared."""
    limit_db = setup.backoff.min_aclr_db
    repeats = setup.run_settings.repeats
    return (
        f"{name}: {phrases.place(setup, elements)} Setting: {phrases.setting(setup)}"
        + f", {rounds} rounds of decoder feedback" * bool(rounds)
        + ("" if limit_db is None else f", an ACLR of {limit_db:g} dB or more")
        + f". Intervals are 95%, across {repeats} shadowing traces. Gains are paired."
    )
