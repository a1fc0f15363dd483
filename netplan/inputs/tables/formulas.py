"""Formulas on columns, such as "0.001 * metres / fill(maxspeed, 50)", so that users need not edit their files."""

import ast
import re
from collections.abc import Callable, Mapping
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
# Python keeps these words for itself, and tables use them.
_KEYWORDS = re.compile(r"""("[^"]*"|'[^']*'|`[^`]*`)|\b(?:class|from|as|global|lambda|pass|return|yield)\b""")
_EXTREMES = {"min": np.minimum, "max": np.maximum}
_CUTS: dict[str, Callable[[str, int], str]] = {
    "left": lambda text, size: text[:size],
    "right": lambda text, size: text[-size:],
    "pad": lambda text, size: text and text.rjust(size, "0"),
}


class Columns(Protocol):
    @property
    def log(self) -> Log: ...
    def __len__(self) -> int: ...
    def number_column(self, name: str, counts: bool = False) -> Floats: ...
    def text(self, column: str, required: bool = True) -> list[str]: ...


class UnlistedError(ValueError):
    """`lookup` met a value that it has no entry for."""

    def __init__(self, position: int, value: str) -> None:
        self.position, self.value = position, value


class Formula:
    """Raises `SyntaxError` for anything outside the `LANGUAGE`. A blank is NaN or "", and spreads to the result."""

    def __init__(self, text: str) -> None:
        text = _KEYWORDS.sub(lambda found: found[1] or f"`{found[0]}`", text)
        self.quoted = re.findall("`([^`]*)`", text)
        plain = re.sub("`([^`]*)`", lambda found: f" __{self.quoted.index(found[1])} ", text)
        self.tree = ast.parse(plain.strip(), mode="eval").body
        nodes = list(ast.walk(self.tree))
        functions = [node.func for node in nodes if isinstance(node, ast.Call)]
        self.columns = [self._name(node) for node in nodes if isinstance(node, ast.Name) and node not in functions]
        tests = [part for node in nodes if isinstance(node, ast.Compare | ast.Dict) for part in ast.walk(node)]
        self.whole_numbers = [
            str(node.value)
            for node in nodes
            if isinstance(node, ast.Constant) and type(node.value) is int and node not in tests
        ]
        """Those that are used in arithmetic, any of which might have been meant for a column's name."""

    def evaluate(self, table: Columns, constants: Mapping[str, float], counts: bool = False) -> list[Any]:
        """With `counts` its columns are read as counts of people are."""
        self.table, self.constants, self.counts = table, constants, counts
        with np.errstate(all="ignore"):
            return self._value(self.tree, _is_text(self.tree)).tolist()

    def numbers(self, table: Columns) -> Floats:
        """The result as an array, for columns too long to become lists."""
        self.table, self.constants, self.counts = table, {"inf": np.inf}, False
        with np.errstate(all="ignore"):
            return self._value(self.tree, False)

    def _name(self, node: ast.Name) -> str:
        return self.quoted[int(node.id[2:])] if re.fullmatch(r"__\d+", node.id) and self.quoted else node.id

    def _value(self, node: ast.expr, text: bool) -> Any:
        """A column has no type of its own, so its use says whether it is wanted as `text`."""
        match node:
            case ast.Name() if (key := column_key(self._name(node))) in self.constants:
                return self._value(ast.Constant(self.constants[key]), text)
            case ast.Name() if text:
                return np.array(self.table.text(self._name(node), required=False), object)
            case ast.Name():
                return self.table.number_column(self._name(node), self.counts)
            case ast.Constant(value=str() | int() | float() as value) if text:
                return np.full(len(self.table), as_text(value), object)
            case ast.Constant(value=int() | float() as value):
                return np.full(len(self.table), float(value))
            case ast.IfExp(test=test, body=body, orelse=other):
                chosen = self._value(test, False)
                values = np.where(chosen != 0, self._value(body, text), self._value(other, text))
                return np.where(np.isnan(chosen), "" if text else np.nan, values)
            case ast.Call(func=ast.Name(id="fill"), args=[_, _, *_] as options, keywords=[]):
                return reduce(_filled, (self._value(option, text) for option in options))
            case ast.Call(func=ast.Name(id="lookup"), args=[key, ast.Dict() as entries, *default], keywords=[]):
                return self._lookup(key, entries, default, text)
        if not text:
            return self._number(node).astype(np.float64)
        match node:
            case ast.Call(func=ast.Name(id=name), args=[of, ast.Constant(value=int() as size)]) if name in _CUTS:
                return np.array([_CUTS[name](cell, size) for cell in self._value(of, True)], object)
            case ast.Call(func=ast.Name(id="concat"), args=[_, *_] as pieces, keywords=[]):
                return reduce(np.add, (self._value(piece, True) for piece in pieces))
        return np.array([as_text(value) for value in self._value(node, False).tolist()], object)

    def _number(self, node: ast.expr) -> Any:
        match node:
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -self._value(operand, False)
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
                return np.array([len(cell) for cell in self._value(of, True)])
        raise SyntaxError

    def _combined(self, operator: Any, *operands: ast.expr) -> Any:
        values = [self._value(operand, False) for operand in operands]
        return np.where(np.isnan(values).any(0), np.nan, reduce(operator, values))

    def _among(self, node: ast.expr, options: list[ast.expr]) -> Any:
        text = any(map(_is_text, (node, *options)))
        values = self._value(node, text)
        numbers = np.array([_as_number(value) for value in values], object) if text else values
        return np.any([(values if _is_text(to) else numbers) == self._value(to, text) for to in options], axis=0)

    def _lookup(self, key: ast.expr, entries: ast.Dict, default: list[ast.expr], text: bool) -> Any:
        """A cell that lists several values, as OSMnx's may, gets the mean of their numbers."""
        if len(default) > 1:
            raise SyntaxError
        convert: Any = as_text if text else float
        written = ast.literal_eval(entries).items()
        by_number = {as_text(name): convert(value) for name, value in written if not isinstance(name, str)}
        known = {as_text(name): convert(value) for name, value in written}
        blank, keys, matched = "" if text else np.nan, self._value(key, True).tolist(), False
        listed_values = dict(known)
        for at, value in enumerate(keys):
            if value not in known:
                parts = [value] if text else items(value)
                tried = [listed_values.get(part, by_number.get(_as_number(part))) for part in parts]
                found = [entry for entry in tried if entry is not None]
                if value and not (found or default):
                    raise UnlistedError(at, value)
                known[value] = blank if not found else found[0] if text else sum(found) / len(found)
                matched |= bool(found)
        if not matched and listed_values.keys().isdisjoint(keys):
            self.table.log.warn(f"No row matches an entry of the lookup {ast.unparse(entries)}.")
        values = np.array([known[value] for value in keys], object if text else np.float64)
        return _filled(values, self._value(default[0], text)) if default else values


def _as_number(text: str) -> str:
    """ "02" and "2.0" are "2", for where they are compared with a number."""
    return as_text(float(text)) if re.fullmatch(r"-?\d{1,15}(\.\d*)?", text) else text


def _filled(values: Any, others: Any) -> Any:
    return np.where(values == "" if values.dtype == object else np.isnan(values), others, values)


def _is_text(node: ast.expr) -> bool:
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
