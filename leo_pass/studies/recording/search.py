"""Looks for a signal that is off the recording's centre, or whose I and Q are swapped.

The spectrogram gives a few likely places. One counts only if a frame there passes its CRC.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import fft, ndimage

from leo_pass.studies.recording.downconversion import Downconverter, FrontEnd
from leo_pass.studies.recording.receiving import Modes, band_hz_of, burst_s_of, detections
from leo_pass.tables.recordings.samples import SampleFile
from phy.receivers.synchronisation.acquisition import SAMPLE_RATE
from phy.receivers.synchronisation.search_ranges import MAX_CFO

MAX_SAMPLES = 1 << 24  # of a longer file, this many are looked at, spread evenly
_BINS_IN_BAND, _AVERAGED = 32, 32  # spectra in a row of the spectrogram
_PLACES, _BURSTS_TRIED = 3, 3


def find_signal(file: SampleFile, tried: FrontEnd, modes: Modes) -> FrontEnd | None:
    """A front end with which a frame arrives, if one can be found. None did with `tried`."""
    band_hz = band_hz_of(modes)
    rate_hz, step_hz = SAMPLE_RATE * band_hz, 1.5 * MAX_CFO * band_hz
    reach_s = 2 * max(burst_s_of(link) for _, link in modes.values())
    for swap_iq in (tried.swap_iq, not tried.swap_iq):
        centred = replace(tried, shift_hz=0.0, swap_iq=swap_iq)
        for time_s, centre_hz in _strongest_bands(file, centred, band_hz):
            for shift_hz in (centre_hz, centre_hz - step_hz, centre_hz + step_hz):
                stream = Downconverter(file, replace(centred, shift_hz=shift_hz), rate_hz)
                first, stop = (int((time_s + each) * rate_hz) for each in (-reach_s, reach_s))
                nearby = detections(stream, modes, range(max(first, 0), min(stop, len(stream))))
                for burst in islice(nearby, _BURSTS_TRIED):
                    if burst.found.burst and any(burst.frames):
                        return replace(centred, shift_hz=shift_hz + burst.found.burst.shift_hz)
    return None


def _strongest_bands(
    file: SampleFile, front_end: FrontEnd, band_hz: float
) -> Iterator[tuple[float, float]]:
    """The time and centre frequency of the strongest few bands, which do not overlap."""
    stream = Downconverter(file, front_end, file.rate_hz)
    bins = fft.next_fast_len(round(_BINS_IN_BAND * file.rate_hz / band_hz))
    size, width = bins * _AVERAGED, round(bins * band_hz / file.rate_hz) | 1
    rows = min(len(stream), MAX_SAMPLES) // size
    best, best_first, window = np.full(bins, -np.inf), np.zeros(bins), np.hanning(bins)
    for first in np.linspace(0, len(stream) - size, rows).astype(int).tolist():
        spectra = fft.fft(stream[first : first + size].reshape(_AVERAGED, bins) * window)
        # A mean of logarithms, so that a strong narrow carrier counts for little.
        levels = np.log((abs(spectra) ** 2).mean(axis=0) + 1e-100)
        levels = np.maximum(levels, levels.max() - np.log(1e6))
        scores = ndimage.uniform_filter1d(levels, width, mode="wrap")
        best_first[scores > best], best = first, np.maximum(best, scores)
    for _ in range(_PLACES):
        if best[peak := int(best.argmax())] == -np.inf:
            return
        centre_hz = fft.fftfreq(bins, 1 / file.rate_hz)[peak]
        yield (best_first[peak] + size / 2) / file.rate_hz, float(centre_hz)
        best[np.arange(peak - width // 2, peak + width // 2 + 1) % bins] = -np.inf
