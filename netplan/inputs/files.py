"""The inputs of one case: each is read once, hashed, and kept, so that the case can be rebuilt anywhere."""

import hashlib
import io
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.inputs.formats import emme, emme_network, visum
from netplan.inputs.formats.archives import unpacked, unreadable
from netplan.inputs.formats.frames import read_frame
from netplan.inputs.formats.sheets import Score, Sheet, read_sheet
from netplan.inputs.formats.tntp import is_tntp, read_tntp
from netplan.inputs.geo.datasets import GIS_SUFFIXES
from netplan.inputs.geo.geodata import LINES, Layer, holds_lines, lines_in, read_layer
from netplan.inputs.log import Log
from netplan.inputs.matrices.labels import Labeller
from netplan.inputs.matrices.long_tables import ends_of, long_ends, with_usual_header
from netplan.inputs.matrices.matrix import MatrixReader, header_score
from netplan.inputs.matrices.omx import HDF5, read_omx
from netplan.inputs.matrices.squares import Square
from netplan.inputs.options.settings import UNKNOWN_COLUMNS, FileSettings, MatrixFile, TableSettings
from netplan.inputs.options.sources import Source, locate
from netplan.inputs.options.validation import file_options
from netplan.inputs.tables.mapping import mapped, sought_keys
from netplan.inputs.tables.selection import filtered, joined
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import column_key
from netplan.inputs.vocabulary.pairs import COSTS, Quantity
from netplan.runtime.errors import InputError, counted, suggest
from spatial.arrays import Floats

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet", ".dta", ".omx", ".tntp", ".npy")

_SIDECARS = (".dbf", ".prj")
_NPY = b"\x93NUMPY"

File = str | FileSettings | Source


@dataclass(frozen=True, eq=False)
class Matrix:
    """A region-by-region table that has been read and checked."""

    ids: pd.Index
    values: Floats
    """As the file has them, with its rows or origins first."""
    where: Callable[[int, int], str]
    source: Source
    options: MatrixFile
    ends: tuple[str, str] | None
    """A long table's columns."""
    side: str = ""
    """The title of a square one's rows."""
    numbered: bool = False
    """Whether the file does not name its zones."""


