"""A search for the likeliest symbols of an uncoded burst, in a channel that holds still.

HᴴH + σ²I is split into a causal factor and its mirror. After the mirror's inverse, each sample
depends only on its own symbol and those before it, so the likelihood is a sum along a tree.

A single carrier is searched from end to end. On the paper's waveform, symbols mostly disturb those
of their own frame and Doppler bin, and that is where `ep` settles on wrong ones that explain each
other. So each such group is searched in turn, with the others as they stand.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, linalg

from phy.arrays import Complexes
from phy.modulation.labels import Modulation
from phy.receivers.detectors._tree_search import search
from phy.receivers.detectors.burst_ep import burst_ep
from phy.receivers.equalisation.burst_channel import BurstChannel
from phy.receivers.equalisation.burst_lmmse import BurstReception
from phy.receivers.reception import Soft

MOST_PATHS = 256
MARGIN = 14.0  # a path is dropped once it is e^14 times less likely than the best
_MOST_TAPS = 128
_LEFT_OUT = 0.01  # the energy of the filter's cut tail, over the noise
_MOST_SWEEPS = 3


def trellis(reception: BurstReception, modulation: Modulation) -> Soft:
    """The points decided, with the variance that noise alone would leave."""
    gain = reception.channel.bands[0].mean()
    # Past 30 dB a filter would outgrow its taps, and errors are long gone.
    noise = max(float(reception.noise_variance[0]), 1e-3 * gain * modulation.scale**2)
    by_groups = reception.burst.precoder is None
    decided = (_by_groups if by_groups else _in_line)(reception, modulation, noise)
    return Soft(decided.reshape(1, -1), reception.noise_variance[None] / gain)


def _in_line(reception: BurstReception, modulation: Modulation, noise: float) -> Complexes:
    slots, points = reception.burst.slots, modulation.points
    cepstrum = fft.ifft(np.log1p(reception.channel.bands[0] / noise))
    cepstrum[0] /= 2
    cepstrum[(len(cepstrum) + 1) // 2 :] = 0
    response = np.exp(fft.fft(cepstrum))  # of minimum phase
    taps = fft.ifft(response)
    left = np.cumsum(abs(taps[::-1]) ** 2)[::-1]
    taps = taps[: np.clip(np.count_nonzero(left > _LEFT_OUT), 1, _MOST_TAPS)]
    whitened = fft.ifft(reception.matched[:, 0] / noise / response.conj(), norm="ortho")
    heard = whitened.take(np.arange(slots.start, slots.stop + len(taps)), mode="wrap")
    labels = search(heard, taps[None], points, slots.stop - slots.start, MOST_PATHS, MARGIN)
    return np.asarray(points[labels])


def _by_groups(reception: BurstReception, modulation: Modulation, noise: float) -> Complexes:
    burst, channel, points = reception.burst, reception.channel, modulation.points
    found = burst_ep(reception, modulation, soft=False)
    decided = modulation.modulate(modulation.decide(found.estimate))
    alone = BurstChannel(replace(burst, frames=1), channel.paths, channel.loading)
    groups = np.arange(burst.link.symbols).reshape(burst.carriers, -1).T
    grams = [alone.among(group) / noise for group in groups]
    factors = [_causal_factor(gram + np.eye(len(gram))) for gram in grams]

    def unexplained() -> Complexes:
        left = reception.matched - channel.gram(burst.grid(decided))
        return burst.symbols(fft.ifft(left, axis=0, norm="ortho")) / noise

    left = unexplained()
    for _ in range(_MOST_SWEEPS):
        before = decided.copy()
        for group, gram, (undo, taps) in zip(groups, grams, factors, strict=True):
            for frame in range(burst.frames):
                held, own = decided[frame, group], left[frame, group]
                heard = undo @ (own + gram @ held)
                change = points[search(heard, taps, points, len(held), MOST_PATHS, MARGIN)] - held
                if np.vdot(change, 2 * own - gram @ change).real > 1e-9:
                    decided[frame, group] = held + change
                    left = unexplained()
        if np.array_equal(decided, before):
            break
    return decided


def _causal_factor(matrix: Complexes) -> tuple[Complexes, Complexes]:
    """For matrix = FᴴF with F lower triangular: the inverse of Fᴴ, and F as `search` takes it."""
    lower = linalg.cholesky(matrix[::-1, ::-1])[::-1, ::-1]
    taps = np.array([np.roll(column, -k) for k, column in enumerate(lower.T)])
    return linalg.inv(lower.conj().T), taps
