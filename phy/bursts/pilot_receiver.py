"""The receiver that has only samples, and the list of modes.

    samples → acquisition → phase, timing and taps → detector → decoder → bits

If frames fail, what it then knows of the data joins the pilots, and it estimates again.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import fft

from phy.arrays import Bits, Complexes, Flags, Floats
from phy.bursts.burst_format import NOISE_BAND, BurstFormat, burst_format_of
from phy.bursts.detection import Received, checked, detect, receive_tuned
from phy.bursts.link import BurstLink
from phy.modulation.likelihoods import bit_llrs
from phy.receivers.detectors._posterior import posterior
from phy.receivers.detectors.turbo import soft_symbols
from phy.receivers.estimation.channel import ChannelEstimate, Reference, estimate_channel
from phy.receivers.reception import Soft
from phy.receivers.synchronisation.acquisition import (
    AFTER,
    BEFORE,
    BLOCK,
    SAMPLE_RATE,
    Arrival,
    arrivals,
)
from phy.receivers.synchronisation.search_ranges import MAX_CLOCK_OFFSET
from phy.waveforms.ofdm_burst import OfdmBurst
from phy.waveforms.preamble import CHIPS
from phy.waveforms.taps import phasors, ramps, turns

MOST_PASSES = 4
_MOST_DOUBT, _PROGRESS = 0.8, 0.9  # shares of the data's power
_SMALL_ERROR = 0.005  # of the noise: 0.02 dB
_MOST_RETIMINGS = 3


class Samples(Protocol):
    """An array, or whatever gives one for a slice, such as a file."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Complexes: ...


@dataclass(frozen=True)
class Tuning:
    """How samples were brought to a layout's working samples."""

    first: float  # the sample at which the layout's time begins
    drift: float  # how much faster that time runs than the samples'
    shift: float  # cycles in a sample, which were taken off from `first` on
    scale: float  # by which they were divided


@dataclass(frozen=True)
class DemodulatedBurst:
    """What became of a burst whose header was valid."""

    link: BurstLink
    bits: Bits  # (frames, payload bits)
    valid: Flags | None  # by each frame's CRC; None with no code
    level_db: float  # its mean power, in the samples' own unit
    snr_db: float  # P/(N0·B)
    tuning: Tuning
    estimate_channel: ChannelEstimate
    received: Received
    linear: Soft | None  # its estimates, if the detector was LMMSE

    @property
    def shift_hz(self) -> float:
        """The mean over the burst."""
        layout = burst_format_of(self.link)
        ends = np.array([layout.known.edges[0], layout.known.edges[-1] - 1], np.int64)
        turned = np.diff(self.estimate.phase[ends]).item() / np.ptp(ends) / (2 * np.pi)
        return float(
            self.tuning.shift * SAMPLE_RATE * self.link.band_hz + turned * layout.working.rate_hz
        )

    @property
    def evm(self) -> float:
        """The RMS distance of linear estimates from the symbols that were decoded."""
        seen = (self.linear or detect(replace(self.link, detector="lmmse"), self.received)).estimate
        sent = self.link.symbols_of(burst_format_of(self.link).scrambled(self.bits))
        if self.valid is not None and not self.valid.all():
            points = self.link.constellation
            sent[~self.valid] = points.modulate(points.decide(seen[~self.valid]))
        return float(np.sqrt(np.mean(abs(seen - sent) ** 2)))

    def response(self, at: Floats, frequency_hz: Floats) -> Complexes:
        """What it takes a tone that was sent to arrive as, at these samples: (samples, tones)."""
        tuning, tracks, phases = self.tuning, self.estimate.tracks, self.estimate.phase
        time_s = (at - tuning.first) * (1 + tuning.drift) / (SAMPLE_RATE * self.link.band_hz)
        phase = np.interp(
            time_s * burst_format_of(self.link).working.rate_hz, np.arange(len(phases)), phases
        )
        common = tuning.scale * turns(phase / (2 * np.pi) + tuning.shift * (at - tuning.first))
        gains = tracks.gains_at(time_s).T @ turns(-np.outer(tracks.delays_s, frequency_hz))
        return np.asarray(common[:, None] * gains * turns(np.outer(time_s, frequency_hz)))


