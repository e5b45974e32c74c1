"""Buffers of vectors, and the loads and stores that move vectors to and from arrays."""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numpy.typing import DTypeLike, NDArray

from phy.kernels._vector_types import (
    PointerType,
    VectorType,
    join,
    lanewise,
    primitive,
    split,
)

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


def _data(context: Any, builder: Any, array: Any, value: Any, vector: Any, start: Any = 0) -> Any:
    data = context.make_array(array)(context, builder, value).data
    data = builder.gep(data, [start]) if isinstance(start, ir.Value) else data
    return builder.bitcast(data, context.get_value_type(vector).as_pointer())


def _vector_of(array: Any, vector_bytes: int = VECTOR_BYTES) -> VectorType:
    part = getattr(array.dtype, "underlying_float", array.dtype)
    return VectorType(array.dtype, vector_bytes * 8 // part.bitwidth)


@primitive
def pointer(array: Any) -> Any:
    """A view of a C-contiguous array as vectors. It does not keep the array alive: pass it in."""
    return _pointer(array, VECTOR_BYTES)


@primitive
def register_pointer(array: Any) -> Any:
    """`pointer`, for vectors of REGISTER_BYTES."""
    return _pointer(array, REGISTER_BYTES)


def _pointer(array: Any, vector_bytes: int) -> Any:
    vector = _vector_of(array, vector_bytes)
    return PointerType(vector), lambda context, builder, a: _data(
        context, builder, array, a, vector
    )


@primitive
def pointers(record: Any) -> Any:
    """A named tuple with each buffer as a `pointer`, and each 1-D array as a bare C pointer.

    Unlike a tuple of arrays, it can be handed on without any counting of references.
    """
    return _pointers(record, VECTOR_BYTES)


@primitive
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


@primitive
def lanes(like: Any) -> Any:
    """How many lanes a vector, or a pointer's vectors, have."""
    count = getattr(like, "vector", like).count
    return types.intp, lambda context, builder, _: context.get_constant(types.intp, count)


@primitive
def load(array: Any, start: Any, like: Any) -> Any:
    """As many elements of a real array as `like` has lanes, from flat position `start`."""
    vector = like.of(array.dtype)
    return vector, lambda context, builder, a, i, _: builder.load(
        _data(context, builder, array, a, vector, i), align=1
    )


@primitive
def store(array: Any, start: Any, vector: Any) -> Any:
    """The inverse of `load`."""

    def emit(context: Any, builder: Any, a: Any, i: Any, value: Any) -> None:
        builder.store(value, _data(context, builder, array, a, vector, i), align=1)

    return (types.none, emit) if array.dtype == vector.scalar else None


@primitive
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


@primitive
def gather(array: Any, starts: Any, offset: Any) -> Any:
    """Flat element starts[lane] + offset of a C-contiguous array, for each lane, in its dtype."""
    kind = starts.of(array.dtype)

    def emit(context: Any, builder: Any, *values: Any) -> Any:
        parts = [context.get_value_type(kind.of(kind.part))(ir.Undefined)] * (1 + kind.is_complex)
        for lane, i, address in _elements(context, builder, array, *values):
            parts[i] = builder.insert_element(parts[i], builder.load(address), lane)
        return join(builder, parts)

    return (kind, emit) if array.layout == "C" else None


@primitive
def scatter(array: Any, starts: Any, offset: Any, vector: Any) -> Any:
    """The inverse of `gather`."""

    def emit(context: Any, builder: Any, *values: Any) -> None:
        parts = split(context, builder, values[3], vector, vector)
        for lane, i, address in _elements(context, builder, array, *values[:3]):
            builder.store(builder.extract_element(parts[i], lane), address)

    return (types.none, emit) if array.layout == "C" and array.dtype == vector.scalar else None
