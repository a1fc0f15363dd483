"""How the operations of `spatial.lanes` compile. This is the only module that relies on numba's internals.

A row becomes one LLVM vector of 64 doubles, which LLVM maps onto whatever vector instructions the processor has.
Each `_emit` function writes one operation's instructions. numba calls it with its context, an LLVM builder, the
call's signature, and the values of the arguments.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 64

Function = TypeVar("Function", bound=Callable[..., Any])

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
# A row need only be aligned as a single number is.
_ALIGNMENT = 8


class _Row(types.Type):
    """numba's type for a row."""

    def __init__(self) -> None:
        super().__init__("Row")


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    """Tells numba that a row is held as one vector."""

    def __init__(self, manager: Any, row_type: Any) -> None:
        super().__init__(manager, row_type, _VECTOR)


_ROW = _Row()
_ROW_AND_LANES = types.Tuple((_ROW, types.uint64))


class Operation(NamedTuple):
    """The compiled form of a function on rows."""

    signature: Callable[..., Any]
    """From the types of a call's arguments to its signature, to which numba then converts them."""
    emit: Callable[..., Any]
    """Writes its instructions."""


def compiles_to(operation: Operation) -> Callable[[Function], Function]:
    """A decorator that leaves a function as it is in Python, and has compiled code use `operation` in its place."""

    def register(function: Function) -> Function:
        type_callable(function)(lambda _: operation.signature)
        lower_builtin(function, types.VarArg(types.Any))(operation.emit)
        return function

    return register


def _emit_get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, at = args
    return builder.load(_address(context, builder, signature.args[0], array, at), align=_ALIGNMENT)


def _emit_put(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, at, row = args
    builder.store(row, _address(context, builder, signature.args[0], array, at), _ALIGNMENT)
    return context.get_dummy_value()


def _emit_filled(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _repeat(builder, args[0])


def _emit_lowered(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    known, offered = args
    less = builder.fcmp_ordered("<", offered, known)
    least = builder.select(less, offered, known)
    lanes = builder.bitcast(less, ir.IntType(LANES))
    return context.make_tuple(builder, _ROW_AND_LANES, (least, lanes))


def _emit_only(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    row, lanes = args
    kept = builder.bitcast(lanes, ir.VectorType(ir.IntType(1), LANES))
    return builder.select(kept, row, ir.Constant(_VECTOR, None))


def _emit_total(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = args[0]
    while vector.type.count > 1:
        half = vector.type.count // 2
        vector = builder.fadd(_pick(builder, vector, range(half)), _pick(builder, vector, range(half, 2 * half)))
    return builder.extract_element(vector, _INDEX(0))


GET = Operation(lambda array, at: _ROW(array, types.intp), _emit_get)
PUT = Operation(lambda array, at, row: types.void(array, types.intp, _ROW), _emit_put)
FILLED = Operation(lambda number: _ROW(types.float64), _emit_filled)
LOWERED = Operation(lambda known, offered: _ROW_AND_LANES(_ROW, _ROW), _emit_lowered)
ONLY = Operation(lambda row, lanes: _ROW(_ROW, types.uint64), _emit_only)
TOTAL = Operation(lambda row: types.float64(_ROW), _emit_total)


def _arithmetic_type(left: Any, right: Any) -> Any:
    """A row and a row, or a row and a number, give a row. None leaves other operands to numba."""
    return _ROW if left == _ROW and right in (_ROW, types.float64) else None


def _emit_arithmetic(instruction: str, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    left, right = args
    if signature.args[1] != _ROW:
        right = _repeat(builder, right)
    return getattr(builder, instruction)(left, right, flags=["contract"])


def _define_arithmetic(operation: Any, instruction: str) -> None:
    """Make one of Python's operators work on rows, as the LLVM `instruction` of that name."""
    type_callable(operation)(lambda _: _arithmetic_type)
    for right in (_Row, types.Float):
        lower_builtin(operation, _Row, right)(partial(_emit_arithmetic, instruction))


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.mul, "fmul")


def _address(context: Any, builder: Any, array_type: Any, array: Any, at: Any) -> Any:
    """A pointer to row `at` of an array."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [at])


def _pick(builder: Any, vector: Any, lanes: Sequence[int]) -> Any:
    """A vector of the listed lanes of another."""
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes)))


def _repeat(builder: Any, number: Any) -> Any:
    """A vector with `number` in every lane."""
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, _INDEX(0))
    return _pick(builder, first, [0] * LANES)
