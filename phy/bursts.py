"""Real bits through a real burst, with plain samples between the stages.

    bits → code → symbols → waveform → amplifier → paths → noise → detector → decoder → bits

A burst's counts depend only on the link, the channel and its own key, SNR and residual Doppler.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from phy.arrays import Bits, Complexes, Floats, Integers, Keys
from phy.channel.fading import Channel, draw_paths
from phy.channel.paths import BurstPaths, through_paths
from phy.draws import child, random_bits, root_key
from phy.frames import payloads
from phy.hardware.amplifiers import Amplifier
from phy.hardware.emission import Emission, emission
from phy.kernels.draws import white_noise
from phy.link import OFDM, Frames, Link
from phy.receivers import DETECTORS
from phy.receivers.burst import BurstReception
from phy.receivers.feedback import decode_burst_with_feedback
from phy.receivers.one_tap import one_tap
from phy.receivers.reception import Soft
from phy.waveforms.precoders import Precoder
from phy.waveforms.prefixed import PrefixedBurst
from phy.waveforms.pulsed import PulsedBurst

_AMPLIFIED_OVERSAMPLING = 4.0  # so that no product up to the seventh order folds into the band
_OFDM_OVERSAMPLING = 8.0  # its sidelobes reach far, and would fold into the adjacent bands
_MEASURED_SYMBOLS = 1 << 17
_FIRST_FRAME = 1 << 8  # a burst's key has purposes for its lower children, and frames from here

Waveform = PulsedBurst | PrefixedBurst


@dataclass(frozen=True)
class BurstLink:
    """`link` gives the grid, the pulse, the modulation, the code and the detector's name."""

    link: Link
    precoder: Precoder | None = None  # None for the paper's waveform, and for OFDM
    frames: int = 16
    amplifier: Amplifier = Amplifier()  # noqa: RUF009 - it is frozen
    input_backoff_db: float = 3.0
    fineness: float = 1.0  # multiplies the sampling rate and the silence kept for the pulses' tails
    guard_carriers: int = 0  # OFDM's
    window_ratio: float = 0.0

    @property
    def band_hz(self) -> float:
        return self.link.subcarriers * self.link.spacing_hz

    def waveform(self, channel: Channel) -> Waveform:
        """Sampled fast enough for the amplifier and the shifts, and long enough for echoes."""
        oversampling = 1 + 4 * channel.max_doppler_hz / self.band_hz
        if self.amplifier.model != "none":
            oversampling = max(oversampling, _AMPLIFIED_OVERSAMPLING)
        plain = self.sampled_at(oversampling)
        if isinstance(plain, PrefixedBurst):
            return plain
        echo_cycles = max(channel.delays_s) / plain.pulse_s * self.link.rolloff
        return replace(plain, tail_cycles=self.fineness * (plain.tail_cycles + echo_cycles))

    def sampled_at(self, oversampling: float) -> Waveform:
        if self.link.model != OFDM:
            return PulsedBurst(self.link, self.frames, self.precoder, self.fineness * oversampling)
        oversampling = self.fineness * max(oversampling, _OFDM_OVERSAMPLING)
        return PrefixedBurst(
            self.link, self.frames, self.guard_carriers, self.window_ratio, oversampling
        )


def sweep_bursts(
    sampled: BurstLink, channel: Channel, bursts: Frames, gains_db: Floats
) -> Integers:
    """The wrong payload bits in each frame: shape (gains, bursts, frames).

    `bursts.snr_db` plus each of `gains_db` is P/(N0·B), for the mean power P while transmitting.
    """
    waveform, drawn = sampled.waveform(channel), draw_paths(channel, bursts)
    errors = np.empty((len(gains_db), len(bursts), sampled.frames), np.int64)
    for k in range(len(bursts)):
        key, paths = (
            bursts.keys[k : k + 1],
            BurstPaths(drawn.gains[k], drawn.delays_s, drawn.doppler_hz[k]),
        )
        bits = burst_bits(sampled, key)
        signal = through_paths(transmit(sampled, waveform, bits), waveform.rate_hz, paths)
        noise = white_noise(key, len(signal))[0]
        for counts, snr_db in zip(errors, bursts.snr_db[k] + gains_db, strict=True):
            variance = waveform.rate_hz / sampled.band_hz * 10 ** (-snr_db / 10)
            samples = signal + math.sqrt(variance) * noise
            decided = receive(sampled, waveform, samples, paths, variance)
            counts[k] = np.count_nonzero(decided != bits, axis=1)
    return errors


