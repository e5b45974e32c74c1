"""The calibrated error rates of epochs, at their true SNR, residual Doppler and Doppler rate."""

from collections.abc import Sequence

import numpy as np

from leo_pass.pipeline import validity
from leo_pass.pipeline.links.simulated.error_model import Calibrator
from leo_pass.pipeline.state.link_state import LinkState
from phy.arrays import Flags, Floats, Integers
from phy.channel.fading import Channel

_EPOCHS_AT_ONCE = 4096


def expected_rates(
    state: LinkState,
    calibrator: Calibrator,
    channel: Channel,
    epochs: Integers,
    quantities: Sequence[str],
    near_target: int | None = None,
) -> Floats:
    """Fields of `Curve` in these epochs, which share a channel: (quantities, epochs, modes).

    Given a mode as `near_target`, there is only that one, and it is rough far from the target.
    """
    parts = np.array_split(epochs, -(-len(epochs) // _EPOCHS_AT_ONCE))
    found = [_read(state, calibrator, channel, rows, quantities, near_target) for rows in parts]
    return np.concatenate(found, axis=1)


def feels_doppler_rate(state: LinkState, calibrator: Calibrator, mode: int) -> Flags:
    """The epochs in which the Doppler rate may cost a mode something."""
    if not (axes := calibrator.rate_axes(mode)):
        return np.zeros(len(state), bool)
    return np.asarray(state.doppler_rates_hz_s.max(axis=1) > min(a.free_hz_s for a in axes))


def _read(
    state: LinkState,
    calibrator: Calibrator,
    channel: Channel,
    epochs: Integers,
    quantities: Sequence[str],
    near_target: int | None,
) -> Floats:
    table = calibrator.table(channel, near_target)
    snr_db, residuals_hz = state.snr_db[epochs], state.residuals_hz[epochs]
    found = np.array(table.read_each(quantities, snr_db, residuals_hz))
    if not calibrator.radio.has_pilots:
        return found
    # A burst that the receiver does not find is lost whatever the rate.
    in_reach = (abs(residuals_hz) <= calibrator.radio.acquisition_range_hz).mean(axis=1)
    rates_hz_s, wanted = state.doppler_rates_hz_s[epochs], ("fer", *quantities)
    modes = range(len(calibrator.radio.modes)) if near_target is None else [near_target]
    for column, mode in enumerate(modes):
        for axis in calibrator.rate_axes(mode):
            rows = np.flatnonzero((rates_hz_s.max(axis=1) > axis.free_hz_s) & (in_reach > 0))
            if not len(rows):
                continue
            by_rate = calibrator.rate_table(channel, mode, axis, near_target is not None)
            ramped = np.array(by_rate.read_each(wanted, snr_db[rows], rates_hz_s[rows]))[..., 0]
            steady = np.array(table.read_each(wanted, snr_db[rows], np.zeros((1, 1))))[..., column]
            more = (ramped - steady) * axis.share * in_reach[rows]
            found[:, rows, column] += more[1:]
            name, setup = calibrator.radio.names[mode], state.setup
            validity.of_doppler_rate(
                name, rates_hz_s[rows], steady[0], more[0], setup.compensation, calibrator.executor
            )
    return np.asarray(np.clip(found, 0.0, 1.0))
