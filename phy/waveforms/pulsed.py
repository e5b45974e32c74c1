"""A burst of frames on packed pulses: the paper's waveform, or a serial one."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from phy.arrays import Complexes
from phy.link import Link
from phy.waveforms.bank import Bank, bank_of
from phy.waveforms.precoders import Precoder
from phy.waveforms.pulse import Pulse
from phy.waveforms.transforms import isfft, sfft

_GUARD_INTERFERENCE = 1e-3


@dataclass(frozen=True)
class PulsedBurst:
    """Every waveform has the band B = M·Δf, and frames of MN symbols.

    With no `precoder` it is the paper's: M carriers with T = 1/Δf. With one, its chips follow each
    other on a single carrier with T = (1 + β)/B.
    """

    link: Link
    frames: int
    precoder: Precoder | None = None
    oversampling: float = 1.0
    tail_cycles: float = 4.0  # the silence kept at each end, in T/β: the pulse's tail goes as 1/βt²

    @property
    def carriers(self) -> int:
        return self.link.subcarriers if self.precoder is None else 1

    @property
    def pulse_s(self) -> float:
        link = self.link
        return (
            1 if self.precoder is None else (1 + link.rolloff) / link.subcarriers
        ) / link.spacing_hz

    @property
    def filled_hz(self) -> float:
        """The width of its spectrum at half power."""
        return self.carriers / self.pulse_s

    @property
    def slots(self) -> slice:
        """Where the data lies in the bank's period."""
        tail = math.ceil(self.tail_cycles / self.link.rolloff / self.link.alpha)
        return slice(tail, tail + self.frames * self.link.symbols // self.carriers)

    @property
    def bank(self) -> Bank:
        period = fft.next_fast_len(self.slots.stop + self.slots.start)
        return bank_of(self.carriers, self.link.alpha, self.link.rolloff, period, self.oversampling)

    @property
    def rate_hz(self) -> float:
        return self.bank.samples / (self.bank.period * self.link.alpha * self.pulse_s)

    @property
    def span(self) -> slice:
        """The samples in which it is transmitting."""
        step = self.bank.samples / self.bank.period
        return slice(
            *(max(round((slot - 0.5) * step), 0) for slot in (self.slots.start, self.slots.stop))
        )

    @property
    def data_s(self) -> float:
        return self.frames * self.link.symbols // self.carriers * self.link.alpha * self.pulse_s

    @property
    def guard_s(self) -> float:
        """The least whole slots that keep a next burst 30 dB under the last symbol."""
        link = self.link
        lags = np.arange(1, 4 * self.slots.start + 64)[:, None] * link.alpha
        shifts = np.arange(-1, 2) if self.carriers > 1 else 0
        leaked = (Pulse(link.rolloff).centred_ambiguity(lags, shifts) ** 2).sum(axis=1)
        slots = np.count_nonzero(np.cumsum(leaked[::-1]) > _GUARD_INTERFERENCE)
        return int(slots) * link.alpha * self.pulse_s

    def modulate(self, symbols: Complexes) -> Complexes:
        """(frames, MN) → samples, of unit mean power while it is transmitting."""
        spectrum = self.bank.spectrum(self.grid(symbols))
        return np.asarray(self.bank.amplitude * fft.ifft(spectrum, norm="ortho"))

    def grid(self, symbols: Complexes) -> Complexes:
        """What each slot sends on each carrier, silence included."""
        grid = np.zeros((self.bank.period, self.carriers), np.complex128)
        if self.precoder is None:
            shape = self.frames, self.carriers, self.link.slots
            grid[self.slots] = isfft(symbols, shape[2]).reshape(shape).mT.reshape(-1, self.carriers)
        else:
            grid[self.slots, 0] = self.precoder.modulate(symbols).ravel()
        return grid

    def symbols(self, grid: Complexes) -> Complexes:
        """The inverse of `grid`."""
        if self.precoder is not None:
            return self.precoder.demodulate(grid[self.slots].reshape(self.frames, -1))
        by_frame = grid[self.slots].reshape(self.frames, self.link.slots, self.carriers)
        return sfft(by_frame.mT.reshape(self.frames, -1), self.link.slots)
