"""What `decode` refuses or warns of, before it runs the receiver and after."""

import numpy as np

from leo_pass.errors import InputError
from leo_pass.execution.messages import Messages
from leo_pass.studies.recording.downconversion import FrontEnd
from leo_pass.studies.recording.receiving import DecodeResult
from leo_pass.tables.recordings.reader import Recording, sha512_of
from leo_pass.tables.recordings.samples import SampleFile
from phy.receivers.synchronisation.search_ranges import MAX_CFO

# Oversampling is the sampling rate over the band.
_OVERSAMPLING_RANGE = (1.0, 2000.0)
_ADVISED_OVERSAMPLING = 1.5
_STRONG_DB = 25


def check_recording(recording: Recording, band_hz: float, messages: Messages) -> None:
    """Check the sampling rate against the band, and the file against its metadata."""
    samples, metadata = recording.samples, recording.metadata
    oversampling = samples.rate_hz / band_hz
    least, most = _OVERSAMPLING_RANGE
    if not least <= oversampling <= most:
        raise InputError(
            f"The sampling rate is {samples.rate_hz:,.6g} Hz, but a band of {band_hz:,.0f} Hz "
            f"needs from {least:g} to {most:,.0f} times that. Give --rate in Hz, and "
            "check waveform.subcarriers and their spacing."
        )
    if oversampling < _ADVISED_OVERSAMPLING:
        messages.warn(
            "slow rate",
            f"The sampling rate is only {oversampling:.2f} times the band, so its edges are "
            f"weakened. Record at {_ADVISED_OVERSAMPLING} times or more.",
        )
    if samples.ends_within_a_sample:
        messages.warn(
            "part", "The file ends within a sample: it has been cut, or its datatype is wrong."
        )
    if metadata.described_samples > len(samples):
        messages.warn(
            "cut",
            f"The recording has been cut: it has {len(samples):,} samples, and its metadata "
            f"describes {metadata.described_samples:,}.",
        )
    if metadata.sha512:
        with messages.bars.bar("Checking the SHA-512", max(recording.dataset.size, 1)) as advance:
            matches = sha512_of(recording.dataset, advance) == metadata.sha512
        if not matches:
            messages.warn(
                "sha512",
                "The samples do not match core:sha512: they were cut, damaged or edited after the "
                "metadata was written. Copy the recording again, or remove that key.",
            )


def check_shift(shift_hz: float, file: SampleFile, doppler_hz: float = 0.0) -> None:
    """Refuse a --shift that is outside the recorded band, widened by the greatest Doppler."""
    if abs(shift_hz) > file.rate_hz / 2 + doppler_hz:
        raise InputError(
            f"--shift is {shift_hz:,.0f} Hz, but the recording holds only ±{file.rate_hz / 2:,.0f} "
            "Hz. Give the signal's frequency less the recording's centre frequency."
        )


def warn_of_band_edge(
    file: SampleFile, front_end: FrontEnd, band_hz: float, messages: Messages
) -> None:
    """Warn if the Doppler takes the signal out of the recorded band."""
    if front_end.doppler is None:
        return
    lengths_s = file.capture_lengths_s
    ends_s = np.array([0 * lengths_s, lengths_s])  # within a pass, Doppler only falls
    doppler_hz = front_end.doppler.doppler_hz(np.arange(len(lengths_s)), ends_s)
    edge_hz = abs(front_end.offsets_hz(file) + doppler_hz).max() + band_hz / 2
    if edge_hz > file.rate_hz / 2:
        messages.warn(
            "band edge",
            f"With its Doppler the signal reaches {edge_hz:,.0f} Hz from the centre, and the "
            f"recording holds only ±{file.rate_hz / 2:,.0f} Hz. Record at a higher rate.",
        )


def warn_of_front_end(found: FrontEnd, tried: FrontEnd, band_hz: float, messages: Messages) -> None:
    """Say which flags would have decoded a recording that gave nothing."""
    causes, flags = [], []
    if found.swap_iq != tried.swap_iq:
        causes.append("I and Q are swapped" if found.swap_iq else "I and Q are not swapped")
        flags.append("with --swap-iq" if found.swap_iq else "without --swap-iq")
    if not causes or abs(found.shift_hz - tried.shift_hz) > MAX_CFO * band_hz / 2:
        shift_hz = round(found.shift_hz, -1) + 0.0
        side = "above" if shift_hz > 0 else "below"
        reference = "its predicted Doppler" if found.doppler else "the recording's centre"
        causes.append(f"the signal is {abs(shift_hz):,.0f} Hz {side} {reference}")
        flags.append(f"with --shift {shift_hz:.0f}")
    messages.warn(
        "front end",
        f"No frame arrived, because {' and '.join(causes)}. Decode it {' and '.join(flags)}.",
    )


def warn_of_result(result: DecodeResult, messages: Messages) -> None:
    """Warn of a cut, of unread headers, of a second payload, and of strong bursts all lost."""
    bursts, payload = result.bursts, result.payload
    if result.ends_in_a_burst:
        messages.warn("cut", "The recording ends within a burst, so it has been cut.")
    if unread := len(bursts) - int(bursts["header_valid"].sum()):
        messages.warn(
            "headers",
            f"{unread:,} of {len(bursts):,} bursts had a header that was too weak, or that names a "
            "mode past the end of controller.modes. List the modes as the transmitter did.",
        )
    if payload.other_frames:
        messages.warn(
            "other payload",
            f"A second payload begins at {payload.other_start_s:.6f} s. Only the first was kept, "
            f"and {payload.other_frames:,} frames were left out. To decode another payload, split "
            "the recording there.",
        )
    if payload.filled_bytes:
        messages.warn(
            "filled",
            f"{payload.filled_bytes:,} bytes were missing from the first transmission, and were "
            f"taken from a later one of the same length. The two agree on the "
            f"{payload.matched_bytes:,} bytes that both hold, but frames do not name their "
            "payload. Unless one payload was repeated, split the recording between them.",
        )
    strong = bursts[bursts["snr_db"] > _STRONG_DB]
    if len(strong) and (strong["frames_lost"] == strong["frames"]).all():
        messages.warn(
            "settings",
            "Strong bursts lost every frame. Check that the grid, the modes and their order, and "
            "run.burst_frames are the transmitter's.",
        )