@dataclass(frozen=True)
class DetectedBurst:
    start: float  # the sample at its first chip's centre
    shift_hz: float  # by the preamble alone
    number: int | None  # None if its header was unsure
    burst: DemodulatedBurst | None  # None also if that number is not on the list


def receive_bursts(samples: Samples, links: Mapping[int, BurstLink]) -> Iterator[DetectedBurst]:
    """Every burst in samples at `SAMPLE_RATE` times the band. `links` are by their numbers."""
    rate_hz, first = SAMPLE_RATE * next(iter(links.values())).band_hz, 0
    while first + 2 * CHIPS < len(samples):
        low = max(first - BEFORE, 0)
        arrival = next(arrivals(samples[low : low + BLOCK], first - low), None)
        if arrival is None:
            first += BLOCK - AFTER - BEFORE - 2
            continue
        arrival = replace(arrival, start=arrival.start + low)
        link = None if arrival.number is None else links.get(arrival.number)
        layout = None if link is None else burst_format_of(link)
        burst = _demodulated(samples, arrival, layout) if layout else None
        yield DetectedBurst(arrival.start, arrival.shift * rate_hz, arrival.number, burst)
        length = (layout.end_s - layout.start_s) * rate_hz if layout else 2 * CHIPS
        first = int(arrival.start + length * (1 - 2 * MAX_CLOCK_OFFSET)) - 8


class _Tuner:
    """Brings a burst to its layout's working samples, and keeps them in time with it."""

    def __init__(self, samples: Samples, arrival: Arrival, layout: BurstFormat) -> None:
        self._start, self._shift, self._layout = arrival.start, arrival.shift, layout
        self._rate_hz = SAMPLE_RATE * layout.link.band_hz
        self._low = max(int(arrival.start - layout.start_s * self._rate_hz) - 32, 0)
        count = int(1.001 * layout.working.length / layout.working.rate_hz * self._rate_hz) + 64
        own = samples[self._low : self._low + count]
        self._scale = float(
            abs(own[int(arrival.start) - self._low :][: 2 * CHIPS]).mean(dtype=float)
        )
        turning = ramps(np.array([-arrival.shift]), len(own), dtype=np.complex64)[0]
        self._tuned = np.asarray(own * turning * (1 / self._scale))
        self._retime(0.0)

    def estimated(self, known: Reference, noise_per_hz: float) -> ChannelEstimate:
        link, rate_hz = self._layout.link, self._layout.working.rate_hz
        if link.estimator is not None:
            tracks = link.estimator(self.heard, known.samples, noise_per_hz * rate_hz, rate_hz)
            return ChannelEstimate(np.zeros(len(self.heard)), tracks, 0.0)
        for retimings_left in reversed(range(_MOST_RETIMINGS)):
            found = estimate_channel(self.heard, known, noise_per_hz * rate_hz, rate_hz)
            if not (found.drift and retimings_left):
                break
            self._retime(self.tuning.drift + found.drift)
        return found

    def _retime(self, drift: float) -> None:
        layout, rate_hz = self._layout, self._rate_hz / (1 + drift)
        self.tuning = Tuning(
            self._start - layout.start_s * rate_hz, drift, self._shift, self._scale
        )
        first = self.tuning.first - self._low
        self.heard = layout.narrowed(self._tuned, first, rate_hz / layout.working.rate_hz)
        self.heard *= np.exp(2j * np.pi * self._shift * first) * np.conj(
            layout.centring(layout.working)
        )


