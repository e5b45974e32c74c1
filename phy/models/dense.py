"""The dense form: the plain statement of every model, against which the fast paths are tested.

It also serves what has no structure: channel-estimation error, and a cut pulse with leakage.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from phy.arrays import Complexes, Floats, Integers
from phy.draws import Purpose, complex_normal, words
from phy.link import Link
from phy.models.matrices import channel_matrix, noise_covariance
from phy.reception import LOADING, Gains, Transmission
from phy.transforms import sfft


class DenseReception:
    """y = H_eff·x + z in the delay-Doppler domain. `believed` is the detector's Ĥ_eff.

    Nothing held depends on `noise_variance`, so a sweep may change it and solve again.
    """

    def __init__(self, link: Link, sent: Transmission) -> None:
        paths = sent.paths
        self.frames = len(sent.keys)
        self.noise_variance = sent.noise_variance
        self.covariance, colouring = _noise(link)
        self.channel = [
            _to_delay_doppler(channel_matrix(link, gains, paths.delays_s, doppler_hz), link.slots)
            for gains, doppler_hz in zip(paths.gains, paths.doppler_hz, strict=True)
        ]
        self.believed = [
            estimated(channel, link.csi_error, key) if link.csi_error else channel
            for channel, key in zip(self.channel, sent.keys, strict=True)
        ]
        self._grams = [h @ h.conj().T for h in self.believed]
        self._signal = np.array([h @ x for h, x in zip(self.channel, sent.symbols, strict=True)])
        self._noise = sfft(np.array([colouring @ white for white in sent.white_noise]), link.slots)

    def received(self, row: int) -> Complexes:
        return np.asarray(self._signal[row] + np.sqrt(self.noise_variance[row]) * self._noise[row])

    def equalise(
        self, rows: Integers, mean: Complexes | None, variance: Floats, gains: Gains
    ) -> tuple[Complexes, Floats]:
        size = len(self.covariance)
        update = np.empty((len(rows), size), np.complex128)
        gain = np.ones((len(rows), 1 if gains == "none" else size))
        for i, row in enumerate(rows):
            h, factor = self.believed[row], self.factor(row, variance[i])
            surprise = self.received(row) - (0 if mean is None else h @ mean[i])
            update[i] = h.conj().T @ cho_solve(factor, surprise, check_finite=False)
            if gains != "none":
                gain[i] = np.sum(h.conj() * cho_solve(factor, h, check_finite=False), axis=0).real
        return update, gain

    def factor(self, row: int, variance: float) -> tuple[Complexes, bool]:
        """The Cholesky factor of variance·ĤĤᴴ + σ²R."""
        system = variance * self._grams[row] + self.noise_variance[row] * self.covariance
        system[np.diag_indices_from(system)] += LOADING * system.diagonal().real.mean()
        return cho_factor(system, lower=True, overwrite_a=True, check_finite=False)


def _to_delay_doppler(matrix: Complexes, slots: int) -> Complexes:
    """U_S·matrix·U_Sᴴ."""
    return sfft(sfft(matrix.conj(), slots).conj().T, slots).T


@lru_cache(maxsize=4)
def _noise(link: Link) -> tuple[Complexes, Complexes]:
    covariance = noise_covariance(link)
    colouring = np.linalg.cholesky(covariance).astype(np.complex128)
    return _to_delay_doppler(covariance, link.slots), colouring


def estimated(channel: Complexes, error_power: float, key: np.uint64) -> Complexes:
    """Ĥ = H + E, where E is Gaussian on H's nonzero entries and ‖E‖² = δ_H²·‖H‖²."""
    size = np.abs(channel)
    drawn = words(np.asarray(key), Purpose.CSI_ERROR, channel.size).reshape(channel.shape)
    error = complex_normal(drawn) * (size >= 1e-12 * size.max())  # the rest is rounding
    scale = np.sqrt(error_power) * np.linalg.norm(channel) / np.linalg.norm(error)
    return np.asarray(channel + scale * error)
