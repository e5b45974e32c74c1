"""The draws of `phy.draws`, with one key in each lane."""

from typing import cast

import numpy as np

from phy.arrays import Complexes, Keys
from phy.draws import GOLDEN, MIX_1, MIX_2, Purpose, child
from phy.kernels.elementary import log, phasor
from phy.kernels.jit import inlined, kernel, routine
from phy.kernels.simd import (
    Pointer,
    Vector,
    as_bits,
    buffer,
    convert,
    from_bits,
    gather,
    is_single,
    lane_rows,
    lanes,
    pointer,
    real,
    scatter,
    select,
    splat,
    sqrt,
)

_BITS, _NOISE = int(Purpose.BITS), int(Purpose.NOISE)


def white_noise(keys: Keys, count: int) -> Complexes:
    """`complex_normal(words(keys, Purpose.NOISE, count))`, to rounding."""
    noise = np.empty((len(keys), count), np.complex128)
    _white_noise(np.ascontiguousarray(keys), noise)
    return noise


@kernel
def _white_noise(keys: Keys, noise: Complexes) -> None:
    like = splat(0.0, pointer(noise))
    frames, count = noise.shape
    for first in range(0, frames, lanes(like)):
        rows = lane_rows(first, frames, like)
        stream = _child(gather(keys, rows, 0), _NOISE)
        for i in range(count):
            scatter(noise, rows * count, i, _complex_normal(_child(stream, i), like))


def noise_spectrum(key: Keys, count: int) -> Complexes:
    """White noise in `count` bins of an FFT, to single precision. `key` has shape (1,).

    Bin k takes word k of the NOISE stream, and k is signed. So a wider spectrum holds a narrower.
    """
    positive_bins, noise = (count + 1) // 2, cast(Complexes, np.empty(count, np.complex64))
    stream, like = child(key, Purpose.NOISE), buffer(1, np.float32)
    _noise_run(stream, 0, noise[:positive_bins], like)
    _noise_run(stream, positive_bins - count, noise[positive_bins:], like)
    return noise


@kernel
def _noise_run(stream: Keys, start: int, noise: Complexes, scratch: Pointer) -> None:
    like = splat(0.0, pointer(scratch))
    origin = stream[0] + np.uint64(start) * GOLDEN
    for first in range(0, len(noise), lanes(like)):
        positions = lane_rows(first, len(noise), like)
        scatter(noise, positions, 0, _complex_normal(_child(positions * GOLDEN + origin, 0), like))


@inlined
def _child(keys: Vector, index: int) -> Vector:
    """`phy.draws.child`, with one key in each lane."""
    z = keys + np.uint64(index + 1) * GOLDEN
    z = (z ^ (z >> 30)) * MIX_1
    z = (z ^ (z >> 27)) * MIX_2
    return z ^ (z >> 31)


@inlined
def _complex_normal(word: Vector, like: Vector) -> Vector:
    high = convert(word >> 32, np.uint32)
    power = -log((convert(high, like) + 0.5) * 2.0**-32)
    if is_single(like):  # near 1 the uniform has lost its digits, but its complement has not
        rest = (convert(~high, like) + 0.5) * 2.0**-32
        power = select(rest < 1 / 128, rest * (1 + rest * (1 / 2 + rest * (1 / 3))), power)
    return sqrt(power) * phasor(convert(convert(word, np.uint32), like) * 2.0**-32)


@routine
def draw_noise(keys: Vector, noise: Pointer, count: int) -> None:
    """Fill `noise` with `count` CN(0, 1) values from each lane's NOISE stream."""
    stream = _child(keys, _NOISE)
    for i in range(count):
        noise[i] = _complex_normal(_child(stream, i), real(noise[0]))


@routine
def draw_bits(keys: Vector, packed: Pointer, count: int) -> None:
    """Fill 2·⌈count/64⌉ real vectors with 32 bits to a lane, for `bit` to read."""
    stream = _child(keys, _BITS)
    for i in range((count + 63) >> 6):
        word = _child(stream, i)
        packed[2 * i] = from_bits(convert(word, as_bits(packed[0])))
        packed[2 * i + 1] = from_bits(convert(word >> 32, as_bits(packed[0])))


@inlined
def bit(packed: Pointer, index: int) -> Vector:
    """A mask of the lanes in which bit `index` of `draw_bits`'s result is set."""
    return (as_bits(packed[index >> 5]) & (1 << (index & 31))) > 0
