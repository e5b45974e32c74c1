"""The page of a contest."""

from collections.abc import Mapping, Sequence

import pandas as pd

from leo_pass.views.figures.contest import gains, required_power
from leo_pass.views.figures.style import styled
from leo_pass.views.pages.page import Page, PageSection, Table
from leo_pass.views.text.contest import HEADER, cells, contest_links, verdicts

FIGURE_NAMES = "contest", "needs"
_GAINS = "Each rival's gain over Nyquist single carrier, with paired 95% intervals."
_REQUIRED_POWER = (
    "The saturated power that each rival needs for a rate, over what Nyquist single carrier needs, "
    "with no fading. modes.parquet has the designs."
)


@styled()
def contest_page(
    tables: Mapping[str, pd.DataFrame], conditions: Sequence[str], warnings: Sequence[str]
) -> Page:
    results = tables["results"]
    drawn = (gains(results), _GAINS), (required_power(tables["modes"]), _REQUIRED_POWER)
    sections = [
        PageSection("Results", figures=dict(zip(FIGURE_NAMES, drawn, strict=True))),
        *(
            PageSection(title, table=Table(HEADER, cells(rows)))
            for title, rows in contest_links(results)
        ),
    ]
    title = "Packing against its rivals"
    return Page(title, verdicts(results), " ".join(conditions), sections, warnings)
