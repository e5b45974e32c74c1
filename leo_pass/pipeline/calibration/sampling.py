"""Error rates from few frames, by stratifying on the depth of the fade.

Drawing a channel is far cheaper than sending a frame through it. So a large pool of frames is
ranked by fade, cut into strata that narrow toward the deepest, and two frames are sent from each.
The weighted mean is unbiased, and the pairs give its variance.
"""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from leo_pass.execution.work import Work
from leo_pass.pipeline.sending import naming_faults, task_size
from phy.arrays import Floats, Integers, Keys
from phy.channel.fading import Channel, draw_gains
from phy.draws import child, root_key, uniform
from phy.frames import sweep_frames
from phy.link import Frames, Link

# Not the scenario's seed: thresholds belong to the link, and every seed should share them.
_KEY = root_key("calibration")
_CROWDING = 2.5
_LEAST_POOL, _GREATEST_POOL = 1 << 18, 1 << 22


@dataclass(frozen=True)
class Case:
    """Everything that a calibration depends on. All cases of one channel share their draws."""

    link: Link
    channel: Channel
    residual_hz: float


@dataclass(frozen=True)
class Sample:
    """What was measured at each SNR. `burst` is as in `controller.table.Curve`."""

    snr_db: Floats
    fer: Floats
    fer_se: Floats
    ber: Floats
    ber_se: Floats
    burst: Floats
    lost: Floats  # frames
    kept: Floats
    frame_share: Floats  # of the whole, for which a typical frame stands


def measure(case: Case, snr_db: Floats, count: int, work: Work) -> Sample:
    """Send `count` frames at each SNR."""
    bandwidth_hz = case.link.subcarriers * case.link.spacing_hz
    keys, shares, pool = _design(case.channel, bandwidth_hz, count // 2)
    frames = Frames(keys, np.zeros(len(keys)), np.full(len(keys), case.residual_hz))
    size = task_size(case.link, len(frames), work.workers, len(snr_db))
    parts = ((start, frames[start : start + size]) for start in range(0, len(frames), size))
    errors = np.concatenate(list(work.map(partial(_count, case, snr_db), parts)), axis=1)
    wrong = errors.reshape(len(snr_db), -1, 2) / case.link.payload_bits

    def mean(values: Floats) -> Floats:
        return np.asarray((values.mean(axis=2) * shares).sum(axis=1))

    def with_error(values: Floats) -> tuple[Floats, Floats]:
        within = (((values[..., 0] - values[..., 1]) * shares / 2) ** 2).sum(axis=1)
        of_pool = np.maximum(mean(values**2) - mean(values) ** 2, 0.0) / pool
        return mean(values), np.sqrt(within + of_pool)

    ber, ber_se = with_error(wrong)
    fer, fer_se = with_error((wrong > 0).astype(np.float64))
    fer[(errors > 0).all(axis=1)] = 1.0  # exactly, whatever the shares add up to
    burst = mean(wrong**2) / np.where(ber > 0, ber, 1.0)
    lost = (errors > 0).sum(axis=1, dtype=np.float64)
    frame_share = np.full(len(snr_db), (shares**2).sum() / 2)
    return Sample(snr_db, fer, fer_se, ber, ber_se, burst, lost, len(keys) - lost, frame_share)


def _count(case: Case, snr_db: Floats, part: tuple[int, Frames]) -> Integers:
    start, frames = part
    with naming_faults(case.link, frames.keys, lambda k: f"frame {start + k} of a calibration"):
        return sweep_frames(case.link, case.channel, frames, snr_db)


def _design(channel: Channel, bandwidth_hz: float, strata: int) -> tuple[Keys, Floats, float]:
    """Two keys from each stratum, each stratum's share of the pool, and the pool's size."""
    if not channel.fades:
        return child(_KEY, np.arange(2 * strata)), np.full(strata, 1 / strata), np.inf
    pool = max(min(max(128 * strata, _LEAST_POOL), _GREATEST_POOL), 4 * strata)
    steps = np.arange(strata + 1)
    edges = 2 * steps + np.round((pool - 2 * strata) * (steps / strata) ** _CROWDING).astype(int)
    sizes = np.diff(edges)
    chance = uniform(child(root_key("strata"), np.arange(2 * strata))).reshape(2, strata)
    first = (chance[0] * sizes).astype(int)
    second = (first + 1 + (chance[1] * (sizes - 1)).astype(int)) % sizes
    ranks = (edges[:-1, None] + np.column_stack([first, second])).ravel()
    return _ranked_keys(channel, bandwidth_hz, pool)[ranks], sizes / pool, pool


@lru_cache(maxsize=4)
def _ranked_keys(channel: Channel, bandwidth_hz: float, pool: int) -> Keys:
    """The pool, worst fade first, by a harmonic mean over the band as a linear detector sees it."""
    keys = child(_KEY, np.arange(pool))
    tones = np.exp(
        -2j * np.pi * np.outer(channel.delays_s, (np.arange(8) + 0.5) / 8 * bandwidth_hz)
    )
    badness = []
    for part in np.array_split(keys, -(-pool // 16_384)):
        response = draw_gains(channel, part) @ tones
        power = response.real**2 + response.imag**2
        badness.append((1 / (power + 0.1 * power.mean(axis=1, keepdims=True))).sum(axis=1))
    return keys[np.argsort(-np.concatenate(badness))]
