"""A digital down-converter: from a file's samples to the receiver's, centred on the signal.

file → DC blocker → swap I and Q → take off the frequency offset and the Doppler → resample
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from leo_pass.studies.recording.dc_offset import DcBlocker
from leo_pass.studies.recording.doppler import PassDoppler
from leo_pass.tables.recordings.samples import SampleFile
from phy.arrays import Complexes, Floats, Integers
from phy.waveforms.resampling import resampled
from phy.waveforms.taps import phasors

_RESAMPLER_MARGIN = 12  # samples at the lower rate, which the resampler reads past each end


@dataclass(frozen=True)
class FrontEnd:
    """Where the signal lies in a recording."""

    shift_hz: float = 0.0  # the carrier, less the recording's centre frequency
    swap_iq: bool = False
    undoes_retuning: bool = True  # if so, `shift_hz` is from the first capture's centre
    doppler: PassDoppler | None = None

    def offsets_hz(self, file: SampleFile) -> Floats:
        """The carrier less the centre frequency, for each capture."""
        stated = [each.frequency_hz for each in file.captures]
        first_hz = file.centre_hz
        retuned_hz = np.array([0.0 if each is None else each - first_hz for each in stated])
        return np.asarray(self.shift_hz - retuned_hz * self.undoes_retuning)


class Downconverter:
    """A file's samples, mixed to baseband and resampled to `rate_hz`, read by slicing.

    The oscillator's phase and the path's delay run on without a step from one capture to the next.
    `on_progress` is called with the place in the file at which each slice ends.
    """

    def __init__(
        self,
        file: SampleFile,
        front_end: FrontEnd,
        rate_hz: float,
        on_progress: Callable[[int], None] = lambda sample: None,
    ) -> None:
        self._file = file
        self._swap_iq = front_end.swap_iq
        self._doppler = front_end.doppler
        self.rate_hz = rate_hz
        self._step = file.rate_hz / rate_hz
        self._on_progress = on_progress
        self._dc_blocker = DcBlocker(file)
        self._capture_starts = np.array([each.first for each in file.captures])
        self._offsets_hz = front_end.offsets_hz(file)
        self._needs_mixing = bool(self._doppler or self._offsets_hz.any())
        lengths_s = file.capture_lengths_s
        self._start_phase_cycles = _exclusive_cumsum(self._offsets_hz * lengths_s % 1)
        if self._doppler:
            captures = np.arange(len(lengths_s))
            at_start_s = self._doppler.delay_s(captures, 0 * lengths_s)
            growth_s = self._doppler.delay_s(captures, lengths_s) - at_start_s
            self._delay_bias_s = _exclusive_cumsum(growth_s) - at_start_s
        self._length = int((len(file) - self._delay_s(len(file)) * file.rate_hz) / self._step)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Complexes:
        first, stop, _ = span.indices(len(self))
        count = max(stop - first, 0)
        start = self.position(first)
        end = self.position(stop)
        self._on_progress(int(end))
        if self._step == 1 and not self._doppler:
            return self._mixed(first, stop)
        margin = math.ceil(_RESAMPLER_MARGIN * max(self._step, 1))
        low = max(int(start) - margin, 0)
        step = (end - start) / count if count else self._step
        return resampled(self._mixed(low, int(end) + margin), start - low, step, count)

    def position(self, sample: float) -> float:
        """Where one of these samples lies in the file, counted in the file's samples."""
        position = undelayed = sample * self._step
        for _ in range(2 if self._doppler else 0):  # each round gains a factor of c/v
            position = undelayed + float(self._delay_s(position)) * self._file.rate_hz
        return position

    def oscillator_hz(self, sample: float) -> float:
        """The frequency that the mixer takes off at one of these samples."""
        capture, elapsed_s = self._capture_and_time(self.position(sample))
        doppler_hz = self._doppler.doppler_hz(capture, elapsed_s) if self._doppler else 0.0
        return float(self._offsets_hz[capture] + doppler_hz)

    def _mixed(self, first: int, stop: int) -> Complexes:
        """A span of the file's samples at its own rate, with the carrier moved to 0 Hz."""
        samples = self._dc_blocker.read(first, stop)
        if self._swap_iq:
            samples = 1j * samples.conj()
        if not self._needs_mixing:
            return samples
        positions = first + np.arange(len(samples))
        capture, elapsed_s = self._capture_and_time(positions)
        cycles = self._start_phase_cycles[capture] + self._offsets_hz[capture] * elapsed_s
        if self._doppler:
            cycles -= self._doppler.carrier_hz * self._delay_s(positions)
        return np.asarray(samples * phasors(-2 * np.pi * cycles), np.complex64)

    def _delay_s(self, positions: ArrayLike) -> Floats:
        """How much the path's delay has grown since the file's first sample."""
        if not self._doppler:
            return np.zeros(np.shape(positions))
        capture, elapsed_s = self._capture_and_time(positions)
        return np.asarray(self._doppler.delay_s(capture, elapsed_s) + self._delay_bias_s[capture])

    def _capture_and_time(self, positions: ArrayLike) -> tuple[Integers, Floats]:
        """The capture that holds each position in the file, and the time since it began."""
        at = np.asarray(positions)
        capture = np.maximum(np.searchsorted(self._capture_starts, at, "right") - 1, 0)
        return capture, (at - self._capture_starts[capture]) / self._file.rate_hz


def _exclusive_cumsum(values: Floats) -> Floats:
    return np.asarray(values.cumsum() - values)