def _demodulated(samples: Samples, arrival: Arrival, layout: BurstFormat) -> DemodulatedBurst:
    link, tuner = layout.link, _Tuner(samples, arrival, layout)
    heard, sent = tuner.heard[layout.clean], layout.known.samples[layout.clean]
    left = heard - sent * (np.vdot(sent, heard) / np.vdot(sent, sent))
    found = tuner.estimated(layout.known, _density(left, layout))
    bits = np.empty((link.burst_frames, link.payload_bits), np.uint8)
    valid, least_doubt = np.zeros(link.burst_frames, bool), _MOST_DOUBT / _PROGRESS
    for passes_left in reversed(range(MOST_PASSES)):
        received, noise_per_hz, power = _equalised(tuner.heard, found, layout)
        linear = detect(link, received) if link.detector == "lmmse" else None
        decoded, passed = checked(link, received, linear)
        bits[~valid] = decoded[~valid]
        valid |= passed
        # With no code it cannot tell when it is right, so it stops once its estimate is good.
        is_exact = (
            link.code is None
            and passes_left < MOST_PASSES - 1
            and found.error < _SMALL_ERROR * noise_per_hz * link.band_hz
        )
        if valid.all() or not passes_left or is_exact:
            break
        known, doubt = _expected(layout, received, bits, valid)
        if doubt >= _PROGRESS * least_doubt:
            break
        least_doubt, found = doubt, tuner.estimated(known, noise_per_hz)
    level_db, snr_db = 10 * np.log10(
        [power * tuner.tuning.scale**2, power / noise_per_hz / link.band_hz]
    )
    checks = None if link.code is None else valid
    return DemodulatedBurst(
        link,
        layout.scrambled(bits),
        checks,
        level_db,
        snr_db,
        tuner.tuning,
        found,
        received,
        linear,
    )


def _equalised(
    heard: Complexes, found: ChannelEstimate, layout: BurstFormat
) -> tuple[Received, float, float]:
    """Also the noise's density, and the signal's power."""
    working, tracks, known = layout.working, found.tracks, layout.known.samples
    responses = tracks.responses(working.length, working.rate_hz)
    fixed = fft.ifft(
        responses.astype(np.complex64) * layout.known.blocks.spectrum, overwrite_x=True
    )
    if not tracks.is_still:
        fixed *= tracks.turning(0.0, 1 / working.rate_hz, working.length)
    fixed = fixed.sum(axis=0).astype(np.complex128)
    data = heard * phasors(-found.phase) - fixed
    power = max(np.vdot(fixed, fixed).real / np.vdot(known, known).real, 1e-60)
    left, band_hz = data[layout.clean], layout.link.band_hz
    inside = abs(fft.fftfreq(len(left), band_hz / working.rate_hz)) < NOISE_BAND
    left_per_hz = np.mean(abs(fft.fft(left, norm="ortho")[inside]) ** 2) / working.rate_hz
    # What it has not modelled disturbs the detector as noise would, but is part of the signal.
    disturbed_per_hz = left_per_hz + (found.error + 1e-9 * power) / band_hz
    noise_per_hz = _density(left, layout)
    power = max(power + (left_per_hz - noise_per_hz) * band_hz, power / 2)
    if not isinstance(working, OfdmBurst):
        data = working.spectrum_of(data)
    return receive_tuned(layout.link, working, data, tracks, disturbed_per_hz), noise_per_hz, power


def _density(left: Complexes, layout: BurstFormat) -> float:
    """The noise's, from what a fit leaves of the preamble."""
    seen = layout.noise_view @ left.astype(np.complex64)
    return (float(np.vdot(seen, seen).real) / len(seen) + 1e-12) / layout.working.rate_hz


def _expected(
    layout: BurstFormat, received: Received, bits: Bits, valid: Flags
) -> tuple[Reference, float]:
    """What is now known of the signal, and the share of the data that is still in doubt."""
    link = layout.link
    plain = link.code is not None or not isinstance(link.detector, str)
    seen = detect(replace(link, detector="lmmse") if plain else link, received)
    if link.code is None:
        belief = posterior(link.constellation, seen)
    else:
        # Only what the rest of its code says of a symbol, or its own noise would pass for signal.
        llr = bit_llrs(link.constellation, seen.estimate[~valid], seen.variance[~valid])
        unsure = soft_symbols(link.constellation, link.code.decode_soft(llr)[1])
        belief = Soft(link.symbols_of(bits), np.zeros(seen.estimate.shape))
        belief.estimate[~valid], belief.variance[~valid] = unsure.estimate, unsure.variance
    variances = belief.variance.mean(axis=1)
    return layout.expected(belief.estimate, variances), float(variances.mean())
