"""The inner loop of `phy.waveforms.resampling`."""

import math

import numpy as np
from numpy.typing import NDArray

from phy.kernels.jit import kernel
from phy.kernels.simd import fma, load, pointer, splat


@kernel
def interpolate(
    parts: NDArray[np.float32],
    table: NDArray[np.float32],
    first: float,
    step: float,
    output: NDArray[np.complex64],
) -> None:
    """Fill `output` with samples at first + n·step, by the polyphase filter `table`.

    `parts` are real and imaginary in turn, and a row of `table` has each weight twice.

    The table's width is a multiple of 16, and `parts` must reach as far as it is read.
    """
    phases, width, zeros = len(table) - 1, table.shape[1], splat(0.0, pointer(table))
    for n in range(len(output)):
        position = first + n * step
        whole = math.floor(position)
        row, v = int((position - whole) * phases + 0.5) * width, zeros
        for k in range(0, width, 16):
            v = fma(load(parts, 2 * whole + k, v), load(table, row + k, v), v)
        real = ((v[0] + v[8]) + (v[4] + v[12])) + ((v[2] + v[10]) + (v[6] + v[14]))
        imaginary = ((v[1] + v[9]) + (v[5] + v[13])) + ((v[3] + v[11]) + (v[7] + v[15]))
        output[n] = complex(real, imaginary)
