"""Correction of a burst's coarse CFO, level, timing offset and sampling clock offset."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from phy.arrays import Complexes
from phy.bursts.burst_format import BurstFormat
from phy.receivers.synchronisation.acquisition import SAMPLE_RATE, PreambleDetection
from phy.waveforms.preamble import CHIPS
from phy.waveforms.taps import phase_ramps


class SampleSource(Protocol):
    """An array, or whatever gives one for a slice, such as a file."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Complexes: ...


@dataclass(frozen=True)
class Tuning:
    """The corrections that took the input's samples to those of a format's `rx_waveform`."""

    origin: float  # the input sample at which the format's time begins
    clock_offset: float  # how much faster that time runs than the input's
    cfo: float  # cycles in a sample, which were removed from `origin` on
    scale: float  # by which the samples were divided


class Tuner:
    """Cuts one burst out of the input and corrects it. `received` is the result of `tuning`."""

    def __init__(
        self, samples: SampleSource, preamble: PreambleDetection, burst_format: BurstFormat
    ) -> None:
        self._preamble = preamble
        self._format = burst_format
        self._rate_hz = SAMPLE_RATE * burst_format.link.band_hz

        waveform = burst_format.rx_waveform
        self._first = max(int(preamble.start - burst_format.start_s * self._rate_hz) - 32, 0)
        count = int(1.001 * waveform.length / waveform.rate_hz * self._rate_hz) + 64
        burst = samples[self._first : self._first + count]

        preamble_samples = burst[int(preamble.start) - self._first :][: 2 * CHIPS]
        self._scale = float(abs(preamble_samples).mean(dtype=float))
        derotation = phase_ramps(np.array([-preamble.cfo]), len(burst), dtype=np.complex64)[0]
        self._derotated = np.asarray(burst * derotation * (1 / self._scale))
        self.retime(0.0)

    def retime(self, clock_offset: float) -> None:
        """Resample the burst for this sampling clock offset, about the preamble's start."""
        burst_format, waveform, cfo = self._format, self._format.rx_waveform, self._preamble.cfo
        rate_hz = self._rate_hz / (1 + clock_offset)
        origin = self._preamble.start - burst_format.start_s * rate_hz
        self.tuning = Tuning(origin, clock_offset, cfo, self._scale)

        first, step = origin - self._first, rate_hz / waveform.rate_hz
        self.received = burst_format.to_rx_rate(self._derotated, first, step)
        phasor_at_origin = np.exp(2j * np.pi * cfo * first)
        self.received *= phasor_at_origin * np.conj(burst_format.centring(waveform))
