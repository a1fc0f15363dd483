"""Numbers and names as pages write them."""

import math

from netplan.runtime.errors import rounded


def number(value: float, digits: int = 3) -> str:
    """As `rounded`, with large numbers named."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:,.{digits}g} {word}" if abs(value) < 999 * size else f"{value:.{digits}g}"
    return rounded(value, digits)


def percent(value: float, sign: bool = False) -> str:
    return points(value, sign) + "%" * math.isfinite(value)


def points(value: float, sign: bool = False) -> str:
    """Two decimals, or more where that would hide the number."""
    if not math.isfinite(value):
        return "–"
    decimals = 2 if abs(value) >= 0.1 or abs(value) < 1e-6 else 1 - math.floor(math.log10(abs(value)))
    return f"{value:{'+' * sign}z,.{decimals}f}"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def words(column: str) -> str:
    return column.replace("_", " ")
