"""A burst of OFDM symbols, with a cyclic prefix, guard carriers and a window."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from phy.arrays import Complexes, Floats, Integers
from phy.link import Link
from phy.waveforms.filter_bank import fast_length
from phy.waveforms.preamble import PILOTS_START, reference_symbols

_PILOT_STRIDE = 13


@dataclass(frozen=True)
class OfdmBurst:
    """The layout, modulator and demodulator of a windowed CP-OFDM burst.

    The frames' symbols fill each slot's carriers in turn, and the last slot ends in zeros.

    A slot is a rising window, the prefix, and T0 = 1/Δf. Its falling window overlaps the next
    slot's rising one, so a window costs its own length once.
    """

    link: Link
    frames: int
    guard_carriers: int = 0  # left empty at each edge of the band
    window_ratio: float = 0.0  # the raised cosine's length over T0
    oversampling: float = 4.0
    silent_slots: int = 1  # at each end, so that delayed paths do not wrap
    pilot_period: int = 0  # the symbols of data for each pilot; 0 for none
    lead_s: float = 0.0  # further silence before it

    def __post_init__(self) -> None:
        if not 0 <= self.guard_carriers < self.link.subcarriers / 2:
            raise ValueError(
                f"guard_carriers is {self.guard_carriers} at each edge of {self.link.subcarriers} "
                f"carriers; it must be from 0 to {(self.link.subcarriers - 1) // 2}."
            )
        if not 0 <= self.window_ratio <= 1:
            raise ValueError(f"window_ratio is {self.window_ratio}; it must be from 0 to 1.")

    @property
    def carriers(self) -> int:
        return self.link.subcarriers - 2 * self.guard_carriers

    @property
    def filled_hz(self) -> float:
        return self.carriers * self.link.spacing_hz

    @property
    def slots(self) -> int:
        return math.ceil(self._cells / self.carriers)

    @property
    def _cells(self) -> int:
        data = self.frames * self.link.symbols
        return data + (self.pilot_period and -(-data // self.pilot_period))

    @cached_property
    def data_cells(self) -> Integers:
        """The indices of the cells that hold data, counted along each slot's carriers in turn."""
        return np.delete(np.arange(self._cells), self._pilot_cells)

    @property
    def _pilot_cells(self) -> Integers:
        """The indices of the pilot cells, one in each group.

        Each is far from the previous one's carrier, or a timing offset would look like a phase.
        """
        if not self.pilot_period:
            return np.zeros(0, np.int64)
        firsts = np.arange(0, self._cells, self.pilot_period + 1)
        positions = _PILOT_STRIDE * np.arange(len(firsts)) % (self.pilot_period + 1)
        return np.asarray(np.minimum(firsts + positions, self._cells - 1))

    @property
    def _first_slot(self) -> int:
        return self.silent_slots + math.ceil(self.lead_s * self.link.spacing_hz / self.slot_ratio)

    @property
    def payload_s(self) -> float:
        """When its first window begins to rise."""
        return self._first_slot * self.slot_ratio / self.link.spacing_hz

    def pilots(self) -> Complexes:
        """The samples of the pilots alone."""
        cells = self._pilot_cells
        return self._samples(cells, reference_symbols(PILOTS_START, len(cells)))

    @property
    def pilot_edges_s(self) -> Floats:
        """Instants between slots, with a pilot between each and the next."""
        cells = self._pilot_cells
        ends = np.append(0, np.unique(cells // self.carriers) + 1)
        return np.asarray(self.payload_s + ends * self.slot_ratio / self.link.spacing_hz)

    @property
    def pilot_leak(self) -> float:
        """The power of the data that a pilot's matched filter lets through, over the pilot's."""
        return self.slot_ratio - 1

    @property
    def slot_ratio(self) -> float:
        return 1 + self.link.prefix_ratio + self.window_ratio

    @property
    def size(self) -> int:
        """Samples in T0."""
        return fast_length(math.ceil(self.oversampling * self.link.subcarriers))

    @property
    def rate_hz(self) -> float:
        return self.size * self.link.spacing_hz

    @property
    def frequency_hz(self) -> Floats:
        return (np.arange(self.carriers) - (self.carriers - 1) / 2) * self.link.spacing_hz

    @property
    def starts(self) -> Floats:
        """Where each slot's T0 begins, in samples. It is seldom on one."""
        return self.size * ((np.arange(self.slots) + self._first_slot + 1) * self.slot_ratio - 1)

    @property
    def span(self) -> slice:
        """The samples in which it is transmitting, from the middle of one window to another's."""
        first = self.size * (self._first_slot * self.slot_ratio + self.window_ratio / 2)
        return slice(round(first), round(first + self.data_s * self.rate_hz))

    @property
    def data_s(self) -> float:
        return self.slots * self.slot_ratio / self.link.spacing_hz

    @cached_property
    def length(self) -> int:
        """The burst's length in samples, with its silence."""
        slots = self._first_slot + self.slots + self.silent_slots
        duration = slots * self.slot_ratio + self.window_ratio
        return fast_length(math.ceil(duration * self.size))

    def guard_s(self, echo_s: float) -> float:
        """The guard time needed after the burst, for a longest path delay of `echo_s`.

        The next burst rises as this one falls, like any slot, so its prefix counts as guard.
        """
        return max(echo_s - self.link.prefix_ratio / self.link.spacing_hz, 0.0)

    @property
    def amplitude(self) -> float:
        """Each carrier's amplitude. Two windows that cross hold three quarters of the power."""
        energy = self._cells * (self.slot_ratio - self.window_ratio / 4)
        return math.sqrt(self.slots * self.slot_ratio / energy)

    def modulate(self, symbols: Complexes) -> Complexes:
        """Modulate symbols (frames, MN) into samples of unit mean power while transmitting."""
        return self._samples(self.data_cells, symbols.ravel())

    def _samples(self, cells: Integers, points: Complexes) -> Complexes:
        grid = np.zeros((self.slots, self.carriers), np.complex128)
        grid.ravel()[cells] = self.amplitude * points
        positions, phases, shape = self._slot_layout
        period = scipy.fft.ifft(grid * phases, self.size, norm="forward")
        pieces = shape * period.take(np.arange(shape.shape[1]), axis=1, mode="wrap")
        samples = np.zeros(self.length, np.complex128)
        samples[positions[::2]] = pieces[::2]  # only neighbours overlap
        samples[positions[1::2]] += pieces[1::2]
        return samples

    @cached_property
    def _slot_layout(self) -> tuple[Integers, Complexes, Complexes]:
        """Each slot's samples, its carriers' phases at the first of them, and its window."""
        before, window = self.size * (self.slot_ratio - 1), self.size * self.window_ratio
        first = np.floor(self.starts - before).astype(np.int64) - 1
        steps = np.arange(math.ceil(before + self.size + window) + 3)
        positions = first[:, None] + steps
        shape = self.shape(positions - self.starts[:, None]) * self._lowest_carrier(steps)
        return positions, self._phases(first), shape

    def shape(self, offset: Floats) -> Floats:
        """A slot's window, so many samples after its T0 begins."""
        before, window = self.size * (self.slot_ratio - 1), self.size * self.window_ratio
        return _window_edge(offset + before, window) - _window_edge(offset - self.size, window)

    def demodulate(self, samples: Complexes, first: Integers) -> Complexes:
        """Demodulate to (slots, carriers), by an FFT that starts at each slot's `first` sample."""
        steps = np.arange(self.size)
        windowed = samples[first[:, None] + steps] * self._lowest_carrier(steps).conj()
        grid = scipy.fft.fft(windowed, norm="forward")[:, : self.carriers]
        return np.asarray(grid * self._phases(first).conj() / self.amplitude)

    def _phases(self, first: Integers) -> Complexes:
        timing_offset_s = (first - self.starts) / self.rate_hz
        return np.asarray(np.exp(2j * np.pi * np.outer(timing_offset_s, self.frequency_hz)))

    def _lowest_carrier(self, steps: Integers) -> Complexes:
        return np.asarray(np.exp(2j * np.pi * self.frequency_hz[0] / self.rate_hz * steps))


def _window_edge(offset: Floats, length: float) -> Floats:
    """A raised-cosine edge from 0 to 1.

    An edge under one sample long is a linear ramp of one sample.
    """
    if length < 1:
        return np.clip(offset - length / 2 + 0.5, 0, 1)
    return np.asarray(np.sin(np.pi / 2 * np.clip(offset / length, 0, 1)) ** 2)
