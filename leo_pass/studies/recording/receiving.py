"""Runs the receiver over a recording: its bursts, and the payload that their frames give."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from leo_pass.execution.messages import Messages
from leo_pass.pipeline.links.simulated.transmission import naming_faults
from leo_pass.studies.recording import framing
from leo_pass.studies.recording.downconversion import Downconverter, FrontEnd
from leo_pass.studies.recording.reassembly import Reassembly
from leo_pass.tables.columns.recording import BURSTS
from leo_pass.tables.recordings.samples import SampleFile
from phy.arrays import Complexes
from phy.bursts.burst_format import burst_format_of
from phy.bursts.link import BurstLink
from phy.bursts.pilot_receiver import DetectedBurst, receive_bursts
from phy.receivers.synchronisation.acquisition import SAMPLE_RATE
from phy.waveforms.preamble import CHIPS

Modes = Mapping[int, tuple[str, BurstLink]]  # by the number that a header gives


class Detection(NamedTuple):
    """One burst. Its place is counted in the down-converter's samples."""

    start: float
    length: float  # that of a preamble, if its mode is unknown
    found: DetectedBurst
    frames: list[framing.Fragment | None]  # None for each that failed its CRC


@dataclass(frozen=True)
class DecodeResult:
    """The table of a recording's bursts, and the payload that their frames gave."""

    bursts: pd.DataFrame
    payload: Reassembly
    ends_in_a_burst: bool

    @property
    def valid_frames(self) -> int:
        return int(self.bursts["frames"].sum() - self.bursts["frames_lost"].sum())


@dataclass(frozen=True)
class _Window:
    """Part of a stream, counted from its own start."""

    stream: Downconverter
    span: range

    def __len__(self) -> int:
        return len(self.span)

    def __getitem__(self, part: slice) -> Complexes:
        return self.stream[self.span[part].start : self.span[part].stop]


def band_hz_of(modes: Modes) -> float:
    return next(iter(modes.values()))[1].band_hz


def burst_s_of(link: BurstLink) -> float:
    """The time from a burst's first chip to the end of its payload."""
    return burst_format_of(link).end_s - burst_format_of(link).start_s


def detections(stream: Downconverter, modes: Modes, span: range) -> Iterator[Detection]:
    """Every burst in a span of the stream.

    If the radio dropped samples, the next burst comes early. So the search goes on from the start
    of a burst's last valid frame, not from where the burst should end.
    """
    links = {number: link for number, (_, link) in modes.items()}
    first_link = next(iter(links.values()))
    first = span.start
    while True:
        with naming_faults(first_link, np.zeros(1, np.uint64), lambda _: "a recorded burst"):
            found = next(receive_bursts(_Window(stream, range(first, span.stop)), links), None)
        if found is None:
            return
        start = first + found.start
        length = 2.0 * CHIPS
        frames = []
        if found.burst:
            length = burst_s_of(found.burst.link) * stream.rate_hz
            frames = framing.unpack_frames(found.burst.bits)
        yield Detection(start, length, found, frames)
        valid_fraction = max(
            (k / len(frames) for k, frame in enumerate(frames) if frame), default=0.0
        )
        first = int(start + max(valid_fraction * length, 2 * CHIPS - 8))


def receive(
    file: SampleFile, front_end: FrontEnd, modes: Modes, scratch: IO[bytes], messages: Messages
) -> DecodeResult:
    """Decode a whole recording. The payload's bytes are kept in `scratch`."""
    payload = Reassembly(scratch)
    rows = list[Any]()
    done = 0
    is_cut = False
    with messages.bars.bar("Decoding", max(len(file), 1)) as advance:

        def on_progress(sample: int) -> None:
            nonlocal done
            advance(max(sample - done, 0))
            done = max(sample, done)

        stream = Downconverter(file, front_end, SAMPLE_RATE * band_hz_of(modes), on_progress)
        for burst in detections(stream, modes, range(len(stream))):
            time_s = stream.position(burst.start) / file.rate_hz
            oscillator_hz = stream.oscillator_hz(burst.start + burst.length / 2)
            rows.append({"time_s": time_s, "shift_hz": oscillator_hz} | _row(burst, modes))
            for frame in filter(None, burst.frames):
                payload.add(frame, time_s)
            is_cut = bool(burst.frames) and burst.start + 0.999 * burst.length > len(stream)
    payload.end_transmission()
    return DecodeResult(pd.DataFrame(rows, columns=list(BURSTS.columns)), payload, is_cut)


def _row(detection: Detection, modes: Modes) -> dict[str, Any]:
    """A burst's row of the `bursts` table, apart from its time and the mixer's frequency."""
    found = detection.found
    if (burst := found.burst) is None or found.mode_number is None:
        counts = {"frames": 0, "frames_lost": 0, "lost": ""}
        return {"header_valid": False, "frequency_error_hz": found.cfo_hz} | counts
    lost = [k for k, frame in enumerate(detection.frames) if frame is None]
    return {
        "header_valid": True,
        "mode": modes[found.mode_number][0],
        "frequency_error_hz": burst.cfo_hz,
        "clock_error_ppm": 1e6 * burst.tuning.clock_offset,
        "level_db": burst.level_db,
        "snr_db": burst.snr_db,
        "evm": burst.evm,
        "frames": len(detection.frames),
        "frames_lost": len(lost),
        "lost": " ".join(map(str, lost)),
    }
