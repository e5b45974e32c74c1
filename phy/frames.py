"""Real bits through real frames.

    keys → bits → code → symbols → waveform model → detector → decoder → error counts

A frame's count depends only on the link, the channel and its own key, SNR and residual Doppler.
Every function here may be called from several threads at once, with any number of frames.

OFDM has no detector to choose: `phy.ofdm.equalise(link, transmission)` returns its `Soft`. There
the symbols and the white noise sit directly on the time-frequency grid, and the SNR is that of the
useful part of a symbol, after the prefix is dropped.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phy.arrays import Bits, Floats, Integers
from phy.detectors import DETECTORS
from phy.detectors.feedback import decode_with_feedback
from phy.draws import random_bits
from phy.fading import Channel, draw_paths
from phy.kernels.draws import white_noise
from phy.kernels.likelihoods import bit_llrs
from phy.link import OFDM, Frames, Link
from phy.models import MODELS, needs_dense
from phy.models.dense import DenseReception
from phy.models.separable_fast import FusedLmmse
from phy.reception import Reception, Soft, Transmission

_BATCH_SYMBOLS = 1 << 15
_BATCH_TAPS = 3 << 17  # a fused kernel holds only each frame's paths
_LANES = 16


def simulate_frames(
    link: Link, channel: Channel, frames: Frames, *, dense: bool = False
) -> Integers:
    """The wrong payload bits in each frame. `dense` forces the plain MN×MN form."""
    return np.asarray(_sweep(link, channel, frames, np.zeros(1), dense)[0])


def sweep_frames(link: Link, channel: Channel, frames: Frames, gains_db: Floats) -> Integers:
    """`simulate_frames` with each of `gains_db` added to the SNR: shape (gains, frames)."""
    return _sweep(link, channel, frames, np.asarray(gains_db, np.float64), dense=False)


def _sweep(link: Link, channel: Channel, frames: Frames, gains_db: Floats, dense: bool) -> Integers:
    """Each batch is drawn once, and received at every SNR."""
    errors = np.empty((len(gains_db), len(frames)), np.int64)
    noise_variance = replace(frames, snr_db=frames.snr_db + gains_db[:, None]).noise_variance
    if not dense and _is_fused(link):
        size = max(1, _BATCH_TAPS // (2 * link.slots * len(channel.powers)))
        for rows in _slices(len(frames), size):
            errors[:, rows] = FusedLmmse(link, channel, frames[rows]).errors(
                noise_variance[:, rows]
            )
        return errors
    for rows in batches(link, len(frames), dense=dense):
        bits, sent = transmit(link, channel, frames[rows])
        for counts, variance in zip(errors, noise_variance, strict=True):
            decided = _decide(link, replace(sent, noise_variance=variance[rows]), dense)
            counts[rows] = np.count_nonzero(decided != bits, axis=1)
    return errors


def _is_fused(link: Link) -> bool:
    plain = link.model == "separable" and link.code_rate is None and not needs_dense(link)
    return plain and link.detector == "lmmse"


def batches(link: Link, count: int, *, dense: bool = False) -> Iterator[slice]:
    """Slices of `count` frames that are small enough to hold at once, and fill whole vectors."""
    vectors = max(1, _BATCH_SYMBOLS // (_LANES * link.symbols))
    return _slices(count, 1 if dense or needs_dense(link) else _LANES * vectors)


def _slices(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


def transmit(link: Link, channel: Channel, frames: Frames) -> tuple[Bits, Transmission]:
    """Draw each frame's payload, channel and noise."""
    bits = random_bits(frames.keys, link.payload_bits)
    coded = bits if link.code is None else link.code.encode(bits)
    return bits, Transmission(
        keys=frames.keys,
        symbols=link.constellation.modulate(coded),
        paths=draw_paths(channel, frames),
        white_noise=white_noise(frames.keys, link.symbols),
        noise_variance=frames.noise_variance,
    )


def receive(link: Link, sent: Transmission, *, dense: bool = False) -> Reception:
    return (DenseReception if dense or needs_dense(link) else MODELS[link.model])(link, sent)


def detect(link: Link, sent: Transmission, *, soft: bool, dense: bool = False) -> Soft:
    if link.model == OFDM:
        from phy.ofdm import equalise

        return equalise(link, sent)
    return DETECTORS[link.detector](receive(link, sent, dense=dense), link.constellation, soft)


def _decide(link: Link, sent: Transmission, dense: bool) -> Bits:
    points = link.constellation
    if link.code is None:
        return points.decide(detect(link, sent, soft=False, dense=dense).estimate)
    if link.decoder_feedback and link.detector == "ep" and link.model != OFDM:
        reception = receive(link, sent, dense=dense)
        return decode_with_feedback(reception, points, link.code, link.decoder_feedback)
    detected = detect(link, sent, soft=True, dense=dense)
    return link.code.decode(bit_llrs(points, detected.estimate, detected.variance)).bits
