"""Elementary functions of vectors, good to a few units in the last place in either precision.

Each reduces its argument exactly, then sums as much of a Taylor series as the precision needs.
"""

import math

import numpy as np

from phy.kernels.jit import inlined
from phy.kernels.simd import (
    Vector,
    as_bits,
    convert,
    fma,
    from_bits,
    is_single,
    make_complex,
    maximum,
    rint,
    select,
    splat,
)

_LN_2 = math.log(2)
_ATANH = np.array([2 / (2 * k + 1) for k in range(11)])
_EXP_2 = np.array([_LN_2**k / math.factorial(k) for k in range(14)])
_QUARTER_TURN = [(-1) ** (k // 2) * (math.pi / 2) ** k / math.factorial(k) for k in range(18)]
_COSINE, _SINE = np.array(_QUARTER_TURN[0::2]), np.array(_QUARTER_TURN[1::2])


@inlined
def _series(x: Vector, coefficients: Vector, single_terms: int) -> Vector:
    """Evaluate a polynomial by Horner's rule. Single precision takes only `single_terms`."""
    terms = single_terms if is_single(x) else len(coefficients)
    total = splat(coefficients[terms - 1], x)
    for k in range(terms - 2, -1, -1):
        total = fma(total, x, coefficients[k])
    return total


@inlined
def _format(x: Vector) -> tuple[int, int]:
    """The bits in a mantissa, and the exponent's bias."""
    return (23, 127) if is_single(x) else (52, 1023)


@inlined
def log(x: Vector) -> Vector:
    """ln x, for x positive and not subnormal."""
    mantissa_bits, bias = _format(x)
    root_half = as_bits(splat(math.sqrt(0.5), x))
    shifted = as_bits(x) + (as_bits(splat(1.0, x)) - root_half)
    mantissa = from_bits((shifted & ((1 << mantissa_bits) - 1)) + root_half)  # √½ to √2
    exponent = convert(convert(shifted >> mantissa_bits, np.uint32), x) - bias
    ratio = (mantissa - 1) / (mantissa + 1)
    return fma(exponent, _LN_2, ratio * _series(ratio * ratio, _ATANH, 5))


@inlined
def exp(x: Vector) -> Vector:
    """eˣ for x ≤ 0, to a relative error of about |x| roundings. It stops short of underflow."""
    mantissa_bits, bias = _format(x)
    power = maximum(-(bias // 2), x * (1 / _LN_2))
    whole = rint(power)
    exponent = convert(convert(whole + bias, np.uint32), as_bits(x))
    return _series(power - whole, _EXP_2, 8) * from_bits(exponent << mantissa_bits)


@inlined
def phasor(cycles: Vector) -> Vector:
    """exp(j2π·cycles)."""
    quarters = 4 * (cycles - rint(cycles))
    quadrant = rint(quarters)  # −2 to 2
    rest = quarters - quadrant
    cosine, sine = (_series(rest * rest, _COSINE, 5), rest * _series(rest * rest, _SINE, 5))
    odd = abs(quadrant) == 1
    sign = select(odd, quadrant, 1 - abs(quadrant))
    return sign * make_complex(select(odd, -sine, cosine), select(odd, cosine, sine))
