"""Complex samples on disk, as radios write them, read a slice at a time."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from leo_pass.errors import InputError
from phy.arrays import Complexes, Floats

_DATATYPE = re.compile(r"c(?P<kind>[fiu])(?P<bits>8|16|32|64)(?:_(?P<order>[lb])e)?")
_OTHER_NAMES = {"fc32": "cf32", "complex64": "cf32", "sc16": "ci16", "cs16": "ci16"}
_OTHER_NAMES |= {"sc8": "ci8", "cs8": "ci8"}


class Extent(NamedTuple):
    """`size` bytes of a file, from `offset` on."""

    path: Path
    offset: int
    size: int

    @classmethod
    def whole(cls, path: Path) -> "Extent":
        return cls(path, 0, path.stat().st_size)


class Datatype(NamedTuple):
    """How each of I and Q is stored."""

    kind: str  # "f", "i" or "u"
    width: int  # in bytes
    order: str = "<"

    @property
    def sample_bytes(self) -> int:
        return 2 * self.width

    def values(self, data: bytes) -> np.ndarray:
        """Convert bytes to floats that hold I and Q in turn. An integer's full scale is ±1."""
        width = self.width
        if width == 3:  # NumPy has no such type, so each gains a low byte of zero
            triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
            data, width = np.pad(triples, ((0, 0), (1, 0))).tobytes(), 4
        stored = np.frombuffer(data, f"{self.order}{self.kind}{width}")
        if self.kind == "f":
            with np.errstate(invalid="ignore"):
                return np.where(abs(stored) <= np.finfo(np.float32).max, stored, 0)
        if self.kind == "u":  # zero is at mid-scale
            stored = (stored ^ (1 << 8 * width - 1)).view(f"i{width}")
        floats: np.ndarray = stored.astype(np.float32 if width <= 2 else np.float64)
        return np.asarray(floats * 2.0 ** (1 - 8 * width))


def parse_datatype(name: object) -> Datatype:
    """Read SigMF's name for a datatype. With no byte order, it is little-endian."""
    text = str(name).strip().lower()
    form = _DATATYPE.fullmatch(_OTHER_NAMES.get(text, text))
    if form is None or (form["kind"] == "f" and form["bits"] in ("8", "16")):
        real = " Those are real samples, and a burst needs complex ones." * text.startswith("r")
        raise InputError(
            f"The datatype {str(name)[:40]!r} is not one that can be read.{real} Give one like "
            "cf32_le, ci16_le, ci8 or cu8."
        )
    return Datatype(form["kind"], int(form["bits"]) // 8, ">" if form["order"] == "b" else "<")


class Capture(NamedTuple):
    """A run of samples that were taken without a break, at one tuning."""

    first: int = 0  # the index of its first sample
    skipped_bytes: int = 0  # all the headers before that sample
    frequency_hz: float | None = None  # of the recording's centre
    datetime: str | None = None  # as the metadata spells it
    dropped: int = 0  # samples that the radio lost since the capture before


@dataclass(frozen=True)
class SampleFile:
    """The samples in part of a file. `captures` are in order, and the first starts at sample 0."""

    extent: Extent
    datatype: Datatype
    rate_hz: float
    captures: Sequence[Capture] = (Capture(),)

    def __len__(self) -> int:
        return self._data_bytes // self.datatype.sample_bytes

    @property
    def ends_within_a_sample(self) -> bool:
        return self._data_bytes % self.datatype.sample_bytes != 0

    @property
    def capture_lengths_s(self) -> Floats:
        firsts = [each.first for each in self.captures]
        return np.asarray(np.diff(firsts, append=len(self)) / self.rate_hz)

    @property
    def centre_hz(self) -> float:
        """The first centre frequency that a capture gives, or 0."""
        return next((c.frequency_hz for c in self.captures if c.frequency_hz is not None), 0.0)

    @property
    def _data_bytes(self) -> int:
        return max(self.extent.size - self.captures[-1].skipped_bytes, 0)

    def read(self, first: int, stop: int) -> Complexes:
        """Samples from `first` up to `stop`, in double precision if the datatype needs it."""
        values = self.datatype.values(self._bytes(first, min(stop, len(self))))
        return values.view(np.result_type(values, np.complex64))

    def _bytes(self, first: int, stop: int) -> bytes:
        size, parts = self.datatype.sample_bytes, []
        k = bisect_right(self.captures, first, key=lambda capture: capture.first)
        with self.extent.path.open("rb") as file:
            while first < stop:
                end = min(self.captures[k].first, stop) if k < len(self.captures) else stop
                file.seek(self.extent.offset + self.captures[k - 1].skipped_bytes + first * size)
                parts.append(file.read((end - first) * size).ljust((end - first) * size, b"\0"))
                first, k = end, k + 1
        return b"".join(parts)
