import numba
import numpy as np
import pytest

from phy.kernels import simd
from phy.kernels.simd import conj, fma, pointer


@numba.njit
def _complex_expression(inputs, outputs, scratch):
    at = pointer(scratch)
    for lane in range(simd.lanes(at)):
        for i in range(3):
            at[i, lane] = inputs[i, lane]
    a, b, c = at[0], at[1], (at + 1)[1]
    total = fma(-a, conj(b), c)
    total += 2 * a * b - c / simd.sqrt(simd.abs2(a)) + (1 - 2j) * simd.imag(b)
    at[0] = total
    at[1] = simd.select(simd.real(a) < simd.real(b), c, 0.5)
    at[2] = simd.make_complex(simd.minimum(abs(simd.real(a)), 0.5), simd.rint(simd.imag(a)))
    for lane in range(simd.lanes(at)):
        for i in range(3):
            outputs[i, lane] = at[i, lane]


@pytest.mark.parametrize(("dtype", "lanes"), [(np.complex64, 16), (np.complex128, 8)])
def test_complex_vectors_compute_what_numpy_does(dtype, lanes):
    scratch = simd.buffer(3, dtype)
    assert scratch.shape == (3, lanes)
    assert scratch.ctypes.data % simd.VECTOR_BYTES == 0
    a, b, c = inputs = np.random.default_rng(0).normal(size=(3, 2 * lanes)).view(complex)
    outputs = np.empty_like(inputs)
    _complex_expression(inputs, outputs, scratch)
    expected = [
        c - a * b.conj() + 2 * a * b - c / abs(a) + (1 - 2j) * b.imag,
        np.where(a.real < b.real, c, 0.5),
        np.minimum(abs(a.real), 0.5) + 1j * np.rint(a.imag),
    ]
    np.testing.assert_allclose(outputs, expected, rtol=0, atol=50 * np.finfo(dtype).eps)


def test_integer_lanes_wrap_and_convert():
    @numba.njit
    def scramble(words, floats):
        like = pointer(floats)[0]
        z = simd.load(words, 1, like)
        z = ((z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9) + 7) | (~z << 60)
        simd.store(words, 1, z)
        pointer(floats)[0] = simd.convert(simd.convert(z, np.uint32), like)
        return z[3]

    words = np.random.default_rng(1).integers(2**64, size=17, dtype=np.uint64)
    z, floats = words[1:].copy(), simd.buffer(1, np.float32)
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9 + 7) | (~z << 60)
    assert scramble(words, floats) == z[3]
    np.testing.assert_array_equal(words[1:], z)
    np.testing.assert_array_equal(floats[0], z.astype(np.uint32).astype(np.float32))


def test_precisions_do_not_mix_silently():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda a, b: (pointer(a)[0] + pointer(b)[0])[0])(
            simd.buffer(1, np.float32), simd.buffer(1, np.float64)
        )
