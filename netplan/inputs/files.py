"""The inputs of one case: each is read once, hashed, and kept, so that the case can be rebuilt anywhere.

A table is read in three steps. `detection.read_file` gives a file's content. `Files.prepared` applies the file's own
options: `where`, `join`, `columns` and `unused`. Last, `mapped` adds the columns that the caller names.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.inputs.detection import read_file
from netplan.inputs.formats.hashes import hash_file, hash_object
from netplan.inputs.formats.sheets import Sheet
from netplan.inputs.geo.geodata import LINES, Layer, holds_lines, lines_in, read_layer
from netplan.inputs.log import Log
from netplan.inputs.matrices.headers import header_score
from netplan.inputs.matrices.labels import Labeller
from netplan.inputs.matrices.long_reader import read_long
from netplan.inputs.matrices.long_tables import ends_of, long_ends, with_usual_header
from netplan.inputs.matrices.matrix import MatrixReader
from netplan.inputs.matrices.square_reader import read_square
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

File = str | FileSettings | Source


@dataclass(frozen=True, eq=False)
class Matrix:
    """A region-by-region table that has been read and checked."""

    ids: pd.Index
    values: Floats
    """The values as the file has them, with its rows or origins first."""
    where: Callable[[int, int], str]
    """The file and row that gave the value at a row and column."""
    source: Source
    options: MatrixFile
    ends: tuple[str, str] | None
    """A long table's columns of origins and destinations."""
    side: str = ""
    """The title above the labels of a square table's rows."""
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
        """A file with this case's default options, and with any member or sheet split off its name."""
        source = replace(Source.of(file), defaults=self.options)
        return source if source.file in self.given else source.within(self.folder)

    def including(self, name: str, given: Any, kind: type[FileSettings] = FileSettings) -> tuple["Files", Source]:
        """These files with one more, and the source by which to ask for it.

        `given` is a path, or an object that then goes by `name`, or options with either of those as their `file`.
        """
        options = dict(given) if has_options(given) else {"file": given}
        file = options["file"]
        if isinstance(file, str | Path):
            files = self
            name = str(file)
        else:
            files = replace(self, given={**self.given, name: file})
        return files, files.source(file_options(kind, options | {"file": name}))

    def load(self, source: Source, read: Callable[[Path], Any], *variant: Any) -> Any:
        """What `read` makes of the file, or the object that was given in its place.

        `variant` tells apart, in the cache, two ways of reading one file.
        """
        name = source.file
        if name in self.given:
            self.hashes[name] = hash_object(self.given[name])
            return self.given[name]
        key = (repr(source), *variant)
        if key not in self.cache:
            self.hashes[name] = hash_file(self.path(name))
            self.cache[key] = read(self.path(name))
        return self.cache[key]

    def layer(self, file: File, dimension: int) -> Layer:
        """A GIS layer of points, lines or polygons, with the features that `where` keeps."""
        source = self.source(file)
        layer = self.load(source, lambda path: read_layer(path, dimension, source), dimension)
        self.log.note(*layer.notes)
        table = self.prepared(layer.table, {}, "feature")
        return replace(layer, geometry=layer.geometry[np.array(table.row_numbers) - 1], table=table)

    def table(self, file: File, expected: Collection[str], columns: Mapping[str, str | float] | None = None) -> Table:
        """A file's table, with the rows that `where` keeps, whatever is joined, and our `columns`.

        `expected` has the names of some likely columns, by which the header is found.
        """
        columns = columns or {}
        return mapped(self.unmapped(self.source(file), expected, columns), columns)

    def table_with_lines(self, file: File, expected: Collection[str]) -> tuple[Table, Any]:
        """A file's table and each row's geometry, from a layer of lines or a column of WKT. Without either, None."""
        source = self.source(file)
        if source.file not in self.given and holds_lines(self.path(source.file), source):
            layer = self.layer(source, LINES)
            return layer.table, layer.geometry
        table = self.table(source, expected)
        crs = getattr(self.given.get(source.file), "crs", None)
        return table, lines_in(table, None if crs is None else str(crs))

    def unmapped(self, file: File, expected: Collection[str], columns: Mapping[str, str | float]) -> Table:
        """A file's table without our `columns`, for a caller that adds them itself."""
        source = self.source(file)
        options = source.options
        words = [*columns.values(), *options.columns.values(), *(join.on for join in options.join)]
        words += [options.where] if isinstance(options.where, str) else options.where
        keys = frozenset({*map(column_key, expected), *sought_keys(words)})
        content = self.load(source, lambda path: read_file(path, source, keys), keys)
        return self.prepared(self._as_table(content, source), columns)

    def matrix(
        self, file: File, ids: pd.Index | None, quantity: Quantity = COSTS, ignored: pd.Index | None = None
    ) -> Matrix:
        """A matrix on the regions `ids`, or on its own if that is None. Values for `ignored` ids are skipped."""
        source = self.source(file_options(MatrixFile, {"file": file}) if isinstance(file, str) else file)
        options = source.options
        assert isinstance(options, MatrixFile)
        content = self._matrix_content(source, options)
        labeller = Labeller(source, options, self.log, self._zones(options))
        reader = MatrixReader(labeller, quantity, ids, pd.Index([], dtype=str) if ignored is None else ignored)
        if isinstance(content, pd.Series) and content.index.nlevels == 2:
            if not long_ends(content.index.names, options):
                content = content.rename_axis(["from", "to"])
            content = content.rename("value").reset_index()
        if isinstance(content, Sheet) and options.header_row == 0 and not options.to:
            content = with_usual_header(content, source, ids)
        if not isinstance(content, Sheet | pd.DataFrame):
            return Matrix(*reader.from_array(content), source, options, None)
        if ends := ends_of(content, options):
            table = self.prepared(self._as_table(content, source), {})
            return Matrix(*read_long(reader, table, ends), source, options, ends)
        if options.where or options.join or options.columns:
            raise InputError(
                f"{source.name}: `where`, `join` and `columns` need a table with a row for each pair. If this is one, "
                f"name its columns, as {source.option(from_='COLUMN', to='COLUMN')}."
            )
        self._log_reading(content, source)
        read = Square.from_sheet if isinstance(content, Sheet) else Square.from_frame
        square = read(content, source, options)
        return Matrix(*read_square(reader, square), source, options, None, square.side, square.numbered)

    def is_long(self, options: MatrixFile) -> bool:
        """Whether a matrix's file has a row for each pair, and so is not square."""
        return bool(ends_of(self._matrix_content(self.source(options), options), options))

    def _matrix_content(self, source: Source, options: MatrixFile) -> Any:
        return self.load(source, lambda path: read_file(path, source, header_score(options)))

    def _zones(self, options: MatrixFile) -> pd.Series | None:
        """The region of each zone, if the matrix comes with a table of them."""
        zones = options.zones
        if zones is None:
            return None
        table = self.unmapped(zones, (), {"zone": zones.zone, "region": zones.region})
        regions = mapped(table, {"region": zones.region}).text("region")
        return pd.Series(regions, mapped(table, {"zone": zones.zone}).ids("zone"))

    def _as_table(self, content: Any, source: Source) -> Table:
        self._log_reading(content, source)
        if isinstance(content, Layer):
            return content.with_places()
        table = Table.from_sheet(content, source) if isinstance(content, Sheet) else Table.from_frame(content, source)
        if self.beside_a_case and self.options.decimal == table.delimiter == "," and table.proven_marks == {"."}:
            return replace(table, source=replace(source, defaults=TableSettings(decimal=".")))
        return table

    def _log_reading(self, content: Any, source: Source) -> None:
        """Enter a reader's notes in the log, and where in the file it found the content."""
        if isinstance(content, Sheet | Layer):
            self.log.note(*content.notes)
        place = content.place if isinstance(content, Sheet) else getattr(content, "attrs", {}).get("place")
        if place:
            self.log.tell(source.name, place)

    def prepared(self, table: Table, later: Mapping[str, str | float], noun: str = "row") -> Table:
        """The table with its file's options applied. A join may be on one of the columns that are mapped `later`."""
        options = table.source.options
        table = table.entered_in(self.log)
        self.log.tell(table.name, counted(len(table), noun))
        # A condition on a joined column waits for the join. The others go first, so the rows they drop need no match.
        waiting = options.where
        if not isinstance(waiting, str):
            table = filtered(table, {column: value for column, value in waiting.items() if column in table})
            waiting = {column: value for column, value in waiting.items() if column not in table}
        for join in options.join:
            other = self.table(join, sought_keys([join.key or join.on]))
            table = joined(table, other, join, {**later, **options.columns})
        return _less_unused(mapped(filtered(table, waiting), options.columns))


def _less_unused(table: Table) -> Table:
    """The table without the columns that the option `unused` names."""
    names = [name for name in table.source.options.unused if name != UNKNOWN_COLUMNS]
    for name in names:
        if name not in table:
            hint = suggest(name, table.headers, "columns")
            raise InputError(f'{table.name}: `unused` names "{name}", and there is no such column. {hint}')
    return table.without(*names)


def has_options(given: Any) -> bool:
    """Whether `given` is a file with its options, and not a mapping from ids to numbers."""
    return isinstance(given, Mapping) and "file" in given and not isinstance(given["file"], int | float)
