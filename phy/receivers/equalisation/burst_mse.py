"""Each symbol's error after a linear estimate of a burst, from the channel's spectrum about it.

It is that of an endless burst in a channel that holds still for the length of a pulse.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from phy.arrays import Floats
from phy.waveforms.filter_bank import bank_of
from phy.waveforms.precoders import Precoder, SingleCarrier
from phy.waveforms.pulsed_burst import PulsedBurst
from phy.waveforms.taps import Taps

_LOOKS_IN_A_CYCLE, _MOST_LOOKS = 8, 64  # at a moving channel; the most is for one frame
_LEAST_CHIPS, _MOVING_CHIPS, _MOST_WEIGHED_SYMBOLS = 256, 128, 2048


class SymbolErrors:
    def __init__(self, burst: PulsedBurst, paths: Taps, loading: float) -> None:
        """`loading` is as in `BurstChannel`."""
        self._burst, link = burst, burst.link
        if burst.precoder is None:
            period = max(4 * link.slots, 64)
        elif not paths.is_still:  # its many looks make up for fewer frequencies
            period = _MOVING_CHIPS
        else:
            period = link.symbols * math.ceil(_LEAST_CHIPS / link.symbols)
        bank = bank_of(burst.carriers, link.alpha, link.rolloff, period, 1.0)
        responses = paths.responses(bank.bins, bank.bins / period / burst.slot_s)
        cycles = paths.spread_hz * burst.data_s / burst.frames
        looks = max(burst.frames * min(math.ceil(_LOOKS_IN_A_CYCLE * cycles), _MOST_LOOKS), 1)
        self._places = (np.arange(looks) + 0.5) / looks  # as shares of the burst
        step_s = burst.data_s / looks
        power = (
            np.abs(responses.T @ paths.turning(burst.payload_s + step_s / 2, step_s, looks)) ** 2
        )
        own, shared = bank.gram(power / (1 + loading * power))
        shape = period, burst.carriers, looks
        self._own, self._shared = own.reshape(shape), shared.reshape(shape)
        self._last = math.nan, own

    def __call__(self, snr: float) -> Floats:
        """The mean-square error over the prior's, for a prior of that SNR.

        It broadcasts to (frames, MN).
        """
        if snr != self._last[0]:
            self._last = snr, self._at(snr)
        return self._last[1]

    def _at(self, snr: float) -> Floats:
        burst, link = self._burst, self._burst.link
        by_lag = _inverse_by_lag(1 + snr * self._own, snr * self._shared)
        if isinstance(burst.precoder, SingleCarrier):
            if len(self._places) == 1:
                return np.full((1, 1), by_lag.mean())
            places = (np.arange(burst.frames * link.symbols) + 0.5) / (burst.frames * link.symbols)
            errors: Floats = np.interp(places, self._places, by_lag[:, 0].mean(axis=0))
            return errors.reshape(burst.frames, -1)
        # The other waveforms spread each symbol over its frame.
        by_lag = by_lag.reshape(*by_lag.shape[:2], min(burst.frames, len(self._places)), -1).mean(
            axis=3
        )
        if burst.precoder is None:
            by_lag[:, 1:] *= 2  # the negative lags equal them
            by_delay = fft.fft(by_lag, axis=1).real
            errors = np.einsum(
                "kr,rlf->flk", _doppler_bins(link.slots, len(by_lag)), by_delay, optimize=True
            )
        elif link.symbols <= _MOST_WEIGHED_SYMBOLS:
            errors = (_spectra(burst.precoder, link.symbols, len(by_lag)) @ by_lag[:, 0]).T
        else:
            errors = by_lag[:, 0].mean(axis=0)[:, None]
        return np.asarray(errors).reshape(len(errors), -1)


def _inverse_by_lag(diagonal: Floats, beside: Floats) -> Floats:
    """Of symmetric tridiagonal matrices along axis 1: the inverse's diagonal sums, over M."""
    if (size := diagonal.shape[1]) == 1:
        return 1 / diagonal
    pivots = diagonal.copy()
    for m in range(1, size):
        pivots[:, m] -= beside[:, m - 1] ** 2 / pivots[:, m - 1]
    ratios, entries = -beside / pivots, 1 / pivots
    for m in reversed(range(size - 1)):
        entries[:, m] += ratios[:, m] ** 2 * entries[:, m + 1]
    sums = np.empty_like(diagonal)
    for lag in range(size):  # inverse[m, m + lag] = ratios[m]·inverse[m + 1, m + lag]
        sums[:, lag] = entries.sum(axis=1)
        entries = ratios[:, : size - lag - 1] * entries[:, 1:]
    return np.asarray(sums / size)


@lru_cache(maxsize=16)
def _doppler_bins(slots: int, period: int) -> Floats:
    """How each Doppler bin's energy is shared among the frequencies of a grid's spectrum."""
    return np.asarray(abs(fft.fft(fft.fft(np.eye(slots), norm="ortho"), period, norm="ortho")) ** 2)


@lru_cache(maxsize=8)
def _spectra(precoder: Precoder, symbols: int, period: int) -> Floats:
    """The same for each symbol of a serial frame."""
    chips = precoder.modulate(np.eye(symbols, dtype=np.complex128))
    finer = -(-symbols // period)
    shares = abs(fft.fft(chips, finer * period, norm="ortho")) ** 2
    return np.asarray(np.roll(shares, finer // 2, axis=1).reshape(symbols, period, -1).sum(axis=2))
