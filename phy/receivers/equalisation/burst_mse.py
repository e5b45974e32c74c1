"""Each symbol's mean-square error (MSE) after LMMSE equalisation of a burst.

Over the prior's variance, it is the diagonal of (I + snr·HᴴH)⁻¹. That is taken for an endless
burst, at snapshots of a channel that is static for the length of a pulse.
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

_SNAPSHOTS_PER_CYCLE, _MOST_SNAPSHOTS = 8, 64  # of a moving channel; the most is for one frame
_LEAST_CHIPS, _MOVING_CHIPS, _MOST_WEIGHED_SYMBOLS = 256, 128, 2048


class SymbolMse:
    def __init__(self, burst: PulsedBurst, paths: Taps, loading: float) -> None:
        """`loading` is as in `BurstChannel`."""
        self._burst, link = burst, burst.link
        if burst.precoder is None:
            period = max(4 * link.slots, 64)
        elif not paths.is_static:  # its many snapshots make up for fewer frequencies
            period = _MOVING_CHIPS
        else:
            period = link.symbols * math.ceil(_LEAST_CHIPS / link.symbols)
        bank = bank_of(burst.carriers, link.alpha, link.rolloff, period, 1.0)
        responses = paths.responses(bank.bins, bank.bins / period / burst.slot_s)
        cycles = paths.spread_hz * burst.data_s / burst.frames
        in_a_frame = min(math.ceil(_SNAPSHOTS_PER_CYCLE * cycles), _MOST_SNAPSHOTS)
        snapshots = max(burst.frames * in_a_frame, 1)
        self._snapshot_times = (np.arange(snapshots) + 0.5) / snapshots  # as shares of the burst
        step_s = burst.data_s / snapshots
        time_gains = paths.time_gains(burst.payload_s + step_s / 2, step_s, snapshots)
        power = np.abs(responses.T @ time_gains) ** 2
        diagonal, off_diagonal = bank.gram(power / (1 + loading * power))
        shape = period, burst.carriers, snapshots
        self._diagonal, self._off_diagonal = diagonal.reshape(shape), off_diagonal.reshape(shape)
        self._last = math.nan, diagonal

    def __call__(self, snr: float) -> Floats:
        """The mean-square error over the prior's, for a prior of that SNR.

        It broadcasts to (frames, MN).
        """
        if snr != self._last[0]:
            self._last = snr, self._at(snr)
        return self._last[1]

    def _at(self, snr: float) -> Floats:
        burst, link = self._burst, self._burst.link
        by_lag = _inverse_by_lag(1 + snr * self._diagonal, snr * self._off_diagonal)
        if isinstance(burst.precoder, SingleCarrier):
            if len(self._snapshot_times) == 1:
                return np.full((1, 1), by_lag.mean())
            count = burst.frames * link.symbols
            symbol_times = (np.arange(count) + 0.5) / count
            errors: Floats = np.interp(
                symbol_times, self._snapshot_times, by_lag[:, 0].mean(axis=0)
            )
            return errors.reshape(burst.frames, -1)
        # The other waveforms spread each symbol over its frame.
        frames = min(burst.frames, len(self._snapshot_times))
        by_lag = by_lag.reshape(*by_lag.shape[:2], frames, -1).mean(axis=3)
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


def _inverse_by_lag(diagonal: Floats, off_diagonal: Floats) -> Floats:
    """Invert symmetric tridiagonal matrices along axis 1, and sum each diagonal, over M."""
    if (size := diagonal.shape[1]) == 1:
        return 1 / diagonal
    pivots = diagonal.copy()
    for m in range(1, size):
        pivots[:, m] -= off_diagonal[:, m - 1] ** 2 / pivots[:, m - 1]
    ratios, entries = -off_diagonal / pivots, 1 / pivots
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
    """How the energy of each symbol of a serial frame is shared among those frequencies."""
    chips = precoder.modulate(np.eye(symbols, dtype=np.complex128))
    finer = -(-symbols // period)
    shares = abs(fft.fft(chips, finer * period, norm="ortho")) ** 2
    return np.asarray(np.roll(shares, finer // 2, axis=1).reshape(symbols, period, -1).sum(axis=2))
