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


def laid_out(matrix: Matrix, layout: MatrixSettings, log: Log) -> Floats:
    """With origins in rows. The file's own `layout` comes before the one that is given for it."""
    options, name = matrix.options, matrix.source.name
    layout = options.layout or layout
    if layout.rows != "origins" and (matrix.ends in HOME_AND_WORK or (options.to and not options.layout)):
        log.note(f"{name} names its origins and destinations, so it is not turned round.")
        layout = layout.model_copy(update={"rows": "origins"})
    first_end = re.search(r"(?:^|_)(?:(dest|to$|to_|work)|orig|from|home|resid)", column_key(matrix.side))
    if layout.rows == "origins" and first_end and first_end[1] and not options.layout:
        how = matrix.source.option(layout={"rows": "destinations"})
        log.warn(f'{name}: its rows are headed "{matrix.side}", but are read as origins. If they are not, give {how}.')
    facts = [f"{layout.rows} in rows"] if matrix.ends is None else ["its two ends swapped"] * (layout.rows != "origins")
    facts += [f"{layout.unreachable:g} or more is no way"] if layout.unreachable else []
    for fact in facts + [f"times {layout.scale:g}"] * (layout.scale != 1):
        log.tell(name, fact)
    return arranged(matrix.values, layout)


def arranged(values: Floats, layout: MatrixSettings) -> Floats:
    if layout.unreachable is not None:
        values = np.where(values >= layout.unreachable, np.inf, values)
    if layout.scale != 1:
        values = values * layout.scale
    return values if layout.rows == "origins" else np.ascontiguousarray(values.T)
