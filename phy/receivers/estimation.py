"""A burst's phase, timing and taps, from what is known of the signal that was sent.

The samples are correlated with it in blocks, and the rest is done on those few hundred sums. The
strongest tap's phase is tracked first, and taken out. Further taps are added where the
delay-Doppler map of what is left has a peak. Each tap's gain is smoothed as much as its own motion
allows.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats, Integers
from phy.receivers._lags import lagged_sums
from phy.receivers._smoother import smooth
from phy.receivers.acquisition import peak_of
from phy.receivers.reach import EARLIEST, GREATEST_DRIFT, GREATEST_RATE_HZ_S, LATEST
from phy.waveforms.taps import Tracks, phasors, ramps

_SHIFT_DOUBT = 5e-4  # cycles in a sample, after the preamble
_MOST_TAPS, _MOST_TRIALS, _MAP_BLOCK = 8, 257, 32
# Of the power. With less noise than this, the preamble's own small misfit would pass for motion.
_MODEL_ERROR = 3e-3
_NEAREST = 0.15  # samples between taps
_NEW_TAP = 17.0  # a peak over the map's mean, which noise alone passes in one map of 1,000


@dataclass(frozen=True)
class Known:
    """The part of what was sent that the receiver knows, or expects."""

    samples: Complexes
    edges: Integers  # of the blocks
    unknown: Floats  # the power of the rest, in each block
    leak: float = 1.0  # the share of that which the known part's matched filter lets through


@dataclass(frozen=True)
class Estimate:
    """heard(t) = exp(j·phase(t))·Σ gain(t)·sent(t − delay), with t in seconds."""

    phase: Floats  # at each sample
    tracks: Tracks
    error: float  # the power of what it gets wrong, for a signal of unit power
    drift: float = 0.0  # how much faster than the samples the signal's time runs


def estimate(heard: Complexes, known: Known, noise: float, rate_hz: float) -> Estimate:
    """`noise` is the variance of a sample."""
    blocks = _Blocks(known, len(heard))
    inside = heard[known.edges[0] : known.edges[-1] : 7]
    power = float(np.mean(abs(inside) ** 2))
    noise = max(noise, _MODEL_ERROR * power)
    disturbance = max(power - noise, 1e-3 * noise) * known.unknown
    # Pilots are more or less orthogonal to the data, but only at the very delay that they have.
    matched, variances = noise + known.leak * disturbance, noise + disturbance
    echoes, later = 0j * heard[:1], list[float]()
    for again in (False, True):  # since echoes mislead the first look at the phase and the timing
        phase, gains = _common_phase(heard - echoes, blocks, matched, rate_hz)
        turning = phasors(-phase)
        late, drift = _timing((heard - echoes) * turning, blocks, gains, variances)
        fit = _Fit(heard * turning, blocks, matched, variances)
        for delay in (late, *(each for each in later if abs(each - late) > _NEAREST)):
            fit.add(delay)
        while len(fit.delays) < _MOST_TAPS and (found := fit.next_delay()) is not None:
            fit.add(found)
        if again or len(fit.delays) == 1:
            break
        echoes, later = fit.echoes() * turning.conj(), fit.resolved()
    tracks = Tracks(np.array(fit.delays) / rate_hz, blocks.middles / rate_hz, fit.gains())
    return Estimate(phase, tracks, sum(fit.errors), drift)


class _Blocks:
    def __init__(self, known: Known, count: int) -> None:
        self.known, self.spectrum, self.cycles = known, fft.fft(known.samples), fft.fftfreq(count)
        power = known.samples.real**2 + known.samples.imag**2
        self.energy = self.sums(power) + 1e-9
        self.middles = self.sums(power * np.arange(count)) / self.energy
        self.middles = np.clip(self.middles, known.edges[:-1], known.edges[1:] - 1)
        self.times = (self.middles - self.middles[0]) / np.ptp(self.middles)

    def sums(self, values: np.ndarray) -> np.ndarray:
        edges = self.known.edges
        return np.add.reduceat(values[: edges[-1]], edges[:-1])

    def spread(self, values: np.ndarray, count: int) -> np.ndarray:
        """Each block's value at its samples, and 0 outside them all."""
        edges = self.known.edges
        return np.repeat(np.pad(values, 1), np.diff(edges, prepend=0, append=count))


def _common_phase(
    heard: Complexes, blocks: _Blocks, variances: Floats, rate_hz: float
) -> tuple[Floats, Floats]:
    """At each sample. Also the strongest tap's size in each block."""
    sums = blocks.sums(heard * blocks.known.samples.conj())
    shift, bend = _chirp(sums / variances, blocks, rate_hz)
    middle, span = blocks.middles.mean(), np.ptp(blocks.middles)

    def chirp(at: Floats) -> Floats:
        since = (at - middle) / span
        return np.asarray(2 * np.pi * since * (shift + bend * since))

    steadied = sums * np.exp(-1j * chirp(blocks.middles)) / blocks.energy
    gains = smooth(steadied, variances / blocks.energy, blocks.times)[0]
    at = np.arange(len(heard), dtype=np.float64)
    return chirp(at) + np.interp(at, blocks.middles, np.unwrap(np.angle(gains))), np.abs(gains)


