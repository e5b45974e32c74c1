"""`find_passes` and `skipped_satellites`, kept apart so that a listing loads no compiler."""

from collections.abc import Callable

import pandas as pd

from leo_pass.errors import input_errors
from leo_pass.execution.messages import Messages
from leo_pass.pipeline.configuration import configure
from leo_pass.pipeline.passes import SKIPPED, ChosenSatellites, describe, read_elements
from leo_pass.pipeline.setup import GroundStation, OrbitSettings
from leo_pass.studies.passes.listing import list_passes, list_skipped
from leo_pass.views.text.phrases import place
from scenarios import Scenario
from scenarios.loading import Source, load_scenario

Lister = Callable[[OrbitSettings, GroundStation, ChosenSatellites, Messages], pd.DataFrame]


def find_passes(scenario: Source = "paper", *, progress: bool | None = None) -> pd.DataFrame:
    """Every pass in the scenario's window, in order of rise. With none, a warning says why."""
    return passes_and_place(load_scenario(scenario), progress)[0]


def skipped_satellites(scenario: Source = "paper", *, progress: bool | None = None) -> pd.DataFrame:
    """The `satellite`, `norad_id` and `reason` of all that `find_passes` skips.

    That is each damaged set of the element file, and each chosen satellite that cannot be followed
    through the whole window.
    """
    return passes_and_place(load_scenario(scenario), progress, list_skipped)[0]


class _Listing(Messages):
    """Does not warn of what the table itself lists."""

    def warn(self, topic: str, message: str) -> None:
        if not topic.startswith(SKIPPED):
            super().warn(topic, message)


@input_errors()
def passes_and_place(
    scenario: Scenario, progress: bool | None, lister: Lister = list_passes
) -> tuple[pd.DataFrame, str]:
    """The table, and its site and elements in words."""
    with (_Listing if lister is list_skipped else Messages)(progress) as messages:
        (setup,) = configure("passes", scenario, messages).setups
        elements = read_elements(setup.orbit, messages)
        found = lister(setup.orbit, setup.station, elements, messages)
    return found, place(setup, describe(setup.orbit, elements))
