"""Each symbol's LMMSE gain, the diagonal of Hᴴ·A⁻¹·H, as a sum over lags between subcarriers."""

from typing import NamedTuple

from phy.arrays import Complexes
from phy.kernels.jit import routine
from phy.kernels.simd import Pointer, abs2, conj, fma, lanes, splat
from phy.models.banded._algebra import BandCholesky, strip, substitute_pair
from phy.models.banded._channel import BandedChannel, sum_paths
from phy.models.banded._strips import subtract_products


class GainWorkspace(NamedTuple):
    """One thread's scratch for W = U⁻ᴴ·H·Dᴴ·F. Kernels see it through `simd.pointers`."""

    top: int  # the block rows that go from the first down
    ring_slots: Pointer  # where each block row is held while later ones need it

    rows: Pointer
    first_columns: Pointer  # the block columns that each row holds
    end_columns: Pointer
    energy: Pointer  # of each block column so far
    negligible: Pointer  # for how many rows it has added next to nothing
    correlation: Pointer  # by lag and strip


@routine
def correlate(
    h: BandedChannel,
    u: BandCholesky,
    w: GainWorkspace,
    first: int,
    floor: float,
    correlation: Complexes,
) -> None:
    """correlation[d, k] = Σ_m (WᴴW)[m − d, m][k, k], in the precision of its arguments.

    Each block column of W dies away from the band of H. It is dropped once its latest blocks,
    from which all the rest follow, each hold under `floor` of its energy.
    """
    count, width = u.subcarriers, u.width
    for m in range(count):
        w.energy[m], w.negligible[m] = 0.0, 0
    for i in range(count * u.strips):
        w.correlation[i] = splat(0j, w.rows)
    low, high = 0, count
    for step in range(count):
        m = u.order[step]
        start = min(max(0, m + first), high) if u.directions[m] < 0 else low
        stop = max(min(count, m + first + width), low) if m < w.top else high
        w.first_columns[m], w.end_columns[m] = start, stop
        _substitute(h, u, w, m, first)
        _add_lags(h, w, m, floor)
        if m < w.top:
            while low < min(stop, m + first + 1) and w.negligible[low] >= width - 1:
                low += 1
        elif u.directions[m] < 0:
            while high > max(start, m + first + width - 1) and w.negligible[high - 1] >= width - 1:
                high -= 1
    step = lanes(w.rows)
    for lag in range(count):
        for k in range(u.slots):
            correlation[lag, k] = w.correlation[lag * u.strips + k // step, k % step]


@routine
def _substitute(h: BandedChannel, u: BandCholesky, w: GainWorkspace, m: int, first: int) -> None:
    """Compute block row m of −W by forward substitution."""
    length, zero, size = u.strips * lanes(w.rows), splat(0j, w.rows), u.subcarriers * h.area
    sum_paths(h, m, 0, u.width, 0)
    for column in range(w.first_columns[m], w.end_columns[m]):
        band = column - m - first
        for v in range(u.strips):
            at = column * h.area + v * length
            target = w.rows + (w.ring_slots[m] * size + at)
            for i in range(0, u.slots, 2):
                own, lane, pair = i // lanes(zero), i % lanes(zero), (zero, zero)
                if 0 <= band < u.width:
                    left = h.summed + (band * h.area + own * length)
                    pair = subtract_products(pair, left, lane, h.bases + at, u.slots)
                for e in range(u.starts[m], u.starts[m + 1]):
                    k = u.earlier[e]
                    if w.first_columns[k] <= column < w.end_columns[k]:
                        left, right = (
                            strip(u, k, abs(m - k), own),
                            w.rows + (w.ring_slots[k] * size + at),
                        )
                        pair = subtract_products(pair, left, lane, right, u.slots)
                substitute_pair(
                    u, m, i, subtract_products(pair, strip(u, m, 0, own), lane, target, i), target
                )


@routine
def _add_lags(h: BandedChannel, w: GainWorkspace, m: int, floor: float) -> None:
    """Add block row m of W to the correlations, and note which columns have died away."""
    length, zero, low = h.strips * lanes(w.rows), splat(0j, w.rows), w.first_columns[m]
    row = w.rows + w.ring_slots[m] * h.subcarriers * h.area
    for column in range(low, w.end_columns[m]):
        latest = 0.0
        for v in range(h.strips):
            own, power = row + (column * h.area + v * length), splat(0.0, zero)
            for n in range(h.slots):
                power += abs2(own[n])
            w.correlation[v] += power
            for lane in range(lanes(power)):
                latest += power[lane]
        w.energy[column] += latest
        w.negligible[column] = w.negligible[column] + 1 if latest <= floor * w.energy[column] else 0
    for v in range(h.strips):
        for column in range(low + 1, w.end_columns[m]):
            own = row + (column * h.area + v * length)
            for lag in range(1, column - low + 1, 2):
                both = lag < column - low
                near, far = own + -lag * h.area, own + -(lag + both) * h.area
                one = two = zero
                for n in range(h.slots):
                    one, two = fma(conj(near[n]), own[n], one), fma(conj(far[n]), own[n], two)
                w.correlation[lag * h.strips + v] += one
                if both:
                    w.correlation[(lag + 1) * h.strips + v] += two
