"""A numba type for 32 int16 values that are worked on at once.

numba widens small integers to 64 bits and rarely vectorises short loops, so the kernels say what
they mean with this type. LLVM maps it onto whatever vector registers the processor has.
Arithmetic wraps, and `load` and `store` check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 32

_VECTOR = ir.VectorType(ir.IntType(16), LANES)
_WORDS = types.Array(types.int16, 1, "C")


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Int16Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, array: Any, start: Any) -> Any:
    data = context.make_array(_WORDS)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _load(_: Any, array: Any, start: Any) -> Any:
    """array[start : start + LANES]"""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=2, typ=_VECTOR)

    return _lanes(_WORDS, types.intp), emit


def _store(_: Any, array: Any, start: Any, value: Any) -> Any:
    """array[start : start + LANES] = value"""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=2)
        return context.get_dummy_value()

    return types.void(_WORDS, types.intp, _lanes), emit


def _full(_: Any, value: Any) -> Any:
    """One number in every lane."""
    return _lanes(types.int16), lambda _, builder, __, arguments: _broadcast(builder, arguments[0])


def _where_equal(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """np.where(left == right, then, otherwise)"""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_signed("==", *arguments[:2]), *arguments[2:])

    return _lanes(_lanes, _lanes, _lanes, _lanes), emit


def _any_negative(_: Any, value: Any, count: Any) -> Any:
    """(value[:count] < 0).any()"""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        negative = builder.icmp_signed("<", arguments[0], _VECTOR(None))
        index = _VECTOR(list(range(LANES)))
        counted = builder.icmp_signed("<", index, _broadcast(builder, arguments[1]))
        mask = builder.bitcast(builder.and_(negative, counted), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(_lanes, types.int16), emit


def _lane_by_lane(build: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda _, builder, __, pair: build(builder, *pair)

    return intrinsic(typed)


def _define(symbol: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    operation = _lane_by_lane(build)

    def choose(left, right):  # type: ignore[no-untyped-def]
        return (lambda left, right: operation(left, right)) if left == right == _lanes else None

    overload(symbol)(choose)


load, store, full = intrinsic(_load), intrinsic(_store), intrinsic(_full)
where_equal, any_negative = intrinsic(_where_equal), intrinsic(_any_negative)
minimum = _lane_by_lane(lambda build, a, b: build.select(build.icmp_signed("<", a, b), a, b))
maximum = _lane_by_lane(lambda build, a, b: build.select(build.icmp_signed(">", a, b), a, b))

_define(operator.add, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.sub)
_define(operator.mul, ir.IRBuilder.mul)
_define(operator.xor, ir.IRBuilder.xor)
_define(operator.rshift, ir.IRBuilder.ashr)
