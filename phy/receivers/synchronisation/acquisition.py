"""Finding bursts in samples, with their frequency and their mode.

The samples are at two for each chip of the preamble. Each chirp is correlated once, whatever the
frequency. Every pair of peaks at about the right distance is then tried coherently, with each
header.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import cast

import numpy as np
from scipy import fft

from phy.arrays import Complexes, Floats
from phy.receivers.synchronisation.search_ranges import MAX_CFO
from phy.waveforms import preamble
from phy.waveforms.preamble import CHIP_RATE, CHIPS, CHIRP_CHIPS, SYNC_CHIPS
from phy.waveforms.taps import phasors

SAMPLE_RATE = 2 * CHIP_RATE  # over B
_CHIRP = 2 * CHIRP_CHIPS
_APART = round(2 * MAX_CFO / CHIP_RATE * _CHIRP)  # the most that a shift parts the peaks
BLOCK = 4096  # samples that are searched at once
BEFORE, AFTER = 128, 1024  # what is needed about a burst's start
# Scores are powers over their mean in noise. Noise makes some 10⁴ tries in each sample at a whole
# preamble, each of which passes 28 once in 10¹².
_PEAK, _PAIR, _WHOLE, _HEADER = 2.5, 14.0, 28.0, 2.5
_MOST_PAIRS = 4
_UNRIVALLED = 0.6 * CHIPS  # a path with so much of the power leaves no other a higher score


@dataclass(frozen=True)
class Arrival:
    start: float  # the sample at the first chip's centre
    shift: float  # cycles in a sample
    number: int | None  # the mode's; None if the header is unsure
    score: float


def arrivals(samples: Complexes, first: int) -> Iterator[Arrival]:
    """Those that start in the block from sample `first`, and before its last `AFTER` samples."""
    low = first - BEFORE
    block, inside = (
        cast(Complexes, np.zeros(BLOCK, np.complex64)),
        samples[max(low, 0) : low + BLOCK],
    )
    block[max(-low, 0) :][: len(inside)] = inside
    block /= max(float(abs(block.view(np.float32)).max()), 1e-35)  # or its powers could overflow
    starts, shifts, scores = _pairs(block)
    while len(starts) and starts.min() < BLOCK - AFTER:
        # A strong preamble also makes weak pairs just before itself.
        near = np.flatnonzero(starts < starts.min() + _CHIRP)
        near = np.flatnonzero(starts < starts[near[scores[near].argmax()]] + _CHIRP // 2)
        tried = near[np.argsort(-scores[near])[:_MOST_PAIRS]]
        tried = tried[scores[tried] > 0.6 * scores[tried[0]]]
        best = _tried(block, starts[tried[0]], shifts[tried[0]])
        for k in tried[1:]:
            if best.score < _UNRIVALLED:
                best = max(best, _tried(block, starts[k], shifts[k]), key=lambda a: a.score)
        if best.score > _WHOLE and BEFORE - 1 <= best.start < BLOCK - AFTER:
            yield Arrival(low + best.start, best.shift, best.number, best.score)
        starts, shifts, scores = (np.delete(each, near) for each in (starts, shifts, scores))


def _pairs(block: Complexes) -> tuple[Floats, Floats, Floats]:
    """The start, shift and score of each pair of peaks that may be a preamble."""
    filtered = fft.ifft(fft.fft(block) * _filters(), overwrite_x=True)
    power = abs(filtered) ** 2
    below = np.cumsum(power[0], dtype=np.float64)
    # A floor under the energy, so that rounding in silence beside a burst is no peak.
    energy = np.maximum(below[_CHIRP:] - below[:-_CHIRP], 1e-7 * below[-1] + 1e-30)
    rising, falling = power[1:, 1 : 1 + len(energy)] / energy
    if rising.max() + falling.max() <= _PAIR:
        return np.zeros(0), np.zeros(0), np.zeros(0)
    ups, downs = (
        1 + np.flatnonzero((s[1:-1] > _PEAK) & (s[1:-1] > s[:-2]) & (s[1:-1] >= s[2:]))
        for s in (rising, falling)
    )
    first, stop = np.searchsorted(downs, ups + _CHIRP + np.array([[-_APART], [_APART + 1]]))
    up = ups.repeat(stop - first)
    down = downs[np.arange(len(up)) - (np.cumsum(stop - first) - stop).repeat(stop - first)]
    apart, scores = down - up - _CHIRP, rising[up] + falling[down]
    starts = 1 + up + apart / 2
    kept = (scores > _PAIR) & (starts >= BEFORE / 2) & (starts < BLOCK - 2 * CHIPS - BEFORE)
    return starts[kept], apart[kept] / (4 * _CHIRP), scores[kept]


@cache
def _filters() -> Complexes:
    """The band in which a burst may lie, and each chirp's matched filter."""
    band = abs(fft.fftfreq(BLOCK)) < (0.5 + MAX_CFO) / SAMPLE_RATE
    chirps = [
        fft.fft(preamble.shaped(c, 0, 2, BLOCK)).conj() for c in preamble.sync().reshape(2, -1)
    ]
    return np.array([band, *(np.array(chirps) * np.sqrt(band.mean()))], np.complex64)


