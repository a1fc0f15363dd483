"""SHA-256 hashes of a case's inputs, by which a result records what it was made from."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.inputs.formats.archives import unreadable

# The files beside a shapefile that hold its fields and its coordinate system.
_SIDECARS = (".dbf", ".prj")


def hash_file(path: Path) -> str:
    """One hash for a file, for a shapefile with its sidecars, or for the files in a folder."""
    digest = hashlib.sha256()
    sidecars = [path.with_suffix(suffix) for suffix in _SIDECARS] if path.suffix.lower() == ".shp" else []
    in_folder = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else []
    for part in in_folder or (path, *filter(Path.exists, sidecars)):
        try:
            with part.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
        except OSError as error:
            raise unreadable(part, error) from None
    return digest.hexdigest()


def hash_object(given: Any) -> str:
    """The hash of an array, a Series, a DataFrame or a graph that was given in place of a file."""
    if isinstance(given, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(given).data).hexdigest()
    if isinstance(given, pd.Series):
        given = given.to_frame()
    if isinstance(given, pd.DataFrame):
        # pandas cannot hash every object that a cell may hold, such as a list.
        hashable = given.astype(str) if (given.dtypes == "object").any() else given
        row_hashes = pd.util.hash_pandas_object(hashable).to_numpy()
        content = repr(given.columns.tolist()).encode() + row_hashes.tobytes()
    elif hasattr(given, "edges"):
        content = repr([list(given.nodes(data=True)), list(given.edges(data=True))]).encode()
    else:
        content = repr(given).encode()
    return hashlib.sha256(content).hexdigest()
