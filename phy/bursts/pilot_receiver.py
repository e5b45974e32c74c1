"""The receiver that has only samples, and the list of modes.

    samples → acquisition → tuning → phase, timing and taps → detector → decoder → bits

The CFO is estimated twice, in `phy.receivers.synchronisation`: coarsely from the preamble
(`acquisition`), and then finely from the pilots (`carrier`).

Channel estimation is iterative and code-aided. If frames fail, the data's soft symbols join the
pilots as the reference, and the channel is estimated again.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from phy.arrays import Bits, Complexes, Flags, Floats
from phy.bursts.burst_format import NOISE_BAND, BurstFormat, burst_format_of
from phy.bursts.detection import TunedBurst, decode_with_crc, detect, receive_tuned
from phy.bursts.link import BurstLink
from phy.bursts.tuner import SampleSource, Tuner, Tuning
from phy.modulation.likelihoods import bit_llrs
from phy.receivers.detectors._posterior import posterior
from phy.receivers.detectors.turbo import soft_symbols
from phy.receivers.estimation.channel import ChannelEstimate, estimate_channel
from phy.receivers.estimation.reference import Reference
from phy.receivers.reception import Soft
from phy.receivers.synchronisation.acquisition import (
    MARGIN_AFTER,
    MARGIN_BEFORE,
    SAMPLE_RATE,
    SEARCH_BLOCK,
    PreambleDetection,
    find_preambles,
)
from phy.receivers.synchronisation.search_ranges import MAX_CLOCK_OFFSET
from phy.waveforms.ofdm_burst import OfdmBurst
from phy.waveforms.preamble import CHIPS
from phy.waveforms.taps import TapTracks, cycles_to_phasors, phasors

MOST_PASSES = 4
_MOST_DATA_VARIANCE = 0.8  # of the data's power. Above it, soft symbols are of no help.
_PROGRESS = 0.9  # each pass must bring the data's variance under this share of the last
_NEGLIGIBLE_ERROR = 0.005  # of the noise: 0.02 dB
_MOST_RETIMINGS = 3


@dataclass(frozen=True)
class DemodulatedBurst:
    """The bits and estimates of a burst whose header was valid."""

    link: BurstLink
    bits: Bits  # (frames, payload bits)
    valid: Flags | None  # by each frame's CRC; None with no code
    level_db: float  # its mean power, in the samples' own unit
    snr_db: float  # P/(N0·B)
    tuning: Tuning
    estimate: ChannelEstimate
    received: TunedBurst
    linear: Soft | None  # the symbols' estimates, if the detector was LMMSE

    @property
    def cfo_hz(self) -> float:
        """The mean CFO over the burst: the preamble's estimate, plus the tracked phase's slope."""
        burst_format = burst_format_of(self.link)
        edges = burst_format.reference.edges
        ends = np.array([edges[0], edges[-1] - 1], np.int64)
        fine_cfo = np.diff(self.estimate.phase[ends]).item() / np.ptp(ends) / (2 * np.pi)
        coarse_cfo_hz = self.tuning.cfo * SAMPLE_RATE * self.link.band_hz
        return float(coarse_cfo_hz + fine_cfo * burst_format.rx_waveform.rate_hz)

    @property
    def evm(self) -> float:
        """The error vector magnitude: the RMS distance of LMMSE estimates from decoded symbols."""
        linear = self.linear or detect(replace(self.link, detector="lmmse"), self.received)
        symbols = self.link.symbols_of(burst_format_of(self.link).scrambled(self.bits))
        if self.valid is not None and not self.valid.all():
            constellation, failed = self.link.constellation, ~self.valid
            symbols[failed] = constellation.modulate(constellation.decide(linear.estimate[failed]))
        return float(np.sqrt(np.mean(abs(linear.estimate - symbols) ** 2)))

    def response(self, at: Floats, frequency_hz: Floats) -> Complexes:
        """Estimate how each tone that was sent arrives at the samples `at`: (samples, tones)."""
        tuning, tracks, phases = self.tuning, self.estimate.tracks, self.estimate.phase
        elapsed = at - tuning.origin
        time_s = elapsed * (1 + tuning.clock_offset) / (SAMPLE_RATE * self.link.band_hz)
        rate_hz = burst_format_of(self.link).rx_waveform.rate_hz
        phase = np.interp(time_s * rate_hz, np.arange(len(phases)), phases)
        carrier = tuning.scale * cycles_to_phasors(phase / (2 * np.pi) + tuning.cfo * elapsed)
        gains = tracks.gains_at(time_s).T @ cycles_to_phasors(
            -np.outer(tracks.delays_s, frequency_hz)
        )
        return np.asarray(
            carrier[:, None] * gains * cycles_to_phasors(np.outer(time_s, frequency_hz))
        )


@dataclass(frozen=True)
class DetectedBurst:
    """A preamble that was found, and its burst if the header named a mode on the list."""

    start: float  # the sample at its first chip's centre
    cfo_hz: float  # by the preamble alone
    mode_number: int | None  # None if the header was unreliable
    burst: DemodulatedBurst | None


def receive_bursts(
    samples: SampleSource, links: Mapping[int, BurstLink]
) -> Iterator[DetectedBurst]:
    """Find and demodulate every burst in samples at `SAMPLE_RATE` times the band.

    `links` are by their mode numbers.
    """
    rate_hz = SAMPLE_RATE * next(iter(links.values())).band_hz
    position = 0
    while position + 2 * CHIPS < len(samples):
        preamble = _first_preamble(samples, position)
        if preamble is None:
            position += SEARCH_BLOCK - MARGIN_AFTER - MARGIN_BEFORE - 2
            continue
        link = None if preamble.mode_number is None else links.get(preamble.mode_number)
        burst, length = None, 2.0 * CHIPS
        if link is not None:
            burst_format = burst_format_of(link)
            burst = _demodulate(samples, preamble, burst_format)
            length = (burst_format.end_s - burst_format.start_s) * rate_hz
        yield DetectedBurst(preamble.start, preamble.cfo * rate_hz, preamble.mode_number, burst)
        position = int(preamble.start + length * (1 - 2 * MAX_CLOCK_OFFSET)) - 8


def _first_preamble(samples: SampleSource, position: int) -> PreambleDetection | None:
    """Search one block, from the sample `position`."""
    low = max(position - MARGIN_BEFORE, 0)
    preamble = next(find_preambles(samples[low : low + SEARCH_BLOCK], position - low), None)
    return None if preamble is None else replace(preamble, start=preamble.start + low)


def _demodulate(
    samples: SampleSource, preamble: PreambleDetection, burst_format: BurstFormat
) -> DemodulatedBurst:
    """Estimate the channel and decode, in turn, until all frames pass or a pass gains little."""
    link = burst_format.link
    tuner = Tuner(samples, preamble, burst_format)
    noise_per_hz = _first_noise_density(tuner.received, burst_format)
    estimate = _estimate_and_retime(tuner, burst_format, burst_format.reference, noise_per_hz)

    bits = np.empty((link.burst_frames, link.payload_bits), np.uint8)
    valid = np.zeros(link.burst_frames, bool)
    last_variance = _MOST_DATA_VARIANCE / _PROGRESS
    for passes in range(1, MOST_PASSES + 1):
        reception, noise_per_hz, power = _equalise(tuner.received, estimate, burst_format)
        linear = detect(link, reception) if link.detector == "lmmse" else None
        decoded, passed = decode_with_crc(link, reception, linear)
        bits[~valid] = decoded[~valid]
        valid |= passed

        # With no code it cannot tell when it is right, so it stops once its estimate is good.
        is_accurate = estimate.error_variance < _NEGLIGIBLE_ERROR * noise_per_hz * link.band_hz
        is_settled = link.code is None and passes > 1 and is_accurate
        if valid.all() or passes == MOST_PASSES or is_settled:
            break
        data = _soft_data(link, reception, bits, valid)
        frame_variances = data.variance.mean(axis=1)
        variance = float(frame_variances.mean())
        if variance >= _PROGRESS * last_variance:
            break
        last_variance = variance
        reference = burst_format.reference_with_data(data.estimate, frame_variances)
        estimate = _estimate_and_retime(tuner, burst_format, reference, noise_per_hz)

    level = power * tuner.tuning.scale**2
    snr = power / noise_per_hz / link.band_hz
    level_db, snr_db = 10 * np.log10([level, snr])
    return DemodulatedBurst(
        link=link,
        bits=burst_format.scrambled(bits),
        valid=None if link.code is None else valid,
        level_db=level_db,
        snr_db=snr_db,
        tuning=tuner.tuning,
        estimate=estimate,
        received=reception,
        linear=linear,
    )


def _estimate_and_retime(
    tuner: Tuner, burst_format: BurstFormat, reference: Reference, noise_per_hz: float
) -> ChannelEstimate:
    """Estimate the channel. While that shows a sampling clock offset, resample and repeat."""
    rate_hz = burst_format.rx_waveform.rate_hz
    noise_variance = noise_per_hz * rate_hz
    if (own_estimator := burst_format.link.estimator) is not None:
        tracks = own_estimator(tuner.received, reference.samples, noise_variance, rate_hz)
        return ChannelEstimate(np.zeros(len(tuner.received)), tracks, 0.0)
    for retimings_left in reversed(range(_MOST_RETIMINGS)):
        estimate = estimate_channel(tuner.received, reference, noise_variance, rate_hz)
        if not (estimate.clock_offset and retimings_left):
            break
        tuner.retime(tuner.tuning.clock_offset + estimate.clock_offset)
    return estimate


def _equalise(
    received: Complexes, estimate: ChannelEstimate, burst_format: BurstFormat
) -> tuple[TunedBurst, float, float]:
    """Remove the carrier phase, cancel the preamble and pilots, and set up the equaliser.

    Returns the reception, the noise's density and the signal's power.
    """
    link, waveform = burst_format.link, burst_format.rx_waveform
    sent_pilots = burst_format.reference.samples
    pilots = _pilots_through(estimate.tracks, burst_format)
    data = received * phasors(-estimate.phase) - pilots
    power_gain = float(np.vdot(pilots, pilots).real / np.vdot(sent_pilots, sent_pilots).real)
    power = max(power_gain, 1e-60)

    # What the taps miss disturbs the detector as noise would, but is part of the signal.
    residual = data[burst_format.clean_preamble]
    residual_per_hz = _in_band_density(residual, burst_format)
    noise_per_hz = _noise_density(residual, burst_format)
    disturbance_per_hz = residual_per_hz + (estimate.error_variance + 1e-9 * power) / link.band_hz
    power = max(power + (residual_per_hz - noise_per_hz) * link.band_hz, power / 2)

    if not isinstance(waveform, OfdmBurst):
        data = waveform.spectrum_of(data)
    reception = receive_tuned(link, waveform, data, estimate.tracks, disturbance_per_hz)
    return reception, noise_per_hz, power


def _pilots_through(tracks: TapTracks, burst_format: BurstFormat) -> Complexes:
    """The preamble and the pilots, as they would arrive by these taps: (samples,)."""
    waveform, spectrum = burst_format.rx_waveform, burst_format.reference.blocks.spectrum
    responses = tracks.responses(waveform.length, waveform.rate_hz)
    by_tap = fft.ifft(responses.astype(np.complex64) * spectrum, overwrite_x=True)
    if not tracks.is_static:
        by_tap *= tracks.time_gains(0.0, 1 / waveform.rate_hz, waveform.length)
    return np.asarray(by_tap.sum(axis=0), np.complex128)


def _first_noise_density(received: Complexes, burst_format: BurstFormat) -> float:
    """Estimate N0 before the channel is known, by fitting one gain to the preamble."""
    preamble = received[burst_format.clean_preamble]
    sent = burst_format.reference.samples[burst_format.clean_preamble]
    gain = np.vdot(sent, preamble) / np.vdot(sent, sent)
    return _noise_density(preamble - sent * gain, burst_format)


def _noise_density(residual: Complexes, burst_format: BurstFormat) -> float:
    """Estimate N0 from the preamble's residual, in the subspace that no near echo reaches."""
    noise = burst_format.noise_subspace @ residual.astype(np.complex64)
    variance = float(np.vdot(noise, noise).real) / len(noise) + 1e-12
    return variance / burst_format.rx_waveform.rate_hz


