"""From the labels of a matrix to regions: as they are, less a prefix, or through a table of zones."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netplan.inputs.log import Log
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.options.sources import Source
from netplan.inputs.values.cells import is_counter
from netplan.inputs.values.labels import find
from netplan.runtime.errors import InputError

_PREFIX = re.compile(r"[^\W\d]\D*(?=\d)")


def bare(label: str) -> str:
    """ "X12" and "Zone 12" are "12"."""
    return label[found.end() :] if (found := _PREFIX.match(label)) else label


@dataclass(frozen=True, eq=False)
class Labeller:
    """Turns the labels of one matrix into the ids of regions."""

    source: Source
    options: MatrixFile
    log: Log
    regions: pd.Series | None
    """The region of each zone, if the matrix is to be summed."""

    def spelled_as(self, labels: pd.Index, known: pd.Index, by_position: bool = False) -> pd.Index:
        """With one prefix taken off or put on, if none of them is `known` without that.

        With `by_position` the labels may be a program's numbering of columns, such as V1 and V2.
        """
        if self.options.prefix is not None:
            return pd.Index([label.removeprefix(self.options.prefix) for label in labels])
        labels = _written_as(labels, known)
        if labels.isin(known).any():
            return labels
        by_number = {bare(label): label for label in known}
        fitting = [label for label in labels.unique() if bare(label) in by_number]
        swaps = {
            (label.removesuffix(bare(label)), by_number[bare(label)].removesuffix(bare(label))) for label in fitting
        }
        if len(swaps) != 1 or len(by_number) < len(known) or all(swap := swaps.pop()):
            return labels
        numbers = [bare(label) for label in fitting]
        if by_position and is_counter(numbers) and numbers != [n for n in by_number if n in set(numbers)]:
            raise InputError(
                f'{self.source.name}: "{fitting[0]}" may be the zone "{by_number[numbers[0]]}", or just the first '
                f"column. Put the ids in the header, or if it is that zone, give {self.source.option(prefix=swap[0])}."
            )
        self.log.note(f'{self.source.name}: "{fitting[0]}" is read as "{by_number[numbers[0]]}", and so on.')
        return pd.Index([by_number.get(bare(label), label) for label in labels])

    def as_regions(self, labels: pd.Index, ids: pd.Index | None) -> pd.Index:
        """A label that the table of zones lacks becomes ""."""
        if self.regions is None:
            return labels if ids is None else self.spelled_as(labels, ids)
        found = self.regions.index.get_indexer(self.spelled_as(labels, self.regions.index))
        return pd.Index(np.append(self.regions.to_numpy(object), "")[found])


def _written_as(labels: pd.Index, known: pd.Index) -> pd.Index:
    """The labels as `known` spells them, where they differ only in spaces or a ".0"."""
    if known.empty:
        return labels
    distinct, known = labels.unique(), known.unique()
    found = find(distinct, known)
    spelling = pd.Index(np.where(found >= 0, known.to_numpy(object)[found], distinct.to_numpy(object)))
    return labels if spelling.equals(distinct) else spelling[distinct.get_indexer(labels)]
