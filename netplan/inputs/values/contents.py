"""What a column holds, judged by its cells alone and without refusing any."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from netplan.inputs.values.cells import FLAGS, as_text, as_word
from netplan.inputs.values.numbers import loose_number
from spatial.arrays import Floats

# Beyond this many different values, more would not change what a column looks like.
_VALUES_TO_SAMPLE = 2_000
# Real tables have an occasional "tbd" among their numbers.
_NUMERIC_SHARE = 0.8


class Contents:
    """A column's cells, with the questions that decide which roles it could play."""

    def __init__(self, cells: Sequence[Any]) -> None:
        self.cells = cells

    @cached_property
    def _distinct(self) -> list[Any]:
        return list(dict.fromkeys(self.cells))

    @cached_property
    def words(self) -> set[str]:
        """Its different values in lower case, less the blanks."""
        return {as_word(cell) for cell in islice(self._distinct, _VALUES_TO_SAMPLE)} - {""}

    @cached_property
    def _numbers(self) -> list[float]:
        numbers = (loose_number(cell) for cell in islice(self._distinct, _VALUES_TO_SAMPLE))
        return [number for number in numbers if not np.isnan(number)]

    @property
    def is_blank(self) -> bool:
        return not self.words

    @property
    def is_numeric(self) -> bool:
        return bool(self._numbers) and len(self._numbers) >= _NUMERIC_SHARE * len(self.words)

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and all(number.is_integer() for number in self._numbers)

    @property
    def is_flags(self) -> bool:
        return bool(self.words) and self.words <= FLAGS.keys()

    @property
    def is_distinct(self) -> bool:
        """Whether every row has a value of its own."""
        return len(self._distinct) == len(self.cells) and "" not in self._distinct

    @property
    def least(self) -> float:
        return min(self._numbers, default=np.nan)

    @property
    def most(self) -> float:
        return max(self._numbers, default=np.nan)

    @cached_property
    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.cells]

    @cached_property
    def truths(self) -> Floats:
        """Each row's flag as 1 or 0, or NaN."""
        truth = {cell: float(FLAGS.get(as_word(cell), np.nan)) for cell in self._distinct}
        return np.array([truth[cell] for cell in self.cells])

    @cached_property
    def values(self) -> Floats:
        """Each row's number, or NaN."""
        with suppress(TypeError, ValueError):
            return np.array(self.cells, np.float64)
        numbers = {cell: loose_number(cell) for cell in self._distinct}
        return np.array([numbers[cell] for cell in self.cells])
