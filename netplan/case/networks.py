"""From tables of nodes and links to a checked network."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.errors import InputError, counted
from netplan.inputs.case_file import CaseFile
from netplan.inputs.files import Files
from netplan.inputs.graphs import GMNS_LINKS, GMNS_NODES, read_graphml, tables_from_gmns, tables_from_graph
from netplan.inputs.table import Table
from netplan.network.graph import Graph
from netplan.network.network import Network
from spatial.arrays import Bools, Floats, Ints

_KM = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 0.0003048}


@dataclass(frozen=True, eq=False)
class NetworkTables:
    nodes: Table
    links: list[Table]
    """The existing links, and then any file of candidates."""


def read_tables(case_file: CaseFile, files: Files, notes: list[str]) -> NetworkTables:
    settings = case_file.settings.network
    unit: str | None = settings.length_unit
    if settings.graphml:
        graph = files.load(settings.graphml, read_graphml)
        nodes, links = tables_from_graph(graph, settings.graphml, notes)
        if "crs" in graph.graph or "osmid" in links:
            unit = unit or "m"
        nodes, links = nodes.mapped(settings.node_columns), links.mapped(settings.link_columns)
    else:
        for key in ("nodes", "links"):
            if not getattr(settings, key):
                raise case_file.error(["network", key], "is missing. Give nodes and links, or graphml, or matrix.")
        nodes = files.table(str(settings.nodes), ("id", "region", "lon", *GMNS_NODES.values()), settings.node_columns)
        links = files.table(str(settings.links), ("from", "to", *GMNS_LINKS.values()), settings.link_columns)
        if "from_node_id" in links:
            nodes, links, stated = tables_from_gmns(nodes, links, files, str(settings.links))
            unit = unit or stated
    tables = [links]
    if settings.candidates:
        extra = files.table(settings.candidates, ("from", "to"), settings.candidate_columns)
        tables.append(extra.with_column("candidate", [True] * len(extra)))
    return NetworkTables(nodes, [_with_km(table, unit, case_file) for table in tables])


def build_network(
    case_file: CaseFile, tables: NetworkTables, regions: Table, is_site: Bools, shapes: Any, notes: list[str]
) -> Network:
    nodes, node_ids = tables.nodes, tables.nodes.ids()
    lonlat = read_lonlat(nodes, required=False)
    if lonlat is not None and np.isnan(lonlat).any():
        notes.append(f"{nodes.name}: some nodes have no coordinates, so maps are schematic.")
        lonlat = None
    node_region = _node_regions(nodes, regions, lonlat, shapes)
    seats = _seats(regions, is_site, nodes, node_region, lonlat, shapes, notes)
    if "region" not in nodes and shapes is None:
        node_region[seats[seats >= 0]] = np.flatnonzero(seats >= 0)
    if outside := int((node_region < 0).sum()):
        notes.append(
            f"{nodes.name}: {counted(outside, 'node')} in no region, which investment by region cannot improve."
        )

    parts = [_read_links(table, node_ids, nodes.name, case_file) for table in tables.links]
    links = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if case_file.settings.network.cost_per_km and not links["by_length"].any():
        notes.append("Every link has its own cost, so cost_per_km is not used.")
    ids = pd.Series(links["id"])
    repeat = ids.groupby(ids).cumcount()
    return Network(
        graph=Graph(len(nodes), links["tail"], links["head"], links["oneway"], seats[is_site]),
        node_ids=node_ids,
        node_names=np.array(nodes.names(), object),
        node_region=node_region,
        lonlat=lonlat,
        link_ids=pd.Index(ids.where(repeat == 0, ids + "#" + (repeat + 1).astype(str)), name="id"),
        cost=links["cost"],
        fixed_cost=links["fixed_cost"],
        length_km=links["length_km"],
        candidate=links["candidate"],
    )


def read_lonlat(table: Table, required: bool) -> Floats | None:
    if "lon" not in table or "lat" not in table:
        return None
    lonlat = np.column_stack([table.numbers(axis, required=required, least=-np.inf) for axis in ("lon", "lat")])
    for axis, values, limit in zip(("lon", "lat"), lonlat.T, (360, 90), strict=True):
        table.check(~(np.abs(values) > limit), axis, "which is not in degrees", "Give degrees, or remove the column.")
    return lonlat


def _with_km(links: Table, unit: str | None, case_file: CaseFile) -> Table:
    if "length_km" in links or "length" not in links or (unit is None and "cost" in links):
        return links
    if unit is None:
        raise case_file.error(
            ["network", "length_unit"], f'is missing, and {links.name} has "length". Set "km", "m", "mi" or "ft".'
        )
    return links.with_column("length_km", (links.numbers("length", default=np.nan) * _KM[unit]).tolist(), "length")


def _read_links(links: Table, node_ids: pd.Index, nodes_file: str, case_file: CaseFile) -> dict[str, Any]:
    tail, head = (
        links.positions(end, node_ids, nodes_file, "Add the node, or remove the link.") for end in ("from", "to")
    )
    per_km = case_file.settings.network.cost_per_km
    if "cost" not in links and "length_km" not in links:
        raise InputError(
            f'{links.name}: there is no column "cost" or "length_km". Add one, or name yours under [network] '
            "link_columns."
        )
    if "cost" not in links and per_km is None:
        raise case_file.error(
            ["network", "cost_per_km"], f'is missing, and {links.name} has no "cost". Add one of them.'
        )
    by_length = per_km is not None and "length_km" in links
    cost = links.optional_numbers("cost", np.nan, required=not by_length)
    length = links.optional_numbers("length_km", np.nan, required=np.isnan(cost))
    from_length = np.isnan(cost)
    cost = np.where(from_length, length * (per_km or 0), cost)
    candidate = links.flags("candidate", False)
    links.check(
        ~candidate | (cost > 0), "cost" if "cost" in links else "length_km", "on a candidate", "Give it a cost above 0."
    )
    return {
        "id": np.array(links.ids() if "id" in links else node_ids[tail] + "-" + node_ids[head], object),
        "tail": tail,
        "head": head,
        "oneway": links.flags("oneway", False),
        "cost": cost,
        "by_length": from_length,
        "fixed_cost": links.optional_numbers("fixed_cost", 0.0),
        "length_km": length,
        "candidate": candidate,
    }


def _node_regions(nodes: Table, regions: Table, lonlat: Floats | None, shapes: Any) -> Ints:
    if "region" in nodes:
        return nodes.positions("region", regions.ids(), regions.name, "Add the region, or correct the id.", False)
    if shapes is None or lonlat is None:
        return np.full(len(nodes), -1)
    from netplan.geometry.places import region_of

    return region_of(lonlat, shapes)


def _seats(
    regions: Table,
    is_site: Bools,
    nodes: Table,
    node_region: Ints,
    lonlat: Floats | None,
    shapes: Any,
    notes: list[str],
) -> Ints:
    """The node at which each region's people live, or -1."""
    if "node" in regions:
        return regions.positions("node", nodes.ids(), nodes.name, "Add the node, or correct the id.", is_site)
    if (np.bincount(node_region + 1, minlength=len(regions) + 1)[1:][is_site] == 1).all():
        seats = np.full(len(regions) + 1, -1)
        seats[node_region] = np.arange(len(nodes))
        return seats[:-1]
    from netplan.geometry.places import centres, nearest_in_region

    middle = read_lonlat(regions, required=True)
    middle = centres(shapes) if middle is None and shapes is not None else middle
    if middle is None or lonlat is None or np.isnan(middle[is_site]).any():
        raise InputError(
            f'{regions.name}: there is no column "node". Name the node of each region, or give coordinates for '
            "the nodes and either lon and lat or shapes for the regions."
        )
    notes.append(f"{regions.name} names no nodes, so each region uses the node nearest to its centre.")
    return nearest_in_region(middle, lonlat, node_region)
