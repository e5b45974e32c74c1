"""Linear estimates of a whole burst from its samples, for a receiver that is told the paths.

It takes the strongest path's Doppler shift off the samples, and matches its filter to every path.
In a channel that holds still, and with no edges, what is left is tridiagonal on the grid's
spectrum. That solves a serial burst at once, and preconditions conjugate gradients for the rest.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from phy.arrays import Complexes, Floats, Integers
from phy.channel.paths import BurstPaths, turns
from phy.draws import child, complex_normal, root_key
from phy.receivers.burst_errors import SymbolErrors
from phy.receivers.reception import Gains
from phy.waveforms.pulsed import PulsedBurst

# Iteration stops once what is left to gain is this share of the estimate's own error.
TOLERANCE = 1e-5
_MOST_STEPS = 500
_SHORT_FRAMES = 2  # a burst that is all edge


class BurstReception:
    """A `Reception` of one row, which is every symbol of the burst, frame after frame."""

    frames = 1

    def __init__(
        self, burst: PulsedBurst, samples: Complexes, paths: BurstPaths, noise_variance: float
    ) -> None:
        """`noise_variance` is that of one sample, for a signal of unit power before the paths."""
        self._burst, self._bank = burst, burst.bank
        bank, time_s = self._bank, np.arange(len(samples)) / burst.rate_hz
        self.noise_variance = np.array([noise_variance / bank.amplitude**2])
        common_hz = paths.doppler_hz[abs(paths.gains).argmax()]
        if common_hz or paths.doppler_rate_hz_s:
            samples = samples * turns(-(common_hz + paths.doppler_rate_hz_s / 2 * time_s) * time_s)
        self._paths = replace(paths, doppler_hz=paths.doppler_hz - common_hz, doppler_rate_hz_s=0.0)
        shifts_hz, self._responses = self._paths.responses(bank.frequencies / burst.pulse_s)
        self._turning = turns(np.outer(shifts_hz, time_s)) if len(shifts_hz) > 1 else None
        self._own, self._shared = bank.gram((abs(self._responses) ** 2).sum(axis=0))
        self._matched = self._gathered(samples / bank.amplitude)
        # The symbols of an endless packed bank outnumber its dimensions, so its edges count.
        self._iterates = self._turning is not None or burst.carriers > 1

    def equalise(
        self, rows: Integers, mean: Complexes | None, variance: Floats, gains: Gains
    ) -> tuple[Complexes, Floats]:
        burst, prior = self._burst, float(variance[0])
        surprise, snr = self._matched, prior / self.noise_variance[0]
        if mean is not None:
            surprise = surprise - self._gram(burst.grid(mean.reshape(burst.frames, -1)))
        update = burst.symbols(self._solve(surprise, snr, self.noise_variance[0] / snr))
        update = update.reshape(1, -1) / self.noise_variance[0]
        if gains == "none":
            return update, np.ones((1, 1))
        errors = self._errors(snr)
        if burst.carriers > 1 and (gains == "each" or burst.frames <= _SHORT_FRAMES):
            errors = self._with_edges(errors, snr)
        return update, (1 - errors.reshape(1, -1)) / prior

    @cached_property
    def _errors(self) -> SymbolErrors:
        return SymbolErrors(self._burst, self._paths)

    def _with_edges(self, errors: Floats, snr: float) -> Floats:
        """The first and last frames borrow the silence beside them. A probe measures how much."""
        burst, ends = self._burst, sorted({0, self._burst.frames - 1})
        probe = np.zeros(errors.shape, np.complex128)
        drawn = complex_normal(child(root_key("probe"), np.arange(errors.shape[1])))
        probe[ends] = drawn / abs(drawn)
        grid = burst.grid(probe)
        # Against the same probe with no edges, so that most of its chance cancels.
        true, endless = (
            (probe.conj() * burst.symbols(each))[ends].real.sum(axis=1, keepdims=True)
            for each in (self._solve(grid, snr, errors.mean()), self._endless(snr)(grid))
        )
        errors = errors.copy()
        errors[ends] *= np.minimum(true / endless, 1.0)
        return errors

    def _gathered(self, samples: Complexes) -> Complexes:
        """Hᴴ·y, as a grid."""
        arrivals = samples[None] if self._turning is None else self._turning.conj() * samples
        spectrum = (self._responses.conj() * fft.fft(arrivals, norm="ortho")).sum(axis=0)
        return np.asarray(fft.ifft(self._bank.gathered(spectrum), axis=0, norm="ortho"))

    def _gram(self, grid: Complexes) -> Complexes:
        """Hᴴ·H times a grid."""
        if self._turning is not None:
            arrivals = fft.ifft(self._responses * self._bank.spectrum(grid), norm="ortho")
            return self._gathered((self._turning * arrivals).sum(axis=0))
        spectrum = fft.fft(grid, axis=0).ravel()
        product = self._own * spectrum
        if self._bank.carriers > 1:
            product[:-1] += self._shared[:-1] * spectrum[1:]
            product[1:] += self._shared[:-1] * spectrum[:-1]
        return np.asarray(fft.ifft(product.reshape(grid.shape), axis=0))

    def _endless(self, snr: float) -> Callable[[Complexes], Complexes]:
        """(I + snr·HᴴH)⁻¹ for the channel's mean spectrum, as if the silence held symbols too."""
        diagonal, beside = 1 + snr * self._own, (snr * self._shared[:-1]).astype(np.complex128)
        if self._bank.carriers > 1:
            diagonal, beside, _ = lapack.zpttrf(diagonal, beside)

        def solve(grid: Complexes) -> Complexes:
            spectrum = fft.fft(grid, axis=0).reshape(-1, 1)
            if self._bank.carriers > 1:
                spectrum = lapack.zpttrs(diagonal, beside, spectrum)[0]
            else:
                spectrum /= diagonal[:, None]
            return np.asarray(fft.ifft(spectrum.reshape(grid.shape), axis=0))

        return solve

    def _solve(self, wanted: Complexes, snr: float, unit: float) -> Complexes:
        """(I + snr·HᴴH)⁻¹ over the data's slots. `unit` is one symbol's error, in that norm."""
        endless = self._endless(snr)
        if not self._iterates:
            return endless(wanted)
        inside = np.zeros((len(wanted), 1))
        inside[self._burst.slots] = 1
        scale = inside * self._fading(snr)
        found, left = np.zeros_like(wanted), inside * wanted
        direction = eased = scale * endless(scale * left)
        size, enough = np.vdot(left, eased).real, TOLERANCE * unit * inside.sum() * wanted.shape[1]
        for _ in range(_MOST_STEPS):
            if size <= enough:
                break
            image = inside * (direction + snr * self._gram(direction))
            step = size / np.vdot(direction, image).real
            found += step * direction
            left -= step * image
            eased = scale * endless(scale * left)
            before, size = size, np.vdot(left, eased).real
            direction = eased + size / before * direction
        return found

    def _fading(self, snr: float) -> Floats | float:
        """What evens out the channel's power from slot to slot."""
        if self._turning is None:
            return 1.0
        bank = self._bank
        in_band = self._responses * np.sqrt(
            bank.own_energy.sum(axis=0) / (bank.period * bank.carriers)
        )
        coupling = in_band @ in_band.conj().T
        turning = self._turning[:, np.arange(bank.period) * bank.samples // bank.period]
        power = np.einsum("pt,pq,qt->t", turning, coupling, turning.conj()).real
        return np.asarray(np.sqrt((1 + snr * coupling.trace().real) / (1 + snr * power))[:, None])
