"""constellation → stretches → contacts → tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from controller.policies.lut import Lut
from controller.policies.switch import Switch
from leo_pass.errors import InputError
from leo_pass.execution.checkpoint import Checkpoint
from leo_pass.execution.cluster import Cluster
from leo_pass.execution.serialisation import serialise
from leo_pass.pipeline import passes as sky
from leo_pass.pipeline.engine import TableEngine
from leo_pass.pipeline.limits import MAX_FRAMES, check_contact
from leo_pass.pipeline.links.bursts.snr_estimation import measured_snr_db
from leo_pass.pipeline.links.simulated.availability import meets_target
from leo_pass.pipeline.links.simulated.error_model import Calibrator
from leo_pass.pipeline.setup import Setup
from leo_pass.pipeline.state.link_state import LinkState
from leo_pass.studies.campaign.dispatch import Dispatch
from leo_pass.studies.campaign.schedule import ScheduleInputs, Segment
from leo_pass.studies.campaign.segment import SimulationInputs
from leo_pass.studies.campaign.tables import CampaignTables

LEAST_EPOCH_S = 0.01
MAX_CAMPAIGN_ROWS = 10**12


class CampaignPlan:
    """Held to its limits when it is made, before any cluster starts."""

    def __init__(self, setup: Setup, elements: sky.ChosenSatellites, cluster: Cluster) -> None:
        window = sky.search_window(setup.orbit, setup.station, elements, cluster)
        self._schedule_inputs = ScheduleInputs(
            setup.orbit, setup.run_settings.epoch_s, setup.handover, elements, window
        )
        epochs = self._schedule_inputs.epochs
        setup = replace(setup, event_s=window.start_s)
        self._setup, self._cluster = setup, cluster
        _check(setup, len(epochs) * len(setup.stations))
        self._calibrator = Calibrator(setup.radio, setup.calibration, cluster)
        alone, policies = (
            replace(setup, stations=(), named_policies=()),
            serialise(setup.named_policies, "A policy"),
        )
        self._simulation_inputs = SimulationInputs(
            alone, policies, self._calibrator.memory, epochs, window.end_s
        )

    def run(self, kept: Checkpoint, recorded: Callable[[int], str]) -> dict[str, pd.DataFrame]:
        """Write the epochs to `kept`, and return the other tables. `recorded` is `Dispatch`'s."""
        setup, calibrator, sites = self._setup, self._calibrator, self._setup.stations
        with self._cluster as cluster:
            _ = calibrator.thresholds
            prepare = partial(_calibrate, setup, calibrator)
            dispatch = Dispatch(
                cluster,
                kept,
                self._schedule_inputs,
                sites,
                recorded,
                self._simulation_inputs,
                prepare,
            )
            with cluster.bars.bar(
                "Serving sites", len(self._schedule_inputs.epochs) * len(sites)
            ) as advance:
                dispatch.run(advance)
        book = CampaignTables(setup, calibrator)
        for site_id, site in enumerate(sites, 1):
            book.add_site(site, dispatch.steps(site_id))
        return book.tables()


def _check(setup: Setup, site_epochs: int) -> None:
    if setup.run_settings.epoch_s < LEAST_EPOCH_S:
        raise InputError(
            f"run.epoch_s is {setup.run_settings.epoch_s:g}, but a campaign needs {LEAST_EPOCH_S} or more."
        )
    if not site_epochs:
        raise InputError("No epoch starts within the window. Raise --hours, or lower run.epoch_s.")
    rows = site_epochs * len(setup.named_policies)
    frames = site_epochs * check_contact(setup.radio, setup.run_settings, 1)
    if rows > MAX_CAMPAIGN_ROWS or frames > MAX_FRAMES:
        raise InputError(
            f"The campaign would log {rows:,} epochs and send up to {frames:,} frames, but the "
            f"limit of each is {MAX_CAMPAIGN_ROWS:,}. Use fewer sites or hours, raise run.epoch_s, "
            "or use --engine table."
        )


def _calibrate(setup: Setup, calibrator: Calibrator, segment: Segment) -> None:
    """Here, with the whole cluster's help, and not on each worker. They add what this misses."""
    state = LinkState(setup, max(segment.intervals, key=lambda interval: interval.peak_deg).contact)
    if setup.radio.has_pilots:
        measured_snr_db(state, calibrator)
    tableless = all(
        each.fixed or isinstance(each.policy, Lut | Switch) for each in setup.named_policies
    )
    sends_all = (
        setup.run_settings.engine == "frames" and setup.run_settings.frames_per_epoch == "all"
    )
    if not (sends_all and tableless):
        _ = TableEngine(state, calibrator).expected_fer
    every_mode = np.arange(len(setup.radio.modes))[:, None].repeat(len(state), axis=1)
    meets_target(state, calibrator, every_mode)
