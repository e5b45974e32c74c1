"""Each symbol's gain, as a sum over the lags between subcarriers."""

from typing import NamedTuple

from phy.arrays import Complexes
from phy.kernels.jit import routine
from phy.kernels.simd import Pointer, abs2, conj, fma, lanes, splat
from phy.models.banded._algebra import Band, finish, strip
from phy.models.banded._channel import Channel, mix
from phy.models.banded._strips import less_products


class Sweep(NamedTuple):
    """One thread's room for W = U⁻ᴴ·H·Dᴴ·F. Kernels see it through `simd.pointers`."""

    top: int  # the block rows that go from the first down
    places: Pointer  # where each block row is held while later ones need it

    rows: Pointer
    lows: Pointer  # the block columns that each row holds
    highs: Pointer
    energy: Pointer  # of each block column so far
    quiet: Pointer  # for how many rows it has added next to nothing
    correlation: Pointer  # by lag and strip


@routine
def correlate(
    h: Channel, u: Band, w: Sweep, first: int, floor: float, correlation: Complexes
) -> None:
    """correlation[d, k] = Σ_m (WᴴW)[m − d, m][k, k], in the precision of its arguments.

    Each block column of W dies away from the band of H. It is dropped once its latest blocks,
    from which all the rest follow, each hold under `floor` of its energy.
    """
    count, width = u.subcarriers, u.width
    for m in range(count):
        w.energy[m], w.quiet[m] = 0.0, 0
    for i in range(count * u.strips):
        w.correlation[i] = splat(0j, w.rows)
    low, high = 0, count
    for step in range(count):
        m = u.order[step]
        start = min(max(0, m + first), high) if u.ways[m] < 0 else low
        stop = max(min(count, m + first + width), low) if m < w.top else high
        w.lows[m], w.highs[m] = start, stop
        _substitute(h, u, w, m, first)
        _add_lags(h, w, m, floor)
        if m < w.top:
            while low < min(stop, m + first + 1) and w.quiet[low] >= width - 1:
                low += 1
        elif u.ways[m] < 0:
            while high > max(start, m + first + width - 1) and w.quiet[high - 1] >= width - 1:
                high -= 1
    step = lanes(w.rows)
    for lag in range(count):
        for k in range(u.slots):
            correlation[lag, k] = w.correlation[lag * u.strips + k // step, k % step]


@routine
def _substitute(h: Channel, u: Band, w: Sweep, m: int, first: int) -> None:
    """Block row m of −W."""
    length, zero, size = u.strips * lanes(w.rows), splat(0j, w.rows), u.subcarriers * h.area
    mix(h, m, 0, u.width, 0)
    for column in range(w.lows[m], w.highs[m]):
        band = column - m - first
        for v in range(u.strips):
            at = column * h.area + v * length
            target = w.rows + (w.places[m] * size + at)
            for i in range(0, u.slots, 2):
                own, lane, pair = i // lanes(zero), i % lanes(zero), (zero, zero)
                if 0 <= band < u.width:
                    left = h.mixed + (band * h.area + own * length)
                    pair = less_products(pair, left, lane, h.bases + at, u.slots)
                for e in range(u.starts[m], u.starts[m + 1]):
                    k = u.earlier[e]
                    if w.lows[k] <= column < w.highs[k]:
                        left, right = (
                            strip(u, k, abs(m - k), own),
                            w.rows + (w.places[k] * size + at),
                        )
                        pair = less_products(pair, left, lane, right, u.slots)
                finish(u, m, i, less_products(pair, strip(u, m, 0, own), lane, target, i), target)


@routine
def _add_lags(h: Channel, w: Sweep, m: int, floor: float) -> None:
    length, zero, low = h.strips * lanes(w.rows), splat(0j, w.rows), w.lows[m]
    row = w.rows + w.places[m] * h.subcarriers * h.area
    for column in range(low, w.highs[m]):
        latest = 0.0
        for v in range(h.strips):
            own, power = row + (column * h.area + v * length), splat(0.0, zero)
            for n in range(h.slots):
                power += abs2(own[n])
            w.correlation[v] += power
            for lane in range(lanes(power)):
                latest += power[lane]
        w.energy[column] += latest
        w.quiet[column] = w.quiet[column] + 1 if latest <= floor * w.energy[column] else 0
    for v in range(h.strips):
        for column in range(low + 1, w.highs[m]):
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
