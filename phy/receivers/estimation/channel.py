"""A burst's phase, timing and taps, from what is known of the signal that was sent.

The samples are correlated with it in blocks, and the rest is done on those few hundred sums. The
strongest tap's phase is tracked first, and taken out. Further taps are added where the
delay-Doppler map of what is left has a peak. Each tap's gain is smoothed as much as its own motion
allows.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats, Integers
from phy.receivers.estimation._correlation import lagged_sums
from phy.receivers.estimation._kalman import smooth
from phy.receivers.synchronisation.acquisition import peak_of
from phy.receivers.synchronisation.carrier import CarrierSearch
from phy.receivers.synchronisation.search_ranges import EARLIEST_TAP, LATEST_TAP, MAX_CLOCK_OFFSET
from phy.waveforms.taps import TapTracks, phasors, ramps

_MOST_TAPS, _MAP_BLOCK, _MOST_SHIFTS = 8, 32, 8
# Of the power. With less noise than this, the preamble's own small misfit would pass for motion.
_MODEL_ERROR = 3e-3
_UNEXPLAINED = 2.5  # times the most that noise and data could leave
_NEAREST = 0.15  # samples between taps
_NEW_TAP = 17.0  # a peak over the map's mean, which noise alone passes in one map of 1,000


@dataclass(frozen=True)
class Reference:
    """The part of what was sent that the receiver knows, or expects."""

    samples: Complexes
    edges: Integers  # of the blocks
    unknown: Floats  # the power of the rest, in each block
    leak: float = 1.0  # the share of that which the known part's matched filter lets through

    @cached_property
    def blocks(self) -> "_Blocks":
        return _Blocks(self)


@dataclass(frozen=True)
class ChannelEstimate:
    """heard(t) = exp(j·phase(t))·Σ gain(t)·sent(t − delay), with t in seconds."""

    phase: Floats  # at each sample
    tracks: TapTracks
    error: float  # the power of what it gets wrong, for a signal of unit power
    drift: float = 0.0  # how much faster than the samples the signal's time runs


def estimate_channel(
    heard: Complexes, known: Reference, noise: float, rate_hz: float
) -> ChannelEstimate:
    """`noise` is the variance of a sample."""
    blocks, heard = known.blocks, heard.astype(np.complex64)  # ample, beside _MODEL_ERROR
    inside = heard[known.edges[0] : known.edges[-1] : 7]
    power = float(np.mean(abs(inside) ** 2))
    noise = max(noise, _MODEL_ERROR * power)
    disturbance = max(power - noise, 1e-3 * noise) * known.unknown
    # Pilots are more or less orthogonal to the data, but only at the very delay that they have.
    matched, variances = noise + known.leak * disturbance, noise + disturbance
    direct, later = heard, list[float]()
    for again in (False, True):  # since echoes mislead the first look at the phase and the timing
        phase, gains = _common_phase(direct, blocks, matched, variances, rate_hz)
        turning = phasors(-phase)
        turned = heard * turning
        late, drift = _timing(direct * turning if again else turned, blocks, gains, variances)
        fit = _Fit(turned, blocks, matched, variances)
        for delay in (late, *(each for each in later if abs(each - late) > _NEAREST)):
            fit.add(delay)
        while len(fit.delays) < _MOST_TAPS and (found := fit.next_delay()) is not None:
            fit.add(found)
        if again or not (later := fit.resolved()):
            break
        direct = heard - fit.echoes() * turning.conj()
    tracks = TapTracks(np.array(fit.delays) / rate_hz, blocks.middles / rate_hz, fit.gains())
    return ChannelEstimate(phase, tracks, sum(fit.errors), drift)


class _Blocks:
    """All that follows from the known signal alone. Every burst's first pass shares the pilots'."""

    def __init__(self, known: Reference) -> None:
        self.samples, self._edges, count = (
            known.samples.astype(np.complex64),
            known.edges,
            len(known.samples),
        )
        self.matched, self.spectrum = self.samples.conj(), fft.fft(self.samples)
        self._lengths, self.at = (
            np.diff(known.edges, prepend=0, append=count),
            np.arange(float(count)),
        )
        power = known.samples.real**2 + known.samples.imag**2
        self.energy = self.sums(power) + 1e-9
        self.middles = np.clip(
            self.sums(power * self.at) / self.energy, known.edges[:-1], known.edges[1:] - 1
        )
        self.times = (self.middles - self.middles[0]) / np.ptp(self.middles)
        self.slope = fft.ifft(
            self.spectrum * (2j * np.pi * fft.fftfreq(count)).astype(np.complex64)
        ).conj()
        self.slope_energy, self.with_slope = (
            self.sums(abs(self.slope) ** 2),
            self.sums(self.samples * self.slope),
        )
        self.carrier_search = lru_cache(maxsize=1)(
            partial(CarrierSearch, self.middles, self.energy)
        )

    def sums(self, values: np.ndarray) -> np.ndarray:
        found = np.add.reduceat(values[: self._edges[-1]], self._edges[:-1])
        return np.asarray(found, np.result_type(found, np.float64))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each block's value at its samples, and 0 outside them all, in single precision."""
        padded = np.zeros(len(values) + 2, np.complex64 if np.iscomplexobj(values) else np.float32)
        padded[1:-1] = values
        return padded.repeat(self._lengths)


