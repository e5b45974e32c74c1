"""A burst on faster-than-Nyquist pulses: the paper's waveform, or a single-carrier one."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy

from phy.arrays import Complexes, Floats, Integers
from phy.link import Link
from phy.waveforms.filter_bank import FilterBank, bank_of, bins_for, fast_length
from phy.waveforms.preamble import PILOTS_START, reference_symbols
from phy.waveforms.precoders import Precoder
from phy.waveforms.pulse import Pulse

_GUARD_INTERFERENCE = 1e-3


@dataclass(frozen=True)
class PulsedBurst:
    """The layout and modulator of a burst on root-raised-cosine pulses.

    Every waveform has the band B = M·Δf, and frames of MN symbols.

    With no `precoder` it is the paper's: M carriers with T = 1/Δf. With one, its chips follow each
    other on a single carrier with T = (1 + β)/B.

    Its spectrum keeps only the bins that a receiver needs, whatever the sampling rate. It is scaled
    so that a symbol has unit energy.
    """

    link: Link
    frames: int
    precoder: Precoder | None = None
    oversampling: float = 1.0  # the least sampling rate, over the width that the signal occupies
    room: float = 1.0  # the same for the width of its spectrum
    tail_cycles: float = 4.0  # the silence kept at each end, in T/β: the pulse's tail goes as 1/βt²
    pilot_period: int = 0  # the slots of data after which comes one of pilots; 0 for none
    lead_s: float = 0.0  # further silence before it

    @property
    def carriers(self) -> int:
        return self.link.subcarriers if self.precoder is None else 1

    @property
    def pulse_s(self) -> float:
        link = self.link
        ratio = 1 if self.precoder is None else (1 + link.rolloff) / link.subcarriers
        return ratio / link.spacing_hz

    @property
    def slot_s(self) -> float:
        return self.link.alpha * self.pulse_s

    @property
    def filled_hz(self) -> float:
        """The width of its spectrum at half power."""
        return self.carriers / self.pulse_s

    @property
    def tail_slots(self) -> int:
        return math.ceil(self.tail_cycles / self.link.rolloff / self.link.alpha)

    @cached_property
    def slots(self) -> slice:
        """Where the data and its pilots lie in the period. A pilot ends it."""
        first, data = self.tail_slots + math.ceil(self.lead_s / self.slot_s), self._data_count
        return slice(first, first + data + (self.pilot_period and -(-data // self.pilot_period)))

    @cached_property
    def data_slots(self) -> slice | Integers:
        if not self.pilot_period:
            return self.slots
        count = np.arange(self._data_count)
        return np.asarray(self.slots.start + count + count // self.pilot_period)

    @property
    def _data_count(self) -> int:
        return self.frames * self.link.symbols // self.carriers

    @cached_property
    def _pilot_slots(self) -> Integers:
        return np.setdiff1d(np.r_[self.slots], np.r_[self.data_slots])

    def pilots(self) -> Complexes:
        """The samples of the pilots alone."""
        grid, rows = np.zeros((self.period, self.carriers), np.complex128), self._pilot_slots
        symbols = reference_symbols(PILOTS_START, len(rows) * self.carriers)
        grid[rows] = symbols.reshape(len(rows), -1)
        return self.polyphase_samples(self.bank.spectrum(grid)).T.ravel()

    @property
    def pilot_edges_s(self) -> Floats:
        """Instants that part each pilot from the next, as far from them as can be."""
        middles = (self._pilot_slots[1:] + self._pilot_slots[:-1]) / 2
        last = self.slots.stop + min(self.tail_slots, self.pilot_period // 2) - 1
        return np.concatenate([[self.payload_s], self.slot_s * np.append(middles, last)])

    @property
    def pilot_leak(self) -> float:
        """The power of the data that a pilot's matched filter lets through, over the pilot's."""
        return float(
            _leakage_by_slot(self.link.alpha, self.link.rolloff, self.carriers > 1).sum() * 2
        )

    @cached_property
    def period(self) -> int:
        """The length of the burst and its silence, in slots."""
        return fast_length(self.slots.stop + self.tail_slots)

    @property
    def bank(self) -> FilterBank:
        return bank_of(self.carriers, self.link.alpha, self.link.rolloff, self.period, self.room)

    @cached_property
    def length(self) -> int:
        """The burst's length in samples: a whole number for each bin of its spectrum."""
        bins = bins_for(self.carriers, self.link.alpha, self.link.rolloff, self.period, self.room)
        return bins * math.ceil(self.oversampling / self.room)

    @property
    def bin_hz(self) -> float:
        return 1 / (self.period * self.slot_s)

    @property
    def rate_hz(self) -> float:
        return self.length * self.bin_hz

    @property
    def span(self) -> slice:
        """The samples in which it is transmitting."""
        step, slots = self.length / self.period, self.slots
        return slice(*(max(round((slot - 0.5) * step), 0) for slot in (slots.start, slots.stop)))

    @property
    def data_s(self) -> float:
        """The duration of the data, with its pilots."""
        return float(self.slots.stop - self.slots.start) * self.slot_s

    @property
    def payload_s(self) -> float:
        """When `data_s` begins."""
        return float(self.slots.start - 0.5) * self.slot_s

    def guard_s(self, echo_s: float) -> float:
        """The guard time that keeps the last symbol 30 dB under the next burst.

        `echo_s` is the longest path delay.
        """
        leakage = _leakage_by_slot(self.link.alpha, self.link.rolloff, self.carriers > 1)
        slots = int(np.count_nonzero(np.cumsum(leakage[::-1]) > _GUARD_INTERFERENCE))
        return slots * self.slot_s + echo_s

    def modulate(self, symbols: Complexes) -> Complexes:
        """Modulate symbols (frames, MN) into samples of unit mean power while transmitting."""
        return self.polyphase_samples(self.bank.spectrum(self.grid(symbols))).T.ravel()

    def polyphase_samples(self, spectrum: Complexes) -> Complexes:
        """Turn a spectrum into the samples' polyphase components, (phases, bins), in its dtype.

        Several short FFTs side by side are much quicker than one long one.
        """
        shifted = _polyphase_ramps(len(spectrum), self.length, spectrum.dtype)[0]
        shifted = shifted * (spectrum * (self.period * self.carriers) ** -0.5)
        return np.asarray(scipy.fft.ifft(shifted, norm="forward", overwrite_x=True))

    def spectrum_of(self, samples: Complexes) -> Complexes:
        """Turn samples, or their polyphase components, into the burst's spectrum."""
        phases = samples if samples.ndim == 2 else samples.reshape(self.bank.bins, -1).T
        spectra = scipy.fft.fft(phases)
        spectra *= _polyphase_ramps(phases.shape[1], self.length, spectra.dtype)[1]
        scale = math.sqrt(self.period * self.carriers) / self.length
        return np.asarray(spectra.sum(axis=0) * np.float64(scale))

    def grid(self, symbols: Complexes) -> Complexes:
        """Place symbols (frames, MN) on the (period, carriers) grid, by the ISFFT or precoder."""
        grid = np.zeros((self.period, self.carriers), np.complex128)
        if self.precoder is None:
            by_delay = symbols.reshape(self.frames, self.carriers, -1).mT
            by_slot = scipy.fft.fft(
                scipy.fft.ifft(by_delay, axis=2, norm="ortho"), axis=1, norm="ortho"
            )
            grid[self.data_slots] = by_slot.reshape(-1, self.carriers)
        else:
            grid[self.data_slots, 0] = self.precoder.modulate(symbols).ravel()
        return grid

    def symbols(self, grid: Complexes) -> Complexes:
        """The inverse of `grid`."""
        if self.precoder is not None:
            return self.precoder.demodulate(grid[self.data_slots].reshape(self.frames, -1))
        by_slot = grid[self.data_slots].reshape(self.frames, -1, self.carriers)
        by_delay = scipy.fft.ifft(
            scipy.fft.fft(by_slot, axis=2, norm="ortho"), axis=1, norm="ortho"
        )
        return np.asarray(by_delay.mT).reshape(self.frames, -1)


@lru_cache(maxsize=8)
def _polyphase_ramps(bins: int, length: int, kind: np.dtype) -> Complexes:
    """What moves a spectrum on by each phase's fraction of a sample, and what moves it back."""
    cycles = np.outer(np.arange(length // bins), scipy.fft.fftfreq(bins, length / bins))
    return np.exp(2j * np.pi * np.array([cycles, -cycles])).astype(kind)


@lru_cache(maxsize=1024)
def _leakage_by_slot(alpha: float, rolloff: float, has_neighbours: bool) -> Floats:
    """The power that a symbol puts into each later slot."""
    lags = np.arange(1, math.ceil(16 / rolloff / alpha) + 64)[:, None] * alpha
    carrier_offsets = np.arange(-1, 2) if has_neighbours else 0
    return np.asarray((Pulse(rolloff).centred_ambiguity(lags, carrier_offsets) ** 2).sum(axis=1))
