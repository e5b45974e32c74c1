"""Each rival's tuned modes through the passes, chosen by their expected throughput."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from controller.modes import Mode
from leo_pass.execution.executor import Executor
from leo_pass.pipeline.links.kinds import error_model_of
from leo_pass.pipeline.links.simulated.calibration.sampling import CalibrationCase, measure
from leo_pass.pipeline.links.simulated.radio import simulated_radio
from leo_pass.pipeline.setup import Setup
from leo_pass.pipeline.state.contact import Contact
from leo_pass.pipeline.state.link_state import LinkState
from phy.arrays import Floats
from phy.bursts.link import BurstLink
from phy.bursts.transmitter import emission_of
from phy.channel.fading import Channel

_MARGINS_DB = np.array([0.5, 2.0, 4.0, 8.0])  # over what a mode needs with no fading
_CURVE_BURSTS, _MOVING_CURVE_BURSTS = 24, 4  # a moving burst holds many fades


@dataclass(frozen=True)
class ModeSet:
    """One design family's modes on one link, with their frame error rates at each margin."""

    modes: list[Mode]
    links: list[BurstLink]
    needed_db: list[float]
    lost: Sequence[Sequence[float]] = ()

    def expected_bps(self, snr_db: Floats) -> Floats:
        """Shape (SNRs, modes). Under its need a mode loses all, and past its margins no more."""
        found = []
        for link, needed_db, lost in zip(self.links, self.needed_db, self.lost, strict=True):
            scores = ndtri(np.clip([1, *lost], 0.002, 0.998))
            fer = ndtr(np.interp(snr_db - needed_db, [-3.0, *_MARGINS_DB], scores))
            found.append((1 - fer) * link.payload_bits / link.frame_s)
        return np.column_stack(found)


def frame_error_rates(job: tuple[BurstLink, float, Channel]) -> list[float]:
    """A mode's row of `ModeSet.lost`, from its link, its need and the channel."""
    link, needed_db, channel = job
    snr_db = needed_db - emission_of(link).output_backoff_db + _MARGINS_DB
    bursts = _MOVING_CURVE_BURSTS if channel.max_doppler_hz else _CURVE_BURSTS
    with Executor(1, progress=False) as executor:
        return list(measure(CalibrationCase(link, channel, 0.0), snr_db, bursts, executor).fer)


@dataclass(frozen=True)
class ShadowingTrace:
    """One shadowing trace. It sends a burst in every `stride`-th epoch, for each set of modes."""

    setup: Setup
    contacts: list[Contact]
    mode_sets: list[ModeSet]
    repeat: int
    stride: int
    memory: dict[object, Any]  # of calibrations


def simulate_trace(trace: ShadowingTrace) -> list[list[list[float]]]:
    """Send one trace's bursts, and sum what each set's modes deliver.

    For each mode: the seconds, bits delivered, bursts and share of frames lost.
    """
    sums = [np.zeros((len(each.modes), 4)) for each in trace.mode_sets]
    setup, passed = trace.setup, 0
    # Each trace starts on another epoch, so that together they cover the pass evenly.
    first = round((trace.repeat - 0.5) / setup.run_settings.repeats * trace.stride - 0.5)
    for contact in trace.contacts:
        state = LinkState(setup, contact, trace.repeat)
        with Executor(1, progress=False) as executor:
            measured_db = error_model_of(setup, executor, trace.memory).measured_snr_db(state)
        state.terminal.take_measurement(measured_db)
        epochs = np.arange((first - passed) % trace.stride, len(state), trace.stride)
        passed += len(state)
        for mode_set, own in zip(trace.mode_sets, sums, strict=True):
            links = dict(zip(mode_set.modes, mode_set.links, strict=True))
            radio = simulated_radio(setup).with_modes(links, [])
            sending = replace(setup.run_settings, engine="frames")
            state.setup = replace(setup, radio=radio, run_settings=sending)
            modes = mode_set.expected_bps(state.terminal.snr_estimate_db[epochs]).argmax(axis=1)
            with Executor(1, progress=False) as executor:
                engine = error_model_of(state.setup, executor).engine(state)
                engine.fill(epochs, modes)
            fer = engine.frame_errors[epochs, modes] / engine.frames[epochs, modes]
            time_s = state.duration_s[epochs]
            found = time_s, time_s * radio.rate_bps[modes] * (1 - fer), np.ones(len(fer)), fer
            np.add.at(own, modes, np.column_stack(found))
    return [each.tolist() for each in sums]