def _common_phase(
    heard: Complexes, blocks: _Blocks, variances: Floats, worst_variances: Floats, rate_hz: float
) -> tuple[Floats, Floats]:
    """At each sample. Also the strongest tap's size in each block.

    `worst_variances` count all of the data as noise, as it would be if it came by echoes.
    """
    sums = blocks.sums(heard * blocks.matched)
    by_block, by_sample = blocks.carrier_search(rate_hz).phase(sums / variances, blocks.at)
    steadied = sums * np.exp(-1j * by_block) / blocks.energy
    gains = smooth(steadied, variances / blocks.energy, blocks.times)[0]
    # The smoother takes a phase that swings from pilot to pilot for noise, however little there is.
    if np.mean(abs(steadied - gains) ** 2) > _UNEXPLAINED * np.mean(
        worst_variances / blocks.energy
    ):
        gains = steadied
    if gains[0] == gains[-1]:  # it holds still
        return by_sample + np.angle(gains[0]), np.abs(gains)
    wander = np.interp(blocks.at, blocks.middles, np.unwrap(np.angle(gains)))
    return by_sample + wander, np.abs(gains)


def _timing(
    heard: Complexes, blocks: _Blocks, gains: Floats, variances: Floats
) -> tuple[float, float]:
    """How many samples late the strongest tap is, and its drift if that is beyond doubt."""
    missed = blocks.sums(heard * blocks.slope) - gains * blocks.with_slope
    weights = 2 * gains**2 * blocks.slope_energy / variances + 1e-30
    weighted = -2 * gains * missed.real / variances
    late, since = weighted.sum() / weights.sum(), blocks.middles
    since = since - np.average(since, weights=weights)
    information = weights @ since**2
    drift = -(weighted @ since) / information
    if drift**2 * information < 9 or abs(drift) * np.ptp(since) < 0.02:
        drift = 0.0
    return float(np.clip(late, -1, 1)), float(np.clip(drift, -MAX_CLOCK_OFFSET, MAX_CLOCK_OFFSET))


