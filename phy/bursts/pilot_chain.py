"""Bursts through the air to a receiver that is told nothing, and how near its estimates came."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from phy.arrays import Bits, Complexes, Floats, Integers, Keys
from phy.bursts.burst_format import burst_format_of
from phy.bursts.known_chain import tagging_faults
from phy.bursts.link import BurstLink
from phy.bursts.pilot_receiver import DemodulatedBurst, receive_bursts
from phy.bursts.propagation import PropagatedBurst, propagate, unit_noise
from phy.bursts.statistics import Statistic
from phy.bursts.transmitter import burst_bits
from phy.channel.fading import Channel
from phy.channel.paths import draw_burst_paths
from phy.draws import Purpose, uniform, words
from phy.link import Frames
from phy.receivers.synchronisation.acquisition import SAMPLE_RATE
from phy.waveforms.taps import BurstPaths

_MOST_LEAD = 1024  # samples of noise alone before a burst
_LOOKS, _TONES = 24, np.linspace(-0.35, 0.35, 6)  # at the channel: in time, and in bands
_NEAR = 128  # samples: anything found further from the true start is a false alarm


@dataclass(frozen=True)
class PilotedStages:
    """One burst at each stage."""

    bits: Bits
    transmitted: Complexes
    propagated: PropagatedBurst
    samples: Complexes
    found: bool
    burst: DemodulatedBurst | None


def send_piloted_burst(
    link: BurstLink, key: Keys, paths: BurstPaths, snrs_db: Floats
) -> Iterator[PilotedStages]:
    """One burst, received at each SNR. It comes at an instant that the receiver cannot know."""
    layout, bits, rate_hz = burst_format_of(link), burst_bits(link, key), SAMPLE_RATE * link.band_hz
    lead = _MOST_LEAD * float(uniform(words(key, Purpose.ARRIVAL_TIME, 1))[0, 0])
    transmitted = layout.transmit(bits)
    propagated = propagate(layout, transmitted, paths, key, rate_hz, lead, _MOST_LEAD)
    noise = unit_noise(key, len(propagated.samples), SAMPLE_RATE)
    for snr_db in snrs_db.tolist():
        samples, start = (
            propagated.samples + 10 ** (-snr_db / 20) * noise,
            lead + layout.start_s * rate_hz,
        )
        with tagging_faults(key):
            heard = receive_bursts(samples, {link.mode_number: link})
            found = next((each for each in heard if abs(each.start - start) < _NEAR), None)
        yield PilotedStages(
            bits,
            transmitted,
            propagated,
            samples,
            found is not None,
            found.burst if found else None,
        )


def sweep_piloted(
    link: BurstLink, channel: Channel, bursts: Frames, gains_db: Floats
) -> tuple[Integers, Floats]:
    """`sweep_bursts`'s counts, and the notes: shape (gains, bursts, Note).

    A burst that is not heard delivers zeros, so about half of its bits are wrong.
    """
    errors = np.empty((len(gains_db), len(bursts), link.burst_frames), np.int64)
    notes = np.zeros((len(gains_db), len(bursts), len(Statistic)))
    for k, paths in enumerate(draw_burst_paths(channel, bursts)):
        snrs_db = bursts.snr_db[k] + gains_db
        for row, stages in enumerate(
            send_piloted_burst(link, bursts.keys[k : k + 1], paths, snrs_db)
        ):
            errors[row, k] = (stages.bits != (stages.burst.bits if stages.burst else 0)).sum(axis=1)
            notes[row, k, : Statistic.SNR_ERROR_DB] = not stages.found, stages.found, 0
            if stages.burst:
                notes[row, k] = 0, 0, 1, *_misses(stages.burst, stages.propagated, snrs_db[row])
    return errors, notes


def probe_samples(link: BurstLink, propagated: PropagatedBurst, count: int) -> Floats:
    """Samples spread evenly over the burst."""
    layout, places = burst_format_of(link), (np.arange(count) + 0.5) / count
    return propagated.lead + propagated.rate_hz * (
        layout.start_s + places * (layout.end_s - layout.start_s)
    )


def _misses(
    burst: DemodulatedBurst, propagated: PropagatedBurst, snr_db: float
) -> tuple[float, float, float]:
    at, tones_hz = probe_samples(burst.link, propagated, _LOOKS), _TONES * burst.link.band_hz
    true, estimated = (each.response(at, tones_hz) for each in (propagated, burst))
    true_db = snr_db + 10 * math.log10(np.mean(abs(true) ** 2))
    half = (at[1] - at[0]) / 2
    shift_error_hz = burst.shift_hz - propagated.shift_hz(at[0] - half, at[-1] + half)
    return burst.snr_db - true_db, shift_error_hz**2, float(np.mean(abs(estimated - true) ** 2))
