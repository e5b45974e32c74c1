"""Decodes a recording: chooses where to tune, runs the receiver, and explains a failure."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from leo_pass.errors import InputError
from leo_pass.execution.messages import Messages
from leo_pass.studies.recording import checks
from leo_pass.studies.recording.doppler import predict_doppler
from leo_pass.studies.recording.downconversion import FrontEnd
from leo_pass.studies.recording.receiving import DecodeResult, Modes, band_hz_of, receive
from leo_pass.studies.recording.search import find_signal
from leo_pass.tables.recordings.reader import Recording
from leo_pass.tables.recordings.samples import SampleFile
from orbits import Satellite, Site

_GREATEST_DOPPLER = 4e-5  # v/c at the speed of escape from the Earth
_LOWEST_CARRIER_HZ = 1e6  # a centre frequency under this was saved as baseband, or in MHz


@dataclass(frozen=True)
class ObservedPass:
    """The pass in a recording."""

    satellites: tuple[Satellite, ...]
    site: Site
    start: datetime | None  # None to take the metadata's


@dataclass(frozen=True)
class TuningHints:
    """What the user said of where the signal lies."""

    shift_hz: float | None
    swap_iq: bool
    carrier_hz: float | None  # the scenario's, if there is one
    carrier_is_set: bool  # by the user, and not by a preset
    observation: ObservedPass | None


def decode_recording(
    recording: Recording, hints: TuningHints, modes: Modes, stack: ExitStack, messages: Messages
) -> DecodeResult:
    """Find a recording's bursts, and reassemble their payload.

    If no frame arrives, the band is searched so that a warning can say where the signal is. The
    payload's bytes last as long as `stack` does.
    """
    file = recording.samples
    band_hz = band_hz_of(modes)

    def receive_with(front_end: FrontEnd) -> DecodeResult:
        scratch = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        return receive(file, front_end, modes, scratch, messages)

    checks.check_recording(recording, band_hz, messages)
    front_end = _front_end(file, hints, messages)
    result = receive_with(front_end)
    # A radio may have been retuned to follow the signal, which then stays where it was.
    tracking = replace(front_end, shift_hz=hints.shift_hz or 0.0, undoes_retuning=False)
    differs = not np.array_equal(tracking.offsets_hz(file), front_end.offsets_hz(file))
    if differs and not result.payload.is_whole:
        other = receive_with(tracking)
        if other.valid_frames > result.valid_frames:
            messages.note("More frames arrive if core:frequency is ignored, so it was.")
            front_end, result = tracking, other
    if not result.payload.is_whole:
        checks.warn_of_band_edge(file, front_end, band_hz, messages)
    if not result.valid_frames:
        with messages.bars.waiting("Searching the band"):
            found = find_signal(file, front_end, modes)
        if found:
            checks.warn_of_front_end(found, front_end, band_hz, messages)
            return replace(result, bursts=result.bursts[:0])  # any were false alarms
    checks.warn_of_result(result, messages)
    return result


def _front_end(file: SampleFile, hints: TuningHints, messages: Messages) -> FrontEnd:
    """The front end that the user's hints and the metadata call for."""
    centre_hz = file.centre_hz
    shift_hz = hints.shift_hz
    carrier_hz = hints.carrier_hz
    max_doppler_hz = _GREATEST_DOPPLER * max(centre_hz, carrier_hz or 0.0)
    if shift_hz is not None:
        checks.check_shift(shift_hz, file, max_doppler_hz * bool(hints.observation))
    elif carrier_hz and 1 <= abs(carrier_hz - centre_hz) < file.rate_hz / 2 + max_doppler_hz:
        shift_hz = carrier_hz - centre_hz
        messages.note(f"link.carrier_ghz is {shift_hz:+,.0f} Hz from core:frequency: tuning to it.")
    front_end = FrontEnd(shift_hz or 0.0, hints.swap_iq)
    if (observed := hints.observation) is None:
        return front_end
    if centre_hz >= _LOWEST_CARRIER_HZ and not hints.carrier_is_set:
        carrier_hz = centre_hz + front_end.shift_hz
    if carrier_hz is None:
        raise InputError(
            "The recording does not give its frequency, which the Doppler depends on. Give the "
            "carrier, like --set link.carrier_ghz=2.2."
        )
    doppler = predict_doppler(
        observed.satellites, observed.site, carrier_hz, file, observed.start, messages
    )
    return replace(front_end, doppler=doppler)
