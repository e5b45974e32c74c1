"""What an amplifier makes of a signal: its back-off, its distortion and its spectrum."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats

_OCCUPIED_SHARE, _PEAK_SHARE = 0.99, 1e-3


@dataclass(frozen=True)
class Emission:
    """The output is `gain` times the input, plus a distortion that is uncorrelated with it."""

    gain: complex
    output_power: float  # while transmitting; 1 is saturation
    distortion_power: float
    # In each hertz, as a mean over the band that is weighted by the input's own spectrum.
    distortion_density_per_hz: float
    aclr_db: float  # the power within the band, over the mean of the two bands beside it
    occupied_bandwidth_hz: float  # which holds 99% of the power
    peak_ratio_db: float  # of the input: the power that is passed 0.1% of the time, over the mean

    @property
    def output_backoff_db(self) -> float:
        return _db(1, self.output_power)

    @property
    def distortion_ratio_db(self) -> float:
        return _db(self.output_power - self.distortion_power, self.distortion_power)


def emission(
    before: Complexes, after: Complexes, span: slice, rate_hz: float, band_hz: float
) -> Emission:
    """Measure one long burst, which transmits during `span`. The rate must cover three bands."""
    if rate_hz < 3 * band_hz:
        raise ValueError(
            f"rate_hz is {rate_hz:g}; the adjacent bands need {3 * band_hz:g} or more."
        )
    gain = complex(np.vdot(before[span], after[span]) / np.vdot(before[span], before[span]))
    distortion, share = after - gain * before, len(before[span]) / len(before)
    frequency_hz = fft.fftshift(fft.fftfreq(len(before), 1 / rate_hz))
    wanted, emitted, unwanted = (
        abs(fft.fftshift(fft.fft(x, norm="ortho"))) ** 2 for x in (before, after, distortion)
    )
    bands = np.round(abs(frequency_hz) / band_hz)
    tails = np.array([1 - _OCCUPIED_SHARE, 1 + _OCCUPIED_SHARE]) / 2
    low_hz, high_hz = np.interp(tails, np.cumsum(emitted) / emitted.sum(), frequency_hz)
    return Emission(
        gain=gain,
        output_power=float(_power(after[span]).mean()),
        distortion_power=float(_power(distortion[span]).mean()),
        distortion_density_per_hz=float(np.average(unwanted, weights=wanted) / share / rate_hz),
        aclr_db=_db(emitted[bands == 0].sum(), emitted[bands == 1].sum() / 2),
        occupied_bandwidth_hz=float(high_hz - low_hz),
        peak_ratio_db=_db(
            np.quantile(_power(before[span]), 1 - _PEAK_SHARE), _power(before[span]).mean()
        ),
    )


def _power(samples: Complexes) -> Floats:
    return np.asarray(samples.real**2 + samples.imag**2)


@np.errstate(divide="ignore")
def _db(above: float, below: float) -> float:
    return float(10 * np.log10(np.divide(above, below)))
