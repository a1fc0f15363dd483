"""The street, road or line that each link belongs to, where its table says so."""

import numpy as np
from numpy.typing import NDArray

from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text
from netplan.inputs.vocabulary.links import STREET


def street_names(links: Table) -> NDArray[np.object_]:
    """Each row's first name in the columns that hold one, surest column first, or "" if it has none.

    Names only label reports, so a column that cannot be read is passed over, and is never an error.
    """
    ranks = {key: STREET.rank_of(column.header) for key, column in links.columns.items() if not column.doubt}
    columns = sorted((rank, key) for key, rank in ranks.items() if rank is not None)
    names = np.full(len(links), "", object)
    for _, key in reversed(columns):
        found = np.array([_first_name(as_text(cell)) for cell in links.cells(key)], object)
        names = np.where(found != "", found, names)
    return names


def _first_name(cell: str) -> str:
    """The first of several names, which `build` writes as "A;B" and OSMnx as "['A', 'B']"."""
    if cell.startswith(("['", '["')):
        return cell[2:].partition(cell[1])[0]
    return cell.partition(";")[0].strip()
