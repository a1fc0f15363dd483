"""The two inner steps of a sweep, on a whole row of origins at once.

They are written as LLVM vector operations, which compile to whatever vector instructions the processor has.
As plain loops they spend most of their time testing whether two rows overlap.
Arrays are C-contiguous, of shape (nodes, LANES), and rows are not bounds-checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 64
_ROW = ir.VectorType(ir.DoubleType(), LANES)

# Callers leave out the first argument, which numba supplies, so the decorated functions have no static type.
_compiled: Any = intrinsic


@_compiled
def relax(_: Any, reach: Any, tail: Any, head: Any, cost: Any) -> Any:
    """reach[head] = minimum(reach[head], reach[tail] + cost). Returns a bit for each lane that this has lowered."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source, target = _rows(context, builder, reach, args[0], args[1:3])
        through = builder.fadd(builder.load(source, align=8), _repeat(builder, args[3]))
        known = builder.load(target, align=8)
        lowered = builder.fcmp_ordered("<", through, known)
        builder.store(builder.select(lowered, through, known), target, 8)
        return builder.bitcast(lowered, ir.IntType(LANES))

    return types.uint64(reach, types.intp, types.intp, types.float64), emit


@_compiled
def pass_back(_: Any, load: Any, tail: Any, head: Any, lanes: Any) -> Any:
    """In the `lanes` whose bit is set, move load[head] to load[tail]. Returns the sum moved."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        to, source = _rows(context, builder, load, args[0], args[1:3])
        on_path = builder.bitcast(args[3], ir.VectorType(ir.IntType(1), LANES))
        waiting, nothing = builder.load(source, align=8), ir.Constant(_ROW, None)
        moved = builder.select(on_path, waiting, nothing)
        builder.store(builder.select(on_path, nothing, waiting), source, 8)
        builder.store(builder.fadd(builder.load(to, align=8), moved), to, 8)
        return _total(builder, moved)

    return types.float64(load, types.intp, types.intp, types.uint64), emit


def _rows(context: Any, builder: Any, array_type: Any, array: Any, rows: Any) -> list[Any]:
    data = context.make_array(array_type)(context, builder, array).data
    first_row = builder.bitcast(data, _ROW.as_pointer())
    return [builder.gep(first_row, [row]) for row in rows]


def _pick(builder: Any, vector: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes)))


def _repeat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_ROW, None), number, ir.IntType(32)(0))
    return _pick(builder, first, [0] * LANES)


def _total(builder: Any, vector: Any) -> Any:
    """Adds halves, so that the order of the sum is the same on every processor."""
    while (half := vector.type.count // 2) >= 1:
        vector = builder.fadd(_pick(builder, vector, range(half)), _pick(builder, vector, range(half, 2 * half)))
    return builder.extract_element(vector, ir.IntType(32)(0))
