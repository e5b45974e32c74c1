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

All the functions but `buffer` exist only inside kernels.
"""

from typing import Any, TypeAlias

from phy.kernels._vector_maths import (
    abs2,
    as_bits,
    conj,
    convert,
    fma,
    from_bits,
    imag,
    is_single,
    make_complex,
    maximum,
    minimum,
    narrow,
    real,
    rint,
    select,
    splat,
    sqrt,
)
from phy.kernels._vector_memory import (
    REGISTER_BYTES,
    VECTOR_BYTES,
    buffer,
    gather,
    lane_rows,
    lanes,
    load,
    pointer,
    pointers,
    register_pointer,
    register_pointers,
    scatter,
    store,
)

__all__ = [
    "REGISTER_BYTES",
    "VECTOR_BYTES",
    "Pointer",
    "Vector",
    "abs2",
    "as_bits",
    "buffer",
    "conj",
    "convert",
    "fma",
    "from_bits",
    "gather",
    "imag",
    "is_single",
    "lane_rows",
    "lanes",
    "load",
    "make_complex",
    "maximum",
    "minimum",
    "narrow",
    "pointer",
    "pointers",
    "real",
    "register_pointer",
    "register_pointers",
    "rint",
    "scatter",
    "select",
    "splat",
    "sqrt",
    "store",
]

Vector: TypeAlias = Any
Pointer: TypeAlias = Any
