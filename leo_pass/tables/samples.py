"""Complex samples on disk, as radios write them, read a slice at a time."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leo_pass.errors import InputError
from phy.arrays import Complexes

_DATATYPE = re.compile(r"c(?P<kind>[fiu])(?P<bits>8|16|32|64)(?:_(?P<order>[lb])e)?")
_OTHER_NAMES = {"fc32": "cf32", "complex64": "cf32", "sc16": "ci16", "cs16": "ci16"}
_OTHER_NAMES |= {"sc8": "ci8", "cs8": "ci8"}
_MARGIN = 12  # samples at the lower rate, which the resampler reads past each end


def part_type(datatype: object) -> np.dtype:
    """That of a real or an imaginary part, from SigMF's name. With no byte order, it is little."""
    text = str(datatype).strip().lower()
    form = _DATATYPE.fullmatch(_OTHER_NAMES.get(text, text))
    if form is None or (form["kind"] == "f" and form["bits"] in ("8", "16")):
        real = " Those are real samples, and a burst needs complex ones." * text.startswith("r")
        raise InputError(
            f"The datatype {str(datatype)[:40]!r} is not one that can be read.{real} Give one like "
            "cf32_le, ci16_le, ci8 or cu8."
        )
    return np.dtype(f"{'>' if form['order'] == 'b' else '<'}{form['kind']}{int(form['bits']) // 8}")


@dataclass(frozen=True)
class SampleFile:
    """`size` bytes of a file, from `offset` on."""

    path: Path
    offset: int
    size: int
    part: np.dtype
    rate_hz: float

    def __len__(self) -> int:
        return self.size // (2 * self.part.itemsize)

    def read(self, first: int, stop: int) -> Complexes:
        """With any DC offset taken off. Integers are scaled to a full scale of 1."""
        count, start = max(min(stop, len(self)) - first, 0), 2 * self.part.itemsize * first
        parts = np.fromfile(self.path, self.part, 2 * count, offset=self.offset + start)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = parts[: len(parts) & ~1].astype(np.float32, copy=False)
        if self.part.kind != "f":
            parts *= np.float32(2.0 ** (1 - 8 * self.part.itemsize))
        if not np.isfinite(parts).all():
            parts[~np.isfinite(parts)] = 0
        samples = parts.view(np.complex64)
        samples -= complex(samples.sum(dtype=np.complex128)) / max(len(samples), 1)
        return np.asarray(samples)


class AtRate:
    """A file's samples at another rate. `reached` is told how far into them each slice ends."""

    def __init__(self, file: SampleFile, rate_hz: float, reached: Callable[[int], None]) -> None:
        self._file, self._step, self._reached = file, file.rate_hz / rate_hz, reached

    def __len__(self) -> int:
        return int(len(self._file) / self._step)

    def __getitem__(self, span: slice) -> Complexes:
        from phy.waveforms.resampling import resampled  # it loads the compiler

        first, stop, _ = span.indices(len(self))
        self._reached(stop)
        if self._step == 1:
            return self._file.read(first, stop)
        margin = math.ceil(_MARGIN * max(self._step, 1))
        low = max(int(first * self._step) - margin, 0)
        samples = self._file.read(low, int(stop * self._step) + margin)
        return resampled(samples, first * self._step - low, self._step, max(stop - first, 0))
