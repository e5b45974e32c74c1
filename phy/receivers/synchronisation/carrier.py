"""A burst's carrier frequency offset (CFO) and Doppler rate, by maximum likelihood on its pilots.

The estimate maximises |Σ c_k·exp(−j2π(f·s_k + r·s_k²))|, where c_k is block k's correlation with
its pilots and s_k is its time from the middle, in spans of the blocks. A grid comes first, and
then Newton's method.

The preamble has already removed the CFO at the burst's start, so the grid's CFOs are counted from
there. Pilots cannot tell apart offsets that turn a whole cycle between them, but the rate may
still carry the frequency through many such offsets within a burst.
"""

import math
from dataclasses import dataclass

import numpy as np

from phy.arrays import Complexes, Floats
from phy.receivers.synchronisation.search_ranges import max_doppler_rate_hz_s
from phy.waveforms.taps import turns

_PREAMBLE_CFO_ERROR = 5e-4  # cycles in a sample
_CFO_STEP, _RATE_STEP = 0.4, 1.0  # of the grid, in cycles over a span
_MOST_CYCLES = 128.0  # of r, and of f in steps, in one grid. It bounds the work.
# What a search over half as long a span can leave of f and r.
_LEFT_CYCLES = 4.0, 16.0


@dataclass(frozen=True)
class _Grid:
    """Trial values of f and r over the first `blocks`, and the phasors that undo each."""

    blocks: int
    span: float  # in samples, as is `middle`
    middle: float
    since: Floats  # s_k
    anchor: float  # the s at which the CFO is already known
    cfos: Floats  # at the anchor
    rates: Floats
    cfo_phasors: Complexes  # (blocks, CFOs)
    rate_phasors: Complexes  # (rates, blocks)


class CarrierSearch:
    """For blocks at the samples `middles`, with the pilots' `energy` in each.

    A grid over a long burst would be too large. So the search starts on the first part, and
    doubles that until it has the whole.
    """

    def __init__(self, middles: Floats, energy: Floats, sample_rate_hz: float) -> None:
        self._middles, self._energy = middles, energy
        gap, elapsed = float(np.diff(middles).max()), middles - middles[0]
        curvature = max_doppler_rate_hz_s(gap / sample_rate_hz) / 2 / sample_rate_hz**2
        blocks = int(np.searchsorted(elapsed, math.sqrt(_MOST_CYCLES / curvature), "right"))
        blocks = min(max(blocks, 4), len(middles))
        span = float(elapsed[blocks - 1])
        most_rate = curvature * span**2
        # The rate's share allows for a terminal that retunes within the burst.
        most_cfo = min(
            _PREAMBLE_CFO_ERROR * span + most_rate, 0.5 * span / gap, _MOST_CYCLES * _CFO_STEP
        )
        self._grids = [self._grid(blocks, float(middles[:2].mean()), most_cfo, most_rate)]
        while blocks < len(middles):
            blocks = max(
                int(np.searchsorted(elapsed, 2 * elapsed[blocks - 1], "right")), blocks + 1
            )
            self._grids.append(self._grid(blocks, self._grids[-1].middle, *_LEFT_CYCLES))

    def phase(self, correlations: Complexes, at: Floats) -> tuple[Floats, Floats]:
        """The fitted phase in radians, less a constant: at each block, and at the samples `at`."""
        origin, terms = self._grids[-1].middle, np.zeros(2)  # cycles in a sample, and in its square

        def cycles(samples: Floats) -> Floats:
            return np.asarray((samples - origin) * (terms[0] + terms[1] * (samples - origin)))

        left = correlations
        for grid in self._grids:
            cfo, rate = self._fit(grid, left[: grid.blocks])
            curvature = rate / grid.span**2
            terms += cfo / grid.span + 2 * curvature * (origin - grid.middle), curvature
            if grid is not self._grids[-1]:
                left = correlations * turns(-cycles(self._middles))
        return 2 * np.pi * cycles(self._middles), 2 * np.pi * cycles(at)

    def _grid(self, blocks: int, anchor_sample: float, most_cfo: float, most_rate: float) -> _Grid:
        middles = self._middles[:blocks]
        span, middle = float(np.ptp(middles)), float(middles.mean())
        since, anchor = (middles - middle) / span, (anchor_sample - middle) / span
        cfos = np.linspace(-most_cfo, most_cfo, 2 * math.ceil(most_cfo / _CFO_STEP) + 1)
        rates = np.linspace(-most_rate, most_rate, 2 * math.ceil(most_rate / _RATE_STEP) + 1)
        phasors = turns(-np.outer(since, cfos)), turns(-np.outer(rates, (since - anchor) ** 2))
        return _Grid(blocks, span, middle, since, anchor, cfos, rates, *phasors)

    def _fit(self, grid: _Grid, correlations: Complexes) -> tuple[float, float]:
        """f and r."""
        sizes = abs((correlations * grid.rate_phasors) @ grid.cfo_phasors)
        row, column = np.unravel_index(sizes.argmax(), sizes.shape)
        rate = grid.rates[row]
        found = np.array([0.0, grid.cfos[column] - 2 * grid.anchor * rate, rate])
        powers, weights = grid.since ** np.arange(3)[:, None], self._energy[: grid.blocks]
        found[0] = np.angle(correlations @ turns(-(found @ powers))) / (2 * np.pi)
        for _ in range(2):  # Newton's method, with the curvature that each block has on average
            turned = correlations * turns(-(found @ powers))
            hessian = (powers * weights) @ powers.T * (turned.real.sum() / weights.sum() + 1e-30)
            hessian[2, 2] += 1 / (2 * np.pi * grid.rates[-1]) ** 2  # a short burst hides its rate
            step = np.linalg.solve(hessian, powers @ turned.imag) / (2 * np.pi)
            found += np.clip(step, -0.5, 0.5)
        return float(found[1]), float(found[2])
