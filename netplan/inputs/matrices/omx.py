"""Open Matrix files, which are HDF5 with matrices under /data and the zones' numbers under /lookup."""

from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.options.sources import Source
from netplan.inputs.values.cells import as_text
from netplan.runtime.errors import InputError, listed, suggest
from netplan.runtime.extras import reader
from netplan.runtime.limits import require_size

HDF5 = b"\x89HDF"


def read_omx(file: Path | IO[bytes], source: Source, options: MatrixFile) -> pd.DataFrame:
    """Labelled by its lookup, or else from 1. `attrs` says which matrix and lookup those are."""
    name = source.name
    try:
        with reader("h5py", name).File(file, "r") as content:
            matrices, lookups = dict(content["data"]), dict(content.get("lookup", {}))
            title = source.part or options.value or next(iter(matrices))
            if title not in matrices:
                raise InputError(f'{name}: there is no matrix "{title}". {suggest(title, matrices, "matrices")}')
            if len(matrices) > 1 and not (source.part or options.value):
                raise InputError(f"{name}: it holds {listed(matrices, 12)}. Name one, as {source.file}:{title}.")
            require_size(name, max(shape := matrices[title].shape))
            fitting = {key: labels[:].ravel() for key, labels in lookups.items() if labels.size == shape[0]}
            if lookups and not fitting:
                raise InputError(f"{name}: no lookup has a label for each of its {shape[0]} zones. Export it again.")
            if options.lookup and options.lookup not in fitting:
                hint = suggest(options.lookup, fitting, "lookups")
                raise InputError(f'{name}: there is no lookup "{options.lookup}". {hint}')
            # A lookup whose values repeat, such as districts, describes the zones and does not name them.
            keys = [options.lookup] if options.lookup else [k for k, v in fitting.items() if len(set(v)) == len(v)]
            if any(not np.array_equal(fitting[key], fitting[keys[0]]) for key in keys):
                raise InputError(
                    f"{name}: the lookups {listed(keys)} could each name the zones. Choose one, as "
                    f"{source.option(lookup=keys[0])}."
                )
            values, missing = matrices[title][:], matrices[title].attrs.get("NA")
    except (OSError, KeyError, StopIteration, AttributeError) as error:
        raise InputError(f"{name}: this is not a readable OMX file ({error}). Export it again.") from None
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f'{name}: "{title}" has the shape {shape}. Give a row and a column for each zone.')
    numbers = fitting[keys[0]].tolist() if keys else range(1, shape[0] + 1)
    labels = [
        label.decode(errors="replace").strip() if isinstance(label, bytes) else as_text(label) for label in numbers
    ]
    frame = pd.DataFrame(values.astype(np.float64), labels, labels, copy=False)
    if isinstance(missing, np.number) and missing != 0:
        frame = frame.mask(values == missing)
    frame.attrs["place"] = f'matrix "{title}", zones ' + (f'by the lookup "{keys[0]}"' if keys else "numbered from 1")
    return frame
