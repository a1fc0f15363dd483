"""The rules shared by every origin-destination matrix, whether it is square, long or a bare array.

A square table has a row and a column for each zone, and a long one has a row for each pair of zones. A zone is a place
as the file labels it, and a region is a place in the case. Each zone is a region, unless the user's option `zones`
gives a table that groups them into regions. `square_reader` and `long_reader` read the two kinds of table.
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
    """The regions, in the order of the rows and of the columns."""
    values: Floats
    """Shape (regions, regions), with origins as rows."""
    where: Callable[[int, int], str]
    """The file and row that gave the value at a row and column."""


@dataclass(frozen=True, eq=False)
class MatrixReader:
    """The regions on which one matrix is wanted, and the rules for zones that are not among them or that share one."""

    labeller: Labeller
    """Translates the file's labels to ids of regions."""
    quantity: Quantity
    """What the values are: counts, such as trips, or costs, such as minutes."""
    wanted_ids: pd.Index | None
    """The regions that the result must have, in order. None to take them from the file itself."""
    ignored_ids: pd.Index
    """Other regions that the caller knows of. Their values are skipped, and are no cause for an error."""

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
    def known_ids(self) -> pd.Index | None:
        """The wanted regions and then the ignored ones, or None if the regions are to come from the file."""
        return None if self.wanted_ids is None else self.wanted_ids.append(self.ignored_ids)

    def from_array(self, array: Floats) -> Cells:
        """A checked array. It has no labels, so it follows the order of the regions."""
        require_size(self.name, np.shape(array)[0] if hasattr(array, "shape") and np.ndim(array) else 0)
        try:
            values = np.ascontiguousarray(array, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: it holds something other than numbers. Convert it to floats.") from None
        ids = pd.Index(map(str, range(len(values)))) if self.wanted_ids is None else self.wanted_ids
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
    def may_aggregate(self) -> bool:
        """Whether the options allow several values for one pair of regions, which `aggregate` reduces to one."""
        return bool(self.options.combine or self.options.zones)

    def result_ids(self, found: pd.Index, n_zones: str | None = None) -> pd.Index:
        """The regions of the result: `wanted_ids`, or if that is None those `found` in the file, less any totals.

        `n_zones` is the number of zones that the file declares, as a TNTP file does. Such a file numbers its zones
        from 1, and may have no row for some.
        """
        ids = self.wanted_ids
        if ids is None:
            ids = pd.Index([label for label in found.unique() if label and not is_total(label)])
            if n_zones and n_zones.isdecimal() and int(n_zones) > len(ids) and not self.options.zones:
                require_size(self.name, int(n_zones))
                ids = pd.Index(map(str, range(1, int(n_zones) + 1))).union(ids, sort=False)
        require_size(self.name, len(ids))
        return ids

    def may_drop(self, label: str, has_every_region: bool) -> bool:
        """Whether a zone that belongs to no known region may be left out.

        It may if the user set `drop_others`, or if the label is that of a total. A zone of a cost matrix may also be
        left out if the file `has_every_region`, since extra costs do no harm. Dropping counts would lose people.
        """
        return self.options.drop_others or is_total(label) or (has_every_region and not self.quantity.counts)

    def spelling_remedy(self, region: str, ids: pd.Index) -> str | None:
        """The remedy if `region` is one of `ids` spelled otherwise, as "1" is "01". None if it resembles none."""
        is_missing_from_zones = self.options.zones and not region
        return None if is_missing_from_zones else near_miss(region, ids)

    def unknown_region(self, region: str, ids: pd.Index, offer_dropping: bool) -> tuple[str, str]:
        """The problem and the remedy, for an error about a zone whose `region` is not among `ids`.

        `region` is "" for a zone that the table of zones lacks. With `offer_dropping` the remedy may suggest the
        option `drop_others`.
        """
        instead = f", or check that the file is for these regions: {listed(ids)}."
        if offer_dropping:
            instead = f", or leave such zones out with {self.source.option(drop_others=True)}."
        respell = self.spelling_remedy(region, ids)
        if not self.options.zones:
            return "which is not among the regions", respell or f"Add the region{instead}"
        if not region:
            return f"which is not in {self.options.zones.file}", f"Add it there{instead}"
        return f'which lies in "{region}", and that is no region', respell or f"Add it{instead}"

    def note_dropped(self, labels: list[str], lost: float = 0.0) -> None:
        """Note the labels that are left out. `lost` is the sum of their values, where it is known."""
        if labels:
            amount = f" Their rows add up to {lost:,.10g}." if lost and self.quantity.counts else ""
            self.log.note(f"{self.name}: these are not regions, and are left out: {listed(labels)}.{amount}")

    def aggregate(self, pairs: Ints, values: Floats, size: int) -> Floats:
        """A (size, size) matrix from one value for each of `pairs`, numbered as `origin * size + destination`.

        A pair that repeats takes the sum, mean or minimum of its values, as the option `combine` says. Without that
        option counts are summed, and costs that `zones` puts on one pair are an error. A pair with no value is NaN.
        """
        how = self.options.combine
        if not how and (self.quantity.counts or not self.may_aggregate):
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
