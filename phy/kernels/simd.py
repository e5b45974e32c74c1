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
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numpy.typing import DTypeLike, NDArray

from phy.kernels._vector_types import (
    PointerType,
    VectorType,
    call,
    common,
    define,
    join,
    lanewise,
    multiply_add,
    split,
    widen,
)

Vector: TypeAlias = Any
Pointer: TypeAlias = Any

VECTOR_BYTES = 64
# Kernels that hold many vectors at once take this narrower size, so as not to run out of registers.
_FEATURES = (
    binding.get_host_cpu_features().flatten()
    if config.CPU_FEATURES is None
    else config.CPU_FEATURES
)
REGISTER_BYTES = 64 if "+avx512f" in _FEATURES else 32


def buffer(count: int, dtype: DTypeLike, vector_bytes: int = VECTOR_BYTES) -> NDArray[Any]:
    """Aligned zeros for `count` vectors, shape (count, lanes). Read it only through `pointer`."""
    size = count * vector_bytes * (2 if np.dtype(dtype).kind == "c" else 1)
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


def _vector_of(array: Any, vector_bytes: int = VECTOR_BYTES) -> VectorType:
    part = getattr(array.dtype, "underlying_float", array.dtype)
    return VectorType(array.dtype, vector_bytes * 8 // part.bitwidth)


@_primitive
def pointer(array: Any) -> Any:
    """A view of a C-contiguous array as vectors. It does not keep the array alive: pass it in."""
    return _pointer(array, VECTOR_BYTES)


@_primitive
def register_pointer(array: Any) -> Any:
    """`pointer`, for vectors of REGISTER_BYTES."""
    return _pointer(array, REGISTER_BYTES)


def _pointer(array: Any, vector_bytes: int) -> Any:
    vector = _vector_of(array, vector_bytes)
    return PointerType(vector), lambda context, builder, a: _data(
        context, builder, array, a, vector
    )


@_primitive
def pointers(record: Any) -> Any:
    """A named tuple with each buffer as a `pointer`, and each 1-D array as a bare C pointer.

    Unlike a tuple of arrays, it can be handed on without any counting of references.
    """
    return _pointers(record, VECTOR_BYTES)


@_primitive
def register_pointers(record: Any) -> Any:
    """`pointers`, for vectors of REGISTER_BYTES."""
    return _pointers(record, REGISTER_BYTES)


def _pointers(record: Any, vector_bytes: int) -> Any:
    def view(field: Any) -> Any:
        if not isinstance(field, types.Array):
            return field
        return (
            types.CPointer(field.dtype)
            if field.ndim == 1
            else PointerType(_vector_of(field, vector_bytes))
        )

    result = types.BaseTuple.from_types([view(field) for field in record], record.instance_class)

    def emit(context: Any, builder: Any, packed: Any) -> Any:
        values = cgutils.unpack_tuple(builder, packed)
        for i, field in enumerate(record):
            if isinstance(field, types.Array):
                data = context.make_array(field)(context, builder, values[i]).data
                values[i] = builder.bitcast(data, context.get_value_type(result[i]))
        return context.make_tuple(builder, result, values)

    return result, emit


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
def lane_rows(first: Any, count: Any, like: Any) -> Any:
    """first, first + 1, … for each lane of `like`. Lanes past the end repeat row count − 1."""
    kind = like.of(types.uint64)

    def compute(builder: Any, start: Any, end: Any, _: Any) -> Any:
        rows = builder.add(*start, start[0].type(list(range(kind.count))))
        last = builder.sub(*end, rows.type([1] * kind.count))
        return [builder.select(builder.icmp_unsigned("<", rows, last), rows, last)]

    return lanewise(kind, kind, (first, count, like), compute)


def _elements(context: Any, builder: Any, array: Any, a: Any, starts: Any, offset: Any) -> Any:
    """For each lane and part, the address of that part of flat element starts[lane] + offset."""
    data = builder.gep(context.make_array(array)(context, builder, a).data, [offset])
    for lane in map(cgutils.int32_t, range(starts.type.count)):
        element = builder.gep(data, [builder.extract_element(starts, lane)])
        if isinstance(array.dtype, types.Complex):
            yield from ((lane, i, cgutils.gep_inbounds(builder, element, 0, i)) for i in (0, 1))
        else:
            yield lane, 0, element


@_primitive
def gather(array: Any, starts: Any, offset: Any) -> Any:
    """Flat element starts[lane] + offset of a C-contiguous array, for each lane, in its dtype."""
    kind = starts.of(array.dtype)

    def emit(context: Any, builder: Any, *values: Any) -> Any:
        parts = [context.get_value_type(kind.of(kind.part))(ir.Undefined)] * (1 + kind.is_complex)
        for lane, i, address in _elements(context, builder, array, *values):
            parts[i] = builder.insert_element(parts[i], builder.load(address), lane)
        return join(builder, parts)

    return (kind, emit) if array.layout == "C" else None


@_primitive
def scatter(array: Any, starts: Any, offset: Any, vector: Any) -> Any:
    """The inverse of `gather`."""

    def emit(context: Any, builder: Any, *values: Any) -> None:
        parts = split(context, builder, values[3], vector, vector)
        for lane, i, address in _elements(context, builder, array, *values[:3]):
            builder.store(builder.extract_element(parts[i], lane), address)

    return (types.none, emit) if array.layout == "C" and array.dtype == vector.scalar else None


@_primitive
def splat(value: Any, like: Any) -> Any:
    """`value` in every lane, in a vector's or a pointer's precision; complex if `value` is."""
    vector = getattr(like, "vector", like)
    kind = vector.as_complex() if isinstance(value, types.Complex) else vector.of(vector.part)
    return kind, lambda context, builder, x, _: join(
        builder, split(context, builder, x, value, kind)
    )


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


@_primitive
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
