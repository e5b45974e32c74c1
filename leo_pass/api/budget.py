"""`budget`: the link budget, line by line."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from leo_pass.errors import InputError, input_errors
from leo_pass.execution.executor import Executor
from leo_pass.pipeline.configuration import Configuration, Detector, OwnParts, configure
from leo_pass.studies.budget import budgets
from scenarios import Scenario
from scenarios.fields import points
from scenarios.loading import Source, load_scenario


def budget(
    scenario: Source = "paper",
    elevation_deg: ArrayLike = (10, 30, 90),
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    detector: Detector | None = None,
    waveform: object = None,
    estimator: Detector | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """One row for each elevation and mode, from the EIRP to the margin, with no shadowing.

    What a mode requires is calibrated, unless the scenario lists thresholds. Your own parts are as
    in `compare`. Raises InputError for bad input.
    """
    loaded = load_scenario(scenario, {} if vary is None else {"run.vary": vary})
    return budgeted(
        loaded, elevation_deg, OwnParts(detector, waveform, estimator), Executor(workers, progress)
    )[0]


@input_errors()
def budgeted(
    scenario: Scenario, elevation_deg: object, own: OwnParts, executor: Executor
) -> tuple[pd.DataFrame, Configuration]:
    try:
        found_deg = np.array(points(1000).checked(elevation_deg))
    except ValueError as error:
        raise InputError(f"The elevation {error}") from None
    if not 0 <= found_deg.min() <= found_deg.max() <= 90:
        raise InputError("An elevation must lie from 0 to 90 degrees. Give some like 10,30,90.")
    with executor:
        configured = configure("budget", scenario, executor, own=own)
        return budgets(configured.setups, found_deg, executor), configured