class _Fit:
    """Taps as responses that are orthogonal over the known signal, so each is smoothed alone."""

    def __init__(
        self, heard: Complexes, blocks: _Blocks, matched: Floats, variances: Floats
    ) -> None:
        """`matched` are the blocks' variances for the first tap."""
        self._heard, self._blocks, self._variances = heard, blocks, variances
        self._matched = matched
        self._weighted = blocks.samples * blocks.spread(variances.min() / variances)
        self.delays, self.errors = list[float](), list[float]()
        self._spectra, self._signals = list[Complexes](), list[Complexes]()
        self._sums, self._smoothed = list[Complexes](), list[Complexes]()
        self._cross: dict[tuple[int, int], Complexes] = {}
        self._mixing = np.zeros((_MOST_TAPS, _MOST_TAPS), np.complex128)  # responses, by delays

    def add(self, delay: float) -> None:
        blocks, new = self._blocks, len(self.delays)
        spectrum = blocks.spectrum * _delayed(len(self._heard), delay)
        self._mixing[new, new], energy = 1, np.vdot(spectrum, spectrum).real
        for k, earlier in enumerate(self._spectra):
            shared = complex(np.vdot(earlier, spectrum) / energy)
            spectrum -= shared * earlier
            self._mixing[new] -= shared * self._mixing[k]
        scale = math.sqrt(energy / np.vdot(spectrum, spectrum).real)
        self._mixing[new] *= scale
        self._spectra.append(scale * spectrum)
        self._signals.append(fft.ifft(self._spectra[-1]))
        matched = self._signals[-1].conj()
        self._sums.append(blocks.sums(self._heard * matched))
        for k, signal in enumerate(self._signals):
            self._cross[new, k] = blocks.sums(signal * matched)
            self._cross[k, new] = self._cross[new, k].conj()
        self.delays.append(delay)
        self.errors.append(0.0)
        self._smoothed.append(np.zeros(len(blocks.times), np.complex128))
        for k in (new, *range(new + 1 if new else 0)):
            self._smooth(k)

    def gains(self) -> Complexes:
        """By delay and block, or with one column if none of them moves."""
        count = len(self.delays)
        gains = self._mixing[:count, :count].T @ np.array(self._smoothed)
        return np.asarray(gains if np.ptp(self._smoothed, axis=1).any() else gains[:, :1])

    def resolved(self) -> list[float]:
        """The delays that stand apart from the first, and from each stronger one."""
        powers, kept = np.mean(abs(self.gains()) ** 2, axis=1), self.delays[:1]
        for k in 1 + np.argsort(-powers[1:]):
            kept += [self.delays[k]] * all(abs(self.delays[k] - each) > 0.9 for each in kept)
        return kept[1:]

    def echoes(self) -> Complexes:
        """The part of the known signal that comes by taps which stand apart from the first."""
        blocks, count = self._blocks, len(self._heard)
        gains = self.gains() + np.zeros(len(blocks.times))
        parts = (
            blocks.spread(row) * fft.ifft(blocks.spectrum * _delayed(count, delay))
            for row, delay in zip(gains, self.delays, strict=True)
            if abs(delay - self.delays[0]) > 0.9
        )
        return np.asarray(sum(parts, np.zeros(count, np.complex64)))

    def next_delay(self) -> float | None:
        left = self._heard.copy()
        for gains, signal in zip(self._smoothed, self._signals, strict=True):
            left -= signal * (
                complex(gains[0]) if gains[0] == gains[-1] else self._blocks.spread(gains)
            )
        sums = lagged_sums(left, self._weighted, range(EARLIEST_TAP, LATEST_TAP), _MAP_BLOCK)
        by_lag = np.ascontiguousarray(sums.transpose(2, 0, 1)).view(np.complex64)[..., 0]
        whole = fft.fft(by_lag, fft.next_fast_len(4 * len(sums) // 3, real=True))
        powers = abs(whole) ** 2
        # Half samples are tried only at the shifts where whole ones are strongest.
        (delays, between), tops = _half_samples(), powers.max(axis=0)
        sizes = abs(between @ whole[:, np.argsort(tops)[-_MOST_SHIFTS:]]).astype(np.float64)
        free = abs(delays[:, None] - self.delays).min(axis=1) > _NEAREST
        row, column = np.unravel_index((sizes * free[:, None]).argmax(), sizes.shape)
        if sizes[row, column] ** 2 <= _NEW_TAP * powers.mean():
            return None
        rough = float(delays[row])
        finer = peak_of(delays, sizes[:, column] * (abs(delays - rough) < 0.6))
        return finer if min(abs(finer - each) for each in self.delays) > _NEAREST else rough

    def _smooth(self, tap: int) -> None:
        others = (k for k in range(len(self.delays)) if k != tap)
        sums = self._sums[tap] - sum(self._cross[tap, k] * self._smoothed[k] for k in others)
        energy = self._cross[tap, tap].real + 1e-9
        values = np.asarray(sums / energy, np.complex128)
        self._smoothed[tap], self.errors[tap], _ = smooth(
            values, (self._variances if tap else self._matched) / energy, self._blocks.times
        )


def _delayed(count: int, delay: float) -> Complexes:
    """The response of a delay, by FFT bin."""
    response: Complexes = ramps(np.array([-delay / count]), count, dtype=np.complex64)[0]
    response[(count + 1) // 2 :] *= np.complex64(np.exp(2j * np.pi * delay))
    return response


@lru_cache(maxsize=1)
def _half_samples() -> tuple[Floats, Floats]:
    """Delays half a sample apart, and what interpolates them from whole ones."""
    delays = np.arange(2 * EARLIEST_TAP + 2, 2 * LATEST_TAP - 3) / 2
    apart = delays[:, None] - np.arange(EARLIEST_TAP, LATEST_TAP)
    weights = np.sinc(apart) * np.cos(np.pi / 2 * np.minimum(abs(apart) / 8, 1))
    return delays, weights.astype(np.float32)
