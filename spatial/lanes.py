"""A row of 64 numbers as one value in compiled code, which can stay in registers from step to step.

Its operations are LLVM's, and compile to whatever vector instructions the processor has. As plain loops they would
spend most of their time testing whether two rows overlap. Rows add and multiply, with rows and with numbers.
Arrays are C-contiguous, of shape (rows, LANES), and are not bounds-checked.

numba's cache does not notice a change to this file. After one, delete the `__pycache__` folders.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from spatial.arrays import Floats
from spatial.compiled import compiled

LANES = 64
_VECTOR, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(LANES)

# Callers leave out the first argument, which numba supplies, so the decorated functions have no static type.
_compiled: Any = intrinsic


class _Row(types.Type):
    def __init__(self) -> None:
        super().__init__("Row")


_ROW = _Row()
register_model(_Row)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@compiled()
def empty_rows(count: int) -> Floats:
    """They start on a cache line, so that no vector straddles two."""
    memory = np.empty(count * LANES + 8)
    return memory[-np.int64(memory.ctypes.data) % 64 // 8 :][: count * LANES].reshape(count, LANES)


@_compiled
def get(_: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=8)

    return _ROW(array, types.intp), emit


@_compiled
def put(_: Any, array: Any, at: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, *args[:2]), 8)

    return types.void(array, types.intp, _ROW), emit


@_compiled
def filled(_: Any, number: Any) -> Any:
    return _ROW(types.float64), lambda context, builder, signature, args: _repeat(builder, args[0])


@_compiled
def lowered(_: Any, known: Any, offered: Any) -> Any:
    """The lesser in each lane, and a bit for each lane in which that is the `offered` one."""
    both = types.Tuple((_ROW, types.uint64))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        less = builder.fcmp_ordered("<", args[1], args[0])
        return context.make_tuple(builder, both, (builder.select(less, args[1], args[0]), builder.bitcast(less, _BITS)))

    return both(_ROW, _ROW), emit


@_compiled
def only(_: Any, row: Any, lanes: Any) -> Any:
    """With 0 in the `lanes` whose bit is not set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kept = builder.bitcast(args[1], ir.VectorType(ir.IntType(1), LANES))
        return builder.select(kept, args[0], ir.Constant(_VECTOR, None))

    return _ROW(_ROW, types.uint64), emit


@_compiled
def total(_: Any, row: Any) -> Any:
    """Adds halves, so that the order of the sum is the same on every processor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while (half := vector.type.count // 2) >= 1:
            halves = _pick(builder, vector, range(half)), _pick(builder, vector, range(half, 2 * half))
            vector = builder.fadd(*halves)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(_ROW), emit


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _ROW if a == _ROW and b in (_ROW, types.float64) else None)

    @lower_builtin(operation, _Row, _Row)
    @lower_builtin(operation, _Row, types.Float)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        other = args[1] if signature.args[1] == _ROW else _repeat(builder, args[1])
        return getattr(builder, instruction)(args[0], other, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.mul, "fmul")


def _address(context: Any, builder: Any, array_type: Any, array: Any, at: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [at])


def _pick(builder: Any, vector: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes)))


def _repeat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
    return _pick(builder, first, [0] * LANES)
