"""Region-by-region tables, square or long."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from netplan.inputs.formats.margins import is_number, is_total
from netplan.inputs.formats.sheets import Score
from netplan.inputs.matrices.labels import Labeller, bare
from netplan.inputs.matrices.long_tables import Values, find_values, long_ends, review_trips
from netplan.inputs.matrices.squares import Square
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.tables.mapping import is_column, mapped, sought_keys
from netplan.inputs.tables.review import note_unknown
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import Row, as_text, column_key, is_counter
from netplan.inputs.values.labels import near_miss
from netplan.inputs.vocabulary.pairs import PAIRS, Quantity
from netplan.runtime.errors import InputError, counted, listed
from netplan.runtime.limits import require_size
from spatial.arrays import Floats, Ints

# Leaving zones out is offered as a remedy only if this share of the rows would stay.
_LEAST_TO_KEEP = 0.5


def header_score(options: MatrixFile) -> Score:
    """A long table's header names its two ends. A square one's repeats the labels down its side."""
    stated = sought_keys([options.from_ or "from", options.to]) if options.to else set()

    def score(rows: list[Row]) -> list[int]:
        keys = [{column_key(as_text(cell)) for cell in cells[:200]} for _, cells in rows]
        long = [100 * (len(row & stated) if stated else bool(long_ends(row, options))) for row in keys]
        if any(long):
            return long
        sides = [[bare(as_text(cells[at])) for _, cells in rows if at < len(cells)] for at in (0, 1, -1)]
        tops = [{bare(as_text(cell)) for cell in cells[1:]} - {""} for _, cells in rows]
        found = [max(len(top.intersection(side[at + 1 :])) for side in sides) for at, top in enumerate(tops)]
        return [count * (count > 1) for count in found]

    return score


class Cells(NamedTuple):
    """A matrix on the regions, and the way back from a value to its place in the file."""

    ids: pd.Index
    values: Floats
    where: Callable[[int, int], str]
    """The file and row that gave the value at a row and column."""


@dataclass(frozen=True, eq=False)
class MatrixReader:
    """Puts an array, a square table or a long one into the order of the regions."""

    labeller: Labeller
    quantity: Quantity
    ids: pd.Index | None
    """None takes the regions from the matrix itself."""
    spare: pd.Index
    """Regions that are known, but not wanted."""

    @property
    def name(self) -> str:
        return self.labeller.source.name

    @property
    def options(self) -> MatrixFile:
        return self.labeller.options

    @property
    def known(self) -> pd.Index | None:
        return None if self.ids is None else self.ids.append(self.spare)

    def from_array(self, array: Floats) -> Cells:
        """It has no labels, so it follows the order of the regions."""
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
        if not (good := values >= 0).all():
            row, column = divmod(int(good.argmin()), len(ids))
            raise InputError(
                f'{self.name}: the value from "{ids[row]}" to "{ids[column]}" is {values[row, column]}. '
                f"{self.quantity.remedy}"
            )
        self.labeller.log.tell(self.name, "an array, in the order of the regions")
        return Cells(ids, values, lambda *_: self.name)

    def from_square(self, square: Square) -> Cells:
        labeller = self.labeller
        if square.numbered and self.known is not None and not self.options.zones:
            square = self._in_order_of_regions(square, self.known)
        tops = labeller.spelled_as(square.destinations, square.origins, by_position=True)
        tops = square.destinations if self.ids is not None and square.destinations.isin(self.ids).any() else tops
        origins, destinations = (labeller.as_regions(labels, self.known) for labels in (square.origins, tops))
        ids = self._ids(origins)
        if self.ids is None:
            for at in np.flatnonzero(~destinations.isin(ids)).tolist():
                if not is_total(tops[at]) and square.holds_numbers(at):
                    raise InputError(f'{self.name}: there is no row for "{tops[at]}". Add one for every region.')
        zones = square.origins.intersection(tops)
        rows = self._axis(square.origins, origins, square.places, "row", ids, zones)
        columns = self._axis(tops, destinations, [f"{self.name}, header"] * len(tops), "column", ids, zones)
        kept = np.flatnonzero(rows >= 0), np.flatnonzero(columns >= 0)
        rows, columns = rows[kept[0]], columns[kept[1]]
        own = square.origins[kept[0]].get_indexer_for(tops[kept[1]]) if self.options.diagonal is not None else None
        values = square.values(*kept, self.quantity.counts, self.quantity.remedy, own, self.options.diagonal)
        labeller.log.tell(self.name, f"square, {len(rows):,} by {len(columns):,}")
        if self._combining:
            values = self._combined((rows[:, None] * len(ids) + columns).ravel(), values.ravel(), len(ids))
        else:
            values = values[np.ix_(np.argsort(rows), np.argsort(columns))]
        return Cells(ids, values, lambda row, _: square.places[kept[0][np.argmax(rows == row)]])

    def _in_order_of_regions(self, square: Square, ids: pd.Index) -> Square:
        """A matrix with no labels is numbered from 1. If the regions are numbered otherwise, it follows their order."""
        size, log = len(square.origins), self.labeller.log
        if ids.isin(square.origins).all() and (size == len(ids) or self._may_drop("", complete=True)):
            return square
        if ids.isin(square.origins).all():
            raise InputError(
                f"{self.name}: it does not name its {size:,} zones, so they are numbered from 1, and the case has only "
                f"{len(ids):,}. If the numbers are right, add the other zones, or leave them out with "
                f"{self.labeller.source.option(drop_others=True)}."
            )
        if size != len(ids) or not all(map(str.isdecimal, ids)):
            raise InputError(
                f"{self.name}: it does not name its {size:,} zones, so they are numbered from 1, and the case's "
                f"{len(ids):,} are {listed(ids)}. Give a table of those numbers and regions under `zones`."
            )
        ordered = pd.Index(sorted(ids, key=int))
        reading = f"{self.name} does not name its zones, so they are taken in rising order: {listed(ordered, 3)}."
        if is_counter(ordered.tolist()):
            log.note(reading)
        else:
            log.warn(f"{reading} If that is wrong, give a table of positions and regions under `zones`.")
        return replace(square, origins=ordered, destinations=ordered)

    def from_long(self, table: Table, ends: tuple[str, str]) -> Cells:
        note_unknown(table, PAIRS)
        found = Values(self.options.value) if self.options.value else find_values(table, ends, self.quantity)
        if found.lists_trips and not self.options.combine:
            summing = replace(self.labeller, options=self.options.model_copy(update={"combine": "sum"}))
            return replace(self, labeller=summing).from_long(table, ends)
        cells = self._from_columns(table, ends, found.source)
        if self.quantity.has_classes and not self.options.value:
            review_trips(table, found)
        return cells

    def _from_columns(self, whole: Table, ends: tuple[str, str], value: str) -> Cells:
        wanted = {"from": ends[0], "to": ends[1], "value": value}
        # Each is taken from the table as it came, since the user's "from" may be our "to".
        table = replace(whole, columns={ours: mapped(whole, {ours: by}).columns[ours] for ours, by in wanted.items()})
        labels = [pd.Index(table.text(end)) for end in ("from", "to")]
        regions = [self.labeller.as_regions(side, self.known) for side in labels]
        ids = self._ids(regions[0].append(regions[1]), table.metadata.get("number_of_zones"))
        rows, columns = (ids.get_indexer(side) for side in regions)
        used = (rows >= 0) & (columns >= 0)
        others = set()
        for end, side, found, where in zip(("from", "to"), labels, regions, (rows, columns), strict=True):
            strange = (where < 0) & ~found.isin(self.spare)
            for label, region in dict(zip(side[strange], found[strange], strict=True)).items():
                if not self._may_drop(label, ids.isin(found).all()):
                    problem, remedy = self._unknown(region, ids, may_drop=bool(used.mean() >= _LEAST_TO_KEEP))
                    remedy = self._renumbering(regions, ids, ends) or remedy
                    table.fail(np.asarray(side == label), end, problem, remedy)
                others.add(label)

        pairs = rows * len(ids) + columns
        values = table.numbers("value", required=False, infinite=True, counts=self.quantity.counts)
        self._note_dropped(sorted(others), np.nansum(values[~used]))
        if self.options.diagonal is not None:
            values[np.isnan(values) & (labels[0] == labels[1])] = self.options.diagonal
        if (blank := used & np.isnan(values)).any():
            formula = f"`{value}`" if is_column(whole, value) else value
            filled = self.labeller.source.option(value=f"fill({formula}, {0 if self.quantity.counts else 'inf'})")
            meaning = "none" if self.quantity.counts else "no way"
            table.reject(
                np.flatnonzero(blank)[:1],
                f'"{table.column("value").header}" is missing, in {counted(int(blank.sum()), "row")}. Fill it in, or '
                f"if a blank means {meaning}, give {filled}.",
            )
        repeated = used & pd.Index(pairs).duplicated()
        if repeated.any() and not self._combining:
            twins = np.flatnonzero(pairs == pairs[repeated.argmax()])[:2].tolist()
            table.fail(repeated, "to", "and this pair has a row already", self._remedy_for_repeats(whole, twins, pairs))
        square = self._completed(self._combined(pairs[used], values[used], len(ids)), ids)
        return Cells(ids, square, lambda row, column: table.where(int(np.argmax((rows == row) & (columns == column)))))

    def _remedy_for_repeats(self, table: Table, twins: list[int], pairs: Ints) -> str:
        """Rows that differ in a period or a mode must not be added up unless the user means it."""
        used = table.log.account_of(table.name).used
        unused = replace(table, columns={key: column for key, column in table.columns.items() if key not in used})
        combine = self.labeller.source.option(combine="sum" if self.quantity.counts else "mean")
        if choosing := unused.filter_for(twins, pd.Index(pairs)):
            return f"Keep some rows only, as {choosing}. If all of them belong together, give {combine}."
        return f"Remove one, or combine them with {combine}."

    def _renumbering(self, regions: list[pd.Index], ids: pd.Index, ends: tuple[str, str]) -> str | None:
        """The remedy for a table whose zones count from 0 where the regions count from 1, or the other way round."""
        labels = regions[0].append(regions[1]).unique()
        if self.options.zones or self.options.to or not all(map(str.isdecimal, labels)):
            return None
        for step, sign in ((1, "+"), (-1, "-")):
            if {str(int(label) + step) for label in labels} == set(ids):
                formulas = {"from_": f"`{ends[0]}` {sign} 1", "to": f"`{ends[1]}` {sign} 1"}
                moved = self.labeller.source.option(**formulas)
                return f"Its zones may be the regions' numbers, moved by one. If so, give {moved}."
        return None

    @property
    def _combining(self) -> bool:
        return bool(self.options.combine or self.options.zones)

    def _ids(self, found: pd.Index, numbered: str | None = None) -> pd.Index:
        ids = self.ids
        if ids is None:
            ids = pd.Index([label for label in found.unique() if label and not is_total(label)])
            if numbered and numbered.isdecimal() and int(numbered) > len(ids) and not self.options.zones:
                require_size(self.name, int(numbered))
                ids = pd.Index(map(str, range(1, int(numbered) + 1))).union(ids, sort=False)
        require_size(self.name, len(ids))
        return ids

    def _axis(
        self, labels: pd.Index, regions: pd.Index, places: Sequence[str], kind: str, ids: pd.Index, zones: pd.Index
    ) -> Ints:
        """The position in `ids` of each row or column, or -1. `zones` have both a row and a column."""
        found, missing = ids.get_indexer(regions), ids[~ids.isin(regions)]
        strange = np.flatnonzero((found < 0) & ~regions.isin(self.spare)).tolist()
        for at in strange:
            if len(missing) or (labels[at] in zones and not self._may_drop(labels[at], True)):
                problem, remedy = self._unknown(regions[at], ids, may_drop=not len(missing))
                if kind == "row" and is_number(labels[at]) and "differ only" not in remedy and len(missing) == len(ids):
                    remedy = "If the zones are only numbered, give a table of numbers and regions under `zones`."
                raise InputError(f'{places[at]}: "{labels[at]}" {problem.removeprefix("which ")}. {remedy}')
        for at in np.flatnonzero((labels if self._combining else regions).duplicated() & (found >= 0)).tolist():
            raise InputError(f'{places[at]}: "{labels[at]}" has more than one {kind}. Keep one.')
        if len(missing):
            raise InputError(f"{self.name}: there is no {kind} for {listed(missing)}. Add one for every region.")
        self._note_dropped([label for label in labels[strange] if label])
        return found

    def _may_drop(self, label: str, complete: bool) -> bool:
        """Costs beyond the regions do no harm. People who are left out would change the result."""
        return self.options.drop_others or is_total(label) or (complete and not self.quantity.counts)

    def _unknown(self, region: str, ids: pd.Index, may_drop: bool) -> tuple[str, str]:
        """The problem and the remedy for a label that is no region. With `may_drop`, enough would stay without it."""
        instead = f", or check that the file is for these regions: {listed(ids)}."
        if may_drop:
            instead = f", or leave such zones out with {self.labeller.source.option(drop_others=True)}."
        if not self.options.zones:
            return "which is not among the regions", near_miss(region, ids) or f"Add the region{instead}"
        if not region:
            return f"which is not in {self.options.zones.file}", f"Add it there{instead}"
        return f'which lies in "{region}", and that is no region', near_miss(region, ids) or f"Add it{instead}"

    def _note_dropped(self, labels: list[str], lost: float = 0.0) -> None:
        """`lost` is the sum of their values, where it is known."""
        if labels:
            amount = f" Their rows add up to {lost:,.10g}." if lost and self.quantity.counts else ""
            self.labeller.log.note(f"{self.name}: these are not regions, and are left out: {listed(labels)}.{amount}")

    def _combined(self, pairs: Ints, values: Floats, size: int) -> Floats:
        """NaN for a pair with no value."""
        how = self.options.combine or ("sum" if self.quantity.counts or not self._combining else None)
        count = np.bincount(pairs, minlength=size * size)
        if how is None and count.max() > 1:
            raise InputError(
                f"{self.name}: several zones lie in one region, and their costs do not add up. Say how to combine "
                f"them, as {self.labeller.source.option(combine='mean')}."
            )
        if count.max() > 1:
            self.labeller.log.tell(self.name, f"each pair of {size:,} regions takes the {how} of its zones' values")
        if how == "min":
            np.minimum.at(result := np.full(size * size, np.inf), pairs, values)
        else:
            result = np.bincount(pairs, values, size * size) / (count.clip(1) if how == "mean" else 1)
        result[count == 0] = np.nan
        return result.reshape(size, size)

    def _completed(self, values: Floats, ids: pd.Index) -> Floats:
        if self.options.diagonal is not None:
            np.fill_diagonal(values, np.where(np.isnan(own := values.diagonal()), self.options.diagonal, own))
        if not (absent := np.isnan(values)).any():
            return values
        if self.quantity.absent is None:
            row, column = divmod(int(absent.argmax()), len(ids))
            remedy = self.quantity.remedy
            if row == column:
                remedy = f"Add one, or give the cost within a region, as {self.labeller.source.option(diagonal=0)}."
            raise InputError(f'{self.name}: there is no row from "{ids[row]}" to "{ids[column]}". {remedy}')
        meaning = "nobody" if self.quantity.counts else "no way"
        self.labeller.log.note(f"{self.name} has no row for {counted(int(absent.sum()), 'pair')}, read as {meaning}.")
        values[absent] = self.quantity.absent
        return values