@dataclass(frozen=True, eq=False)
class Files:
    """Reads tables, layers and matrices from one folder, and keeps the log of what they held."""

    folder: Path = Path()
    options: TableSettings = field(default_factory=TableSettings)
    given: Mapping[str, Any] = field(default_factory=dict)
    """DataFrames, arrays and graphs that stand in for the files of these names."""
    hashes: dict[str, str] = field(default_factory=dict)
    cache: dict[Any, Any] = field(default_factory=dict)
    log: Log = field(default_factory=Log)
    beside_a_case: bool = False
    """Whether `options` were written for other files than these, one of which may be a plan that netplan saved."""

    def path(self, name: str) -> Path:
        return locate(self.folder, name)

    def source(self, file: File) -> Source:
        source = replace(Source.of(file), defaults=self.options)
        return source if source.file in self.given else source.within(self.folder)

    def including(self, name: str, given: Any, kind: type[FileSettings] = FileSettings) -> tuple["Files", Source]:
        """The files, and the source to ask them for. `given` is a path or an object, or options with one as `file`."""
        options = dict(given) if has_options(given) else {"file": given}
        if isinstance(file := options["file"], str | Path):
            files, name = self, str(file)
        else:
            files = replace(self, given={**self.given, name: file})
        return files, files.source(file_options(kind, options | {"file": name}))

    def load(self, source: Source, read: Callable[[Path], Any], *variant: Any) -> Any:
        """What `read` makes of the file, or the object that was given in its place."""
        if (name := source.file) in self.given:
            self.hashes[name] = _hash_object(self.given[name])
            return self.given[name]
        if (key := (repr(source), *variant)) not in self.cache:
            self.hashes[name] = hash_file(self.path(name))
            self.cache[key] = read(self.path(name))
        return self.cache[key]

    def layer(self, file: File, dimension: int) -> Layer:
        source = self.source(file)
        layer = self.load(source, lambda path: read_layer(path, dimension, source), dimension)
        self.log.note(*layer.notes)
        table = self.prepared(layer.table, {}, "feature")
        return replace(layer, geometry=layer.geometry[np.array(table.row_numbers) - 1], table=table)

    def table(self, file: File, expected: Collection[str], columns: Mapping[str, str | float] | None = None) -> Table:
        """With the rows that `where` keeps, whatever is joined, and our `columns`."""
        source, columns = self.source(file), columns or {}
        return mapped(self.unmapped(source, expected, columns), columns)

    def table_with_lines(self, file: File, expected: Collection[str]) -> tuple[Table, Any]:
        """And each row's geometry, if it is a layer of lines or has them in a column as WKT. Otherwise None."""
        source = self.source(file)
        if source.file not in self.given and holds_lines(self.path(source.file), source):
            layer = self.layer(source, LINES)
            return layer.table, layer.geometry
        table, stated = self.table(source, expected), getattr(self.given.get(source.file), "crs", None)
        return table, lines_in(table, None if stated is None else str(stated))

    def unmapped(self, file: File, expected: Collection[str], columns: Mapping[str, str | float]) -> Table:
        """As `table`, for a caller that adds the `columns` itself."""
        source = self.source(file)
        options = source.options
        words = [*columns.values(), *options.columns.values(), *(join.on for join in options.join)]
        words += [options.where] if isinstance(options.where, str) else options.where
        keys = frozenset({*map(column_key, expected), *sought_keys(words)})
        content = self.load(source, lambda path: _read(path, source, keys), keys)
        return self.prepared(self._as_table(content, source), columns)

    def matrix(
        self, file: File, ids: pd.Index | None, quantity: Quantity = COSTS, spare: pd.Index | None = None
    ) -> Matrix:
        """On `ids`, or without them on the regions that it has. Rows and columns for `spare` ids are passed over."""
        source = self.source(file_options(MatrixFile, {"file": file}) if isinstance(file, str) else file)
        options = source.options
        assert isinstance(options, MatrixFile)
        content = self.load(source, lambda path: _read(path, source, header_score(options)))
        labeller = Labeller(source, options, self.log, self._zones(options))
        reader = MatrixReader(labeller, quantity, ids, pd.Index([], dtype=str) if spare is None else spare)
        if isinstance(content, pd.Series) and content.index.nlevels == 2:
            named = long_ends(content.index.names, options)
            content = (content if named else content.rename_axis(["from", "to"])).rename("value").reset_index()
        if isinstance(content, Sheet) and options.header_row == 0 and not options.to:
            content = with_usual_header(content, source, ids)
        if not isinstance(content, Sheet | pd.DataFrame):
            return Matrix(*reader.from_array(content), source, options, None)
        if ends := ends_of(content, options):
            table = self.prepared(self._as_table(content, source), {})
            return Matrix(*reader.from_long(table, ends), source, options, ends)
        if options.where or options.join or options.columns:
            raise InputError(
                f"{source.name}: `where`, `join` and `columns` need a table with a row for each pair. If this is one, "
                f"name its columns, as {source.option(from_='COLUMN', to='COLUMN')}."
            )
        self._tell_of(content, source)
        read = Square.from_sheet if isinstance(content, Sheet) else Square.from_frame
        square = read(content, source, options)
        return Matrix(*reader.from_square(square), source, options, None, square.side, square.numbered)

    def is_long(self, options: MatrixFile) -> bool:
        source = self.source(options)
        return bool(ends_of(self.load(source, lambda path: _read(path, source, header_score(options))), options))

    def _zones(self, options: MatrixFile) -> pd.Series | None:
        if (zones := options.zones) is None:
            return None
        table = self.unmapped(zones, (), names := {"zone": zones.zone, "region": zones.region})
        regions = mapped(table, {"region": names["region"]}).text("region")
        return pd.Series(regions, mapped(table, {"zone": names["zone"]}).ids("zone"))

    def _as_table(self, content: Any, source: Source) -> Table:
        self._tell_of(content, source)
        if isinstance(content, Layer):
            return content.with_places()
        table = Table.from_sheet(content, source) if isinstance(content, Sheet) else Table.from_frame(content, source)
        if self.beside_a_case and self.options.decimal == table.delimiter == "," and table.proven_marks == {"."}:
            return replace(table, source=replace(source, defaults=TableSettings(decimal=".")))
        return table

    def _tell_of(self, content: Any, source: Source) -> None:
        if isinstance(content, Sheet | Layer):
            self.log.note(*content.notes)
        place = content.place if isinstance(content, Sheet) else getattr(content, "attrs", {}).get("place")
        if place:
            self.log.tell(source.name, place)

    def prepared(self, table: Table, later: Mapping[str, str | float], noun: str = "row") -> Table:
        """A condition on a column that is joined waits for the join. The others spare it their rows."""
        table, options = table.entered_in(self.log), table.source.options
        self.log.tell(table.name, counted(len(table), noun))
        waiting = options.where
        if not isinstance(waiting, str):
            table = filtered(table, {column: value for column, value in waiting.items() if column in table})
            waiting = {column: value for column, value in waiting.items() if column not in table}
        for join in options.join:
            other = self.table(join, sought_keys([join.key or join.on]))
            table = joined(table, other, join, {**later, **options.columns})
        return _less_unused(mapped(filtered(table, waiting), options.columns))


