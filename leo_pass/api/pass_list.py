"""`find_passes`. It is apart from the rest so that listing passes loads no compiler."""

import pandas as pd

from leo_pass.errors import input_errors
from leo_pass.execution.messages import Messages
from leo_pass.pipeline.door import enter
from leo_pass.pipeline.passes import describe, read_elements
from leo_pass.studies.passes.listing import list_passes
from leo_pass.views.text.phrases import place
from scenarios import Scenario
from scenarios.loading import Source, load_scenario


def find_passes(scenario: Source = "paper", *, progress: bool | None = None) -> pd.DataFrame:
    """Every pass in the scenario's window, in order of rise. With none, a warning says why."""
    return passes_and_place(load_scenario(scenario), progress)[0]


@input_errors()
def passes_and_place(scenario: Scenario, progress: bool | None) -> tuple[pd.DataFrame, str]:
    """The table, and its site and elements in words."""
    with Messages(progress) as messages:
        (setup,) = enter("passes", scenario, messages).setups
        elements = read_elements(setup.orbit, messages)
        found = list_passes(setup.orbit, setup.station, elements, messages)
    return found, place(setup, describe(setup.orbit, elements))
