"""A burst's paths as an operator on its spectrum, with the filter that is matched to them."""

from functools import cached_property

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats, Integers
from phy.receivers.equalisation import _tridiagonal
from phy.waveforms.pulsed_burst import PulsedBurst
from phy.waveforms.taps import Taps


class BurstChannel:
    """H: from a grid to the spectrum that arrives, for paths to which the receiver is tuned.

    Distortion comes through the paths with the signal. Where they hold still, each bin is scaled
    to make the noise and the distortion white together, and `loading` is that scaling's
    distortion over noise. Where they move, the distortion's mean is added to the noise.
    """

    def __init__(self, burst: PulsedBurst, paths: Taps, loading: float = 0.0) -> None:
        self.burst, self.paths, self._bank = burst, paths, burst.bank
        count = self._bank.bins
        self._responses = paths.responses(count, count * burst.bin_hz)
        self.turning = (
            None if paths.is_still else paths.turning(0.0, 1 / burst.bin_hz / count, count)
        )
        self.loading = loading * paths.is_still
        self.whitening: Floats | float = 1.0
        if self.loading:
            self.whitening = 1 / np.sqrt(1 + loading * self._power())
            self._responses *= self.whitening

    @cached_property
    def bands(self) -> tuple[Floats, Floats]:
        """HᴴH on a grid's spectrum, for the channel's mean power."""
        return self._bank.gram(self._power())

    def through(self, spectrum: Complexes) -> Complexes:
        if self.turning is None:
            return np.asarray(self._responses[0] * spectrum)
        return np.asarray(fft.fft(self._arrived(spectrum), norm="ortho"))

    def matched(self, spectrum: Complexes) -> Complexes:
        """Hᴴ·y, as a grid's spectrum."""
        if self.turning is None:
            return self._bank.gathered(self._responses[0].conj() * spectrum)
        return self._gathered(fft.ifft(spectrum, norm="ortho"))

    def gram(self, grid: Complexes) -> Complexes:
        """HᴴH times a grid, as a grid's spectrum."""
        if self.turning is not None:
            return self._gathered(self._arrived(self._bank.spectrum(grid)))
        spectrum = np.asarray(fft.fft(grid, axis=0, norm="ortho"))
        _tridiagonal.multiply(*self.bands, spectrum.reshape(-1))
        return spectrum

    def among(self, symbols: Integers) -> Complexes:
        """HᴴH for these symbols, which count on from frame to frame."""
        burst, gram = self.burst, np.empty((len(symbols), len(symbols)), np.complex128)
        for column, k in zip(gram.T, symbols.tolist(), strict=True):
            unit = np.eye(1, burst.frames * burst.link.symbols, k, np.complex128)
            image = self.gram(burst.grid(unit.reshape(burst.frames, -1)))
            column[:] = burst.symbols(fft.ifft(image, axis=0, norm="ortho")).ravel()[symbols]
        return gram

    @cached_property
    def slot_power(self) -> Floats:
        """The gain in each slot of the period, over the band."""
        bank, pulses = self._bank, self._bank.pulses.weights
        in_band = self._responses * np.sqrt((pulses**2).sum(axis=1) / (bank.period * bank.carriers))
        coupling = in_band @ in_band.conj().T
        if self.turning is None:
            return np.full(bank.period, coupling[0, 0].real)
        turning = self.turning[:, np.arange(bank.period) * bank.bins // bank.period]
        return np.asarray((turning * (coupling @ turning.conj())).real.sum(axis=0))

    def _power(self) -> Floats:
        squares = np.square(self._responses.view(np.float64))
        squares = squares[0] if len(squares) == 1 else squares.sum(axis=0)
        return np.asarray(squares[::2] + squares[1::2])

    def _arrived(self, spectrum: Complexes) -> Complexes:
        assert self.turning is not None
        arrivals = fft.ifft(self._responses * spectrum, norm="ortho", overwrite_x=True)
        arrivals *= self.turning
        return np.asarray(arrivals.sum(axis=0))

    def _gathered(self, samples: Complexes) -> Complexes:
        turning, responses = self._conjugates
        spectra = fft.fft(turning * samples, norm="ortho", overwrite_x=True)
        spectra *= responses
        return self._bank.gathered(spectra.sum(axis=0))

    @cached_property
    def _conjugates(self) -> tuple[Complexes, Complexes]:
        assert self.turning is not None
        return self.turning.conj(), self._responses.conj()
