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
from phy.draws import Purpose, complex_normal, random_bits, words
from phy.fading import Channel, draw_paths
from phy.link import OFDM, Frames, Link
from phy.models import MODELS, needs_dense
from phy.models.dense import DenseReception
from phy.reception import Reception, Soft, Transmission

_BATCH_SYMBOLS = 1 << 15


def simulate_frames(
    link: Link, channel: Channel, frames: Frames, *, dense: bool = False
) -> Integers:
    """The wrong payload bits in each frame. `dense` forces the plain MN×MN form."""
    errors = np.empty(len(frames), np.int64)
    for rows in batches(link, len(frames), dense=dense):
        bits, sent = transmit(link, channel, frames[rows])
        errors[rows] = np.count_nonzero(_decide(link, sent, dense) != bits, axis=1)
    return errors


def sweep_frames(link: Link, channel: Channel, frames: Frames, gains_db: Floats) -> Integers:
    """`simulate_frames` with each of `gains_db` added to the SNR: shape (gains, frames)."""
    raised = (replace(frames, snr_db=frames.snr_db + gain_db) for gain_db in gains_db)
    return np.array([simulate_frames(link, channel, batch) for batch in raised])


def batches(link: Link, count: int, *, dense: bool = False) -> Iterator[slice]:
    """Slices of `count` frames that are small enough to hold at once."""
    size = 1 if dense or needs_dense(link) else max(1, _BATCH_SYMBOLS // link.symbols)
    return (slice(start, start + size) for start in range(0, count, size))


def transmit(link: Link, channel: Channel, frames: Frames) -> tuple[Bits, Transmission]:
    """Draw each frame's payload, channel and noise."""
    bits = coded = random_bits(frames.keys, link.payload_bits)
    if link.code_rate is not None:
        from phy.coding import transport_code

        coded = transport_code(link.coded_bits, link.code_rate, link.constellation.bits).encode(
            bits
        )
    return bits, Transmission(
        keys=frames.keys,
        symbols=link.constellation.modulate(coded),
        paths=draw_paths(channel, frames),
        white_noise=complex_normal(words(frames.keys, Purpose.NOISE, link.symbols)),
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
    detected = detect(link, sent, soft=link.code_rate is not None, dense=dense)
    if link.code_rate is None:
        return link.constellation.decide(detected.estimate)
    from phy.coding import transport_code

    llr = link.constellation.llr(detected.estimate, detected.variance).astype(np.float32)
    return transport_code(link.coded_bits, link.code_rate, link.constellation.bits).decode(llr).bits
