"""The separable model's LMMSE step, with one frame in each lane and in either precision."""

from phy.kernels.cholesky import factor, multiply, solve
from phy.kernels.fourier import fft_2d
from phy.kernels.jit import inlined, routine
from phy.kernels.simd import (
    Pointer,
    Vector,
    abs2,
    conj,
    fma,
    is_single,
    real,
    splat,
    sqrt,
)
from phy.models.separable._blocks import Solver, form_block, form_system, sample_nodes
from phy.models.separable._gains import add_gains


@inlined
def _receive(s: Solver, m: int, h: Pointer, step: int, deviation: Vector) -> None:
    """vector = H_m·signal + coloured noise."""
    size, white = s.slots, s.noise + m * s.slots
    for n in range(size):
        s.other[n] = conj(s.signal[m * size + n] * s.phases[n])
    multiply(s.vector, h, step, 1, s.other, size)
    for n in range(0, size, 2):
        a = b = splat(0j, deviation)
        for k in range(min(n + 2, size)):
            at = n * size + k
            a, b = fma(white[k], s.colouring[at], a), fma(white[k], s.colouring[at + size], b)
        s.vector[n] = fma(deviation, a, s.vector[n])
        s.vector[n + 1] = fma(deviation, b, s.vector[n + 1])


@routine
def to_time_frequency(s: Solver, grid: Pointer) -> None:
    """signal = √(MN)·ISFFT(grid)."""
    fft_2d(grid, s.signal, s.subcarriers, s.slots, s.inverse_roots_m, s.forward_roots_n, s.spare)


@routine
def equalise(
    s: Solver, prior: Vector, noise: Vector, power: Vector, with_gains: bool, general: bool | None
) -> Vector:
    """Send `signal` through the channel, and fill `update` and `gains` as in `Reception`.

    `prior` and `noise` are variances, and `power` is `channel_power`. Only in single precision, the
    result estimates an update's error in roundings, as if it all fell on one Doppler bin.
    """
    size, zero, deviation = s.slots, splat(0.0, noise), sqrt(noise)
    loading = s.loading * fma(prior, power, noise * s.correlation[0])
    error = gain_sum = zero
    for p in range(s.paths):
        gain_sum += sqrt(abs2(s.path_gains[p]))
    for k in range(size):
        s.gains[k] = zero
    if general is not None:
        sample_nodes(s)
    for m in range(s.subcarriers):
        h, step = form_block(s, m, general)
        _receive(s, m, h, step, deviation)
        level = form_system(s, m, h, (prior, noise, loading), general)
        factor(s.system, s.stride, size)
        solve(s.system, s.stride, size, s.vector)
        multiply(s.other, h, 1, step, s.vector, size)
        for n in range(size):
            s.update[m * size + n] = conj(s.other[n] * s.phases[n])
        if is_single(noise):
            # Since y ~ CN(0, A), ‖A⁻¹y‖² averages tr A⁻¹; the pivots' sum is a floor under it.
            inverse = zero
            for n in range(size):
                inverse += abs2(s.vector[n]) + abs2(real(s.system[n * (s.stride + 1)]))
            error += inverse * (level * level * inverse + gain_sum * gain_sum * size)
        if general is not None:  # noqa: SIM102
            if with_gains:
                add_gains(s, h, step)
    fft_2d(s.update, s.update, s.subcarriers, size, s.forward_roots_m, s.inverse_roots_n, s.spare)
    return sqrt(error / s.subcarriers)
