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

    Distortion comes through the paths with the signal. Where they are static, each bin is scaled
    to make the noise and the distortion white together, and `loading` is that scaling's
    distortion over noise. Where they move, the distortion's mean is added to the noise.
    """

    def __init__(self, burst: PulsedBurst, paths: Taps, loading: float = 0.0) -> None:
        self.burst, self.paths, self._bank = burst, paths, burst.bank
        count = self._bank.bins
        self._responses = paths.responses(count, count * burst.bin_hz)
        self.time_gains = (
            None if paths.is_static else paths.time_gains(0.0, 1 / burst.bin_hz / count, count)
        )
        self.loading = loading * paths.is_static
        self.whitening: Floats | float = 1.0
        if self.loading:
            self.whitening = 1 / np.sqrt(1 + loading * self._power())
            self._responses *= self.whitening

    @cached_property
    def bands(self) -> tuple[Floats, Floats]:
        """The diagonal and off-diagonal of HᴴH on a grid's spectrum, for the mean channel power."""
        return self._bank.gram(self._power())

    def through(self, spectrum: Complexes) -> Complexes:
        """Pass a transmitted spectrum through the paths."""
        if self.time_gains is None:
            return np.asarray(self._responses[0] * spectrum)
        return np.asarray(fft.fft(self._to_samples(spectrum), norm="ortho"))

    def matched(self, spectrum: Complexes) -> Complexes:
        """Apply the matched filter: Hᴴ·y, as a grid's spectrum."""
        if self.time_gains is None:
            return self._bank.matched_filter(self._responses[0].conj() * spectrum)
        return self._matched_from_samples(fft.ifft(spectrum, norm="ortho"))

    def gram(self, grid: Complexes) -> Complexes:
        """HᴴH times a grid, as a grid's spectrum."""
        if self.time_gains is not None:
            return self._matched_from_samples(self._to_samples(self._bank.spectrum(grid)))
        spectrum = np.asarray(fft.fft(grid, axis=0, norm="ortho"))
        _tridiagonal.multiply(*self.bands, spectrum.reshape(-1))
        return spectrum

    def gram_matrix(self, symbols: Integers) -> Complexes:
        """The dense HᴴH among these symbols, whose indices count on from frame to frame."""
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
        if self.time_gains is None:
            return np.full(bank.period, coupling[0, 0].real)
        time_gains = self.time_gains[:, np.arange(bank.period) * bank.bins // bank.period]
        return np.asarray((time_gains * (coupling @ time_gains.conj())).real.sum(axis=0))

    def _power(self) -> Floats:
        squares = np.square(self._responses.view(np.float64))
        squares = squares[0] if len(squares) == 1 else squares.sum(axis=0)
        return np.asarray(squares[::2] + squares[1::2])

    def _to_samples(self, spectrum: Complexes) -> Complexes:
        assert self.time_gains is not None
        arrivals = fft.ifft(self._responses * spectrum, norm="ortho", overwrite_x=True)
        arrivals *= self.time_gains
        return np.asarray(arrivals.sum(axis=0))

    def _matched_from_samples(self, samples: Complexes) -> Complexes:
        time_gains, responses = self._conjugates
        spectra = fft.fft(time_gains * samples, norm="ortho", overwrite_x=True)
        spectra *= responses
        return self._bank.matched_filter(spectra.sum(axis=0))

    @cached_property
    def _conjugates(self) -> tuple[Complexes, Complexes]:
        assert self.time_gains is not None
        return self.time_gains.conj(), self._responses.conj()
