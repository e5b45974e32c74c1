"""The step from which the banded kernels are built: a small complex matrix product.

    c[i:i+rows, j:j+TILE] = keep·c[…] + gain·Σ_k a[i:i+rows, k]·b[k, j:j+TILE],   start ≤ k < stop

`c` and `b` are complex128 with contiguous rows; `a` is real or complex, with any strides. With
keep = 0 the old `c` is ignored. No bounds are checked. Vectors run along the rows of one frame's
matrices, not across frames, because the working set of eight frames would not fit the first cache.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic

TILE = 8  # columns
TALL = 4  # rows of the `tall` products

_INDEX = ir.IntType(64)


def _vector_doubles() -> int:
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return 8 if "+avx512f" in features else 4


class _Emitter:
    """LLVM for one product, on vectors of interleaved real and imaginary parts."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder
        self.width = _vector_doubles()
        self.vector = ir.VectorType(ir.DoubleType(), self.width)

    def address(self, matrix: Any, row: Any, column: Any, kind: Any) -> Any:
        builder = self.builder
        down, across = cgutils.unpack_tuple(builder, matrix.strides)
        offset = builder.add(builder.mul(row, down), builder.mul(column, across))
        return cgutils.pointer_add(builder, matrix.data, offset, kind.as_pointer())

    def shuffle(self, value: Any, order: list[int]) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), self.width), order)
        return self.builder.shuffle_vector(value, value, mask)

    def splat(self, value: Any) -> Any:
        first = self.builder.insert_element(self.vector(None), value, _INDEX(0))
        return self.shuffle(first, [0] * self.width)

    def fma(self, *operands: Any) -> Any:
        kind = ir.FunctionType(self.vector, [self.vector] * 3)
        name = f"llvm.fmuladd.v{self.width}f64"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, operands)

    def strip(self, values: list[Any], rows: int, vectors: range, signs: list[float]) -> None:
        """Some of the tile's vectors. `signs` turns a swapped vector into ±j times it."""
        builder = self.builder
        c, a, b, i, j, start, stop, keep, gain = values
        parts = range(2 if signs else 1)
        sums = {
            (row, v, part): cgutils.alloca_once_value(builder, self.vector(None))
            for row in range(rows)
            for v in vectors
            for part in parts
        }
        with cgutils.for_range(builder, stop, start=start) as loop:
            source = self.address(b, loop.index, j, self.vector)
            loaded = {v: builder.load(builder.gep(source, [_INDEX(v)]), align=8) for v in vectors}
            for (row, v, part), total in sums.items():
                entry = self.address(a, builder.add(i, _INDEX(row)), loop.index, ir.DoubleType())
                factor = self.splat(builder.load(builder.gep(entry, [_INDEX(part)])))
                builder.store(self.fma(factor, loaded[v], builder.load(total)), total)
        fresh = builder.fcmp_ordered("==", keep, ir.DoubleType()(0))
        for row, v in ((row, v) for row in range(rows) for v in vectors):
            total = builder.load(sums[row, v, 0])
            if signs:
                order = [lane ^ 1 for lane in range(self.width)]
                swapped = self.shuffle(builder.load(sums[row, v, 1]), order)
                total = self.fma(swapped, self.vector(signs * (self.width // 2)), total)
            target = self.address(c, builder.add(i, _INDEX(row)), j, self.vector)
            target = builder.gep(target, [_INDEX(v)])
            old = builder.select(fresh, self.vector(None), builder.load(target, align=8))
            new = self.fma(self.splat(keep), old, builder.fmul(self.splat(gain), total))
            builder.store(new, target, align=8)

    def column_sums(self, c: Any, w: Any, i: Any, j: Any, left: Any, right: Any) -> None:
        builder, half = self.builder, self.width // 2
        order = [lane ^ 1 for lane in range(self.width)]
        vectors = [_INDEX(v) for v in range(TILE // half)]
        sums = [
            [cgutils.alloca_once_value(builder, self.vector(None)) for _ in range(2)]
            for _ in vectors
        ]
        with cgutils.for_range(builder, builder.extract_value(w.shape, 0)) as loop:
            sources = [self.address(w, loop.index, at, self.vector) for at in (left, right)]
            for v, totals in zip(vectors, sums, strict=True):
                a, b = (builder.load(builder.gep(source, [v]), align=8) for source in sources)
                for factor, total in zip((b, self.shuffle(b, order)), totals, strict=True):
                    builder.store(self.fma(a, factor, builder.load(total)), total)
        for v, totals in zip(vectors, sums, strict=True):
            target = builder.gep(self.address(c, i, j, self.vector), [v])
            value = builder.load(target, align=8)
            # Neighbouring lanes add up to the real part, and differ by the imaginary part.
            for total, own, other in zip(totals, ([1, 0], [0, -1]), ([1, 0], [0, 1]), strict=True):
                lanes = builder.load(total)
                value = self.fma(lanes, self.vector(own * half), value)
                value = self.fma(self.shuffle(lanes, order), self.vector(other * half), value)
            builder.store(value, target, align=8)


def _arrays(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [
        context.make_array(kind)(context, builder, value)
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(signature.args, values, strict=True)
    ]


def _column_sums(_: Any, c: Any, w: Any, i: Any, j: Any, left: Any, right: Any) -> Any:
    """c[i, j:j+TILE] += Σ_n conj(w[n, left:left+TILE])·w[n, right:right+TILE]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _Emitter(builder).column_sums(*_arrays(context, builder, signature, values))

    return types.none(c, w, *[types.int64] * 4), emit


def _product(rows: int, *, conjugate: bool) -> Callable[..., None]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        operands = _arrays(context, builder, signature, values)
        signs = [1.0, -1.0] if conjugate else [-1.0, 1.0]
        is_complex = isinstance(signature.args[1].dtype, types.Complex)
        emitter = _Emitter(builder)
        count = 2 * TILE // emitter.width
        # Sixteen registers hold a tall tile's sums for only one vector at a time.
        step = count if emitter.width == 8 or rows == 1 else 1
        for first in range(0, count, step):
            vectors = range(first, first + step)
            emitter.strip(operands, rows, vectors, signs if is_complex else [])

    def rule(
        _: Any, c: Any, a: Any, b: Any, i: Any, j: Any, start: Any, stop: Any, keep: Any, gain: Any
    ) -> Any:
        return types.none(c, a, b, *[types.int64] * 4, types.float64, types.float64), emit

    return cast(Callable[..., None], intrinsic(rule))


# Each takes (c, a, b, i, j, start, stop, keep, gain). The `conj` ones conjugate `a`.
row_product = _product(1, conjugate=False)
row_conj_product = _product(1, conjugate=True)
tall_product = _product(TALL, conjugate=False)
tall_conj_product = _product(TALL, conjugate=True)

column_sums = cast(Callable[..., None], intrinsic(_column_sums))
