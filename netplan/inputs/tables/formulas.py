"""Formulas on columns, such as "0.001 * metres / fill(maxspeed, 50)", so that users need not edit their files.

Python's parser reads a formula, and nothing is ever executed: we walk the tree, and refuse any node that is not in the
`LANGUAGE`. A column has no type of its own, so its use says whether it is wanted as text or as numbers. A blank is
"" or NaN, and spreads to the result.
"""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, Protocol

import numpy as np

from netplan.inputs.log import Log
from netplan.inputs.values.cells import as_text, column_key
from netplan.inputs.values.units import items
from spatial.arrays import Floats

LANGUAGE = (
    "+ - * / **, comparisons, and, or, not, if and else, min, max, fill, lookup, left, right, pad, concat and len"
)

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
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}
# Python keeps words such as `class` for itself, and tables use them. Text in quotes matches first, and so is skipped.
_KEYWORDS = re.compile(r"""("[^"]*"|'[^']*'|`[^`]*`)|\b(?:class|from|as|global|lambda|pass|return|yield)\b""")
# A header such as `length (km)`. Python's parser gets a stand-in for it: __0 for the first, and so on.
_IN_BACKTICKS = re.compile("`([^`]*)`")
_STAND_IN = re.compile(r"__\d+")
# A number with few enough digits for a float to hold its whole part exactly.
_PLAIN_NUMBER = re.compile(r"-?\d{1,15}(\.\d*)?")
_EXTREMES = {"min": np.minimum, "max": np.maximum}
_CUTS: dict[str, Callable[[str, int], str]] = {
    "left": lambda text, size: text[:size],
    "right": lambda text, size: text[-size:],
    "pad": lambda text, size: text and text.rjust(size, "0"),
}


class Columns(Protocol):
    """What a formula needs of its table. A `Table` has it, and so do the matrices of an OMX file."""

    @property
    def log(self) -> Log: ...
    def __len__(self) -> int: ...
    def number_column(self, name: str, counts: bool = False) -> Floats: ...
    def text(self, column: str, required: bool = True) -> list[str]: ...


class UnlistedError(ValueError):
    """`lookup` met a value that it has no entry for."""

    def __init__(self, position: int, value: str) -> None:
        self.position = position
        self.value = value


class Formula:
    """A parsed formula. Parsing or evaluating it raises `SyntaxError` for anything outside the `LANGUAGE`."""

    def __init__(self, text: str) -> None:
        text = _KEYWORDS.sub(lambda found: found[1] or f"`{found[0]}`", text)
        self.quoted = _IN_BACKTICKS.findall(text)
        plain = _IN_BACKTICKS.sub(lambda found: f" __{self.quoted.index(found[1])} ", text)
        self.tree = ast.parse(plain.strip(), mode="eval").body

        nodes = list(ast.walk(self.tree))
        functions = [node.func for node in nodes if isinstance(node, ast.Call)]
        self.columns = [self.header(node) for node in nodes if isinstance(node, ast.Name) and node not in functions]
        """The headers that the formula names."""
        tests = [part for node in nodes if isinstance(node, ast.Compare | ast.Dict) for part in ast.walk(node)]
        self.whole_numbers = [
            str(node.value)
            for node in nodes
            if isinstance(node, ast.Constant) and type(node.value) is int and node not in tests
        ]
        """The whole numbers that are used in arithmetic, any of which might have been meant for a column's name."""

    def evaluate(self, table: Columns, constants: Mapping[str, float], counts: bool = False) -> list[Any]:
        """A number or a text for each row. With `counts`, the columns are read as counts of people are."""
        with np.errstate(all="ignore"):
            return _Evaluator(self, table, constants, counts).value(self.tree, _is_text(self.tree)).tolist()

    def numbers(self, table: Columns) -> Floats:
        """The result as an array, for columns too long to become lists."""
        with np.errstate(all="ignore"):
            return _Evaluator(self, table, {"inf": np.inf}, counts=False).as_numbers(self.tree)

    def header(self, node: ast.Name) -> str:
        """The header that a name in the tree stands for."""
        if self.quoted and _STAND_IN.fullmatch(node.id):
            return self.quoted[int(node.id.removeprefix("__"))]
        return node.id


