"""Several policies through one contact, on the same draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leo_pass.execution.progress import Advance
from leo_pass.pipeline import validity
from leo_pass.pipeline.decisions import decide
from leo_pass.pipeline.engine import ENGINES, Engine
from leo_pass.pipeline.links.bursts.snr_estimation import measured_snr_db
from leo_pass.pipeline.policy_context import ContextProvider
from leo_pass.pipeline.results.columns import Columns, epoch_columns
from leo_pass.pipeline.results.outcomes import Outcomes
from leo_pass.pipeline.results.tally import Tally, tally_of
from leo_pass.pipeline.setup import Setup
from leo_pass.pipeline.state.link_state import Contact, LinkState
from leo_pass.tables.columns.campaign import FILLED
from phy.arrays import Flags, Integers
from phy.metrics.baselines import shannon_bit_per_hz
from phy.metrics.intervals import share_interval


@dataclass(frozen=True)
class ContactLog:
    columns: Columns
    tally: Tally


def simulate_contact(
    setup: Setup,
    contexts: ContextProvider,
    contact: Contact | Sequence[Contact],
    repeat: int = 1,
    advance: Advance = lambda epochs: None,
    *,
    fill: bool = False,
) -> ContactLog:
    """link state → decisions → frames → columns. Each contact must hold an epoch.

    `fill` adds the column `filled_throughput_bps`, which may need the table to be calibrated.
    """
    engine, executor = _engine(setup, contexts, contact, repeat), contexts.calibrator.executor
    state, radio = engine.state, setup.radio
    modes = np.array(
        [decide(named_policy, engine, contexts) for named_policy in setup.named_policies]
    )
    used = np.zeros(engine.frames.shape, bool)
    used[np.arange(len(state)), modes] = True
    epochs, picked = np.nonzero(used)
    engine.fill(epochs, picked, lambda share: advance(share * len(state)))
    validity.of_capacity(_beyond_capacity(engine, epochs, picked), radio, executor)
    outcomes = Outcomes(engine, modes)
    filled = {FILLED: outcomes.filled_throughput_bps} if fill else {}
    return ContactLog(epoch_columns(outcomes) | filled, tally_of(outcomes))


def rehearse_contact(
    setup: Setup, contexts: ContextProvider, contact: Contact, repeat: int
) -> None:
    """Show users' policies a contact whose results are known, since they may learn from it."""
    if own := [named_policy for named_policy in setup.named_policies if not named_policy.built_in]:
        engine = _engine(setup, contexts, contact, repeat)
        for named_policy in own:
            decide(named_policy, engine, contexts)


def _engine(
    setup: Setup, contexts: ContextProvider, contact: Contact | Sequence[Contact], repeat: int
) -> Engine:
    state, radio, executor = (
        LinkState(setup, contact, repeat),
        setup.radio,
        contexts.calibrator.executor,
    )
    propagation, elevation_deg = setup.propagation, state.geometry.elevation_deg
    validity.of_budget(setup.budget, propagation, state.site, elevation_deg, executor)
    validity.of_epochs(
        setup.run_settings.epoch_s, radio.links, np.diff(elevation_deg)[state.continues], executor
    )
    validity.of_travel(propagation, setup.run_settings.epoch_s, executor)
    validity.of_frames(
        propagation, radio.links, state.channels[0], abs(state.residuals_hz).max(), executor
    )
    if radio.has_pilots:
        state.take_estimate(measured_snr_db(state, contexts.calibrator))
        validity.of_stretch(
            abs(state.residuals_hz), contexts.calibrator.free_residual_hz, radio, executor
        )
    return ENGINES[setup.run_settings.engine](state, contexts.calibrator)


def _beyond_capacity(engine: Engine, epochs: Integers, modes: Integers) -> Flags:
    """Epochs are pooled by mode and by dB of SNR, so that a few lucky frames prove nothing."""
    radio, snr_db = engine.radio, engine.state.snr_db[epochs]
    bearable = radio.bandwidth_hz * shannon_bit_per_hz(snr_db) / radio.rate_bps[modes]
    frames, lost = engine.frames[epochs, modes], engine.frame_errors[epochs, modes]
    pool = np.where(bearable < 1, modes + 1j * np.floor(snr_db), -1)
    beyond, together = [], radio.sample_frames
    for rows in (pool == each for each in np.unique(pool[1 - lost / frames > bearable])):
        most_lost = share_interval(lost[rows].sum() / together, frames[rows].sum() / together)[1]
        beyond.append(1 - most_lost > bearable[rows].max())
    return np.array(beyond, bool)
