"""The page of a contest."""

from collections.abc import Mapping, Sequence

import pandas as pd

from leo_pass.views.figures.contest import needs, standings
from leo_pass.views.figures.style import styled
from leo_pass.views.pages.page import Page, Section, Table
from leo_pass.views.text.contest import HEADER, cells, contest_links, verdicts

FIGURE_NAMES = "contest", "needs"
_STANDINGS = "Each rival's gain over Nyquist single carrier, with paired 95% intervals."
_NEEDS = (
    "The saturated power that each rival needs for a rate, over what Nyquist single carrier needs, "
    "with no fading. modes.parquet has the designs."
)


@styled()
def contest_page(
    tables: Mapping[str, pd.DataFrame], conditions: Sequence[str], warnings: Sequence[str]
) -> Page:
    results = tables["results"]
    drawn = (standings(results), _STANDINGS), (needs(tables["modes"]), _NEEDS)
    sections = [
        Section("Results", figures=dict(zip(FIGURE_NAMES, drawn, strict=True))),
        *(
            Section(title, table=Table(HEADER, cells(rows)))
            for title, rows in contest_links(results)
        ),
    ]
    title = "Packing against its rivals"
    return Page(title, verdicts(results), " ".join(conditions), sections, warnings)
