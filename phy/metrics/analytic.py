"""The paper's analytical BER: each symbol's SINR after a linear detector, taken as Gaussian."""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_solve

from phy.arrays import Floats
from phy.channel.fading import Channel
from phy.frames import Received, at_each_snr, batches, estimate, transmit
from phy.link import Frames, Link
from phy.models.dense import DenseReception


def analytic_ber(link: Link, channel: Channel, frames: Frames, gains_db: Floats) -> Floats:
    """Each frame's mean over its symbols, with each of `gains_db` added: shape (gains, frames)."""
    ber = np.empty((len(gains_db), len(frames)))
    noise_variance = replace(frames, snr_db=frames.snr_db + gains_db[:, None]).noise_variance
    for rows in batches(link, len(frames)):
        sent = transmit(link, channel, frames[rows])[1]
        for found, received in zip(
            ber, at_each_snr(link, sent, noise_variance[:, rows]), strict=True
        ):
            found[rows] = link.constellation.approximate_ber(sinr(link, received)).mean(axis=1)
    return ber


def sinr(link: Link, received: Received) -> Floats:
    """Linear, for each frame and symbol. With a perfect channel estimate it is 1/Φ_ii − 1."""
    if link.csi_error and isinstance(received, DenseReception):
        return np.array([_mismatched(received, row) for row in range(received.frames)])
    return 1 / estimate(link, received, soft=True).variance


def _mismatched(received: DenseReception, row: int) -> Floats:
    """|A_ii|² / (Σ_{j≠i} |A_ij|² + [Ŵ·R_z·Ŵᴴ]_ii), where A = Ŵ·H, and Ŵ is LMMSE for Ĥ."""
    weights = cho_solve(received.factor(row, 1.0), received.believed[row]).conj().T
    power = np.abs(weights @ received.channel[row]) ** 2
    noise = ((weights @ received.covariance) * weights.conj()).real.sum(axis=1)
    unwanted = power.sum(axis=1) - power.diagonal() + received.noise_variance[row] * noise
    return np.asarray(power.diagonal() / unwanted)
