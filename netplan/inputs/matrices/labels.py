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

# What stands before the number in "X12" or "Zone 12".
_PREFIX = re.compile(r"[^\W\d]\D*(?=\d)")


def bare(label: str) -> str:
    """A label without the prefix before its number, so that "X12" and "Zone 12" are "12"."""
    prefix = _PREFIX.match(label)
    return label[prefix.end() :] if prefix else label


def _prefix_of(label: str) -> str:
    return label.removesuffix(bare(label))


@dataclass(frozen=True, eq=False)
class Labeller:
    """Turns the labels of one matrix into the ids of regions."""

    source: Source
    options: MatrixFile
    log: Log
    regions: pd.Series | None
    """The region of each zone, if the matrix is to be summed."""

    def spelled_as(self, labels: pd.Index, known: pd.Index, by_position: bool = False) -> pd.Index:
        """The labels with one prefix taken off or put on, if none of them is `known` without that.

        With `by_position` the labels may be a program's numbering of columns, such as V1 and V2.
        """
        if self.options.prefix is not None:
            return pd.Index([label.removeprefix(self.options.prefix) for label in labels])
        labels = _written_as(labels, known)
        if labels.isin(known).any():
            return labels
        by_number = {bare(label): label for label in known}
        fitting = [label for label in labels.unique() if bare(label) in by_number]
        prefixes = {(_prefix_of(label), _prefix_of(by_number[bare(label)])) for label in fitting}
        if len(prefixes) != 1 or len(by_number) < len(known):
            return labels
        own_prefix, known_prefix = prefixes.pop()
        # "A1" and "B1" are different zones.
        if own_prefix and known_prefix:
            return labels
        numbers = [bare(label) for label in fitting]
        if by_position and is_counter(numbers) and numbers != [n for n in by_number if n in set(numbers)]:
            raise InputError(
                f'{self.source.name}: "{fitting[0]}" may be the zone "{by_number[numbers[0]]}", or just the first '
                "column. Put the ids in the header, or if it is that zone, give "
                f"{self.source.option(prefix=own_prefix)}."
            )
        self.log.note(f'{self.source.name}: "{fitting[0]}" is read as "{by_number[numbers[0]]}", and so on.')
        return pd.Index([by_number.get(bare(label), label) for label in labels])

    def as_regions(self, labels: pd.Index, ids: pd.Index | None) -> pd.Index:
        """The region that each label stands for, or "" if the table of zones lacks it."""
        if self.regions is None:
            return labels if ids is None else self.spelled_as(labels, ids)
        found = self.regions.index.get_indexer(self.spelled_as(labels, self.regions.index))
        return pd.Index(np.append(self.regions.to_numpy(object), "")[found])


def _written_as(labels: pd.Index, known: pd.Index) -> pd.Index:
    """The labels as `known` spells them, where they differ only in spaces or a ".0"."""
    if known.empty:
        return labels
    distinct = labels.unique()
    known = known.unique()
    found = find(distinct, known)
    spelling = pd.Index(np.where(found >= 0, known.to_numpy(object)[found], distinct.to_numpy(object)))
    return labels if spelling.equals(distinct) else spelling[distinct.get_indexer(labels)]
