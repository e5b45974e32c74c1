"""setups → thresholds → the budget's table."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from leo_pass.execution.executor import Executor
from leo_pass.pipeline import validity
from leo_pass.pipeline.budget import altitude_km, budget_table
from leo_pass.pipeline.error_model import ErrorModel
from leo_pass.pipeline.links.kinds import error_model_of
from leo_pass.pipeline.passes import read_elements
from leo_pass.pipeline.setup import Setup
from leo_pass.studies.passes.plan import make_plans
from phy.arrays import Floats
from phy.channel.fading import Channel


def budgets(setups: Sequence[Setup], elevation_deg: Floats, executor: Executor) -> pd.DataFrame:
    """With an element file, the height is that of the first chosen pass at its peak."""
    heights_km = [setup.orbit.altitude_km for setup in setups]
    memory, tables = dict[object, Any](), []
    if setups[0].orbit.tle is not None:
        plans = make_plans(setups, read_elements(setups[0].orbit, executor), executor)
        heights_km = [altitude_km(plan.setup, plan.first_contact) for plan in plans]
    for setup, height_km in zip(setups, heights_km, strict=True):
        validity.of_budget(setup, setup.station.site, elevation_deg, executor)
        thresholds_db = partial(_thresholds_db, setup, error_model_of(setup, executor, memory))
        tables.append(budget_table(setup, setup.station, elevation_deg, height_km, thresholds_db))
    return pd.concat(tables, ignore_index=True)


def _thresholds_db(setup: Setup, error_model: ErrorModel, channel: Channel) -> list[float]:
    radio = setup.radio
    residual_hz = abs(radio.steady_residual_hz)
    validity.of_channels(setup, [channel], residual_hz, error_model.executor)
    return [each.snr_db for each in error_model.thresholds(channel, range(len(radio.modes)))]
