"""A recording's bursts, and the payload that their frames give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from leo_pass.execution.messages import Messages
from leo_pass.pipeline.sending import naming_faults
from leo_pass.studies.recording import cargo
from leo_pass.tables.columns.recording import BURSTS
from leo_pass.tables.samples import AtRate, SampleFile
from phy.bursts.layout import layout_of
from phy.bursts.link import BurstLink
from phy.bursts.modem import Found, listen
from phy.receivers.acquisition import SAMPLE_RATE

Modes = Mapping[int, tuple[str, BurstLink]]  # by the number that a header gives


@dataclass
class Delivery:
    """The payload so far. Only frames that pass their CRC are written."""

    file: BinaryIO
    length: int | None = None
    spans: list[list[int]] = field(default_factory=list)
    foreign: int = 0  # frames of some other payload

    def take(self, piece: cargo.Piece) -> None:
        self.length = piece.length if self.length is None else self.length
        if piece.length != self.length:
            self.foreign += 1
        elif piece.data:
            self.file.seek(piece.offset)
            self.file.write(piece.data)
            if not self.spans or self.spans[-1][1] != piece.offset:
                self.spans.append([piece.offset, piece.offset])
            self.spans[-1][1] += len(piece.data)

    @property
    def missing(self) -> list[range]:
        gaps, reached = [], 0
        for start, stop in sorted([*self.spans, [self.length or 0] * 2]):
            gaps += [range(reached, start)] * (start > reached)
            reached = max(reached, stop)
        return gaps


def hear(samples: SampleFile, modes: Modes, delivery: Delivery, messages: Messages) -> pd.DataFrame:
    """The table of bursts."""
    links, rows, done = {number: link for number, (_, link) in modes.items()}, list[Any](), 0
    first = next(iter(links.values()))
    rate_hz = SAMPLE_RATE * first.band_hz
    with messages.bars.bar("Decoding", max(len(samples) * rate_hz / samples.rate_hz, 1)) as advance:

        def reached(stop: int) -> None:
            nonlocal done
            advance(max(stop - done, 0))
            done = max(stop, done)

        stream = AtRate(samples, rate_hz, reached)
        with naming_faults(first, np.zeros(1, np.uint64), lambda _: f"frame {len(rows)}"):
            for found in listen(stream, links):
                rows.append({"time_s": found.start / rate_hz} | _row(found, modes, delivery))
                if found.burst and _end(found, found.burst.link, rate_hz) > len(stream):
                    messages.warn("cut", "The recording ends within a burst, so it has been cut.")
    _warn(rows, delivery, messages)
    return pd.DataFrame(rows, columns=list(BURSTS.columns))


def _end(found: Found, link: BurstLink, rate_hz: float) -> float:
    return found.start + 0.999 * (layout_of(link).end_s - layout_of(link).start_s) * rate_hz


def _row(found: Found, modes: Modes, delivery: Delivery) -> dict[str, Any]:
    if (burst := found.burst) is None or found.number is None:
        counts = {"frames": 0, "frames_lost": 0, "lost": ""}
        return {"header_valid": False, "frequency_error_hz": found.shift_hz} | counts
    pieces = cargo.unpacked(burst.bits)
    for piece in filter(None, pieces):
        delivery.take(piece)
    lost = [k for k, piece in enumerate(pieces) if piece is None]
    return {
        "header_valid": True,
        "mode": modes[found.number][0],
        "frequency_error_hz": burst.shift_hz,
        "clock_error_ppm": 1e6 * burst.tuning.drift,
        "level_db": burst.level_db,
        "snr_db": burst.snr_db,
        "evm": burst.evm,
        "frames": len(pieces),
        "frames_lost": len(lost),
        "lost": " ".join(map(str, lost)),
    }


def _warn(rows: list[dict[str, Any]], delivery: Delivery, messages: Messages) -> None:
    if unread := sum(not row["header_valid"] for row in rows):
        messages.warn(
            "headers",
            f"{unread:,} of {len(rows):,} bursts had a header that was too weak, or that names a "
            "mode past the end of controller.modes. List the modes as the transmitter did.",
        )
    if delivery.foreign:
        messages.warn(
            "foreign",
            f"{delivery.foreign:,} frames belong to a payload of another length, and were left "
            "out. Split the recording between the two.",
        )
    strong = [row for row in rows if row["header_valid"] and row["snr_db"] > 25]
    if strong and all(row["frames_lost"] == row["frames"] for row in strong):
        messages.warn(
            "settings",
            "Strong bursts lost every frame. Check that the grid, the modes and their order, and "
            "run.burst_frames are the transmitter's.",
        )
