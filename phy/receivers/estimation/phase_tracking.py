"""Pilot-aided tracking of the carrier's phase: the residual CFO, the Doppler rate and phase noise.

    θ(n) = 2π(f·n + r·n²) + arg g(n)

The CFO f and the Doppler rate's term r are the maximum-likelihood estimates of
`phy.receivers.synchronisation.carrier`. With them removed, each block gives a least-squares gain
c_k / E_k, its correlation over its energy. g is those gains after the Kalman smoother of `_kalman`,
and its phase is interpolated linearly between the blocks' centres.
"""

import numpy as np

from phy.arrays import Complexes, Floats
from phy.receivers.estimation._kalman import kalman_smooth
from phy.receivers.estimation.reference import ReferenceBlocks

_MOST_RESIDUAL = 2.5  # times the most that noise and data could leave
_LEAST_BLOCK_SNR = 20.0  # 13 dB, at which a block's gain is good enough alone


def track_phase(
    received: Complexes,
    blocks: ReferenceBlocks,
    variances: Floats,
    worst_variances: Floats,
    rate_hz: float,
) -> tuple[Floats, Floats]:
    """Estimate the strongest tap's phase in radians, (samples,), and its amplitude, (blocks,).

    `variances` are those of a sample's noise and interference in each block. `worst_variances`
    count all of the data as noise, as it would be if it came by echoes.
    """
    correlations = blocks.sums(received * blocks.conjugate)
    search = blocks.carrier_search(rate_hz)
    block_phase, carrier_phase = search.phase(correlations / variances, blocks.sample_indices)
    raw_gains = correlations * np.exp(-1j * block_phase) / blocks.energy
    gains = _smoothed_gains(raw_gains, blocks, variances, worst_variances)
    if gains[0] == gains[-1]:  # the smoother chose a constant
        return carrier_phase + np.angle(gains[0]), np.abs(gains)
    phase_noise = np.interp(blocks.sample_indices, blocks.centres, np.unwrap(np.angle(gains)))
    return carrier_phase + phase_noise, np.abs(gains)


def _smoothed_gains(
    raw_gains: Complexes, blocks: ReferenceBlocks, variances: Floats, worst_variances: Floats
) -> Complexes:
    """Smooth the gains, unless that removes more than noise and data could have put there.

    The smoother takes a phase that swings from pilot to pilot for noise, however little there is.
    Noisy gains are always smoothed: the wrong soft symbols of a failed frame also look like swings.
    """
    noise = variances / blocks.energy
    gains = kalman_smooth(raw_gains, noise, blocks.times)[0]
    if np.mean(abs(raw_gains) ** 2) < _LEAST_BLOCK_SNR * noise.max():
        return gains
    residual = np.mean(abs(raw_gains - gains) ** 2)
    worst_noise = np.mean(worst_variances / blocks.energy)
    return raw_gains if residual > _MOST_RESIDUAL * worst_noise else gains
