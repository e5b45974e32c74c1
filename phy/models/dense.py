"""The dense form: the plain statement of every model, against which the fast paths are tested.

It also serves what has no structure: channel-estimation error, a truncated pulse with leakage,
and a user's own detector.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from phy.arrays import Complexes, Floats, Integers
from phy.link import OFDM, Link
from phy.models.csi_error import with_csi_error
from phy.models.matrices import channel_matrix, noise_covariance
from phy.models.ofdm import channel_matrices
from phy.models.transmission import Transmission
from phy.receivers.reception import DIAGONAL_LOADING, Gains
from phy.waveforms.transforms import sfft


class DenseReception:
    """y = H_eff·x + z in the delay-Doppler domain. `channel_estimate` is the detector's Ĥ_eff.

    Nothing held depends on `noise_variance`, so a sweep may change it and solve again.
    """

    def __init__(self, link: Link, sent: Transmission) -> None:
        paths = sent.paths
        self.frames = len(sent.keys)
        self.keys = sent.keys
        self.noise_variance = sent.noise_variance
        if link.model == OFDM:  # whose symbols and white noise are on the time-frequency grid
            self.covariance, self._noise = np.eye(link.symbols, dtype=complex), sent.white_noise
            self.channel = list(channel_matrices(link, paths))
        else:
            self.covariance, colouring = _noise(link)
            self._noise = sfft(
                np.array([colouring @ each for each in sent.white_noise]), link.slots
            )
            self.channel = [
                _to_delay_doppler(
                    channel_matrix(link, gains, paths.delays_s, doppler_hz), link.slots
                )
                for gains, doppler_hz in zip(paths.gains, paths.doppler_hz, strict=True)
            ]
        self.channel_estimate = [
            with_csi_error(channel, link.csi_error, key) if link.csi_error else channel
            for channel, key in zip(self.channel, sent.keys, strict=True)
        ]
        self._grams: dict[int, Complexes] = {}
        self._signal = np.array([h @ x for h, x in zip(self.channel, sent.symbols, strict=True)])

    def system(self, row: int) -> tuple[Complexes, Complexes, Complexes]:
        gain = self.noise_variance[row] ** -0.5
        return gain * self.received(row), gain * self.channel_estimate[row], self.covariance.copy()

    def received(self, row: int) -> Complexes:
        return np.asarray(self._signal[row] + np.sqrt(self.noise_variance[row]) * self._noise[row])

    def equalise(
        self, rows: Integers, mean: Complexes | None, variance: Floats, gains: Gains
    ) -> tuple[Complexes, Floats]:
        size = len(self.covariance)
        update = np.empty((len(rows), size), np.complex128)
        gain = np.ones((len(rows), 1 if gains == "none" else size))
        for i, row in enumerate(rows):
            h, factor = self.channel_estimate[row], self.factor(row, variance[i])
            residual = self.received(row) - (0 if mean is None else h @ mean[i])
            update[i] = h.conj().T @ cho_solve(factor, residual, check_finite=False)
            if gains != "none":
                gain[i] = np.sum(h.conj() * cho_solve(factor, h, check_finite=False), axis=0).real
        return update, gain

    def factor(self, row: int, variance: float) -> tuple[Complexes, bool]:
        """The Cholesky factor of variance·ĤĤᴴ + σ²R."""
        if row not in self._grams:
            self._grams[row] = self.channel_estimate[row] @ self.channel_estimate[row].conj().T
        system = variance * self._grams[row] + self.noise_variance[row] * self.covariance
        system[np.diag_indices_from(system)] += DIAGONAL_LOADING * system.diagonal().real.mean()
        return cho_factor(system, lower=True, overwrite_a=True, check_finite=False)


def _to_delay_doppler(matrix: Complexes, slots: int) -> Complexes:
    """U_S·matrix·U_Sᴴ."""
    return sfft(sfft(matrix.conj(), slots).conj().T, slots).T


@lru_cache(maxsize=4)
def _noise(link: Link) -> tuple[Complexes, Complexes]:
    covariance = noise_covariance(link)
    colouring = np.linalg.cholesky(covariance).astype(np.complex128)
    return _to_delay_doppler(covariance, link.slots), colouring