@dataclass(frozen=True, eq=False)
class _Evaluator:
    """Works out the nodes of one formula on one table. Each gives an array with an entry for each row."""

    formula: Formula
    table: Columns
    constants: Mapping[str, float]
    counts: bool

    def as_numbers(self, node: ast.expr) -> Any:
        return self.value(node, text=False)

    def as_texts(self, node: ast.expr) -> Any:
        return self.value(node, text=True)

    def value(self, node: ast.expr, text: bool) -> Any:
        """A node's values, as `text` or as numbers. The forms here can give either."""
        match node:
            case ast.Name():
                return self._named(self.formula.header(node), text)
            case ast.Constant(value=str() | int() | float() as value) if text:
                return np.full(len(self.table), as_text(value), object)
            case ast.Constant(value=int() | float() as value):
                return np.full(len(self.table), float(value))
            case ast.IfExp(test=test, body=body, orelse=other):
                chosen = self.as_numbers(test)
                values = np.where(chosen != 0, self.value(body, text), self.value(other, text))
                return np.where(np.isnan(chosen), "" if text else np.nan, values)
            case ast.Call(func=ast.Name(id="fill"), args=[_, _, *_] as options, keywords=[]):
                return reduce(_filled, (self.value(option, text) for option in options))
            case ast.Call(func=ast.Name(id="lookup"), args=[key, ast.Dict() as entries, *default], keywords=[]):
                return self._lookup(key, entries, default, text)
        return self._text(node) if text else self._number(node).astype(np.float64)

    def _named(self, name: str, text: bool) -> Any:
        """The values of a constant or a column."""
        key = column_key(name)
        if key in self.constants:
            return self.value(ast.Constant(self.constants[key]), text)
        if text:
            return np.array(self.table.text(name, required=False), object)
        return self.table.number_column(name, self.counts)

    def _text(self, node: ast.expr) -> Any:
        """The result of a function that gives text. Any other node's numbers are written out."""
        match node:
            case ast.Call(func=ast.Name(id=name), args=[of, ast.Constant(value=int() as size)]) if name in _CUTS:
                return np.array([_CUTS[name](cell, size) for cell in self.as_texts(of)], object)
            case ast.Call(func=ast.Name(id="concat"), args=[_, *_] as pieces, keywords=[]):
                return reduce(np.add, (self.as_texts(piece) for piece in pieces))
        return np.array([as_text(value) for value in self.as_numbers(node).tolist()], object)

    def _number(self, node: ast.expr) -> Any:
        """The result of arithmetic, a comparison, or a function that gives numbers."""
        match node:
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -self.as_numbers(operand)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return self._combined(np.equal, operand, ast.Constant(0))
            case ast.Compare(left=left, ops=[ast.Eq() | ast.NotEq() as op], comparators=[right]):
                return self._among(left, [right]) != isinstance(op, ast.NotEq)
            case ast.Compare(
                left=left, ops=[ast.In() | ast.NotIn() as op], comparators=[ast.Tuple() | ast.List() as of]
            ):
                return self._among(left, of.elts) != isinstance(op, ast.NotIn)
            case ast.BinOp(left=left, op=op, right=right) | ast.Compare(left=left, ops=[op], comparators=[right]):
                if type(op) in _OPERATORS:
                    return self._combined(_OPERATORS[type(op)], left, right)
            case ast.BoolOp(op=logic, values=operands):
                return self._combined(_OPERATORS[type(logic)], *operands)
            case ast.Call(func=ast.Name(id=name), args=[_, _, *_] as operands, keywords=[]) if name in _EXTREMES:
                return self._combined(_EXTREMES[name], *operands)
            case ast.Call(func=ast.Name(id="len"), args=[of], keywords=[]):
                return np.array([len(cell) for cell in self.as_texts(of)])
        raise SyntaxError

    def _combined(self, operator: Any, *operands: ast.expr) -> Any:
        """An operator applied to the operands from left to right, with NaN wherever one of them is blank."""
        values = [self.as_numbers(operand) for operand in operands]
        return np.where(np.isnan(values).any(0), np.nan, reduce(operator, values))

    def _among(self, node: ast.expr, options: list[ast.expr]) -> Any:
        """Whether each row's value equals one of the options. "02" equals the number 2, but not the text "2"."""
        text = any(map(_is_text, (node, *options)))
        values = self.value(node, text)
        numbers = np.array([_as_number(value) for value in values], object) if text else values
        equal = [(values if _is_text(option) else numbers) == self.value(option, text) for option in options]
        return np.any(equal, axis=0)

    def _lookup(self, key: ast.expr, entries: ast.Dict, default: list[ast.expr], text: bool) -> Any:
        """`lookup(key, entries, default)`. A cell with a list, as OSMnx's may have, gets the mean of its entries."""
        if len(default) > 1:
            raise SyntaxError
        convert: Any = as_text if text else float
        written = ast.literal_eval(entries).items()
        by_text = {as_text(name): convert(value) for name, value in written}
        by_number = {as_text(name): convert(value) for name, value in written if not isinstance(name, str)}
        cells = self.as_texts(key).tolist()

        results = dict(by_text)
        any_match = not by_text.keys().isdisjoint(cells)
        for at, cell in enumerate(cells):
            if cell in results:
                continue
            parts = [cell] if text else items(cell)
            tried = [by_text.get(part, by_number.get(_as_number(part))) for part in parts]
            found = [entry for entry in tried if entry is not None]
            if found:
                results[cell] = found[0] if text else sum(found) / len(found)
                any_match = True
            elif cell and not default:
                raise UnlistedError(at, cell)
            else:
                results[cell] = "" if text else np.nan
        if not any_match:
            self.table.log.warn(f"No row matches an entry of the lookup {ast.unparse(entries)}.")
        values = np.array([results[cell] for cell in cells], object if text else np.float64)
        return _filled(values, self.value(default[0], text)) if default else values


def _as_number(text: str) -> str:
    """Text as it is compared with a number, so that "02" and "2.0" are "2"."""
    return as_text(float(text)) if _PLAIN_NUMBER.fullmatch(text) else text


def _filled(values: Any, others: Any) -> Any:
    """The values, with `others` in place of their blanks."""
    blank = values == "" if values.dtype == object else np.isnan(values)
    return np.where(blank, others, values)


def _is_text(node: ast.expr) -> bool:
    """Whether a node gives text, whatever its columns hold."""
    match node:
        case ast.Constant(value=str()):
            return True
        case ast.IfExp(body=body, orelse=other):
            return _is_text(body) or _is_text(other)
        case ast.Call(func=ast.Name(id="fill"), args=options):
            return any(map(_is_text, options))
        case ast.Call(func=ast.Name(id="lookup"), args=[_, ast.Dict(values=values), *_]):
            return any(map(_is_text, values))
        case ast.Call(func=ast.Name(id=name)):
            return name in (*_CUTS, "concat")
    return False
