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
    """Predict each frame's BER with each of `gains_db` added: shape (gains, frames)."""
    ber = np.empty((len(gains_db), len(frames)))
    noise_variance = replace(frames, snr_db=frames.snr_db + gains_db[:, None]).noise_variance
    for rows in batches(link, len(frames)):
        sent = transmit(link, channel, frames[rows])[1]
        receptions = at_each_snr(link, sent, noise_variance[:, rows])
        for ber_at_gain, received in zip(ber, receptions, strict=True):
            symbol_ber = link.constellation.approximate_ber(sinr(link, received))
            ber_at_gain[rows] = symbol_ber.mean(axis=1)
    return ber


def sinr(link: Link, received: Received) -> Floats:
    """The linear SINR of each symbol after the detector, with a row for each frame.

    With a perfect channel estimate it is 1/Φ_ii − 1, where Φ is the LMMSE error covariance.
    """
    if link.csi_error and isinstance(received, DenseReception):
        return np.array([_sinr_with_csi_error(received, row) for row in range(received.frames)])
    return 1 / estimate(link, received, soft=True).variance


def _sinr_with_csi_error(received: DenseReception, row: int) -> Floats:
    """One frame's SINRs when the detector is built from an imperfect channel estimate.

    |A_ii|² / (Σ_{j≠i} |A_ij|² + [Ŵ·R_z·Ŵᴴ]_ii), where A = Ŵ·H, and Ŵ is LMMSE for Ĥ.
    """
    weights = cho_solve(received.factor(row, 1.0), received.channel_estimate[row]).conj().T
    power = np.abs(weights @ received.channel[row]) ** 2
    noise = ((weights @ received.covariance) * weights.conj()).real.sum(axis=1)
    interference_and_noise = (
        power.sum(axis=1) - power.diagonal() + received.noise_variance[row] * noise
    )
    return np.asarray(power.diagonal() / interference_and_noise)
