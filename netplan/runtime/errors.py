"""The error for bad input, and the pieces that its messages are made of."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used. The message says where, why, and what to do about it."""


def suggest(word: str, options: Iterable[str], noun: str = "choices") -> str:
    """A sentence that offers the nearest of `options`, or lists them."""
    names = list(options)
    by_case = {name.casefold(): name for name in names}
    if close := get_close_matches(word.casefold(), by_case, n=1, cutoff=0.7):
        return f'Did you mean "{by_case[close[0]]}"?'
    return f"The {noun} are: {listed(names, 20)}." if names else f"There are no {noun}."


def listed(names: Iterable[str], most: int = 5) -> str:
    """The first `most` of `names`, and how many more there are."""
    names = list(names)
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 link" or "1,200 links"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rounded(value: float, digits: int = 3) -> str:
    """`value` to `digits` significant figures, with whole numbers left whole."""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"
