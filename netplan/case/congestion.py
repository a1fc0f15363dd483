"""Capacities and delay curves, from the tables of links."""

import numpy as np

from netplan.case.case_file import CaseFile
from netplan.inputs.tables.table import Table
from netplan.network.network import Congestion
from netplan.runtime.errors import InputError, listed
from spatial.arrays import Floats


def read_congestion(case_file: CaseFile, tables: list[Table]) -> Congestion | None:
    """The delay curve of each link in `tables`, or None if the case has no [congestion]."""
    settings = case_file.settings.congestion
    if settings is None:
        return None
    if not any("capacity" in table for table in tables):
        headers = tables[0].log.account_of(tables[0].name).headers.values()
        raise InputError(
            f'{tables[0].name}: there is no column "capacity", so nothing could congest. Add it, give yours or a '
            f"number under [network] link_columns, or remove [congestion]. The columns are: {listed(headers, 30)}."
        )
    curves = {}
    for key in ("b", "power"):
        curves[key] = np.concatenate([table.optional_numbers(key, getattr(settings, key)) for table in tables])
        if key in settings.model_fields_set and key in tables[0]:
            tables[0].log.note(
                f'{tables[0].name} has its own "{key}", so [congestion] {key} only fills blanks. To set it everywhere, '
                f"add {key} = {getattr(settings, key):g} to [network] link_columns."
            )
    capacity = np.concatenate([_capacities(table) for table in tables])
    return Congestion(capacity, curves["b"], curves["power"], settings.trips_per_flow, settings.capacity_elasticity)


def _capacities(links: Table) -> Floats:
    if "capacity" not in links:
        links.log.note(f'{links.name} has no "capacity", so its links never congest.')
    return links.optional_numbers("capacity", np.inf, infinite=True)
