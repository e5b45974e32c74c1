"""One frame of a sweep, with all that went into it and came out."""

from dataclasses import dataclass

import numpy as np

from leo_pass.pipeline.sending import naming_faults
from leo_pass.studies.sweep.axis import blockage_draws, frame_keys, unit_normal
from leo_pass.studies.sweep.plan import SweepPlan
from phy.arrays import Bits
from phy.draws import Purpose
from phy.frames import examine, transmit
from phy.link import Frames
from phy.receivers.reception import Soft
from phy.steps import Received


@dataclass(frozen=True)
class Examined:
    """Arrays have one row."""

    mode: str
    snr_db: float
    bits: Bits
    received: Received
    soft: Soft
    decoded: Bits


def one_frame(plan: SweepPlan, index: int) -> Examined:
    """Of the sweep's first mode, at its first point."""
    radio, keys, mode = (
        plan.radio,
        frame_keys(plan.setup.seed, np.array([index])),
        plan.label(plan.curves[0]),
    )
    state = next(state for state, among in plan.points[0].states(blockage_draws(keys)) if among[0])
    link, gain_db = radio.links[radio.index(mode)], radio.snr_gain_db[radio.index(mode)]
    wander_db = state.spread_db * unit_normal(keys, Purpose.SNR_FLUCTUATION)
    frames = Frames(keys, wander_db + gain_db + state.snr_db, np.full(1, radio.design_residual_hz))
    bits, sent = transmit(link, state.channel, frames)
    with naming_faults(link, keys, lambda _: f"frame {index} of the sweep"):
        soft, decoded = examine(link, sent)
    return Examined(
        mode, state.snr_db + float(wander_db[0]), bits, Received(link, sent), soft, decoded
    )
