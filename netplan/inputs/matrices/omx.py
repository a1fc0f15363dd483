"""Open Matrix files, which are HDF5 with matrices under /data and the zones' numbers under /lookup."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from netplan.inputs.log import Log
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.options.sources import Source
from netplan.inputs.tables.formulas import Formula
from netplan.inputs.values.cells import as_text
from netplan.runtime.errors import InputError, listed, suggest
from netplan.runtime.extras import reader
from netplan.runtime.limits import require_size
from spatial.arrays import Floats

HDF5 = b"\x89HDF"


@dataclass(frozen=True, eq=False)
class _Cores:
    """A file's matrices, which its users call cores, as the columns of a formula."""

    name: str
    matrices: Mapping[str, Any]
    size: int
    log: Log

    def __len__(self) -> int:
        return self.size**2

    def number_column(self, name: str, counts: bool = False) -> Floats:
        """One matrix's values in a row, with NaN for the value that its attribute NA names."""
        if name not in self.matrices:
            raise InputError(f'{self.name}: there is no matrix "{name}". {suggest(name, self.matrices, "matrices")}')
        matrix = self.matrices[name]
        if matrix.shape != (self.size, self.size):
            raise InputError(
                f'{self.name}: "{name}" has the shape {matrix.shape}. Give a row and a column for each zone.'
            )
        stored = matrix[:].ravel()
        values = stored.astype(np.float64, copy=False)
        # R writes every attribute as an array. Many files say that NA is 0, and mean no trips by it.
        marks = np.ravel(matrix.attrs.get("NA", []))
        if marks.dtype.kind in "iuf" and marks.size == 1 and marks[0] != 0:
            mark = marks.astype(stored.dtype)[0] if stored.dtype.kind == "f" else marks[0]
            values[stored == mark] = np.nan
        return values

    def text(self, column: str, required: bool = True) -> list[str]:
        """Matrices hold no text, so a formula that asks for some is refused."""
        raise SyntaxError


def read_omx(file: Path | IO[bytes], source: Source, options: MatrixFile) -> pd.DataFrame:
    """One matrix, or a formula of several, labelled by the file's lookup or else from 1.

    In its `attrs`, "place" says what was read, "numbered" whether the labels are only positions, and "formula" names
    the values.
    """
    try:
        with reader("h5py", source.name).File(file, "r") as content:
            matrices = dict(content["data"])
            title = _title(matrices, source, options)
            size = max(matrices.get(title, next(iter(matrices.values()))).shape)
            require_size(source.name, size)
            lookup, labels = _labels(dict(content.get("lookup", {})), size, source, options)
            values = _values(title, _Cores(source.name, matrices, size, Log()))
    except (OSError, KeyError, StopIteration, AttributeError) as error:
        raise InputError(f"{source.name}: this is not a readable OMX file ({error}). Export it again.") from None
    frame = pd.DataFrame(values.reshape(size, size), labels, labels, copy=False)
    place = f'matrix "{title}", zones ' + (f'by the lookup "{lookup}"' if lookup else "numbered from 1")
    used = [title] if title in matrices else Formula(title).columns
    if unused := [name for name in matrices if name not in used]:
        place += f"; not used: {listed(unused, 12)}"
    formula = f"`{title}`" if title in matrices else title
    frame.attrs.update(place=place, numbered=lookup is None, formula=formula)
    return frame


def _title(matrices: Mapping[str, Any], source: Source, options: MatrixFile) -> str:
    """The name or the formula of what is wanted."""
    if stated := source.part or options.value:
        return stated
    first = next(iter(matrices))
    if len(matrices) > 1:
        raise InputError(
            f"{source.name}: it holds {listed(matrices, 12)}. Name one, as {source.file}:{first}, or add some up, as "
            f"{source.option(value=list(matrices)[:2])}."
        )
    return first


def _values(title: str, cores: _Cores) -> Floats:
    if title in cores.matrices:
        return cores.number_column(title)
    try:
        formula = Formula(title)
        if formula.columns:
            return formula.numbers(cores)
    except (SyntaxError, TypeError, RecursionError):
        pass
    raise InputError(
        f'{cores.name}: there is no matrix "{title}", nor is it a formula of matrices such as "car + 2 * truck". '
        f"{suggest(title, cores.matrices, 'matrices')}"
    )


def _labels(lookups: Mapping[str, Any], size: int, source: Source, options: MatrixFile) -> tuple[str | None, list[str]]:
    """The lookup that names the zones, if one does, and the zones' labels."""
    fitting = {key: labels[:].ravel() for key, labels in lookups.items() if labels.size == size}
    if lookups and not fitting:
        raise InputError(f"{source.name}: no lookup has a label for each of its {size} zones. Export it again.")
    if options.lookup and options.lookup not in fitting:
        hint = suggest(options.lookup, fitting, "lookups")
        raise InputError(f'{source.name}: there is no lookup "{options.lookup}". {hint}')
    # A lookup whose values repeat, such as districts, describes the zones and does not name them.
    keys = [options.lookup] if options.lookup else [key for key, labels in fitting.items() if len(set(labels)) == size]
    if not keys:
        return None, [str(at + 1) for at in range(size)]
    if any(not np.array_equal(fitting[key], fitting[keys[0]]) for key in keys):
        raise InputError(
            f"{source.name}: the lookups {listed(keys)} could each name the zones. Choose one, as "
            f"{source.option(lookup=keys[0])}."
        )
    return keys[0], [_as_label(label) for label in fitting[keys[0]].tolist()]


def _as_label(label: Any) -> str:
    return label.decode(errors="replace").strip() if isinstance(label, bytes) else as_text(label)
