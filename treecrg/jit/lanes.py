"""Thirty-two numbers as one value in a kernel, which LLVM maps to whatever vectors the processor has.

Lanes hold single-precision floats or 16-bit integers ("shorts"). Arithmetic works lane by lane, and a plain
number stands for itself in every lane. On shorts, `+` and `-` saturate, and `*` takes its right side as a
fraction of `WHOLE`. A set of lanes is an integer with one bit for each. Only `table` works outside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import DTypeLike, NDArray

from treecrg.jit.internals import AbstractTemplate, cgutils, infer_global

WIDTH = 32
WHOLE = 2**16

Lanes: TypeAlias = Any
Table: TypeAlias = NDArray[Any]
"""Contiguous, with `WIDTH` numbers in each row."""

_CACHE_LINE = 64
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def table(rows: int, dtype: DTypeLike) -> Table:
    """Rows of zeros that start on a cache line."""
    size = np.dtype(dtype).itemsize * WIDTH * rows
    octets = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    return octets[-octets.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(rows, WIDTH)


class _Kind(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any) -> None:
        self.number = number
        super().__init__(name=f"lanes of {number}")


@extending.register_model(_Kind)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Kind) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.number].get_value_type(), WIDTH))


_FLOATS, _SHORTS = _Kind(types.float32), _Kind(types.int16)


def _integers(bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), WIDTH)


def _kind_of(*operands: Any) -> _Kind:
    return _SHORTS if _SHORTS in operands else _FLOATS


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, WIDTH)(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _integers(32)(None))


def _vectors(context: Any, builder: Any, operands: Any, values: Any, kind: _Kind) -> list[Any]:
    """The values, with each plain number repeated in every lane."""
    vectors = []
    for operand, value in zip(operands, values, strict=True):
        if operand != kind:
            value = _repeated(builder, context.cast(builder, value, operand, kind.number))
        vectors.append(value)
    return vectors


def _lane_wise(on_floats: Any, on_shorts: Any) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _kind_of(*signature.args)
        emit = on_shorts if kind == _SHORTS else on_floats
        return emit(builder, *_vectors(context, builder, signature.args, values, kind))

    return generate


def _calling(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        shape = ir.FunctionType(x.type, [x.type, y.type])
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{WIDTH}i16")
        return builder.call(function, [x, y])

    return emit


def _high_product(builder: Any, x: Any, y: Any) -> Any:
    wide = _integers(32)
    product = builder.mul(builder.sext(x, wide), builder.sext(y, wide))
    return builder.trunc(builder.lshr(product, wide([16] * WIDTH)), x.type)


def _define_operator(function: Callable[..., Any], on_floats: Any, on_shorts: Any) -> None:
    @infer_global(function)
    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, operands: Any, _: Any) -> Any:
            return _kind_of(*operands)(*operands) if {_FLOATS, _SHORTS} & set(operands) else None

    for pattern in ((_Kind, types.Any), (types.Number, _Kind)):
        extending.lower_builtin(function, *pattern)(_lane_wise(on_floats, on_shorts))


for _functions, *_instructions in (
    ((operator.add, operator.iadd), ir.IRBuilder.fadd, _calling("sadd.sat")),
    ((operator.sub,), ir.IRBuilder.fsub, _calling("ssub.sat")),
    ((operator.mul,), ir.IRBuilder.fmul, _high_product),
    ((operator.truediv,), ir.IRBuilder.fdiv, None),
    ((operator.lshift,), None, ir.IRBuilder.shl),
):
    for _function in _functions:
        _define_operator(_function, *_instructions)


def _less(builder: Any, x: Any, y: Any) -> Any:
    compare = builder.icmp_signed if x.type == _integers(16) else builder.fcmp_ordered
    return compare("<", x, y)


def _smaller(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(_less(builder, x, y), x, y)


def _larger(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(_less(builder, y, x), x, y)


def _as_set(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


def _stored_kind(array: Any) -> _Kind:
    return _SHORTS if array.dtype == types.int16 else _FLOATS


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, row = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    rows = builder.bitcast(data, ir.VectorType(data.type.pointee, WIDTH).as_pointer())
    return builder.gep(rows, [context.cast(builder, values[1], row, types.intp)])


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """The `row`-th run of `WIDTH` numbers in a contiguous array. Double precision is rounded."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(_address(context, builder, signature, values), align=2)
        return builder.fptrunc(loaded, context.get_value_type(signature.return_type))

    return _stored_kind(array)(array, row), generate


