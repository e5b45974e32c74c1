"""Takes a radio's DC offset off its samples.

The mean of one burst is mostly the signal's own, and taking that off would cost frames. So the
offset is measured over a much longer window, and a slice's own mean is used only where it clearly
differs, as after a change of gain.
"""

from functools import lru_cache

import numpy as np

from leo_pass.tables.recordings.samples import SampleFile
from phy.arrays import Complexes

_BLOCKS = 32  # whose means give a mean's standard error
_STANDARD_ERRORS = 3.0  # chance passes this once in 3,000 times
_LEAST_WINDOW = 1 << 19


class DcBlocker:
    def __init__(self, file: SampleFile) -> None:
        self._file = file
        self._offset_over = lru_cache(maxsize=16)(self._measure_offset)

    def read(self, first: int, stop: int) -> Complexes:
        """The file's samples less the offset, in single precision."""
        samples = self._file.read(first, stop)
        size = max(_LEAST_WINDOW, 1 << (16 * len(samples)).bit_length())
        size = min(size, max(len(self._file), 1))
        window_start = max(min(first // size * size, len(self._file) - size), 0)
        offset = self._offset_over(window_start, size)
        if block := len(samples) // _BLOCKS:
            blocks = samples[: block * _BLOCKS].reshape(_BLOCKS, block)
            offset = _mean_if_distinct(blocks.mean(axis=1, dtype=np.complex128), offset)
        # Rounded last, or a large offset would swamp a weak signal of 32 bits.
        return np.asarray(samples - offset, np.complex64)

    def _measure_offset(self, first: int, size: int) -> complex:
        """The mean of `size` samples from `first`, or 0 if it is within chance of that."""
        if not (block := size // _BLOCKS):
            return 0j
        starts = range(first, first + block * _BLOCKS, block)
        means = [self._file.read(k, k + block).mean(dtype=np.complex128) for k in starts]
        return _mean_if_distinct(np.array(means), 0j)


def _mean_if_distinct(means: Complexes, otherwise: complex) -> complex:
    """The mean of the blocks' `means` if it differs significantly from `otherwise`, else that."""
    mean = complex(means.mean())
    standard_error = means.std(ddof=1) / np.sqrt(len(means))
    return mean if abs(mean - otherwise) > _STANDARD_ERRORS * standard_error else otherwise
