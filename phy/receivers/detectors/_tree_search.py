"""The M- and T-algorithms together: a tree search that keeps the best paths at each step."""

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Complexes
from phy.kernels.jit import kernel

_DEPTH = 64  # a symbol is decided so many steps after its own


@kernel
def search(
    heard: Complexes, taps: Complexes, points: Complexes, count: int, most: int, margin: float
) -> NDArray[np.uint8]:
    """The labels of the `count` points x that it finds with the least ‖heard − F·x‖² − ‖x‖².

    F is lower triangular. Row k of `taps` is column k from the diagonal down, and its last row
    serves the remaining columns. It keeps `most` paths, and none `margin` worse than the best.
    """
    choices, width = len(points), taps.shape[1]
    decided, energies = np.empty(count, np.uint8), points.real**2 + points.imag**2
    # For each path: its cost, what its symbols add to the coming samples, and its latest labels.
    costs, trials = np.zeros(most), np.empty(most * choices)
    coming, next_coming = np.zeros((2, most, width), np.complex128)
    past, next_past = np.zeros((2, most, _DEPTH), np.uint8)
    paths = 1
    for step in range(count):
        oldest, best, row = step % _DEPTH, 0, min(step, len(taps) - 1)
        for k in range(paths * choices):
            path, choice = k // choices, k % choices
            miss = heard[step] - coming[path, 0] - points[choice] * taps[row, 0]
            trials[k] = costs[path] + miss.real**2 + miss.imag**2 - energies[choice]
            best = k if trials[k] < trials[best] else best
        least, settled = trials[best], past[best // choices, oldest]
        if step >= _DEPTH:
            decided[step - _DEPTH] = settled
        bar, tried, kept = least + margin, trials[: paths * choices], 0
        while np.count_nonzero(tried <= bar) > most and bar > least + 1e-9:
            bar = least + 0.9 * (bar - least)
        for k in range(len(tried)):
            path, choice = k // choices, k % choices
            if tried[k] <= bar and past[path, oldest] == settled and kept < most:
                for tap in range(1, width):
                    next_coming[kept, tap - 1] = coming[path, tap] + points[choice] * taps[row, tap]
                for age in range(_DEPTH):
                    next_past[kept, age] = past[path, age]
                next_past[kept, oldest], costs[kept] = choice, tried[k] - least
                kept += 1
        paths, coming, next_coming, past, next_past = kept, next_coming, coming, next_past, past
    for path in range(paths):
        for tap in range(len(heard) - count):
            miss = heard[count + tap] - coming[path, tap]
            costs[path] += miss.real**2 + miss.imag**2
    for step in range(max(count - _DEPTH, 0), count):
        decided[step] = past[costs[:paths].argmin(), step % _DEPTH]
    return decided
