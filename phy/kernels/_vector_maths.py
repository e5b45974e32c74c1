"""Arithmetic, selection and conversion on the vectors of `phy.kernels.simd`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from phy.kernels._vector_types import (
    VectorType,
    call,
    common,
    join,
    lanewise,
    multiply_add,
    primitive,
    split,
    widen,
)


@primitive
def is_single(like: Any) -> Any:
    """Whether a vector is in single precision. It is a constant, so the other branch vanishes."""
    single = like.part == types.float32
    return types.boolean, lambda context, builder, _: context.get_constant(types.boolean, single)


@primitive
def splat(value: Any, like: Any) -> Any:
    """`value` in every lane, in a vector's or a pointer's precision; complex if `value` is."""
    vector = getattr(like, "vector", like)
    kind = vector.as_complex() if isinstance(value, types.Complex) else vector.of(vector.part)
    return kind, lambda context, builder, x, _: join(
        builder, split(context, builder, x, value, kind)
    )


@primitive
def fma(a: Any, b: Any, c: Any) -> Any:
    """a·b + c, for any mix of real and complex. `-a` and `conj(a)` cost nothing here."""
    kind = common(a, b, c)
    return lanewise(kind, kind, (a, b, c), multiply_add)


@primitive
def make_complex(re: Any, im: Any) -> Any:
    kind = common(re, im)
    return kind and lanewise(kind.as_complex(), kind, (re, im), lambda builder, x, y: x + y)


@primitive
def real(z: Any) -> Any:
    return lanewise(z.of(z.part), z, [z], lambda builder, x: x[:1])


@primitive
def imag(z: Any) -> Any:
    return lanewise(z.of(z.part), z, [z], lambda builder, x: widen(x, 2)[1:])


@primitive
def conj(z: Any) -> Any:
    return lanewise(z, z, [z], lambda builder, x: x[:1] + [builder.fneg(im) for im in x[1:]])


@primitive
def abs2(z: Any) -> Any:
    """|z|²."""

    def compute(builder: Any, x: Any) -> Any:
        return multiply_add(builder, x[-1:], x[-1:], multiply_add(builder, x[:-1], x[:-1], []))

    return lanewise(z.of(z.part), z, [z], compute)


@primitive
def sqrt(v: Any) -> Any:
    return lanewise(v, v, [v], lambda builder, x: [call(builder, "sqrt", *x)])


@primitive
def rint(v: Any) -> Any:
    return lanewise(v, v, [v], lambda builder, x: [call(builder, "rint", *x)])


@primitive
def select(mask: Any, a: Any, b: Any) -> Any:
    """`a` where the mask is set, else `b`. At least one must be a vector."""
    kind = common(a, b)

    def compute(builder: Any, chosen: Any, x: Any, y: Any) -> Any:
        count = max(len(x), len(y))
        pairs = zip(widen(x, count), widen(y, count), strict=True)
        return [builder.select(*chosen, *pair) for pair in pairs]

    return lanewise(kind, kind, (mask, a, b), compute)


def _extreme(a: Any, b: Any, symbol: str) -> Any:
    kind = common(a, b)

    def compute(builder: Any, x: Any, y: Any) -> Any:
        return [builder.select(builder.fcmp_ordered(symbol, *x, *y), *x, *y)]

    return lanewise(kind, kind, (a, b), compute)


@primitive
def minimum(a: Any, b: Any) -> Any:
    """`b` if either is NaN."""
    return _extreme(a, b, "<")


@primitive
def maximum(a: Any, b: Any) -> Any:
    """`b` if either is NaN."""
    return _extreme(a, b, ">")


@primitive
def convert(v: Any, like: Any) -> Any:
    """A vector's or mask's values in another precision or type: a vector's, or say `np.uint32`."""
    kind = v.of(like.part if isinstance(like, VectorType) else like.instance_type)
    wider = getattr(v.part, "bitwidth", 1) < kind.part.bitwidth
    name = {
        (True, True): "fpext" if wider else "fptrunc",
        (True, False): "fptosi",
        (False, True): "uitofp",
        (False, False): "zext" if wider else "trunc",
    }[v.is_float, kind.is_float]

    def emit(context: Any, builder: Any, value: Any, _: Any) -> Any:
        cast, target = getattr(builder, name), context.get_value_type(kind)
        return join(builder, [cast(x, target) for x in split(context, builder, value, v, v)])

    return kind.as_complex() if v.is_complex else kind, emit


@primitive
def as_bits(v: Any) -> Any:
    """A real vector's bit patterns, as unsigned integers of the same width."""
    kind = v.of(types.uint32 if v.part.bitwidth == 32 else types.uint64)
    return kind, lambda context, builder, x: builder.bitcast(x, context.get_value_type(kind))


@primitive
def from_bits(v: Any) -> Any:
    """The inverse of `as_bits`."""
    kind = v.of(types.float32 if v.part.bitwidth == 32 else types.float64)
    return kind, lambda context, builder, x: builder.bitcast(x, context.get_value_type(kind))


@primitive
def narrow(low: Any, high: Any) -> Any:
    """Two complex vectors in double precision, side by side in one in single."""
    kind = VectorType(types.complex64, 2 * low.count)

    def emit(context: Any, builder: Any, *values: Any) -> Any:
        half = context.get_value_type(low.of(types.float32))
        order = ir.VectorType(cgutils.int32_t, kind.count)(list(range(kind.count)))
        parts = zip(*(split(context, builder, each, low, low) for each in values), strict=True)
        halves = ([builder.fptrunc(each, half) for each in pair] for pair in parts)
        return join(builder, [builder.shuffle_vector(*pair, order) for pair in halves])

    return kind, emit
