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

TunedBurst = BurstReception | Soft  # OFDM's equaliser leaves a detector nothing to do


def receive_tuned(
    link: BurstLink, waveform: Waveform, received: Complexes, paths: Taps, noise_per_hz: float
) -> TunedBurst:
    """Set up the equaliser for `received`, which is OFDM's samples, or else the spectrum.

    The amplifier's gain joins the paths, and its distortion counts as Gaussian noise before them.
    """
    distortion_per_hz = 0.0
    if link.is_amplified:
        emitted = emission_of(link)
        distortion_per_hz = emitted.distortion_per_hz / abs(emitted.gain) ** 2
        paths = replace(paths, gains=paths.gains * emitted.gain / math.sqrt(emitted.output_power))
    if isinstance(waveform, OfdmBurst):
        return one_tap(waveform, received, paths, noise_per_hz, distortion_per_hz)
    channel = BurstChannel(waveform, paths, distortion_per_hz / noise_per_hz)
    if distortion_per_hz and not channel.loading:
        noise_per_hz += distortion_per_hz * channel.slot_power[waveform.slots].mean()
    return BurstReception(channel, received, noise_per_hz * link.symbol_rate_hz)


def by_frame(reception: TunedBurst) -> BurstFrames | CarrierFrames:
    """Split a burst into frames with dense matrices, for a user's own detector."""
    return CarrierFrames(reception) if isinstance(reception, Soft) else BurstFrames(reception)


def detect(link: BurstLink, reception: TunedBurst, *, soft: bool = True) -> Soft:
    """Run the link's detector. Its estimates and variances are (frames, MN)."""
    constellation = link.constellation
    if not isinstance(link.detector, str):
        return cast(Soft, link.detector(by_frame(reception), constellation, soft))
    if isinstance(reception, Soft):
        return reception
    if link.detector == TRELLIS:
        detected = trellis(reception, constellation)
    elif link.detector == "ep":
        detected = burst_ep(reception, constellation, soft)
    else:
        detected = DETECTORS[link.detector](reception, constellation, soft)
    variance = np.broadcast_to(detected.variance, detected.estimate.shape)
    shape = link.burst_frames, -1
    return Soft(detected.estimate.reshape(shape), variance.reshape(shape))


def decode(link: BurstLink, reception: TunedBurst) -> Bits:
    """Detect and decode a burst to its payloads: (frames, payload bits)."""
    return decode_with_crc(link, reception)[0]


def decode_with_crc(
    link: BurstLink, reception: TunedBurst, linear: Soft | None = None
) -> tuple[Bits, Flags]:
    """Return each frame's payload, and whether it passed its CRC. With no code, none does.

    `linear` is what a linear detector gives, if that is at hand.
    """
    constellation = link.constellation
    if link.code is None:
        soft = linear or detect(link, reception, soft=False)
        return constellation.decide(soft.estimate), np.zeros(link.burst_frames, bool)
    if link.detector == "ep" and not isinstance(reception, Soft):
        return decode_burst(reception, constellation, link.code, link.decoder_feedback)
    soft = linear or detect(link, reception)
    return link.code.decode(bit_llrs(constellation, soft.estimate, soft.variance))
