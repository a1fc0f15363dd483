"""Arithmetic on columns, such as "cost_per_km * metres / 1000", so that users need not edit their files."""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np

from spatial.arrays import Floats

_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
}
_FUNCTIONS = {"min": np.minimum, "max": np.maximum}


def evaluate_formula(formula: str, column: Callable[[str], Floats]) -> Floats:
    """Raises `SyntaxError` for anything but numbers, columns, + - * / **, comparisons, min and max."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name(id=name):
                return column(name)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -value(operand)
            case ast.BinOp(left=left, op=op, right=right) | ast.Compare(left=left, ops=[op], comparators=[right]):
                if type(op) in _OPERATORS:
                    first, second = value(left), value(right)
                    return np.where(np.isnan(first) | np.isnan(second), np.nan, _OPERATORS[type(op)](first, second))
            case ast.Call(func=ast.Name(id=name), args=[first, second], keywords=[]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](value(first), value(second))
        raise SyntaxError(formula)

    with np.errstate(all="ignore"):
        return np.asarray(value(ast.parse(formula.strip(), mode="eval").body), np.float64)
