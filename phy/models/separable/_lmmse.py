"""Uncoded separable frames from their keys to their error counts, and the LMMSE step alone."""

import numpy as np

from phy.arrays import Complexes, Floats, Integers, Keys
from phy.kernels.draws import draw_bits, draw_noise
from phy.kernels.jit import kernel
from phy.kernels.simd import (
    Pointer,
    convert,
    gather,
    is_single,
    lane_rows,
    lanes,
    register_pointer,
    register_pointers,
    scatter,
    splat,
)
from phy.models.separable._blocks import Solver, channel_power, load_paths
from phy.models.separable._subcarriers import equalise, to_time_frequency
from phy.modulation._symbols import QamParameters, count_wrong_bits, modulate


@kernel
def count_errors(
    general: bool | None,
    solver: Solver,
    constellation: QamParameters,
    bit_store: Pointer,
    frames: Integers,
    keys: Keys,
    gains: Complexes,
    doppler: Floats,
    ambiguity: Floats,
    noise_variance: Floats,
    results: Floats,
) -> None:
    """Simulate the chosen `frames` at each row of `noise_variance`, which is (SNRs, chosen).

    `results` is (3, SNRs, chosen): wrong bits, the margin, and `equalise`'s estimate of rounding.
    """
    s, packed = register_pointers(solver), register_pointer(bit_store)
    symbols, like = s.subcarriers * s.slots, s.gains[0]
    snrs, count = noise_variance.shape
    for first in range(0, count, lanes(like)):
        positions = lane_rows(first, count, like)
        rows = convert(gather(frames, positions, 0), np.uint64)
        lane_keys = gather(keys, rows, 0)
        load_paths(s, rows, gains, doppler, ambiguity)
        bits = symbols * (constellation.real_bits + constellation.imaginary_bits)
        draw_bits(lane_keys, packed, bits)
        modulate(constellation, packed, s.signal, symbols)
        to_time_frequency(s, s.signal)
        draw_noise(lane_keys, s.noise, symbols)
        # The loading is far below single precision's rounding.
        power = splat(0.0, like) if is_single(like) else channel_power(s, general)
        for snr in range(snrs):
            noise = convert(gather(noise_variance, positions, snr * count), like)
            error = equalise(
                s, splat(1.0, like), noise, power, constellation.real_bits > 1, general
            )
            wrong, margin = count_wrong_bits(
                constellation, packed, s.update, s.gains, s.subcarriers, s.slots
            )
            for i, result in enumerate((wrong, margin, error)):
                scatter(results, positions, (i * snrs + snr) * count, convert(result, np.float64))


@kernel
def equalise_frames(
    solver: Solver,
    frames: Integers,
    gains: Complexes,
    doppler: Floats,
    ambiguity: Floats,
    symbols: Complexes,
    white_noise: Complexes,
    noise_variance: Floats,
    mean: Complexes,
    variance: Floats,
    update: Complexes,
    doppler_gains: Floats,
) -> None:
    """`Reception.equalise` in double precision. An empty `mean` or `doppler_gains` is left out."""
    s, size = register_pointers(solver), symbols.shape[1]
    for first in range(0, len(frames), lanes(s.gains)):
        positions = lane_rows(first, len(frames), s.gains[0])
        rows = convert(gather(frames, positions, 0), np.uint64)
        load_paths(s, rows, gains, doppler, ambiguity)
        for i in range(size):  # y − H·mean = H·(x − mean) + z
            s.noise[i], s.signal[i] = (
                gather(white_noise, rows * size, i),
                gather(symbols, rows * size, i),
            )
            if mean.size:
                s.signal[i] -= gather(mean, positions * size, i)
        to_time_frequency(s, s.signal)
        prior, noise = gather(variance, positions, 0), gather(noise_variance, rows, 0)
        equalise(s, prior, noise, channel_power(s, True), doppler_gains.size > 0, True)
        for i in range(size):
            scatter(update, positions * size, i, s.update[i])
        for k in range(doppler_gains.shape[1]):
            scatter(doppler_gains, positions * s.slots, k, s.gains[k])