def _tried(block: Complexes, start: float, shift: float) -> Arrival:
    size, first = 1024, int(start) - BEFORE // 2
    inside = block[first : first + size]
    turned = np.multiply(
        inside, phasors(np.arange(len(inside), dtype=float) * (-2 * np.pi * shift))
    )
    (lates, filters, shifts, turning), (sync, numbered) = _trials(), _matched()
    spectrum = fft.fft(turned, size) * phasors(2 * np.pi * (start - first) * fft.fftfreq(size))
    # Folded in two, its transform has only the chips' own samples: a row for each lateness.
    folded = (spectrum * filters).reshape(len(lates), 2, -1).sum(axis=1)
    chips = fft.ifft(folded, overwrite_x=True)[:, :CHIPS]
    synced = (chips[:, :SYNC_CHIPS] * sync) @ turning[:SYNC_CHIPS]
    late, near = np.unravel_index(abs(synced).argmax(), synced.shape)
    around = slice(max(near - 3, 0), near + 4)
    headers = numbered @ (chips[late, SYNC_CHIPS:, None] * turning[SYNC_CHIPS:, around])
    number, best = np.unravel_index(abs(headers + synced[late, around]).argmax(), headers.shape)
    whole = chips * np.concatenate([sync, numbered[number]])
    sizes, power = abs(whole @ turning), float(np.mean(abs(chips[late]) ** 2)) + 1e-30
    late, near = np.unravel_index(sizes.argmax(), sizes.shape)
    steady = synced[late, near] / (abs(synced[late, near]) + 1e-30)
    surety = (headers[number, best] / steady).real / np.sqrt(power * preamble.HEADER_CHIPS / 2)
    return Arrival(
        start + peak_of(lates, sizes[:, near]),
        shift + peak_of(shifts, sizes[late]) / 2,
        int(number) if surety > _HEADER else None,
        float(sizes[late, near] ** 2 / (CHIPS * power)),
    )


@cache
def _trials() -> tuple[Floats, Complexes, Floats, Complexes]:
    """Latenesses in samples, with their matched filters; shifts in a chip, with their phasors."""
    lates, cycles = np.linspace(-1.5, 1.5, 7), fft.fftfreq(1024)
    filters = preamble.pulse_spectrum(2 * cycles) * np.exp(2j * np.pi * np.outer(lates, cycles))
    shifts = np.arange(-12, 13) / (4 * CHIPS)
    turning = phasors(-2 * np.pi * np.outer(np.arange(CHIPS), shifts))
    return lates, filters.astype(np.complex64), shifts, turning


@cache
def _matched() -> list[Complexes]:
    return [each.conj().astype(np.complex64) for each in (preamble.sync(), preamble.headers())]


def peak_of(places: Floats, sizes: Floats) -> float:
    """By a parabola through the greatest and its neighbours."""
    k = min(max(int(sizes.argmax()), 1), len(sizes) - 2)
    before, here, after = sizes[k - 1 : k + 2].tolist()
    past = (after - before) / 2 / max(2 * here - before - after, 1e-30)
    return float(places[k] + min(max(past, -1), 1) * (places[1] - places[0]))