def _chirp(sums: Complexes, blocks: _Blocks, rate_hz: float) -> tuple[float, float]:
    """The cycles in s and in s², for s in spans from the middle, that make the sums add up most."""
    span = float(np.ptp(blocks.middles))
    since = (blocks.middles - blocks.middles.mean()) / span
    most_bend = GREATEST_RATE_HZ_S / 2 * (span / rate_hz) ** 2
    # Pilots cannot tell apart shifts that turn a whole cycle between them.
    most_shift = min(_SHIFT_DOUBT * span + most_bend, 0.5 * span / np.diff(blocks.middles).max())
    shifts, bends = (
        np.linspace(-most, most, min(2 * math.ceil(most / step) + 1, _MOST_TRIALS))
        for most, step in ((most_shift, 0.4), (most_bend, 1.0))
    )
    sizes = abs(
        (sums * phasors(-2 * np.pi * np.outer(bends, since**2)))
        @ phasors(-2 * np.pi * np.outer(since, shifts))
    )
    row, column = np.unravel_index(sizes.argmax(), sizes.shape)
    found, powers = np.array([0.0, shifts[column], bends[row]]), since ** np.arange(3)[:, None]
    found[0] = np.angle(sums @ np.exp(-2j * np.pi * (found @ powers))) / (2 * np.pi)
    for _ in range(2):  # Newton's method, with the curvature that each block has on average
        turned, weights = sums * np.exp(-2j * np.pi * (found @ powers)), blocks.energy
        curvature = (powers * weights) @ powers.T * (turned.real.sum() / weights.sum() + 1e-30)
        curvature[2, 2] += 1 / (2 * np.pi * most_bend) ** 2  # a short burst cannot show its rate
        step = np.linalg.solve(curvature, powers @ turned.imag) / (2 * np.pi)
        found += np.clip(step, -0.5, 0.5)
    return float(found[1]), float(found[2])


def _timing(
    heard: Complexes, blocks: _Blocks, gains: Floats, variances: Floats
) -> tuple[float, float]:
    """How many samples late the strongest tap is, and its drift if that is beyond doubt."""
    slope = fft.ifft(blocks.spectrum * (2j * np.pi * blocks.cycles)).conj()
    missed = blocks.sums(heard * slope) - gains * blocks.sums(blocks.known.samples * slope)
    weights = 2 * gains**2 * blocks.sums(slope.real**2 + slope.imag**2) / variances + 1e-30
    weighted = -2 * gains * missed.real / variances
    late, since = weighted.sum() / weights.sum(), blocks.middles
    since = since - np.average(since, weights=weights)
    information = weights @ since**2
    drift = -(weighted @ since) / information
    if drift**2 * information < 9 or abs(drift) * np.ptp(since) < 0.02:
        drift = 0.0
    return float(np.clip(late, -1, 1)), float(np.clip(drift, -GREATEST_DRIFT, GREATEST_DRIFT))


class _Fit:
    """Taps as responses that are orthogonal over the known signal, so each is smoothed alone."""

    def __init__(
        self, heard: Complexes, blocks: _Blocks, matched: Floats, variances: Floats
    ) -> None:
        """`matched` are the blocks' variances for the first tap."""
        self._heard, self._blocks, self._variances = heard, blocks, variances
        self._matched = matched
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
            shared = np.vdot(earlier, spectrum) / energy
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
            blocks.spread(row, count) * fft.ifft(blocks.spectrum * _delayed(count, delay))
            for row, delay in zip(gains, self.delays, strict=True)
            if abs(delay - self.delays[0]) > 0.9
        )
        return np.asarray(sum(parts, np.zeros(count, np.complex128)))

    def next_delay(self) -> float | None:
        blocks, count = self._blocks, len(self._heard)
        left = self._heard - sum(
            blocks.spread(gains, count) * signal
            for gains, signal in zip(self._smoothed, self._signals, strict=True)
        )
        weighted = blocks.known.samples * blocks.spread(1 / self._variances, count)
        delays, between = _half_samples()
        sums = lagged_sums(
            left, weighted / weighted.real.max(), range(EARLIEST, LATEST), _MAP_BLOCK
        )
        by_delay = (between @ sums.reshape(-1, sums.shape[2]).T).view(np.complex64)
        spectra = fft.fft(by_delay, fft.next_fast_len(4 * len(sums) // 3, real=True))
        power = spectra.real**2 + spectra.imag**2
        free = abs(delays[:, None] - self.delays).min(axis=1) > _NEAREST
        row, column = np.unravel_index((power * free[:, None]).argmax(), power.shape)
        if power[row, column] <= _NEW_TAP * power.mean():
            return None
        rough, sizes = float(delays[row]), abs(spectra[:, column]).astype(np.float64)
        finer = peak_of(delays, sizes * (abs(delays - rough) < 0.6))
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
    response: Complexes = ramps(np.array([-delay / count]), count)[0]
    response[(count + 1) // 2 :] *= np.exp(2j * np.pi * delay)
    return response


@lru_cache(maxsize=1)
def _half_samples() -> tuple[Floats, Floats]:
    """Delays half a sample apart, and what interpolates them from whole ones."""
    delays = np.arange(2 * EARLIEST + 2, 2 * LATEST - 3) / 2
    apart = delays[:, None] - np.arange(EARLIEST, LATEST)
    weights = np.sinc(apart) * np.cos(np.pi / 2 * np.minimum(abs(apart) / 8, 1))
    return delays, weights.astype(np.float32)
