"""A link whose frames go in bursts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from phy.hardware.amplifiers import Amplifier
from phy.hardware.oscillator import PhaseNoise
from phy.link import OFDM, SAMPLED, Link
from phy.waveforms.ofdm_burst import OfdmBurst
from phy.waveforms.preamble import CHIP_RATE, CHIPS
from phy.waveforms.precoders import Precoder
from phy.waveforms.pulsed_burst import PulsedBurst
from phy.waveforms.taps import TapTracks

_AMPLIFIED_OVERSAMPLING = 4.0  # so that no product up to the seventh order folds into the band
_OFDM_OVERSAMPLING = 8.0  # its sidelobes reach far, and would fold into the adjacent bands
_SAMPLE_BYTES, _SYMBOL_BYTES = 100, 600

_PILOT_PERIOD = 32  # chips or cells of data
_LEAST_PILOT_GAP = 14  # over Δf, on the paper's waveform: any less takes over 12% of the time
_ESTIMATED_ECHO = 48  # over B: the latest that a receiver looks for

Waveform = PulsedBurst | OfdmBurst


class ChannelSpread(Protocol):
    """A channel's delay spread and Doppler spread."""

    @property
    def delays_s(self) -> tuple[float, ...]: ...

    @property
    def max_doppler_hz(self) -> float: ...


@dataclass(frozen=True, kw_only=True)
class BurstLink(Link):
    """A `Link` that is simulated as samples, with its frames back to back in bursts.

    Its SNRs are P/(N0·B), for the mean power P that arrives while it is transmitting.
    """

    model: str = SAMPLED  # or OFDM
    burst_frames: int = 16
    precoder: Precoder | None = None  # None for the paper's waveform, and for OFDM
    amplifier: Amplifier = Amplifier()  # noqa: RUF009 - it is frozen
    input_backoff_db: float = 3.0
    fineness: float = 1.0  # multiplies the sampling rate and the silence kept for the pulses' tails
    guard_carriers: int = 0  # OFDM's
    window_ratio: float = 0.0
    echo_s: float = 0.0  # the latest that the guard allows for
    pilots: bool = False  # whether it has a preamble and pilots, and estimates its channel
    mode_number: int = 0  # which its header gives
    phase_noise: PhaseNoise | None = None
    estimator: Callable[..., TapTracks] | None = None  # a user's own

    @property
    def sample_frames(self) -> int:
        return self.burst_frames

    @property
    def band_hz(self) -> float:
        return self.subcarriers * self.spacing_hz

    @property
    def is_amplified(self) -> bool:
        return self.amplifier.model != "none"

    @property
    def slot_ratio(self) -> float:
        if self.model == OFDM:
            return 1 + self.prefix_ratio + self.window_ratio
        return self.alpha * (1 if self.precoder is None else 1 + self.rolloff)

    @property
    def symbol_rate_hz(self) -> float:
        return (self.subcarriers - 2 * self.guard_carriers) * self.spacing_hz / self.slot_ratio

    @property
    def sending_s(self) -> float:
        return (self.preamble_s + self.sampled_at(1.0).data_s) / self.burst_frames

    @property
    def preamble_s(self) -> float:
        return self.pilots * CHIPS / (CHIP_RATE * self.band_hz)

    @cached_property
    def burst_span_s(self) -> tuple[float, float]:
        """When a burst starts and ends, from its waveform's first sample."""
        waveform = self.waveform_for(0.0, 0.0)
        return waveform.payload_s - self.preamble_s, waveform.payload_s + waveform.data_s

    @cached_property
    def pilot_gap_s(self) -> float:
        """The usual time from one pilot to the next."""
        return float(np.median(np.diff(self.waveform_for(0.0, 0.0).pilot_edges_s)))

    @cached_property
    def frame_s(self) -> float:
        """The time that a frame takes, with its share of the guard."""
        return self.sending_s + self.sampled_at(1.0).guard_s(self.echo_s) / self.burst_frames

    @property
    def overhead_fraction(self) -> float:
        """The share of the time in which no symbol is sent. OFDM's prefix is part of a symbol."""
        return max(1 - self.symbols / self.symbol_rate_hz / self.frame_s, 0.0)

    def waveform(self, channel: ChannelSpread) -> Waveform:
        return self.waveform_for(channel.max_doppler_hz, max(channel.delays_s))

    def waveform_for(self, max_doppler_hz: float, echo_s: float) -> Waveform:
        """The waveform, sampled fast enough for the amplifier and Doppler, with room for echoes."""
        return _waveform(self, max_doppler_hz, echo_s)

    def bytes_on(self, channel: ChannelSpread) -> float:
        """About the most memory that sending one burst takes."""
        length, symbols = self.waveform(channel).length, self.burst_frames * self.symbols
        if not channel.max_doppler_hz:
            return _SAMPLE_BYTES * length + _SYMBOL_BYTES * symbols
        snapshots = min(16 * 2 * channel.max_doppler_hz * self.sending_s + 1, 64)
        dopplers = len(channel.delays_s) + 1
        return (_SAMPLE_BYTES + 96 * dopplers) * length + (_SYMBOL_BYTES + 96 * snapshots) * symbols

    def sampled_at(self, oversampling: float) -> Waveform:
        """The waveform, sampled at no less than `oversampling` times its occupied bandwidth."""
        period, frames = _PILOT_PERIOD * self.pilots, self.burst_frames
        if self.model == OFDM:
            finer = self.fineness * max(oversampling, _OFDM_OVERSAMPLING)
            shaping = self.guard_carriers, self.window_ratio
            plain: Waveform = OfdmBurst(self, frames, *shaping, finer)
        else:
            plain = PulsedBurst(self, frames, self.precoder, self.fineness * oversampling)
            if period and self.precoder is None:  # between frames, so as to leave them whole
                period = self.slots * math.ceil(_LEAST_PILOT_GAP / (self.slots * self.alpha) - 1e-9)
        return replace(plain, pilot_period=period, lead_s=self.preamble_s)

    def as_measured(self) -> Waveform:
        """The waveform, sampled fast enough to show the adjacent bands."""
        return self.sampled_at(_AMPLIFIED_OVERSAMPLING)


@lru_cache(maxsize=32)
def _waveform(link: BurstLink, max_doppler_hz: float, echo_s: float) -> Waveform:
    if link.pilots:
        echo_s += _ESTIMATED_ECHO / link.band_hz
    room = 1 + 4 * max_doppler_hz / link.band_hz
    plain = link.sampled_at(max(room, _AMPLIFIED_OVERSAMPLING * link.is_amplified, 2 * link.pilots))
    if isinstance(plain, OfdmBurst):
        return replace(plain, silent_slots=plain.silent_slots + int(echo_s * link.spacing_hz))
    tail_cycles = plain.tail_cycles + echo_s / plain.pulse_s * link.rolloff
    return replace(plain, room=room, tail_cycles=link.fineness * tail_cycles)
