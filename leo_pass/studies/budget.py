"""setups → thresholds → the budget's table."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from leo_pass.execution.work import Work
from leo_pass.pipeline import cautions
from leo_pass.pipeline.budget import altitude_km, budget_table
from leo_pass.pipeline.calibration.calibrator import Calibrator
from leo_pass.pipeline.passes import read_elements
from leo_pass.pipeline.setup import Setup
from leo_pass.studies.passes.plan import make_plans
from phy.arrays import Floats
from phy.channel.fading import Channel


def budgets(setups: Sequence[Setup], elevation_deg: Floats, work: Work) -> pd.DataFrame:
    """With an element file, the height is that of the first chosen pass at its peak."""
    heights_km, memory, tables = (
        [setup.orbit.altitude_km for setup in setups],
        dict[object, Any](),
        [],
    )
    if setups[0].orbit.tle is not None:
        plans = make_plans(setups, read_elements(setups[0].orbit, work), work)
        heights_km = [altitude_km(plan.setup, plan.first_contact) for plan in plans]
    for setup, height_km in zip(setups, heights_km, strict=True):
        cautions.of_budget(
            setup.budget, setup.surroundings, setup.station.site, elevation_deg, work
        )
        thresholds_db = partial(
            _thresholds_db, setup, Calibrator(setup.radio, setup.aim, work, memory)
        )
        tables.append(budget_table(setup, setup.station, elevation_deg, height_km, thresholds_db))
    return pd.concat(tables, ignore_index=True)


def _thresholds_db(setup: Setup, calibrator: Calibrator, channel: Channel) -> list[float]:
    radio = setup.radio
    residual_hz = abs(radio.design_residual_hz)
    cautions.of_frames(setup.surroundings, radio.links, [channel], residual_hz, calibrator.work)
    return [each.snr_db for each in calibrator.thresholds_on(channel, range(len(radio.modes)))]