@_intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (vector,) = _vectors(context, builder, [value], values[2:], _stored_kind(array))
        builder.store(vector, _address(context, builder, signature, values), align=2)

    return types.void(array, row, value), generate


@_intrinsic
def gather(_: Any, array: Any, row: Any, places: Any) -> Any:
    """In each lane, the number that lies the lane's place after the start of the row."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)(ir.Undefined)
        first = builder.bitcast(
            _address(context, builder, signature, values), vector.type.element.as_pointer()
        )
        offsets = context.make_array(places)(context, builder, values[2]).data
        for position in map(ir.IntType(32), range(WIDTH)):
            offset = builder.load(builder.gep(offsets, [position]))
            vector = builder.insert_element(vector, builder.load(builder.gep(first, [offset])), position)
        return vector

    return _stored_kind(array)(array, row, places), generate


@_intrinsic
def floats(_: Any, value: Any) -> Any:
    """From a number or from shorts."""
    convert = _lane_wise(lambda _, x: x, lambda b, x: b.sitofp(x, ir.VectorType(ir.FloatType(), WIDTH)))
    return _FLOATS(value), convert


@_intrinsic
def shorts(_: Any, value: Any) -> Any:
    """From a number or from floats, which must be in range. Fractions are dropped."""
    return _SHORTS(value), _lane_wise(lambda builder, x: builder.fptosi(x, _integers(16)), None)


@_intrinsic
def lane(_: Any, vector: Any, position: Any) -> Any:
    return vector.number(vector, position), lambda _, builder, __, values: builder.extract_element(*values)


@_intrinsic
def smaller(_: Any, left: Any, right: Any) -> Any:
    return _kind_of(left, right)(left, right), _lane_wise(_smaller, _smaller)


@_intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    return _kind_of(left, right)(left, right), _lane_wise(_larger, _larger)


@_intrinsic
def below(_: Any, left: Any, right: Any) -> Any:
    """The set of lanes where the left is less than the right."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        return _as_set(builder, _less(builder, x, y))

    return types.int64(left, right), _lane_wise(emit, emit)


@_intrinsic
def where(_: Any, chosen: Any, inside: Any, outside: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.trunc(values[0], ir.IntType(WIDTH))
        flags = builder.bitcast(word, _integers(1))
        if kind == _FLOATS:  # For these, LLVM may unpack a cast one bit at a time.
            bits = _integers(WIDTH)([1 << position for position in range(WIDTH)])
            flags = builder.icmp_unsigned("==", builder.and_(_repeated(builder, word), bits), bits)
        return builder.select(flags, *_vectors(context, builder, (inside, outside), values[1:], kind))

    kind = _kind_of(inside, outside)
    return kind(chosen, inside, outside), generate


@_intrinsic
def lowest_lanes(_: Any, vector: Any) -> Any:
    """The set of lanes that hold the least of some floats."""

    def emit(builder: Any, x: Any) -> Any:
        least = x
        for level in reversed(range(WIDTH.bit_length() - 1)):
            partners = _integers(32)([position ^ 1 << level for position in range(WIDTH)])
            least = _smaller(builder, least, builder.shuffle_vector(least, least, partners))
        return _as_set(builder, builder.fcmp_unordered("<=", x, least))

    return types.int64(vector), _lane_wise(emit, None)
