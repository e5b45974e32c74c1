"""The unitary U of a serial waveform: chips c = U·x. A new one is a class, and an entry below.

Arrays are (frames, MN), and both x and c are indexed m + nM.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import fft

from phy.arrays import Complexes


class Precoder(Hashable, Protocol):
    def modulate(self, symbols: Complexes, /) -> Complexes:
        """U·x for each frame."""

    def demodulate(self, chips: Complexes, /) -> Complexes:
        """Uᴴ·c for each frame."""


@dataclass(frozen=True)
class SingleCarrier:
    """U = I."""

    def modulate(self, symbols: Complexes) -> Complexes:
        return symbols

    def demodulate(self, chips: Complexes) -> Complexes:
        return chips


@dataclass(frozen=True)
class Otfs:
    """U = F_Nᴴ ⊗ I_M."""

    slots: int

    def modulate(self, symbols: Complexes) -> Complexes:
        grid = symbols.reshape(len(symbols), self.slots, -1)
        return np.asarray(fft.ifft(grid, axis=1, norm="ortho")).reshape(symbols.shape)

    def demodulate(self, chips: Complexes) -> Complexes:
        grid = chips.reshape(len(chips), self.slots, -1)
        return np.asarray(fft.fft(grid, axis=1, norm="ortho")).reshape(chips.shape)


@dataclass(frozen=True)
class Afdm:
    """U = diag(exp(j2π·c1·k²))·F_MNᴴ, with c1 = `sweeps` / 2MN."""

    sweeps: float = 5.0

    def modulate(self, symbols: Complexes) -> Complexes:
        return np.asarray(self._chirp(symbols.shape[1]) * fft.ifft(symbols, norm="ortho"))

    def demodulate(self, chips: Complexes) -> Complexes:
        return np.asarray(fft.fft(self._chirp(chips.shape[1]).conj() * chips, norm="ortho"))

    def _chirp(self, count: int) -> Complexes:
        return np.asarray(np.exp(1j * np.pi * self.sweeps / count * np.arange(count) ** 2))


# Name → its maker, from the frame's N.
PRECODERS: dict[str, Callable[[int], Precoder]] = {
    "sc": lambda slots: SingleCarrier(),
    "otfs": Otfs,
    "afdm": lambda slots: Afdm(),
}
