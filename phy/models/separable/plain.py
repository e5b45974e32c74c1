"""The separable model: one N×N system for each subcarrier."""

import numpy as np

from phy.arrays import Complexes, Floats, Integers
from phy.channel.fading import Paths
from phy.link import Link
from phy.models.matrices import time_correlation
from phy.models.transmission import Transmission
from phy.receivers.reception import DIAGONAL_LOADING, Gains
from phy.waveforms.pulse import Pulse
from phy.waveforms.transforms import isfft, sfft


def subcarrier_blocks(link: Link, paths: Paths) -> Complexes:
    """Each subcarrier's channel matrix.

    H_m[n, n'] = Σ h·exp(j2π(ν·n'·T_F − m·Δf·τ))·A((n − n')·T_F − τ, −ν): (frames, M, N, N).
    """
    tau, nu = paths.delays_s * link.spacing_hz, paths.doppler_hz[..., None] / link.spacing_hz
    n, lags = np.arange(link.slots), np.arange(1 - link.slots, link.slots)
    pulse = Pulse(link.rolloff, link.pulse_span_symbols)
    ambiguity = pulse.ambiguity(lags * link.alpha - tau[:, None], -nu)
    toeplitz = ambiguity[..., np.subtract.outer(n, n) + link.slots - 1]
    per_path = toeplitz * np.exp(2j * np.pi * nu * n * link.alpha)[..., None, :]
    delay_cycles = np.outer(np.arange(link.subcarriers), tau)
    weights = paths.gains[:, None] * np.exp(-2j * np.pi * delay_cycles)
    return np.asarray(np.einsum("fmp,fpij->fmij", weights, per_path, optimize=True))


class SeparableReception:
    """Y_m = H_m·X_m + z_m on each subcarrier of the time-frequency grid, in plain NumPy."""

    def __init__(self, link: Link, sent: Transmission) -> None:
        self.frames, self.slots = len(sent.keys), link.slots
        shape = (self.frames, link.subcarriers, link.slots, 1)
        self.blocks = subcarrier_blocks(link, sent.paths)
        self.correlation = time_correlation(link)
        self.noise_variance = sent.noise_variance
        noise = np.linalg.cholesky(self.correlation) @ sent.white_noise.reshape(shape)
        signal = self.blocks @ isfft(sent.symbols, link.slots).reshape(shape)
        self.received = signal + np.sqrt(self.noise_variance)[:, None, None, None] * noise

    def equalise(
        self, rows: Integers, mean: Complexes | None, variance: Floats, gains: Gains
    ) -> tuple[Complexes, Floats]:
        h, residual = self.blocks[rows], self.received[rows]
        if mean is not None:
            residual = residual - h @ isfft(mean, self.slots).reshape(residual.shape)
        system = variance[:, None, None, None] * (h @ h.conj().mT)
        system += self.noise_variance[rows, None, None, None] * self.correlation
        mean_diagonal = np.einsum("fmii->fmi", system).real.mean(axis=(1, 2))
        system += DIAGONAL_LOADING * mean_diagonal[:, None, None, None] * np.eye(self.slots)
        update = h.conj().mT @ np.linalg.solve(system, residual)
        update = sfft(update.reshape(len(rows), -1), self.slots)
        if gains == "none":
            return update, np.ones((len(rows), 1))
        # Every symbol spreads evenly over the subcarriers, so its gain depends only on its Doppler.
        by_doppler = np.fft.fft(h, norm="ortho")
        gain = (
            (by_doppler.conj() * np.linalg.solve(system, by_doppler)).real.sum(axis=2).mean(axis=1)
        )
        return update, np.tile(gain, h.shape[1])
