"""Explicit vectors for kernels, which LLVM fits to whatever registers the processor has.

A vector is 64 bytes: 16 lanes of float32 or 8 of float64. A complex vector is two of them. Lanes
never mix, so with one frame in each lane, any grid size works and no frame affects another.

    entries = pointer(array)      # a flat view of `buffer(count, dtype)`; no bounds are checked
    entries[i]                    # a vector; assign to it too
    entries[i, lane]              # a scalar; assign to it too
    entries + i                   # the view from entry i on

Vectors have + − * /, abs and comparisons (which give masks), and `v[lane]` if they are not
complex. Masks and integer vectors, which are unsigned, have & | ^ ~ << >>. A scalar operand goes
to every lane and takes the vector's precision, so one source serves both precisions.

The functions below `buffer` exist only inside kernels.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import DTypeLike, NDArray

from phy.kernels._vector_types import (
    PointerType,
    VectorType,
    call,
    common,
    define,
    lanewise,
    multiply_add,
    widen,
)

Vector: TypeAlias = Any
Pointer: TypeAlias = Any

VECTOR_BYTES = 64


def buffer(count: int, dtype: DTypeLike) -> NDArray[Any]:
    """Aligned zeros for `count` vectors, shape (count, lanes). Read it only through `pointer`."""
    size = count * VECTOR_BYTES * (2 if np.dtype(dtype).kind == "c" else 1)
    raw = np.zeros(size + VECTOR_BYTES, np.uint8)
    start = -raw.ctypes.data % VECTOR_BYTES
    return raw[start : start + size].view(dtype).reshape(count, -1)


def _primitive(rule: Callable[..., Any]) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        raise TypeError(f"{rule.__name__} can only be called from a kernel")

    function.__name__ = function.__qualname__ = rule.__name__
    function.__doc__ = rule.__doc__
    define(function, arity=rule.__code__.co_argcount)(rule)
    return function


def _data(context: Any, builder: Any, array: Any, value: Any, vector: Any, start: Any = 0) -> Any:
    data = context.make_array(array)(context, builder, value).data
    data = builder.gep(data, [start]) if isinstance(start, ir.Value) else data
    return builder.bitcast(data, context.get_value_type(vector).as_pointer())


@_primitive
def pointer(array: Any) -> Any:
    """A view of a C-contiguous array as vectors. It does not keep the array alive: pass it in."""
    part = getattr(array.dtype, "underlying_float", array.dtype)
    vector = VectorType(array.dtype, VECTOR_BYTES * 8 // part.bitwidth)
    return PointerType(vector), lambda context, builder, a: _data(
        context, builder, array, a, vector
    )


@_primitive
def real_pointer(entries: Any) -> Any:
    """The same memory as real vectors: complex entry i is real entries 2i and 2i + 1."""
    kind = PointerType(entries.vector.of(entries.vector.part))
    return kind, lambda context, builder, at: builder.bitcast(at, context.get_value_type(kind))


@_primitive
def lanes(like: Any) -> Any:
    """How many lanes a vector, or a pointer's vectors, have."""
    count = getattr(like, "vector", like).count
    return types.intp, lambda context, builder, _: context.get_constant(types.intp, count)


@_primitive
def is_single(like: Any) -> Any:
    """Whether a vector is in single precision. It is a constant, so the other branch vanishes."""
    single = like.part == types.float32
    return types.boolean, lambda context, builder, _: context.get_constant(types.boolean, single)


@_primitive
def load(array: Any, start: Any, like: Any) -> Any:
    """As many elements of a real array as `like` has lanes, from flat position `start`."""
    vector = like.of(array.dtype)
    return vector, lambda context, builder, a, i, _: builder.load(
        _data(context, builder, array, a, vector, i), align=1
    )


@_primitive
def store(array: Any, start: Any, vector: Any) -> Any:
    """The inverse of `load`."""

    def emit(context: Any, builder: Any, a: Any, i: Any, value: Any) -> None:
        builder.store(value, _data(context, builder, array, a, vector, i), align=1)

    return (types.none, emit) if array.dtype == vector.scalar else None


@_primitive
def splat(value: Any, like: Any) -> Any:
    """`value` in every lane, in the precision of `like`; complex if `value` is."""
    kind = common(like.of(like.part), value)
    return lanewise(kind, kind, (value, like), lambda builder, x, _: x)


@_primitive
def fma(a: Any, b: Any, c: Any) -> Any:
    """a·b + c, for any mix of real and complex. `-a` and `conj(a)` cost nothing here."""
    kind = common(a, b, c)
    return lanewise(kind, kind, (a, b, c), multiply_add)


@_primitive
def make_complex(re: Any, im: Any) -> Any:
    kind = common(re, im)
    return kind and lanewise(kind.as_complex(), kind, (re, im), lambda builder, x, y: x + y)


@_primitive
def real(z: Any) -> Any:
    return lanewise(z.of(z.part), z, [z], lambda builder, x: x[:1])


@_primitive
def imag(z: Any) -> Any:
    return lanewise(z.of(z.part), z, [z], lambda builder, x: widen(x, 2)[1:])


@_primitive
def conj(z: Any) -> Any:
    return lanewise(z, z, [z], lambda builder, x: x[:1] + [builder.fneg(im) for im in x[1:]])


@_primitive
def abs2(z: Any) -> Any:
    """|z|²."""

    def compute(builder: Any, x: Any) -> Any:
        return multiply_add(builder, x[-1:], x[-1:], multiply_add(builder, x[:-1], x[:-1], []))

    return lanewise(z.of(z.part), z, [z], compute)


@_primitive
def sqrt(v: Any) -> Any:
    return lanewise(v, v, [v], lambda builder, x: [call(builder, "sqrt", *x)])


@_primitive
def rint(v: Any) -> Any:
    return lanewise(v, v, [v], lambda builder, x: [call(builder, "rint", *x)])


@_primitive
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


@_primitive
def minimum(a: Any, b: Any) -> Any:
    """`b` if either is NaN."""
    return _extreme(a, b, "<")


@_primitive
def maximum(a: Any, b: Any) -> Any:
    """`b` if either is NaN."""
    return _extreme(a, b, ">")


@_primitive
def any_lane(mask: Any) -> Any:
    packed = ir.IntType(mask.count)
    return types.boolean, lambda context, builder, m: builder.icmp_unsigned(
        "!=", builder.bitcast(m, packed), packed(0)
    )


@_primitive
def convert(v: Any, like: Any) -> Any:
    """The values of a real vector or mask in another type: a vector's, or say `np.uint32`."""
    kind = v.of(like.part if isinstance(like, VectorType) else like.instance_type)
    wider = getattr(v.part, "bitwidth", 1) < kind.part.bitwidth
    name = {
        (True, True): "fpext" if wider else "fptrunc",
        (True, False): "fptosi",
        (False, True): "uitofp",
        (False, False): "zext" if wider else "trunc",
    }[v.is_float, kind.is_float]
    return kind, lambda context, builder, x, _: getattr(builder, name)(
        x, context.get_value_type(kind)
    )


@_primitive
def as_bits(v: Any) -> Any:
    """A real vector's bit patterns, as unsigned integers of the same width."""
    kind = v.of(types.uint32 if v.part.bitwidth == 32 else types.uint64)
    return kind, lambda context, builder, x: builder.bitcast(x, context.get_value_type(kind))


@_primitive
def from_bits(v: Any) -> Any:
    """The inverse of `as_bits`."""
    kind = v.of(types.float32 if v.part.bitwidth == 32 else types.float64)
    return kind, lambda context, builder, x: builder.bitcast(x, context.get_value_type(kind))
