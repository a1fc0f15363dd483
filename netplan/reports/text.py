"""Numbers and names as pages write them."""

import math

from netplan.runtime.errors import rounded


def number(value: float, digits: int = 3) -> str:
    """A number rounded for reading, with large ones named, as in "1.5 million"."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:,.{digits}g} {word}" if abs(value) < 999 * size else f"{value:.{digits}g}"
    return rounded(value, digits)


def ratio(value: float) -> str:
    """A benefit-cost ratio, in which less than a thousandth is written as 0."""
    return "0" if abs(value) < 0.001 else number(value)


def percent(value: float, sign: bool = False) -> str:
    text = points(value, sign)
    return f"{text}%" if math.isfinite(value) else text


def points(value: float, sign: bool = False) -> str:
    """A number with two decimals, or more where two would hide it. With `sign`, a positive one gets a plus."""
    if not math.isfinite(value):
        return "–"
    decimals = 2 if abs(value) >= 0.1 or abs(value) < 1e-6 else 1 - math.floor(math.log10(abs(value)))
    plus = "+" if sign else ""
    return f"{value:{plus}z,.{decimals}f}"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def words(column: str) -> str:
    return column.replace("_", " ")
