"""Tables in files whose columns have types: Parquet and Stata."""

import io
import re
import warnings

import numpy as np
import pandas as pd

from netplan.runtime.errors import InputError
from netplan.runtime.extras import reader
from netplan.runtime.limits import require_expansion, require_memory

# About what a cell takes in memory, as a Python object in a list.
_BYTES_A_CELL = 60
# The start of a Stata file: a tag in the newer formats, and a version and a byte order in the older ones.
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00")


def read_frame(data: bytes, name: str) -> pd.DataFrame | None:
    """The table in a Parquet or a Stata file, or None for any other kind of file."""
    if data.startswith(b"PAR1"):
        kind, read = "Parquet", _parquet
    elif _STATA.match(data):
        kind, read = "Stata", _stata
    else:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = read(data, name)
    except (InputError, MemoryError):
        raise
    # A damaged file can fail anywhere in these readers.
    except Exception as error:
        raise InputError(f"{name}: this is not a readable {kind} file ({error}). Write it again.") from None
    for column in frame.columns[frame.dtypes == np.float32]:
        # In single precision 0.1 is 0.100000001. The shortest decimals are what the user typed.
        values = frame[column].to_numpy()
        frame[column] = np.where(values == values.round(), values, values.astype(str).astype(float))
    return frame


def _parquet(data: bytes, name: str) -> pd.DataFrame:
    file = reader("pyarrow.parquet", name).ParquetFile(io.BytesIO(data))
    about = file.metadata
    stored = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
    require_expansion(name, max(stored, 8 * about.num_rows * about.num_columns))
    require_memory(f"Reading {name}", _BYTES_A_CELL * about.num_rows * about.num_columns, "Keep fewer columns.")
    binary = [field.name for field in file.schema_arrow if "binary" in str(field.type)]
    return file.read().to_pandas().drop(columns=binary)


def _stata(data: bytes, name: str) -> pd.DataFrame:
    """A column with value labels keeps its codes, and the labels go in NAME_label."""
    frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    try:
        labelled = pd.read_stata(io.BytesIO(data))
    except ValueError:  # pandas refuses labels that repeat.
        return frame
    labels = labelled.select_dtypes("category").add_suffix("_label")
    return frame.join(labels.drop(columns=frame.columns, errors="ignore"))
