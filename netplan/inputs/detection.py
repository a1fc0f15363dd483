"""Which reader a file needs. Its first bytes decide that wherever they can, since a file's name may mislead."""

import io
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from netplan.inputs.formats import emme, emme_network, visum
from netplan.inputs.formats.archives import unpacked
from netplan.inputs.formats.frames import read_frame
from netplan.inputs.formats.sheets import Score, Sheet, read_sheet
from netplan.inputs.formats.tntp import is_tntp, read_tntp
from netplan.inputs.geo.datasets import GIS_SUFFIXES
from netplan.inputs.geo.geodata import Layer, read_layer
from netplan.inputs.matrices.omx import HDF5, read_omx
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.options.sources import Source
from netplan.runtime.errors import InputError
from spatial.arrays import Floats

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet", ".dta", ".omx", ".tntp", ".npy")

_NPY = b"\x93NUMPY"


def read_file(path: Path, source: Source, expected: Collection[str] | Score) -> Sheet | Layer | pd.DataFrame | Floats:
    """The content of a file in any format. `expected` is some column keys for a table, or a score for a matrix."""
    if path.suffix.lower() in GIS_SUFFIXES:
        return read_layer(path, None, source)
    with path.open("rb") as file:
        start = file.read(8)
    # An array may be too large to hold twice, so its reader gets the path and not the bytes.
    by_path = start.startswith((_NPY, HDF5))
    data, inner = (start, source) if by_path else unpacked(path, source, TABLE_SUFFIXES)

    if data.startswith(HDF5) and isinstance(source.options, MatrixFile):
        return read_omx(path if by_path else io.BytesIO(data), inner, source.options)
    if data.startswith(_NPY) or path.suffix.lower() == ".npy":
        try:
            return np.load(path if by_path else io.BytesIO(data), allow_pickle=False)
        except (ValueError, EOFError):
            raise InputError(f"{source.name}: this is not an array of numbers. Write it with numpy.save.") from None
    if emme.is_binary_matrix(data):
        return emme.read_binary_matrix(data, inner)
    frame = read_frame(data, source.name)
    if frame is not None:
        return frame
    sheet = _read_rows(data, inner, expected)
    member = inner.file.removeprefix(source.file).lstrip(":")
    return replace(sheet, place=", ".join(filter(None, [member, sheet.place])))


def _read_rows(data: bytes, source: Source, expected: Collection[str] | Score) -> Sheet:
    """The rows of another tool's text format, or else of a plain table or a workbook."""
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
