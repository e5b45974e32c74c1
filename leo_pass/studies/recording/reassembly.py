"""Puts a payload together from frames, and keeps other payloads out of it.

A frame gives its offset and the payload's length, but nothing that names the payload. Offsets rise
within one transmission, so a frame whose offset falls back starts another. That one may fill the
first one's gaps only if the two agree wherever both have data.
"""

import io
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import IO

from leo_pass.studies.recording.framing import Fragment

_CHUNK_BYTES = 1 << 20


@dataclass
class _Transmission:
    start_s: float
    length: int  # of its payload
    next_offset: int = 0
    frames: int = 0
    added: list[range] = field(default_factory=list)  # bytes that no earlier one gave
    matched_bytes: int = 0
    differs: bool = False


class Reassembly:
    """The first payload of a recording. Its bytes are kept in `scratch`, so memory stays flat."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self._held: list[range] = []  # in order, and apart
        self._current: _Transmission | None = None
        self.length: int | None = None
        self.other_frames = 0  # those of other payloads, which are left out
        self.other_start_s: float | None = None
        self.filled_bytes = 0  # those taken from later transmissions
        self.matched_bytes = 0  # on which those transmissions agreed with earlier ones

    def add(self, fragment: Fragment, time_s: float) -> None:
        """Take a frame that passed its CRC, from the burst at `time_s`."""
        self.length = fragment.length if self.length is None else self.length
        current = self._current
        if (
            current is None
            or fragment.length != current.length
            or fragment.offset < current.next_offset
        ):
            self.end_transmission()
            current = _Transmission(time_s, fragment.length, differs=fragment.length != self.length)
            self._current = current
        current.frames += 1
        current.next_offset = fragment.offset + len(fragment.data)
        if current.differs:
            return
        for span, is_held in self._split(range(fragment.offset, current.next_offset)):
            data = fragment.data[span.start - fragment.offset : span.stop - fragment.offset]
            self._scratch.seek(span.start)
            if is_held:
                current.differs |= self._scratch.read(len(data)) != data
                current.matched_bytes += len(data)
            else:
                self._scratch.write(data)
                _append(current.added, span)

    def end_transmission(self) -> None:
        """Accept or reject the transmission in progress. Call it after the last frame too."""
        ended, self._current = self._current, None
        if ended and ended.differs:
            self.other_frames += ended.frames
            self.other_start_s = ended.start_s if self.other_start_s is None else self.other_start_s
        elif ended and ended.added:
            if self._held:
                self.filled_bytes += sum(map(len, ended.added))
                self.matched_bytes += ended.matched_bytes
            spans, self._held = sorted(self._held + ended.added, key=lambda span: span.start), []
            for span in spans:
                _append(self._held, span)

    @property
    def missing(self) -> list[range]:
        """The spans of the payload's bytes that no frame gave."""
        return [span for span, is_held in self._split(range(self.length or 0)) if not is_held]

    @property
    def is_whole(self) -> bool:
        return self.length is not None and not self.missing

    def write(self, file: IO[bytes]) -> None:
        """Write the payload to an empty file, with zeros for what is missing."""
        for span in self._held:
            self._scratch.seek(span.start)
            file.seek(span.start)
            for start in span[::_CHUNK_BYTES]:
                file.write(self._scratch.read(min(_CHUNK_BYTES, span.stop - start)))
        if file.tell() < (self.length or 0):
            file.seek((self.length or 0) - 1)
            file.write(b"\0")

    def to_bytes(self) -> bytes:
        self.write(file := io.BytesIO())
        return file.getvalue()

    def _split(self, span: range) -> list[tuple[range, bool]]:
        """The parts of a span of bytes, each with whether it is already held."""
        parts, start = [], span.start
        k = bisect_right(self._held, start, key=lambda held: held.stop)
        while start < span.stop:
            held = self._held[k] if k < len(self._held) else range(span.stop, span.stop)
            is_held = held.start <= start
            stop = min(held.stop if is_held else held.start, span.stop)
            parts.append((range(start, stop), is_held))
            start, k = stop, k + is_held
        return parts


def _append(spans: list[range], span: range) -> None:
    """Append a span, or join it to the last one if they touch."""
    if spans and spans[-1].stop == span.start:
        span = range(spans.pop().start, span.stop)
    spans.append(span)
