"""Samples through one burst's paths, whose phases turn from sample to sample."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats


@dataclass(frozen=True)
class BurstPaths:
    """y(t) = Σ h·exp(j2π(ν·t + rate·t²/2))·s(t − τ), with t counted from the first sample."""

    gains: Complexes
    delays_s: Floats
    doppler_hz: Floats
    doppler_rate_hz_s: float = 0.0

    def responses(self, frequency_hz: Floats) -> tuple[Floats, Complexes]:
        """The distinct Doppler shifts, and the frequency response of the paths that have each."""
        shifts_hz, which = np.unique(self.doppler_hz, return_inverse=True)
        responses = np.zeros((len(shifts_hz), len(frequency_hz)), np.complex128)
        for row, gain, delay_s in zip(which, self.gains, self.delays_s, strict=True):
            responses[row] += gain * turns(-delay_s * frequency_hz) if delay_s else gain
        return shifts_hz, responses


def through_paths(samples: Complexes, rate_hz: float, paths: BurstPaths) -> Complexes:
    """Delays are fractional. They wrap, so the samples must end in silence for the longest one."""
    time_s = np.arange(len(samples)) / rate_hz
    shifts_hz, responses = paths.responses(np.asarray(fft.fftfreq(len(samples), 1 / rate_hz)))
    arrivals = fft.ifft(responses * fft.fft(samples))
    if shifts_hz.any() or paths.doppler_rate_hz_s:
        arrivals *= turns((shifts_hz[:, None] + paths.doppler_rate_hz_s / 2 * time_s) * time_s)
    return np.asarray(arrivals.sum(axis=0))


def turns(cycles: Floats) -> Complexes:
    return np.asarray(np.exp(2j * np.pi * cycles))