def _in_band_density(residual: Complexes, burst_format: BurstFormat) -> float:
    """The mean power spectral density of the preamble's residual, with any echoes left in it."""
    rate_hz = burst_format.rx_waveform.rate_hz
    in_band = abs(fft.fftfreq(len(residual), burst_format.link.band_hz / rate_hz)) < NOISE_BAND
    density: float = np.mean(abs(fft.fft(residual, norm="ortho")[in_band]) ** 2) / rate_hz
    return density


def _soft_data(link: BurstLink, reception: TunedBurst, bits: Bits, valid: Flags) -> Soft:
    """Each data symbol's mean and variance, (frames, MN). Frames that are `valid` are certain."""
    use_lmmse = link.code is not None or not isinstance(link.detector, str)
    detected = detect(replace(link, detector="lmmse") if use_lmmse else link, reception)
    if link.code is None:
        return posterior(link.constellation, detected)
    failed = ~valid
    llr = bit_llrs(link.constellation, detected.estimate[failed], detected.variance[failed])
    # Only the decoder's extrinsic LLRs, or a symbol's own noise would pass for signal.
    extrinsic = soft_symbols(link.constellation, link.code.decode_soft(llr)[1])
    data = Soft(link.symbols_of(bits), np.zeros(detected.estimate.shape))
    data.estimate[failed] = extrinsic.estimate
    data.variance[failed] = extrinsic.variance
    return data
