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
_BINS_IN_BAND = 32
_SPECTRA_AVERAGED = 32  # in each row of the spectrogram
_CANDIDATES = 3
_BURSTS_TRIED = 3


def find_signal(file: SampleFile, tried: FrontEnd, modes: Modes) -> FrontEnd | None:
    """Search for a front end with which a frame arrives, after none did with `tried`."""
    band_hz = band_hz_of(modes)
    rate_hz = SAMPLE_RATE * band_hz
    step_hz = 1.5 * MAX_CFO * band_hz
    half_window_s = 2 * max(burst_s_of(link) for _, link in modes.values())
    for swap_iq in (tried.swap_iq, not tried.swap_iq):
        centred = replace(tried, shift_hz=0.0, swap_iq=swap_iq)
        for time_s, centre_hz in _strongest_bands(file, centred, band_hz):
            for shift_hz in (centre_hz, centre_hz - step_hz, centre_hz + step_hz):
                stream = Downconverter(file, replace(centred, shift_hz=shift_hz), rate_hz)
                first, stop = (
                    int((time_s + each) * rate_hz) for each in (-half_window_s, half_window_s)
                )
                nearby = detections(stream, modes, range(max(first, 0), min(stop, len(stream))))
                for burst in islice(nearby, _BURSTS_TRIED):
                    if burst.found.burst and any(burst.frames):
                        return replace(centred, shift_hz=shift_hz + burst.found.burst.cfo_hz)
    return None


def _strongest_bands(
    file: SampleFile, front_end: FrontEnd, band_hz: float
) -> Iterator[tuple[float, float]]:
    """Yield the time in s and centre in Hz of the strongest few bands, which do not overlap.

    Each row of the spectrogram is a mean of Hann-windowed periodograms. A band's score is its mean
    log power, in the row where that is highest.
    """
    stream = Downconverter(file, front_end, file.rate_hz)
    bins = fft.next_fast_len(round(_BINS_IN_BAND * file.rate_hz / band_hz))
    row_samples = bins * _SPECTRA_AVERAGED
    band_bins = round(bins * band_hz / file.rate_hz) | 1
    rows = min(len(stream), MAX_SAMPLES) // row_samples
    best_scores = np.full(bins, -np.inf)
    best_first = np.zeros(bins)
    window = np.hanning(bins)
    for first in np.linspace(0, len(stream) - row_samples, rows).astype(int).tolist():
        spectra = fft.fft(
            stream[first : first + row_samples].reshape(_SPECTRA_AVERAGED, bins) * window
        )
        # A mean of logarithms, so that a strong narrow carrier counts for little.
        log_power = np.log((abs(spectra) ** 2).mean(axis=0) + 1e-100)
        log_power = np.maximum(log_power, log_power.max() - np.log(1e6))
        scores = ndimage.uniform_filter1d(log_power, band_bins, mode="wrap")
        best_first[scores > best_scores] = first
        best_scores = np.maximum(best_scores, scores)
    for _ in range(_CANDIDATES):
        if best_scores[peak := int(best_scores.argmax())] == -np.inf:
            return
        centre_hz = fft.fftfreq(bins, 1 / file.rate_hz)[peak]
        yield (best_first[peak] + row_samples / 2) / file.rate_hz, float(centre_hz)
        best_scores[np.arange(peak - band_bins // 2, peak + band_bins // 2 + 1) % bins] = -np.inf
