"""Capacities and delay curves, from the tables of links."""

import numpy as np

from netplan.case.case_file import CaseFile
from netplan.inputs.tables.table import Table
from netplan.network.network import Congestion, Network
from netplan.planner.congested.roads import Roads
from netplan.planner.technology import Technology
from netplan.runtime.errors import InputError
from spatial.arrays import Floats


def read_congestion(case_file: CaseFile, tables: list[Table]) -> Congestion | None:
    if (settings := case_file.settings.congestion) is None:
        return None
    if not any("capacity" in table for table in tables):
        raise InputError(
            f'{tables[0].name}: there is no column "capacity", so nothing could congest. Add it, give yours or a '
            "number under [network] link_columns, or remove [congestion]."
        )
    curves = {}
    for key in ("b", "power"):
        curves[key] = np.concatenate([table.optional_numbers(key, getattr(settings, key)) for table in tables])
        if key in settings.model_fields_set and key in tables[0]:
            tables[0].log.note(
                f'{tables[0].name} has its own "{key}", so [congestion] {key} only fills blanks. To set it everywhere, '
                f"give [network] link_columns = {{ {key} = {getattr(settings, key):g} }}."
            )
    capacity = np.concatenate([_capacities(table) for table in tables])
    return Congestion(capacity, curves["b"], curves["power"], settings.trips_per_flow, settings.capacity_elasticity)


def roads_of(network: Network, technology: Technology | None = None) -> Roads:
    """Without a `technology`, quality only says whether a candidate is built. Without congestion, nothing is slow."""
    links = len(network.cost)
    ends = np.tile(np.arange(links), (2, 1))
    return Roads(
        network.graph,
        technology or Technology(0.0, network.cost, network.fixed_cost, ends, network.candidate.astype(float)),
        network.congestion or Congestion(np.full(links, np.inf), np.zeros(links), np.ones(links)),
    )


def _capacities(links: Table) -> Floats:
    if "capacity" not in links:
        links.log.note(f'{links.name} has no "capacity", so its links never congest.')
    capacity = links.optional_numbers("capacity", np.inf, infinite=True)
    links.check(
        capacity > 0,
        "capacity",
        "so nothing could pass",
        "Give a capacity above 0, leave it blank if the link never congests, or leave a closed link out with `where`.",
    )
    return capacity
