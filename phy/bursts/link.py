"""A link whose frames go in bursts."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from phy.channel.fading import Channel
from phy.hardware.amplifiers import Amplifier
from phy.link import OFDM, SAMPLED, Link
from phy.waveforms.precoders import Precoder
from phy.waveforms.prefixed import PrefixedBurst
from phy.waveforms.pulsed import PulsedBurst

_AMPLIFIED_OVERSAMPLING = 4.0  # so that no product up to the seventh order folds into the band
_OFDM_OVERSAMPLING = 8.0  # its sidelobes reach far, and would fold into the adjacent bands
_SAMPLE_BYTES, _SYMBOL_BYTES = 100, 600

Waveform = PulsedBurst | PrefixedBurst


@dataclass(frozen=True, kw_only=True)
class BurstLink(Link):
    """Its SNRs are P/(N0·B), for the mean power P that arrives while it is transmitting."""

    model: str = SAMPLED  # or OFDM
    burst_frames: int = 16
    precoder: Precoder | None = None  # None for the paper's waveform, and for OFDM
    amplifier: Amplifier = Amplifier()  # noqa: RUF009 - it is frozen
    input_backoff_db: float = 3.0
    fineness: float = 1.0  # multiplies the sampling rate and the silence kept for the pulses' tails
    guard_carriers: int = 0  # OFDM's
    window_ratio: float = 0.0
    echo_s: float = 0.0  # the latest that the guard allows for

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
        return self.sampled_at(1.0).data_s / self.burst_frames

    @cached_property
    def frame_s(self) -> float:
        """With its share of the guard."""
        return self.sending_s + self.sampled_at(1.0).guard_s(self.echo_s) / self.burst_frames

    @property
    def overhead_fraction(self) -> float:
        """The share of the time in which no symbol is sent. OFDM's prefix is part of a symbol."""
        return max(1 - self.symbols / self.symbol_rate_hz / self.frame_s, 0.0)

    def waveform(self, channel: Channel) -> Waveform:
        """Sampled fast enough for the amplifier and the shifts, and long enough for echoes."""
        return _waveform(self, channel.max_doppler_hz, max(channel.delays_s))

    def bytes_on(self, channel: Channel) -> float:
        """About the most memory that sending one burst takes."""
        length, symbols = self.waveform(channel).length, self.burst_frames * self.symbols
        if not channel.max_doppler_hz:
            return _SAMPLE_BYTES * length + _SYMBOL_BYTES * symbols
        looks = min(16 * 2 * channel.max_doppler_hz * self.sending_s + 1, 64)
        shifts = len(channel.powers) + 1
        return (_SAMPLE_BYTES + 96 * shifts) * length + (_SYMBOL_BYTES + 96 * looks) * symbols

    def sampled_at(self, oversampling: float) -> Waveform:
        """The least sampling rate is given over the width that the signal occupies."""
        if self.model != OFDM:
            return PulsedBurst(self, self.burst_frames, self.precoder, self.fineness * oversampling)
        oversampling = self.fineness * max(oversampling, _OFDM_OVERSAMPLING)
        return PrefixedBurst(
            self, self.burst_frames, self.guard_carriers, self.window_ratio, oversampling
        )

    def as_measured(self) -> Waveform:
        """Sampled fast enough to show the bands on each side."""
        return self.sampled_at(_AMPLIFIED_OVERSAMPLING)


@lru_cache(maxsize=32)
def _waveform(link: BurstLink, max_doppler_hz: float, echo_s: float) -> Waveform:
    room = 1 + 4 * max_doppler_hz / link.band_hz
    plain = link.sampled_at(max(room, _AMPLIFIED_OVERSAMPLING * link.is_amplified))
    if isinstance(plain, PrefixedBurst):
        return replace(plain, silent_slots=plain.silent_slots + int(echo_s * link.spacing_hz))
    tail_cycles = plain.tail_cycles + echo_s / plain.pulse_s * link.rolloff
    return replace(plain, room=room, tail_cycles=link.fineness * tail_cycles)
