"""Linear estimates of a whole burst from its spectrum, for a receiver that is told the paths.

Its filter is matched to every path. In a channel that holds still, and with no edges, what is left
is tridiagonal on the grid's spectrum. That solves a serial burst at once, and preconditions
conjugate gradients for the rest.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats, Integers
from phy.draws import child, complex_normal, root_key
from phy.receivers.equalisation import _tridiagonal
from phy.receivers.equalisation.burst_channel import BurstChannel
from phy.receivers.equalisation.burst_mse import SymbolErrors
from phy.receivers.reception import Gains

# Iteration stops once what is left to gain is this share of the estimate's own error: 0.001 dB.
TOLERANCE = 2e-4
# Steps grow as the root of the SNR, so where it iterates, it takes the noise as at least this.
LEAST_NOISE = 1e-5
_MOST_STEPS = 5000  # ten times what that needs
_SHORT_FRAMES = 2  # a burst that is all edge


class BurstReception:
    """A `Reception` of one row, which is every symbol of the burst, frame after frame."""

    frames = 1

    def __init__(self, channel: BurstChannel, spectrum: Complexes, noise_variance: float) -> None:
        """`noise_variance` is that of one bin."""
        self.channel, self.burst = channel, channel.burst
        self.matched = channel.matched(
            channel.whitening * spectrum if channel.loading else spectrum
        )
        # The symbols of an endless packed bank outnumber its dimensions, so its edges count.
        self.has_edges = channel.turning is not None or self.burst.carriers > 1
        least = LEAST_NOISE * channel.bands[0].mean() if self.has_edges else 0.0
        self.noise_variance = np.array([max(noise_variance, least)])

    def equalise(
        self, rows: Integers, mean: Complexes | None, variance: Floats, gains: Gains
    ) -> tuple[Complexes, Floats]:
        burst, prior, noise = self.burst, float(variance[0]), self.noise_variance[0]
        surprise, snr = self.matched, prior / noise
        if mean is not None:
            surprise = surprise - self.channel.gram(burst.grid(mean.reshape(burst.frames, -1)))
        solved = self._solve(surprise * (1 / noise), snr, 1 / prior)
        update = burst.symbols(solved).reshape(1, -1)
        if gains == "none":
            return update, np.ones((1, 1))
        errors, shape = self._errors(snr), (burst.frames, burst.link.symbols)
        if burst.carriers > 1 and (gains == "each" or burst.frames <= _SHORT_FRAMES):
            errors = self._with_edges(np.broadcast_to(errors, shape), snr)
        return update, np.broadcast_to((1 - errors) / prior, shape).reshape(1, -1)

    def interference_share(self, prior: float) -> Floats:
        """The share of each unbiased estimate's error that other symbols cause.

        It broadcasts to (frames, MN). The filter is best for `prior`, so that share is the error's
        slope against the prior.
        """
        here, less = (self._errors(prior * k / self.noise_variance[0]) for k in (1.0, 0.9))
        ratio = 0.9 * less * (1 - here) / np.maximum(here * (1 - less), 1e-300)
        return np.asarray(np.clip((1 - ratio) / 0.1, 0.0, 0.999))

    @cached_property
    def _errors(self) -> SymbolErrors:
        return SymbolErrors(self.burst, self.channel.paths, self.channel.loading)

    def _with_edges(self, errors: Floats, snr: float) -> Floats:
        """The first and last frames borrow the silence beside them, and all borrow a pilot's slot.

        A probe measures how much.
        """
        burst = self.burst
        ends = list(range(burst.frames)) if burst.pilot_period else sorted({0, burst.frames - 1})
        probe = np.zeros(errors.shape, np.complex128)
        drawn = complex_normal(child(root_key("probe"), np.arange(errors.shape[1])))
        probe[ends] = drawn / abs(drawn)
        spectrum = fft.fft(burst.grid(probe), axis=0, norm="ortho")
        # Against the same probe with no edges, so that most of its chance cancels.
        true, endless = (
            (probe.conj() * burst.symbols(each))[ends].real.sum(axis=1, keepdims=True)
            for each in (
                self._solve(spectrum, snr, 10 * errors.mean()),
                self._endless(snr)(spectrum),
            )
        )
        errors = errors.copy()
        errors[ends] *= np.minimum(true / endless, 1.0)
        return errors

    def _endless(self, snr: float) -> Callable[[Complexes], Complexes]:
        """(I + snr·HᴴH)⁻¹ for the channel's mean spectrum, as if the silence held symbols too.

        It takes a grid's spectrum, which it overwrites, and gives a grid.
        """
        factors = _tridiagonal.factor(*self.channel.bands, snr)

        def solve(spectrum: Complexes) -> Complexes:
            _tridiagonal.solve(*factors, spectrum.reshape(-1))
            return np.asarray(fft.ifft(spectrum, axis=0, norm="ortho", overwrite_x=True))

        return solve

    def _solve(self, wanted: Complexes, snr: float, unit: float) -> Complexes:
        """(I + snr·HᴴH)⁻¹ over the data's slots, from a grid's spectrum to a grid.

        `unit` is one symbol's error, in that norm.
        """
        if not self.has_edges:
            return self._endless(snr)(wanted)
        burst, slots, power = self.burst, self.burst.slots, self.channel.slot_power[:, None]
        # Edges fill in some of a packed bank's null space, and a milder inverse then serves better.
        overloaded = burst.carriers > 1 and burst.link.alpha < 1
        endless = self._endless(min(snr, np.sqrt(snr / power.mean())) if overloaded else snr)
        inside = np.zeros((len(wanted), 1))
        inside[burst.data_slots] = 1
        scale = inside * np.sqrt((1 + snr * power.mean()) / (1 + snr * power))

        def eased(grid: Complexes) -> Complexes:
            spectrum = fft.fft(scale * grid, axis=0, norm="ortho", overwrite_x=True)
            return np.asarray(scale * endless(spectrum))

        found, left = np.zeros_like(wanted), inside * fft.ifft(wanted, axis=0, norm="ortho")
        direction = eased(left)
        size, enough = np.vdot(left, direction).real, TOLERANCE * unit * wanted[slots].size
        for _ in range(_MOST_STEPS):
            if size <= enough:
                break
            image = fft.ifft(self.channel.gram(direction), axis=0, norm="ortho", overwrite_x=True)
            image *= snr * inside
            image += direction
            step = size / np.vdot(direction, image).real
            found += step * direction
            left -= step * image
            easier = eased(left)
            before, size = size, np.vdot(left, easier).real
            direction = easier + size / before * direction
        return found
