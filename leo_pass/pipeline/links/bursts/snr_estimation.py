"""What a receiver with pilots tells the policy of the SNR.

Its errors are measured once, over SNR, on short bursts in the slowest mode. An epoch's estimate is
then the mean over its last bursts, each with a fade of its own and one of those errors. So it is
the same for every policy and both engines, and does not depend on how many frames are sampled.
"""

from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from leo_pass.execution.executor import Executor
from leo_pass.pipeline.links.bursts.radio import PilotedRadio
from leo_pass.pipeline.links.simulated.calibration.cache import cached
from leo_pass.pipeline.state.link_state import LinkState
from phy.arrays import Floats
from phy.bursts.link import BurstLink
from phy.bursts.statistics import Statistic
from phy.channel.fading import PROFILES, draw_gains
from phy.draws import child, root_key
from phy.link import Frames

MOST_BURSTS = 32  # over which it averages
NOT_FOUND_DB = -20.0  # its report when it has found none of them
_SNRS_DB = np.array([-14, -12, -10, -9, -8, -7, -6, -4, 0, 5, 10, 15, 20, 25, 30, 40, 50, 60.0])
_TRIALS, _FRAMES = 32, 2
_TONES = (np.arange(8) + 0.5) / 8 - 0.5


def measured_snr_db(
    state: LinkState, radio: PilotedRadio, executor: Executor, memory: dict[object, Any]
) -> Floats:
    """The receiver's estimate for each epoch, of the true SNR one feedback delay before."""
    link, gain_db = radio.burst_links[0], radio.snr_gain_db[0]
    short = replace(link, burst_frames=min(link.burst_frames, _FRAMES), detector="lmmse")
    measure = partial(_errors_db, executor)
    (found,) = cached(executor, memory, "Measuring SNR estimates", [(short,)], measure)
    errors_db = np.array(found, np.float64)

    bursts = int(np.clip(state.epoch_s / (link.frame_s * link.burst_frames), 1, MOST_BURSTS))
    keys = child(state.terminal.estimate_keys[:, None], np.arange(bursts))
    fades_db = _fades_db(state, keys, radio.bandwidth_hz)
    true_db = state.terminal.true_snr_db[:, None] + gain_db + fades_db
    # Between two rows it takes either, as often as its place between them calls for.
    place = np.interp(true_db, _SNRS_DB, np.arange(len(_SNRS_DB))) + (keys >> 40) / 2.0**24
    rows = np.minimum(place.astype(int), len(_SNRS_DB) - 1)
    estimates = 10 ** ((np.minimum(true_db, _SNRS_DB[-1]) + errors_db[rows, keys % _TRIALS]) / 10)
    is_found = abs(state.residuals_hz).mean(axis=1) <= radio.acquisition_range_hz
    mean = np.nan_to_num(estimates).mean(axis=1) * is_found
    return np.asarray(10 * np.log10(np.maximum(mean, 10 ** (NOT_FOUND_DB / 10))) - gain_db)


def _fades_db(state: LinkState, keys: np.ndarray, band_hz: float) -> Floats:
    (channels, case), found = state.believed_channels, np.empty(keys.shape)
    for k, channel in enumerate(channels):
        tones = np.exp(-2j * np.pi * band_hz * np.outer(channel.delays_s, _TONES))
        power = np.mean(abs(draw_gains(channel, keys[case == k].ravel()) @ tones) ** 2, axis=1)
        found[case == k] = 10 * np.log10(power).reshape(-1, keys.shape[1])
    return found


def _errors_db(executor: Executor, link: BurstLink) -> list[list[float]]:
    """The estimate's error by SNR and trial, or NaN where the burst was not found."""
    statistics = np.array(list(executor.map(partial(_trial, link), range(len(_SNRS_DB)))))
    return cast(
        list[list[float]],
        np.where(
            statistics[..., Statistic.FOUND], statistics[..., Statistic.SNR_ERROR_DB], np.nan
        ).tolist(),
    )


def _trial(link: BurstLink, row: int) -> Floats:
    # The other kinds of link need not wait for it to load.
    from phy.bursts.pilot_chain import sweep_piloted

    keys = child(root_key("sounding", row), np.arange(_TRIALS))
    bursts = Frames(keys, np.full(_TRIALS, _SNRS_DB[row]), np.zeros(_TRIALS))
    return np.asarray(sweep_piloted(link, PROFILES["awgn"].channel, bursts, np.zeros(1))[1][0])
