"""The inputs of one case: each is read once, hashed, and kept, so that the case can be rebuilt anywhere."""

import hashlib
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.errors import InputError
from netplan.inputs.matrix import LONG_FORMS, ids_of_matrix, matrix_from_memory, matrix_from_sheet
from netplan.inputs.settings import MatrixSettings, TableSettings
from netplan.inputs.sheets import Sheet, column_key, read_bytes, read_sheet, unreadable
from netplan.inputs.table import Table
from spatial.arrays import Floats

_LONG_COLUMNS = [end for ends in LONG_FORMS for end in ends]
_SIDECARS = (".dbf", ".prj")


@dataclass(frozen=True, eq=False)
class Files:
    folder: Path = Path()
    options: TableSettings = field(default_factory=TableSettings)
    given: Mapping[str, Any] = field(default_factory=dict)
    """DataFrames, arrays and graphs that stand in for the files of these names."""
    hashes: dict[str, str] = field(default_factory=dict)
    cache: dict[Any, Any] = field(default_factory=dict)

    def path(self, name: str) -> Path:
        path = self.folder / name
        return path if path.exists() else self.folder / name.replace("\\", "/")

    def including(self, name: str, source: Any) -> tuple["Files", str]:
        """The files and the name under which to ask for `source`, which is a path or an object."""
        if isinstance(source, str | Path):
            return self, str(source)
        return replace(self, given={**self.given, name: source}), name

    def load(self, name: str, read: Callable[[Path], Any], *variant: Any) -> Any:
        """What `read` makes of the file, or the object that was given in its place."""
        if name in self.given:
            self.hashes[name] = _hash_object(self.given[name])
            return self.given[name]
        if (name, *variant) not in self.cache:
            self.hashes[name] = hash_file(self.path(name))
            self.cache[name, *variant] = read(self.path(name))
        return self.cache[name, *variant]

    def table(self, name: str, expected: Collection[str], columns: Mapping[str, str | float] | None = None) -> Table:
        columns = columns or {}
        words = [word for theirs in map(str, columns.values()) for word in (theirs, *re.findall(r"\w+", theirs))]
        keys = frozenset(column_key(word) for word in (*expected, *words) if re.search(r"[^\W\d]", word))

        def read(path: Path) -> Table:
            return Table.from_sheet(self._sheet(path, keys), path.name, self.options.decimal)

        table = self.load(name, read, keys, self.options)
        return (table if isinstance(table, Table) else Table.from_frame(table, name)).mapped(columns)

    def matrix(
        self,
        name: str,
        ids: pd.Index,
        layout: MatrixSettings,
        absent: float | None = None,
        spare: pd.Index | None = None,
    ) -> Floats:
        """(regions, regions) with origins in rows. See `matrix_from_sheet` for `absent` and `spare`."""
        spare = ids[:0] if spare is None else spare

        def read(path: Path) -> Floats:
            if path.suffix.lower() == ".npy":
                return _read_array(path)
            sheet = self._sheet(path, _LONG_COLUMNS + [column_key(i) for i in ids[:50]])
            return matrix_from_sheet(sheet, path.name, ids, spare, absent, self.options.decimal)

        values = matrix_from_memory(self.load(name, read, tuple(ids), self.options), name, ids, spare, absent)
        if layout.unreachable is not None:
            values = np.where(values >= layout.unreachable, np.inf, values)
        if layout.scale != 1:
            values = values * layout.scale
        return values if layout.rows == "origins" else np.ascontiguousarray(values.T)

    def matrix_ids(self, name: str) -> pd.Index:
        """The ids that a matrix holds, for when there is no table of regions to give them."""

        def read(path: Path) -> Any:
            if path.suffix.lower() == ".npy":
                return _read_array(path)
            sheet = self._sheet(path, _LONG_COLUMNS)
            return pd.DataFrame(sheet.rows, [row[0] for row in sheet.rows], sheet.header)

        return ids_of_matrix(self.load(name, read, "ids"))

    def _sheet(self, path: Path, expected: Collection[str]) -> Sheet:
        return read_sheet(read_bytes(path), path.name, frozenset(expected), self.options.encoding)


def hash_file(path: Path) -> str:
    digest = hashlib.sha256()
    sidecars = [path.with_suffix(suffix) for suffix in _SIDECARS] if path.suffix.lower() == ".shp" else []
    for part in (path, *filter(Path.exists, sidecars)):
        try:
            with part.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
        except OSError as error:
            raise unreadable(part, error) from None
    return digest.hexdigest()


def _hash_object(given: Any) -> str:
    if isinstance(given, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(given).data).hexdigest()
    if isinstance(given, pd.DataFrame):
        content = (
            repr(given.columns.tolist()).encode()
            + pd.util.hash_pandas_object(given.astype(str) if (given.dtypes == "object").any() else given)
            .to_numpy()
            .tobytes()
        )
    elif hasattr(given, "edges"):
        content = repr([list(given.nodes(data=True)), list(given.edges(data=True))]).encode()
    else:
        content = repr(given).encode()
    return hashlib.sha256(content).hexdigest()


def _read_array(path: Path) -> Floats:
    try:
        return np.load(path, allow_pickle=False)
    except (ValueError, EOFError):
        raise InputError(f"{path.name}: this is not an array of numbers. Write it with numpy.save.") from None
