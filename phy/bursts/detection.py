"""From a burst's tuned samples and its taps to its payloads. The taps may be true, or estimated.

Densities are over the mean power that is transmitted.
"""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from phy.arrays import Bits, Complexes, Flags
from phy.bursts.link import BurstLink, Waveform
from phy.bursts.transmitter import emission_of
from phy.modulation.likelihoods import bit_llrs
from phy.receivers import DETECTORS, TRELLIS
from phy.receivers.detectors.burst_ep import burst_ep, decode_burst
from phy.receivers.detectors.one_tap import one_tap
from phy.receivers.detectors.trellis import trellis
from phy.receivers.equalisation.burst_channel import BurstChannel
from phy.receivers.equalisation.burst_frames import BurstFrames, CarrierFrames
from phy.receivers.equalisation.burst_lmmse import BurstReception
from phy.receivers.reception import Soft
from phy.waveforms.ofdm_burst import OfdmBurst
from phy.waveforms.taps import Taps

Received = BurstReception | Soft  # OFDM's equaliser leaves a detector nothing to do


def receive_tuned(
    link: BurstLink, waveform: Waveform, heard: Complexes, paths: Taps, noise_per_hz: float
) -> Received:
    """`heard` is OFDM's samples, or else the waveform's spectrum.

    The amplifier's gain joins the paths, and its distortion counts as Gaussian noise before them.
    """
    distortion_per_hz = 0.0
    if link.is_amplified:
        emitted = emission_of(link)
        distortion_per_hz = emitted.distortion_per_hz / abs(emitted.gain) ** 2
        paths = replace(paths, gains=paths.gains * emitted.gain / math.sqrt(emitted.output_power))
    if isinstance(waveform, OfdmBurst):
        return one_tap(waveform, heard, paths, noise_per_hz, distortion_per_hz)
    channel = BurstChannel(waveform, paths, distortion_per_hz / noise_per_hz)
    if distortion_per_hz and not channel.loading:
        noise_per_hz += distortion_per_hz * channel.slot_power[waveform.slots].mean()
    return BurstReception(channel, heard, noise_per_hz * link.symbol_rate_hz)


def by_frame(received: Received) -> BurstFrames | CarrierFrames:
    return CarrierFrames(received) if isinstance(received, Soft) else BurstFrames(received)


def detect(link: BurstLink, received: Received, *, soft: bool = True) -> Soft:
    """Estimates by frame."""
    points = link.constellation
    if not isinstance(link.detector, str):
        return cast(Soft, link.detector(by_frame(received), points, soft))
    if isinstance(received, Soft):
        return received
    if link.detector == TRELLIS:
        found = trellis(received, points)
    elif link.detector == "ep":
        found = burst_ep(received, points, soft)
    else:
        found = DETECTORS[link.detector](received, points, soft)
    errors, shape = np.broadcast_to(found.variance, found.estimate.shape), (link.burst_frames, -1)
    return Soft(found.estimate.reshape(shape), errors.reshape(shape))


def decode(link: BurstLink, received: Received) -> Bits:
    """Each frame's payload."""
    return checked(link, received)[0]


def checked(link: BurstLink, received: Received, seen: Soft | None = None) -> tuple[Bits, Flags]:
    """Each frame's payload, and whether it passed its CRC. With no code, none does.

    `seen` is what a linear detector gives, if that is at hand.
    """
    points = link.constellation
    if link.code is None:
        soft = seen or detect(link, received, soft=False)
        return points.decide(soft.estimate), np.zeros(link.burst_frames, bool)
    if link.detector == "ep" and not isinstance(received, Soft):
        return decode_burst(received, points, link.code, link.decoder_feedback)
    soft = seen or detect(link, received)
    return link.code.decode(bit_llrs(points, soft.estimate, soft.variance))
