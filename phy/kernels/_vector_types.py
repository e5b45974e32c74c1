"""Numba types for `phy.kernels.simd`, and their operators in LLVM's vector instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

Parts = list[Any]  # LLVM vectors: one for a real value, two for a complex one
_FUSE = ("contract",)  # a·b + c may round once; nothing is reordered


class VectorType(types.Type):  # type: ignore[misc]
    """`count` lanes of `scalar`. A complex vector holds its real parts, then its imaginary."""

    def __init__(self, scalar: Any, count: int) -> None:
        self.scalar, self.count = scalar, count
        self.is_complex = isinstance(scalar, types.Complex)
        self.part = scalar.underlying_float if self.is_complex else scalar
        self.is_float = isinstance(self.part, types.Float)
        super().__init__(f"Vector({scalar}x{count})")

    def of(self, scalar: Any) -> "VectorType":
        return VectorType(scalar, self.count)

    def as_complex(self) -> "VectorType":
        return self.of(types.complex64 if self.part == types.float32 else types.complex128)


class PointerType(types.Type):  # type: ignore[misc]
    def __init__(self, vector: VectorType) -> None:
        self.vector = vector
        super().__init__(f"Pointer({vector})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: VectorType) -> None:
        part = ir.VectorType(manager.lookup(kind.part).get_value_type(), kind.count)
        super().__init__(manager, kind, ir.ArrayType(part, 2) if kind.is_complex else part)


@register_model(PointerType)
class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: PointerType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.vector).get_value_type().as_pointer())


def define(*functions: Any, arity: int) -> Callable[[Any], Any]:
    """Register `rule(*argument types) -> (result type, emit) | None` for operators or functions.

    `emit(context, builder, *values)` writes the instructions in place, so that, unlike with
    `numba.extending.overload`, there is no function to compile for each operation.
    """

    def register(rule: Any) -> Any:
        class Template(AbstractTemplate):  # type: ignore[misc]
            def generic(self, arguments: Any, keywords: Any) -> Any:
                kinds = [types.unliteral(kind) for kind in arguments]
                found = rule(*kinds) if len(kinds) == arity and _has_ours(kinds) else None
                return found and found[0](*kinds)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            result = rule(*signature.args)[1](context, builder, *values)
            return context.get_dummy_value() if result is None else result

        def _has_ours(kinds: list[Any]) -> bool:
            return not is_operator or any(isinstance(k, VectorType | PointerType) for k in kinds)

        is_operator = functions[0].__module__ in ("_operator", "builtins")
        for function in functions:
            infer_global(function, types.Function(type("Rule", (Template,), {"key": function})))
            if not is_operator:
                lower_builtin(function, *[types.Any] * arity)(lower)
                continue
            for ours in (VectorType, PointerType):
                lower_builtin(function, ours, *[types.Any] * (arity - 1))(lower)
            if arity == 2:
                lower_builtin(function, types.Number, VectorType)(lower)
        return rule

    return register


def primitive(rule: Callable[..., Any]) -> Callable[..., Any]:
    """Turn a rule, as `define` takes it, into a function that only kernels can call."""

    def function(*arguments: Any) -> Any:
        raise TypeError(f"{rule.__name__} can only be called from a kernel")

    function.__name__ = function.__qualname__ = rule.__name__
    function.__doc__ = rule.__doc__
    define(function, arity=rule.__code__.co_argcount)(rule)
    return function


def common(*kinds: Any) -> VectorType | None:
    """The type of a result. Scalars take the vectors' precision; vectors must agree in theirs."""
    vectors = [kind for kind in kinds if isinstance(kind, VectorType)]
    if len({(v.part, v.count) for v in vectors}) != 1:
        return None
    scalars = [kind.scalar if isinstance(kind, VectorType) else kind for kind in kinds]
    if not all(isinstance(scalar, types.Number | types.Boolean) for scalar in scalars):
        return None
    is_complex = any(isinstance(scalar, types.Complex) for scalar in scalars)
    return vectors[0].as_complex() if is_complex else vectors[0]


def split(context: Any, builder: Any, value: Any, kind: Any, like: VectorType) -> Parts:
    """The parts of a vector, or of a scalar copied to every lane of `like`."""
    if isinstance(kind, VectorType):
        return [builder.extract_value(value, i) for i in (0, 1)] if kind.is_complex else [value]
    scalars = [value]
    if isinstance(kind, types.Complex):
        scalars, kind = [builder.extract_value(value, i) for i in (0, 1)], kind.underlying_float
    empty = context.get_value_type(like.of(like.part))(ir.Undefined)
    first = ir.VectorType(cgutils.int32_t, like.count)(None)
    cast = (context.cast(builder, scalar, kind, like.part) for scalar in scalars)
    placed = (builder.insert_element(empty, scalar, cgutils.int32_t(0)) for scalar in cast)
    return [builder.shuffle_vector(vector, empty, first) for vector in placed]


def join(builder: Any, parts: Parts) -> Any:
    return parts[0] if len(parts) == 1 else cgutils.pack_array(builder, parts)


def widen(parts: Parts, count: int) -> Parts:
    return parts + [parts[0].type(None)] * (count - len(parts))


def lanewise(result: Any, like: Any, kinds: Any, compute: Callable[..., Parts]) -> Any:
    """A rule's answer, where `compute(builder, *each argument's parts)` gives the result's."""

    def emit(context: Any, builder: Any, *values: Any) -> Any:
        parts = (split(context, builder, *pair, like) for pair in zip(values, kinds, strict=True))
        return join(builder, compute(builder, *parts))

    return like and (result, emit)