def _less_unused(table: Table) -> Table:
    """Without the columns that the option `unused` names."""
    names = [name for name in table.source.options.unused if name != UNKNOWN_COLUMNS]
    for name in names:
        if name not in table:
            hint = suggest(name, table.headers, "columns")
            raise InputError(f'{table.name}: `unused` names "{name}", and there is no such column. {hint}')
    return table.without(*names)


def has_options(given: Any) -> bool:
    """Whether it is a file with its options, and not a mapping from ids to numbers."""
    return isinstance(given, Mapping) and "file" in given and not isinstance(given["file"], int | float)


def hash_file(path: Path) -> str:
    digest = hashlib.sha256()
    sidecars = [path.with_suffix(suffix) for suffix in _SIDECARS] if path.suffix.lower() == ".shp" else []
    parts = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else []
    for part in parts or (path, *filter(Path.exists, sidecars)):
        try:
            with part.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
        except OSError as error:
            raise unreadable(part, error) from None
    return digest.hexdigest()


def _hash_object(given: Any) -> str:
    if isinstance(given, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(given).data).hexdigest()
    if isinstance(given, pd.Series):
        given = given.to_frame()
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


def _read(path: Path, source: Source, expected: Collection[str] | Score) -> Sheet | Layer | pd.DataFrame | Floats:
    """By what the file holds, and not by what it is called. Arrays may be too large to hold twice."""
    if path.suffix.lower() in GIS_SUFFIXES:
        return read_layer(path, None, source)
    with path.open("rb") as file:
        data = file.read(8)
    if in_place := data.startswith((_NPY, HDF5)):
        inner = source
    else:
        data, inner = unpacked(path, source, TABLE_SUFFIXES)
    if data.startswith(HDF5) and isinstance(source.options, MatrixFile):
        return read_omx(path if in_place else io.BytesIO(data), inner, source.options)
    if data.startswith(_NPY) or path.suffix.lower() == ".npy":
        try:
            return np.load(path if in_place else io.BytesIO(data), allow_pickle=False)
        except (ValueError, EOFError):
            raise InputError(f"{source.name}: this is not an array of numbers. Write it with numpy.save.") from None
    if emme.is_binary_matrix(data):
        return emme.read_binary_matrix(data, inner)
    if (frame := read_frame(data, source.name)) is not None:
        return frame
    sheet = _read_rows(data, inner, expected)
    member = inner.file.removeprefix(source.file).lstrip(":")
    return replace(sheet, place=", ".join(filter(None, [member, sheet.place])))


def _read_rows(data: bytes, source: Source, expected: Collection[str] | Score) -> Sheet:
    if is_tntp(data, source.file):
        return read_tntp(data, source)
    if visum.is_visum_matrix(data):
        return visum.read_visum_matrix(data, source)
    if visum.is_visum_table(data) and source.options.header_row is None:
        return visum.read_visum_table(data, source, () if callable(expected) else expected)
    if emme.is_emme_matrices(data):
        return emme.read_emme_matrices(data, source)
    if emme_network.is_emme_network(data) and not callable(expected):
        return emme_network.read_emme_network(data, source, expected)
    return read_sheet(data, source, expected)
