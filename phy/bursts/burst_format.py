"""Where a burst's preamble and pilots lie, for the transmitter and the receiver alike."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, linalg

from phy.arrays import Bits, Complexes
from phy.bursts.link import BurstLink, Waveform
from phy.bursts.transmitter import amplified, emission_of
from phy.receivers.estimation.channel import Reference
from phy.waveforms import preamble
from phy.waveforms.ofdm_burst import OfdmBurst
from phy.waveforms.resampling import resampled
from phy.waveforms.taps import ramps

_BLOCK = 32  # samples at the rate B
NOISE_BAND = 0.44  # of B on each side: where every filter on the way is flat
_NEAR_ECHOES = np.array([-8, 12])  # over B
_CLEAN_CHIPS = slice(2, preamble.CHIPS - 48)  # which the payload's first pulses hardly reach


class BurstFormat:
    """`sending` is the waveform as the amplifier sees it, and `working` as the receiver does.

    Both count time from the same instant, some way before the preamble.
    """

    def __init__(self, link: BurstLink) -> None:
        self.link, self.sending = link, link.waveform_for(0.0, 0.0)
        self.working: Waveform = replace(self.sending, oversampling=1 + (link.model == "ofdm"))
        self.chip_s = 1 / (preamble.CHIP_RATE * link.band_hz)
        self.start_s = self.sending.payload_s - (preamble.CHIPS - 0.5) * self.chip_s
        self.end_s = self.sending.payload_s + self.sending.data_s
        size = round(_BLOCK * self.working.rate_hz / link.band_hz)
        payload, last = map(self._at, (self.sending.payload_s, self.end_s))
        # Each chirp is one block: in a part of one, an echo would look like a turning phase.
        chips = np.array([0, 1, 2, 2.5]) * preamble.CHIRP_CHIPS - 0.5
        self._opening = self._at_each(self.start_s + chips * self.chip_s)
        self._even = np.linspace(payload, last, max((last - payload) // size, 1) + 1).astype(int)
        self.clean = slice(
            *(
                self._at(self.start_s + k * self.chip_s)
                for k in (_CLEAN_CHIPS.start, _CLEAN_CHIPS.stop)
            )
        )

    def scrambled(self, bits: Bits) -> Bits:
        """Its own inverse. The sequence runs on from frame to frame."""
        return bits ^ preamble.pseudo_random(preamble.SCRAMBLER_START, bits.size).reshape(
            bits.shape
        )

    def transmit(self, bits: Bits) -> Complexes:
        """The amplifier's output at `sending`'s rate, of unit mean power while it transmits."""
        data = self.sending.modulate(self.link.symbols_of(self.scrambled(bits)))
        whole = (data + self._fixed) * self.centring(self.sending)
        return amplified(self.link, whole.astype(np.complex64))

    def centring(self, waveform: Waveform) -> Complexes | float:
        """What takes one of the two waveforms' samples to the format's.

        A bank of carriers can be centred only to its nearest bin, with a phase that depends on the
        silence that it keeps. Neither may show in what is sent.
        """
        if isinstance(waveform, OfdmBurst) or waveform.carriers == 1:
            return 1.0
        centre_hz = (waveform.carriers - 1) / 2 * self.link.spacing_hz
        off_hz = waveform.bank.lowered * waveform.bin_hz - centre_hz
        first = centre_hz * waveform.payload_s
        return np.asarray(ramps(np.array([off_hz / waveform.rate_hz]), waveform.length, first)[0])

    @cached_property
    def known(self) -> Reference:
        """The preamble and the pilots, as they leave the amplifier."""
        samples = self.narrowed(amplified(self.link, self._preamble)) + self._gain * self._pilots
        edges = np.concatenate([self._opening, self._at_each(self.working.pilot_edges_s)])
        unknown = np.arange(len(edges) - 1) >= len(self._opening)
        return Reference(
            samples, edges, unknown.astype(np.float64), self.working.pilot_leak + self._distortion
        )

    @cached_property
    def noise_view(self) -> Complexes:
        """Orthonormal rows over the `clean` samples: within the band, and blind to near echoes."""
        sent, count = self.known.samples, self.clean.stop - self.clean.start
        cycles = fft.fftfreq(count, self.link.band_hz / self.working.rate_hz)
        tones = fft.fft(np.eye(count), norm="ortho")[abs(cycles) < NOISE_BAND]
        lags = np.arange(
            *np.round(_NEAR_ECHOES * self.working.rate_hz / self.link.band_hz), dtype=int
        )
        echoes = tones @ np.array([np.roll(sent, lag)[self.clean] for lag in lags]).T
        return np.asarray(linalg.qr(echoes)[0][:, len(lags) :].conj().T @ tones, np.complex64)

    def expected(self, symbols: Complexes, variances: np.ndarray) -> Reference:
        """With the data too: each symbol's mean, and each frame's variance about them."""
        waveform = self.sending if isinstance(self.working, OfdmBurst) else self.working
        data = waveform.modulate(symbols)
        data = data if waveform is self.working else self.narrowed(data)
        blocks = len(self._even) - 1
        by_block = variances[np.arange(blocks) * len(variances) // blocks] + self._distortion
        return Reference(
            self.known.samples + self._gain * data,
            np.concatenate([self._opening, self._even]),
            np.concatenate([np.zeros(len(self._opening)), by_block]),
        )

    def narrowed(
        self, samples: Complexes, first: float = 0.0, step: float | None = None
    ) -> Complexes:
        """As `working`'s samples, which are at first + n·step of these."""
        step, count = step or self.sending.rate_hz / self.working.rate_hz, self.working.length
        if isinstance(self.working, OfdmBurst):
            return resampled(samples, first, step, count).astype(np.complex128)
        # At twice its rate first, since no short filter could cut at the edge of the band.
        spectrum = fft.fft(resampled(samples, first, step / 2, 2 * count), overwrite_x=True)
        kept = np.concatenate([spectrum[: (count + 1) // 2], spectrum[-(count // 2) :]])
        return np.asarray(fft.ifft(kept * np.float64(0.5)))

    @cached_property
    def _preamble(self) -> Complexes:
        chips = np.concatenate([preamble.sync(), preamble.headers()[self.link.mode_number]])
        rate_hz = self.sending.rate_hz
        places = self.start_s * rate_hz, self.chip_s * rate_hz, self.sending.length
        return np.asarray(preamble.shaped(chips, *places) * np.conj(self.centring(self.sending)))

    @cached_property
    def _fixed(self) -> Complexes:
        return self._preamble + self.sending.pilots()

    @property
    def _pilots(self) -> Complexes:
        return self.narrowed(self.sending.pilots())

    @cached_property
    def _gain(self) -> complex:
        if not self.link.is_amplified:
            return 1.0
        return emission_of(self.link).gain / math.sqrt(emission_of(self.link).output_power)

    @property
    def _distortion(self) -> float:
        return max(1 - abs(self._gain) ** 2, 1e-4)

    def _at(self, time_s: float) -> int:
        return round(time_s * self.working.rate_hz)

    def _at_each(self, times_s: np.ndarray) -> np.ndarray:
        return np.asarray(np.round(times_s * self.working.rate_hz), np.int64)


@lru_cache(maxsize=64)
def burst_format_of(link: BurstLink) -> BurstFormat:
    return BurstFormat(link)
