"""Sixteen single-precision numbers as one value in a kernel, which LLVM maps to the processor's vectors.

`+`, `-`, `*` and `/` work lane by lane, and a plain number stands for itself in every lane. A set of lanes is
an integer with one bit for each. The functions here exist only inside kernels.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model
from numpy.typing import NDArray

WIDTH = 16
EVERY_LANE = 2**WIDTH - 1

Lanes: TypeAlias = Any
Table: TypeAlias = NDArray[np.float32]
"""Contiguous, with `WIDTH` numbers in each row."""

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_CACHE_LINE = 64


def table(rows: int, value: float | None = None) -> Table:
    """Rows of lanes, each within one cache line."""
    octets = np.empty(4 * WIDTH * rows + _CACHE_LINE, dtype=np.uint8)
    aligned = octets[-octets.ctypes.data % _CACHE_LINE :][: 4 * WIDTH * rows].view(np.float32)
    if value is not None:
        aligned[:] = value
    return aligned.reshape(rows, WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _widened(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _lane_wise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_widened(context, builder, *pair) for pair in pairs))

    return generate


def _define_operator(function: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    @infer_global(function)
    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: Any, _: Any) -> Any:
            return _LANES(*kinds) if _LANES in kinds else None

    for kinds in ((_LanesType, types.Any), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(_lane_wise(instruction))


for _functions, _instruction in (
    ((operator.add, operator.iadd), ir.IRBuilder.fadd),
    ((operator.sub, operator.isub), ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), ir.IRBuilder.fmul),
    ((operator.truediv,), ir.IRBuilder.fdiv),
):
    for _function in _functions:
        _define_operator(_function, _instruction)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, row = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    rows = builder.bitcast(data, ir.VectorType(data.type.pointee, WIDTH).as_pointer())
    return builder.gep(rows, [context.cast(builder, values[1], row, types.intp)])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """The `row`-th run of `WIDTH` numbers in a contiguous array of either precision."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(_address(context, builder, signature, values), align=4)
        return loaded if array.dtype == types.float32 else builder.fptrunc(loaded, _VECTOR)

    return _LANES(array, row), generate


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        builder.store(_widened(context, builder, value, values[2]), address, align=4)

    return types.void(array, row, value), generate


@intrinsic
def gather(_: Any, array: Any, places: Any, row: Any) -> Any:
    """In each lane, the number that lies `row` rows after the lane's own flat place in the table."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, types.void(array, row), values[::2])
        numbers = builder.bitcast(first, ir.FloatType().as_pointer())
        offsets = context.make_array(places)(context, builder, values[1]).data
        vector = _VECTOR(ir.Undefined)
        for position in map(ir.IntType(32), range(WIDTH)):
            number = builder.load(builder.gep(numbers, [builder.load(builder.gep(offsets, [position]))]))
            vector = builder.insert_element(vector, number, position)
        return vector

    return _LANES(array, places, row), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    return _LANES(number), _lane_wise(lambda builder, vector: vector)


@intrinsic
def lane(_: Any, vector: Any, position: Any) -> Any:
    return types.float32(vector, position), lambda _, builder, __, values: builder.extract_element(*values)


@intrinsic
def smaller(_: Any, left: Any, right: Any) -> Any:
    return _LANES(left, right), _lane_wise(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    return _LANES(left, right), _lane_wise(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@intrinsic
def below(_: Any, left: Any, right: Any) -> Any:
    """The set of lanes where the left is less than the right."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        return builder.zext(
            builder.bitcast(builder.fcmp_ordered("<", x, y), ir.IntType(WIDTH)), ir.IntType(64)
        )

    return types.int64(left, right), _lane_wise(emit)


@intrinsic
def where(_: Any, chosen: Any, inside: Any, outside: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), _FLAGS)
        first, second = (
            _widened(context, builder, inside, values[1]),
            _widened(context, builder, outside, values[2]),
        )
        return builder.select(flags, first, second)

    return _LANES(chosen, inside, outside), generate


@intrinsic
def lowest_lanes(_: Any, vector: Any) -> Any:
    """The set of lanes that hold the least number."""

    def emit(builder: Any, x: Any) -> Any:
        least = x
        for level in range(int(math.log2(WIDTH))):
            partners = ir.VectorType(ir.IntType(32), WIDTH)([i ^ (1 << level) for i in range(WIDTH)])
            other = builder.shuffle_vector(least, least, partners)
            least = builder.select(builder.fcmp_ordered("<", least, other), least, other)
        flags = builder.fcmp_unordered("<=", x, least)
        return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(vector), _lane_wise(emit)