def burst_bits(sampled: BurstLink, key: Keys) -> Bits:
    """Shape (frames, payload bits). Frame i has the same bits in a burst of any length."""
    return random_bits(
        child(key, _FIRST_FRAME + np.arange(sampled.frames)), sampled.link.payload_bits
    )


def transmit(sampled: BurstLink, waveform: Waveform, bits: Bits) -> Complexes:
    """The amplifier's output, scaled to a mean power of 1."""
    samples = waveform.modulate(sampled.link.symbols_of(bits))
    if sampled.amplifier.model == "none":
        return samples
    return sampled.amplifier(samples, sampled.input_backoff_db) / math.sqrt(
        emission_of(sampled).output_power
    )


def receive(
    sampled: BurstLink, waveform: Waveform, samples: Complexes, paths: BurstPaths, variance: float
) -> Bits:
    """Each frame's payload. `variance` is that of the noise in one sample."""
    link = sampled.link
    fed = link.decoder_feedback and link.detector == "ep"
    if not fed or link.code is None or isinstance(waveform, PrefixedBurst):
        return payloads(link, detect(sampled, waveform, samples, paths, variance))
    reception = BurstReception(waveform, samples, *_as_linear(sampled, waveform, paths, variance))
    seen = DETECTORS["ep"](reception, link.constellation, True)
    return decode_burst_with_feedback(
        reception, seen, link.constellation, link.code, link.decoder_feedback
    )


def detect(
    sampled: BurstLink, waveform: Waveform, samples: Complexes, paths: BurstPaths, variance: float
) -> Soft:
    """Estimates by frame."""
    link, (paths, variance) = sampled.link, _as_linear(sampled, waveform, paths, variance)
    if isinstance(waveform, PrefixedBurst):
        return one_tap(waveform, samples, paths, variance)
    reception = BurstReception(waveform, samples, paths, variance)
    soft = DETECTORS[str(link.detector)](reception, link.constellation, link.code is not None)
    errors = np.broadcast_to(soft.variance, soft.estimate.shape)
    return Soft(soft.estimate.reshape(sampled.frames, -1), errors.reshape(sampled.frames, -1))


def _as_linear(
    sampled: BurstLink, waveform: Waveform, paths: BurstPaths, noise_variance: float
) -> tuple[BurstPaths, float]:
    """The amplifier's gain joins the paths, and its distortion the noise."""
    if sampled.amplifier.model == "none":
        return paths, noise_variance
    emitted = emission_of(sampled)
    distortion = emitted.distortion_density_per_hz / emitted.output_power * waveform.rate_hz
    gains = paths.gains * emitted.gain / math.sqrt(emitted.output_power)
    noise_variance += distortion * _mean_power(waveform, paths)
    return replace(paths, gains=gains), noise_variance


@lru_cache(maxsize=256)
def emission_of(sampled: BurstLink) -> Emission:
    """Measured once, on a long burst of data with a key of its own."""
    long = replace(sampled, frames=math.ceil(_MEASURED_SYMBOLS / sampled.link.symbols))
    waveform = long.sampled_at(_AMPLIFIED_OVERSAMPLING)
    before = waveform.modulate(long.link.symbols_of(burst_bits(long, root_key("emission")[None])))
    after = sampled.amplifier(before, sampled.input_backoff_db)
    return emission(before, after, waveform.span, waveform.rate_hz, sampled.band_hz)


def _mean_power(waveform: Waveform, paths: BurstPaths) -> float:
    """The paths' gain, over the band and the burst."""
    spacing_hz, time_s = paths.doppler_hz[:, None] - paths.doppler_hz, waveform.data_s
    middle_s = waveform.span.start / waveform.rate_hz + time_s / 2
    gains = paths.gains * np.exp(2j * np.pi * paths.doppler_hz * middle_s)
    overlap = np.sinc((paths.delays_s[:, None] - paths.delays_s) * waveform.filled_hz)
    return float((gains.conj() @ (overlap * np.sinc(spacing_hz * time_s)) @ gains).real)
