"""Thresholds that a scenario lists, and the channels for which they can be believed."""

from dataclasses import dataclass

import numpy as np

from controller.modes import Mode
from leo_pass.calibration.thresholds import target_of
from leo_pass.messages import Messages
from leo_pass.propagation import channels, reference_channel, usual_los
from leo_pass.radio import Radio
from phy.fading import Channel
from scenarios import Scenario
from scenarios.loading import THRESHOLD_KEYS, threshold_owner, value_of


@dataclass(frozen=True)
class Listed:
    thresholds_db: dict[Mode, float]
    channels: frozenset[Channel]
    users_own: bool


def listed_thresholds(radio: Radio, messages: Messages) -> Listed:
    """`calibrate`'s hold for the one channel that it used, and a user's own at any elevation."""
    scenario, owner = radio.scenario, threshold_owner(radio.scenario)
    listed = dict(zip(radio.listed, scenario.controller.thresholds_db or (), strict=False))
    calibrated = owner is not None and owner.controller.thresholds_db is not None
    if owner is not None and _what_decides(owner) != _what_decides(scenario):
        changed = [key for key in THRESHOLD_KEYS if value_of(owner, key) != value_of(scenario, key)]
        outcome = (
            'They are calibrated afresh. To keep them, set controller.thresholds_for = "none".'
            if calibrated
            else 'They are used as given. To calibrate them, set controller.thresholds_db = "none".'
        )
        messages.warn(
            f"thresholds for another {changed}",
            f"controller.thresholds_db were made for another {', '.join(changed)}. {outcome}",
        )
        listed = {} if calibrated else listed
    if calibrated:
        return Listed(listed, frozenset([reference_channel(scenario)]), users_own=False)
    elevation_deg = np.arange(10.0, 91, 10)
    los = np.full(len(elevation_deg), usual_los(scenario))
    return Listed(
        listed, frozenset(channels(scenario, elevation_deg, los, for_tables=True)[0]), True
    )


def _what_decides(scenario: Scenario) -> object:
    radio = Radio(scenario)
    order = [radio.modes.index(mode) for mode in radio.listed]
    modes = [(radio.links[k], radio.snr_gain_db[k]) for k in order]
    return modes, reference_channel(scenario), abs(radio.design_residual_hz), target_of(scenario)
