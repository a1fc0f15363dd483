"""Matrices of path costs or commuters, in the model's layout."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from netplan.inputs.files import Matrix
from netplan.inputs.log import Log
from netplan.inputs.options.settings import MatrixSettings
from netplan.inputs.values.cells import column_key
from netplan.inputs.vocabulary.pairs import HOME_AND_WORK
from spatial.arrays import Floats

LAID_OUT: Mapping[str, Any] = {"netplan": "origins in rows, in the model's units"}
"""The `attrs` of a DataFrame that no layout applies to."""

# The first word in a title that names an end, as in "dest_zone" or "from_to". The group is set for a destination.
_END_IN_TITLE = re.compile(r"(?:^|_)(?:(dest|to$|to_|work)|orig|from|home|resid)")


def laid_out(matrix: Matrix, layout: MatrixSettings, log: Log) -> Floats:
    """A matrix's values with origins in rows, in the model's units. The file's own `layout` comes before this one."""
    options = matrix.options
    name = matrix.source.name
    layout = options.layout or layout
    names_its_ends = matrix.ends in HOME_AND_WORK or (options.to and not options.layout)
    if layout.rows != "origins" and names_its_ends:
        log.note(f"{name} names its origins and destinations, so it is not turned round.")
        layout = layout.model_copy(update={"rows": "origins"})
    first_end = _END_IN_TITLE.search(column_key(matrix.side))
    if layout.rows == "origins" and first_end and first_end[1] and not options.layout:
        how = matrix.source.option(layout={"rows": "destinations"})
        log.warn(f'{name}: its rows are headed "{matrix.side}", but are read as origins. If they are not, give {how}.')

    if matrix.ends is None:
        log.tell(name, f"{layout.rows} in rows")
    elif layout.rows != "origins":
        log.tell(name, "its two ends swapped")
    if layout.unreachable:
        log.tell(name, f"{layout.unreachable:g} or more is no way")
    if layout.scale != 1:
        log.tell(name, f"times {layout.scale:g}")
    return arranged(matrix.values, layout)


def arranged(values: Floats, layout: MatrixSettings) -> Floats:
    """Values that are in `layout`, scaled and with origins in rows, and with infinity where there is no way."""
    if layout.unreachable is not None:
        values = np.where(values >= layout.unreachable, np.inf, values)
    if layout.scale != 1:
        values = values * layout.scale
    return values if layout.rows == "origins" else np.ascontiguousarray(values.T)
