"""Several policies through one contact, on the same draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leo_pass.execution.progress import Advance
from leo_pass.pipeline import cautions
from leo_pass.pipeline.briefing import Briefing
from leo_pass.pipeline.columns import Columns, epoch_columns
from leo_pass.pipeline.decisions import decide
from leo_pass.pipeline.frames import ENGINES, Engine
from leo_pass.pipeline.outcomes import Outcomes
from leo_pass.pipeline.setup import Setup
from leo_pass.pipeline.sounding import sounded_db
from leo_pass.pipeline.state import Contact, LinkState
from leo_pass.pipeline.tally import Tally, tally_of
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
    briefing: Briefing,
    contact: Contact | Sequence[Contact],
    repeat: int = 1,
    advance: Advance = lambda epochs: None,
    *,
    fill: bool = False,
) -> ContactLog:
    """link state → decisions → frames → columns. Each contact must hold an epoch.

    `fill` adds the column `filled_throughput_bps`, which may need the table to be calibrated.
    """
    engine, work = _engine(setup, briefing, contact, repeat), briefing.calibrator.work
    state, radio = engine.state, setup.radio
    modes = np.array([decide(entrant, engine, briefing) for entrant in setup.entrants])
    used = np.zeros(engine.frames.shape, bool)
    used[np.arange(len(state)), modes] = True
    epochs, picked = np.nonzero(used)
    engine.fill(epochs, picked, lambda share: advance(share * len(state)))
    cautions.of_capacity(_beyond_capacity(engine, epochs, picked), radio, work)
    outcomes = Outcomes(engine, modes)
    filled = {FILLED: outcomes.filled_throughput_bps} if fill else {}
    return ContactLog(epoch_columns(outcomes) | filled, tally_of(outcomes))


def rehearse_contact(setup: Setup, briefing: Briefing, contact: Contact, repeat: int) -> None:
    """Show users' policies a contact whose results are known, since they may learn from it."""
    if own := [entrant for entrant in setup.entrants if not entrant.built_in]:
        engine = _engine(setup, briefing, contact, repeat)
        for entrant in own:
            decide(entrant, engine, briefing)


def _engine(
    setup: Setup, briefing: Briefing, contact: Contact | Sequence[Contact], repeat: int
) -> Engine:
    state, radio, work = LinkState(setup, contact, repeat), setup.radio, briefing.calibrator.work
    around, elevation_deg = setup.surroundings, state.geometry.elevation_deg
    cautions.of_budget(setup.budget, around, state.site, elevation_deg, work)
    cautions.of_epochs(
        setup.pace.epoch_s, radio.links, np.diff(elevation_deg)[state.continues], work
    )
    cautions.of_travel(around, setup.pace.epoch_s, work)
    cautions.of_frames(around, radio.links, state.channels[0], abs(state.residuals_hz).max(), work)
    if radio.has_pilots:
        state.take_estimate(sounded_db(state, briefing.calibrator))
        cautions.of_stretch(
            abs(state.residuals_hz), briefing.calibrator.free_residual_hz, radio, work
        )
    return ENGINES[setup.pace.engine](state, briefing.calibrator)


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
