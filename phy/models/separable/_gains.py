"""The separable model's gains, which depend only on a symbol's Doppler bin."""

from phy.kernels.cholesky import whiten_pair
from phy.kernels.fourier import fft
from phy.kernels.jit import routine
from phy.kernels.simd import Pointer, abs2, conj, fma
from phy.models.separable._blocks import Solver


@routine
def add_gains(s: Solver, h: Pointer, step: int) -> None:
    """gains[k] += ‖L⁻¹·H_m·f_k‖² / M, where f_k is Doppler bin k's unit vector.

    Where H_m is Toeplitz, each entry of H_m·f_k is the one before it, rotated, plus the tap that
    enters the row and less the one that leaves it. Only the first needs a transform.
    """
    size = s.slots
    for n in range(size if s.moving else 1):
        for k in range(size):
            s.other[k] = conj(h[n * step + k] * s.phases[k])
        if s.moving:
            fft(s.other, 1, s.doppler_columns + n, s.stride, size, s.inverse_roots_n, s.spare)
        else:
            fft(s.other, 1, s.vector, 1, size, s.inverse_roots_n, s.spare)
    phasor = s.path_phases[min(1, size - 1)]
    enters, leaves = s.phases[0], -s.phases[size - 1] * phasor
    for n in range(1, 1 if s.moving else size):
        s.other[n] = conj(fma(enters, h[-n], leaves * h[size - n]))
    for k in range(0, size, 2):
        rows = s.doppler_columns + (k * s.stride if s.moving else 0)
        if not s.moving:  # two chains at once, since each step waits for the last
            other = min(k + 1, size - 1)
            one, two = s.vector[k], s.vector[other]
            first, second = (
                conj(phasor) * s.inverse_roots_n[k],
                conj(phasor) * s.inverse_roots_n[other],
            )
            rows[0], rows[s.stride] = one, two
            for n in range(1, size):
                one, two = fma(first, one, s.other[n]), fma(second, two, s.other[n])
                rows[n], rows[s.stride + n] = one, two
        whiten_pair(s.system, s.stride, size, rows, 0)
        a, b = s.gains[k], s.gains[k + 1]
        for n in range(size):
            a, b = a + abs2(rows[n]), b + abs2(rows[s.stride + n])
        s.gains[k], s.gains[k + 1] = a, b
