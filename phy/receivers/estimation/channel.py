"""Pilot-aided channel estimation: a burst's carrier phase, timing and taps.

    phase (`phase_tracking`) → timing offset (`timing`) → delays and gains (`tap_fit`)

Echoes bias the phase and the timing. If the fit finds any, they are cancelled, and the three steps
run once more.
"""

from dataclasses import dataclass

import numpy as np

from phy.arrays import Complexes, Floats
from phy.receivers.estimation.phase_tracking import track_phase
from phy.receivers.estimation.reference import Reference
from phy.receivers.estimation.tap_fit import TapFit
from phy.receivers.estimation.timing import estimate_timing
from phy.waveforms.taps import TapTracks, phasors

# Of the power. With less noise than this, the preamble's own small misfit would pass for motion.
_MODEL_ERROR = 3e-3


@dataclass(frozen=True)
class ChannelEstimate:
    """The model received(t) = exp(j·phase(t))·Σ gain(t)·sent(t − delay), with t in seconds."""

    phase: Floats  # radians: (samples,)
    tracks: TapTracks
    error_variance: float  # the estimate's own mean-square error, for a signal of unit power
    clock_offset: float = 0.0  # how much faster than the samples the signal's time runs


def estimate_channel(
    received: Complexes, reference: Reference, noise_variance: float, rate_hz: float
) -> ChannelEstimate:
    """Estimate the channel from samples that are aligned with the reference's.

    `noise_variance` is that of one sample, and `rate_hz` is the sampling rate.
    """
    blocks = reference.blocks
    received = received.astype(np.complex64)  # ample, beside _MODEL_ERROR
    first_tap_variances, variances = _block_variances(received, reference, noise_variance)

    direct = received  # what comes by the strongest tap
    echo_delays: list[float] = []
    for is_second_pass in (False, True):
        phase, amplitudes = track_phase(direct, blocks, first_tap_variances, variances, rate_hz)
        derotation = phasors(-phase)
        derotated = received * derotation
        derotated_direct = direct * derotation if is_second_pass else derotated
        timing_offset, clock_offset = estimate_timing(
            derotated_direct, blocks, amplitudes, variances
        )
        fit = TapFit(derotated, blocks, first_tap_variances, variances)
        fit.pursue(timing_offset, echo_delays)
        if is_second_pass or not (echo_delays := fit.echo_delays()):
            break
        direct = received - fit.echoes() * derotation.conj()

    tracks = TapTracks(np.array(fit.delays) / rate_hz, blocks.centres / rate_hz, fit.gains())
    return ChannelEstimate(phase, tracks, sum(fit.error_variances), clock_offset)


def _block_variances(
    received: Complexes, reference: Reference, noise_variance: float
) -> tuple[Floats, Floats]:
    """The variance of noise and unknown data in each block: for the strongest tap, and for others.

    Pilots are more or less orthogonal to the data, but only at the very delay that they have.
    """
    subsampled = received[reference.edges[0] : reference.edges[-1] : 7]
    power = float(np.mean(abs(subsampled) ** 2))
    noise = max(noise_variance, _MODEL_ERROR * power)
    interference = max(power - noise, 1e-3 * noise) * reference.unknown_power
    return noise + reference.leakage * interference, noise + interference