def call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    suffix = f"v{kind.count}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, vectors)


def multiply_add(builder: Any, a: Parts, b: Parts, c: Parts) -> Parts:
    """a·b + c in the fewest operations, for any mix of real and complex; `c` may be empty."""
    total = dict(enumerate(c))
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            # `a` is often a broadcast scalar, whose sign LLVM would flip in a step of its own.
            factor, part = builder.fneg(y) if i and j else y, i ^ j
            if part in total:
                total[part] = call(builder, "fmuladd", x, factor, total[part])
            else:
                total[part] = builder.fmul(x, factor, flags=_FUSE)
    return [total[part] for part in sorted(total)]


def _add(builder: Any, a: Parts, b: Parts) -> Parts:
    both = [builder.fadd(x, y, flags=_FUSE) for x, y in zip(a, b, strict=False)]
    return both + a[len(both) :] + b[len(both) :]


def _divide(builder: Any, a: Parts, b: Parts) -> Parts:
    (real,) = b
    return [builder.fdiv(x, real) for x in a]


def _arithmetic(name: str, on_integers: str | None, on_floats: Callable[..., Parts] | None) -> None:
    @define(getattr(operator, name), getattr(operator, "i" + name.rstrip("_")), arity=2)
    def rule(a: Any, b: Any) -> Any:
        if isinstance(a, PointerType) and name == "add":
            return a, lambda context, builder, at, step: builder.gep(at, [step])
        like = common(a, b)
        if like and like.is_float:
            return on_floats and lanewise(like, like, (a, b), on_floats)
        return on_integers and lanewise(
            like, like, (a, b), lambda builder, x, y: [getattr(builder, on_integers)(*x, *y)]
        )


def _comparison(function: Any, symbol: str) -> None:
    @define(function, arity=2)
    def rule(a: Any, b: Any) -> Any:
        like = common(a, b)
        if like is None or like.is_complex:
            return None
        name = "fcmp_ordered" if like.is_float else "icmp_unsigned"
        return lanewise(
            like.of(types.boolean),
            like,
            (a, b),
            lambda builder, x, y: [getattr(builder, name)(symbol, *x, *y)],
        )


_arithmetic("add", "add", _add)
_arithmetic("sub", "sub", lambda builder, a, b: _add(builder, a, [builder.fneg(x) for x in b]))
_arithmetic("mul", "mul", lambda builder, a, b: multiply_add(builder, a, b, []))
_arithmetic("truediv", None, _divide)
_arithmetic("and_", "and_", None)
_arithmetic("or_", "or_", None)
_arithmetic("xor", "xor", None)
_arithmetic("lshift", "shl", None)
_arithmetic("rshift", "lshr", None)
_comparison(operator.lt, "<")
_comparison(operator.le, "<=")
_comparison(operator.gt, ">")
_comparison(operator.ge, ">=")
_comparison(operator.eq, "==")


@define(operator.neg, arity=1)
def _negate(a: Any) -> Any:
    return lanewise(a, a, [a], lambda builder, x: [builder.fneg(part) for part in x])


@define(operator.invert, arity=1)
def _invert(a: Any) -> Any:
    return lanewise(a, a, [a], lambda builder, x: [builder.not_(*x)])


@define(abs, arity=1)
def _absolute(a: Any) -> Any:
    return None if a.is_complex else lanewise(a, a, [a], lambda b, x: [call(b, "fabs", *x)])


def _addresses(builder: Any, at: Any, vector: VectorType, index: Any, lane: Any = None) -> Parts:
    """Where each part of entry `index` is, or of one lane of it."""
    parts = [builder.gep(at, [index])]
    if vector.is_complex:
        parts = [cgutils.gep_inbounds(builder, parts[0], 0, i) for i in (0, 1)]
    if lane is None:
        return parts
    scalar = parts[0].type.pointee.element.as_pointer()
    return [builder.gep(builder.bitcast(part, scalar), [lane]) for part in parts]


@define(operator.getitem, arity=2)
def _get(source: Any, index: Any) -> Any:
    if isinstance(source, VectorType):
        return source.part, lambda context, builder, v, lane: builder.extract_element(v, lane)
    one_lane = isinstance(index, types.BaseTuple)

    def emit(context: Any, builder: Any, at: Any, where: Any) -> Any:
        place = cgutils.unpack_tuple(builder, where) if one_lane else [where]
        parts = [builder.load(p, align=4) for p in _addresses(builder, at, source.vector, *place)]
        if one_lane and source.vector.is_complex:
            return cgutils.make_anonymous_struct(builder, parts)
        return join(builder, parts)

    return source.vector.scalar if one_lane else source.vector, emit


@define(operator.setitem, arity=3)
def _set(target: Any, index: Any, kind: Any) -> Any:
    vector, one_lane = target.vector, isinstance(index, types.BaseTuple)

    def emit(context: Any, builder: Any, at: Any, where: Any, value: Any) -> None:
        place = cgutils.unpack_tuple(builder, where) if one_lane else [where]
        addresses = _addresses(builder, at, vector, *place)
        parts = widen(split(context, builder, value, kind, vector), len(addresses))
        for part, address in zip(parts, addresses, strict=True):
            stored = builder.extract_element(part, cgutils.int32_t(0)) if one_lane else part
            builder.store(stored, address, align=4)

    return (types.none, emit) if common(vector, kind) == vector else None
