"""What every region-by-region table needs, whether it is square, long or a bare array.

A file's rows and columns are for zones, which it knows by their labels. A zone is a region, or with the option `zones`
a part of one. `square_reader` and `long_reader` read the two kinds of table, with the rules that are here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from netplan.inputs.formats.margins import is_total
from netplan.inputs.log import Log
from netplan.inputs.matrices.labels import Labeller
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.options.sources import Source
from netplan.inputs.values.labels import near_miss
from netplan.inputs.vocabulary.pairs import Quantity
from netplan.runtime.errors import InputError, listed
from netplan.runtime.limits import require_size
from spatial.arrays import Floats, Ints


class Cells(NamedTuple):
    """A matrix on the regions, and the way back from a value to its place in the file."""

    ids: pd.Index
    values: Floats
    where: Callable[[int, int], str]
    """The file and row that gave the value at a row and column."""


@dataclass(frozen=True, eq=False)
class MatrixReader:
    """The regions on which one matrix is wanted, and the rules for zones that are not among them or that share one."""

    labeller: Labeller
    quantity: Quantity
    ids: pd.Index | None
    """The regions, or None to take them from the matrix itself."""
    spare: pd.Index
    """Regions that are known, but not wanted."""

    @property
    def source(self) -> Source:
        return self.labeller.source

    @property
    def log(self) -> Log:
        return self.labeller.log

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def options(self) -> MatrixFile:
        return self.labeller.options

    @property
    def known(self) -> pd.Index | None:
        """The regions, both wanted and spare."""
        return None if self.ids is None else self.ids.append(self.spare)

    def from_array(self, array: Floats) -> Cells:
        """A checked array. It has no labels, so it follows the order of the regions."""
        require_size(self.name, np.shape(array)[0] if hasattr(array, "shape") and np.ndim(array) else 0)
        try:
            values = np.ascontiguousarray(array, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: it holds something other than numbers. Convert it to floats.") from None
        ids = pd.Index(map(str, range(len(values)))) if self.ids is None else self.ids
        if values.shape != (len(ids), len(ids)):
            raise InputError(
                f"{self.name}: its shape is {values.shape}. Give a row and a column for each of {len(ids)} regions."
            )
        good = values >= 0
        if not good.all():
            row, column = divmod(int(good.argmin()), len(ids))
            raise InputError(
                f'{self.name}: the value from "{ids[row]}" to "{ids[column]}" is {values[row, column]}. '
                f"{self.quantity.remedy}"
            )
        self.log.tell(self.name, "an array, in the order of the regions")
        return Cells(ids, values, lambda *_: self.name)

    @property
    def combines(self) -> bool:
        """Whether several values may fall on one pair of regions."""
        return bool(self.options.combine or self.options.zones)

    def region_ids(self, found: pd.Index, n_zones: str | None = None) -> pd.Index:
        """The regions that are wanted, or else those `found` in the file.

        A file that states `n_zones` numbers its zones from 1, and may have no row for some.
        """
        ids = self.ids
        if ids is None:
            ids = pd.Index([label for label in found.unique() if label and not is_total(label)])
            if n_zones and n_zones.isdecimal() and int(n_zones) > len(ids) and not self.options.zones:
                require_size(self.name, int(n_zones))
                ids = pd.Index(map(str, range(1, int(n_zones) + 1))).union(ids, sort=False)
        require_size(self.name, len(ids))
        return ids

    def may_drop(self, label: str, complete: bool) -> bool:
        """Whether a zone that is no region may be left out. `complete` says that the file has every region.

        Costs beyond the regions do no harm. People who are left out would change the result.
        """
        return self.options.drop_others or is_total(label) or (complete and not self.quantity.counts)

    def unknown_region(self, region: str, ids: pd.Index, may_drop: bool) -> tuple[str, str]:
        """The problem and the remedy for a label that is no region. With `may_drop`, enough would stay without it."""
        instead = f", or check that the file is for these regions: {listed(ids)}."
        if may_drop:
            instead = f", or leave such zones out with {self.source.option(drop_others=True)}."
        if not self.options.zones:
            return "which is not among the regions", near_miss(region, ids) or f"Add the region{instead}"
        if not region:
            return f"which is not in {self.options.zones.file}", f"Add it there{instead}"
        return f'which lies in "{region}", and that is no region', near_miss(region, ids) or f"Add it{instead}"

    def note_dropped(self, labels: list[str], lost: float = 0.0) -> None:
        """Note the labels that are left out. `lost` is the sum of their values, where it is known."""
        if labels:
            amount = f" Their rows add up to {lost:,.10g}." if lost and self.quantity.counts else ""
            self.log.note(f"{self.name}: these are not regions, and are left out: {listed(labels)}.{amount}")

    def combined(self, pairs: Ints, values: Floats, size: int) -> Floats:
        """A (size, size) matrix from a value for each of `pairs`, which may repeat. NaN for a pair with no value."""
        how = self.options.combine
        if not how and (self.quantity.counts or not self.combines):
            how = "sum"
        count = np.bincount(pairs, minlength=size * size)
        if count.max() > 1:
            if how is None:
                raise InputError(
                    f"{self.name}: several zones lie in one region, and their costs do not add up. Say how to combine "
                    f"them, as {self.source.option(combine='mean')}."
                )
            self.log.tell(self.name, f"each pair of {size:,} regions takes the {how} of its zones' values")
        if how == "min":
            result = np.full(size * size, np.inf)
            np.minimum.at(result, pairs, values)
        else:
            divisor = count.clip(1) if how == "mean" else 1
            result = np.bincount(pairs, values, size * size) / divisor
        result[count == 0] = np.nan
        return result.reshape(size, size)
