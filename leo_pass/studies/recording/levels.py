"""The level of a recording's samples, against the ±1 at which a radio clips I and Q."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from leo_pass.execution.messages import Messages

_CHUNK_BYTES = 1 << 20


@dataclass
class SampleLevels:
    """Running counts of the samples written, of those that would clip, and their peak."""

    samples: int = 0
    clipped: int = 0  # samples whose I or Q is past ±1
    peak: float = 0.0  # the largest magnitude

    def add(self, samples: np.ndarray) -> None:
        self.samples += len(samples)
        self.clipped += int(np.count_nonzero(np.maximum(abs(samples.real), abs(samples.imag)) > 1))
        self.peak = max(self.peak, float(abs(samples).max(initial=0.0)))


def scale_to_peak(file: BinaryIO, levels: SampleLevels, peak: float) -> float:
    """Scale the cf32 samples just written to `file`, in place. Returns the gain in dB."""
    gain = peak / levels.peak * (1 - 1e-6)  # so that rounding takes no sample past the peak
    file.flush()
    with Path(file.name).open("r+b") as samples:
        while chunk := samples.read(_CHUNK_BYTES):
            samples.seek(-len(chunk), 1)
            samples.write((np.frombuffer(chunk, "<f4") * gain).astype("<f4").tobytes())
    return 20 * math.log10(gain)


def warn_of_clipping(levels: SampleLevels, messages: Messages, *, is_received: bool) -> None:
    """Warn if a radio would clip. Received samples are seldom played, so they get only a note."""
    if not levels.clipped:
        return
    text = (
        f"{100 * levels.clipped / levels.samples:.3g}% of the samples have I or Q past ±1, which a "
        "radio would clip. To play them, record with --peak 0.9."
    )
    if is_received:
        messages.note(text)
    else:
        messages.warn("clipping", text)
