"""The page that holds the paper's figures, with their verdicts."""

from leo_pass.views.figures.paper import FIGURES, Tables
from leo_pass.views.figures.style import styled
from leo_pass.views.pages.page import Page, PageSection, Table
from leo_pass.views.text.verdicts import measured, score


@styled()
def paper_page(tables: Tables) -> Page:
    sections = []
    for name, (draw, caption) in FIGURES.items():
        claims = tables["verdicts"][tables["verdicts"]["figure"] == name].to_dict("records")
        rows = [
            [row["claim"], row["verdict"], measured(row), row["criterion"], row["measure"]]
            for row in claims
        ]
        table = Table(("claim", "verdict", "measured (95%)", "needs", "measure"), rows)
        sections.append(PageSection(caption, table=table, figures={name: (draw(tables), caption)}))
    conditions = (
        "The paper's figures use the separable waveform model, which ignores leakage between "
        "subcarriers, at equal symbol energy. The last figure shows the other two models. Bands "
        "are 95% intervals, and ▽ bounds a point with no errors."
    )
    return Page("The paper, reproduced", [score(tables["verdicts"])], conditions, sections)
