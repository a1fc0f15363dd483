"""From tables of nodes and links to a checked network.

A region's seat is the node at which its people live. The regions that take part in the economy are sites, and only
those need a seat.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case_file import CaseFile
from netplan.case.centroids import with_centroids
from netplan.case.congestion import read_congestion
from netplan.case.network_tables import NetworkTables
from netplan.case.street_names import street_names
from netplan.inputs.roads.directions import BACKWARD, BOTH, directions_of
from netplan.inputs.tables.mapping import mapped
from netplan.inputs.tables.table import Table
from netplan.inputs.values.labels import numbered_repeats, whole_labels
from netplan.network.graph import Graph
from netplan.network.network import Network
from netplan.runtime.errors import InputError, counted, listed
from spatial.arrays import Bools, Floats, Ints

# Transport models give these to a junction in no zone.
NO_ZONE = ("0", "-1")


def build_network(case_file: CaseFile, tables: NetworkTables, regions: Table, is_site: Bools, shapes: Any) -> Network:
    """The network of a case's tables, with each node's region and each site's seat."""
    nodes = tables.nodes
    node_ids = nodes.ids()
    log = regions.log
    lonlat = read_lonlat(nodes, required=False)
    if lonlat is not None and np.isnan(lonlat).any():
        log.note(f"{nodes.name}: some nodes have no coordinates, so maps are schematic.")
        lonlat = None
    if tables.zones_are_nodes and "node" not in regions and "region" not in nodes:
        regions = mapped(regions, {"node": "id"})
    node_region = _node_regions(nodes, regions, lonlat, shapes)
    seats = _seats(regions, is_site, nodes, node_region, lonlat, shapes)
    if "region" not in nodes and shapes is None:
        node_region[seats[seats >= 0]] = np.flatnonzero(seats >= 0)
    outside = int((node_region < 0).sum())
    if outside and case_file.settings.investment:
        log.note(f"{nodes.name}: {counted(outside, 'node')} in no region, which investment by region cannot improve.")

    parts = [_read_links(table, node_ids, nodes.name, case_file) for table in tables.links]
    links = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    settings = case_file.settings.network
    formulas = repr([settings.link_columns.values(), settings.candidate_columns.values()])
    if settings.cost_per_km and not links["by_length"].any() and "cost_per_km" not in formulas:
        log.note("Every link has its own cost, so cost_per_km is not used.")
    network = Network(
        graph=Graph(len(nodes), links["tail"], links["head"], links["oneway"], seats[is_site]),
        node_ids=node_ids,
        node_names=np.array(nodes.names(), object),
        node_region=node_region,
        lonlat=lonlat,
        link_ids=pd.Index(numbered_repeats(pd.Series(links["id"])), name="id"),
        street=links["street"],
        cost=links["cost"],
        fixed_cost=links["fixed_cost"],
        length_km=links["length_km"],
        candidate=links["candidate"],
        congestion=read_congestion(case_file, tables.links),
    )
    return with_centroids(network, case_file, tables, regions.ids()[is_site].tolist())


def read_lonlat(table: Table, required: bool) -> Floats | None:
    """(rows, 2): the columns `lon` and `lat`, or None if the table lacks one. Blanks are NaN unless `required`."""
    if "lon" not in table or "lat" not in table:
        return None
    lonlat = np.column_stack([table.numbers(axis, required=required, least=-np.inf) for axis in ("lon", "lat")])
    for axis, values, limit in zip(("lon", "lat"), lonlat.T, (360, 90), strict=True):
        table.check(~(np.abs(values) > limit), axis, "which is not in degrees", "Give degrees, or remove the column.")
    return lonlat


def _read_links(links: Table, node_ids: pd.Index, nodes_file: str, case_file: CaseFile) -> dict[str, Any]:
    """The arrays of one table of links, by name. A link that runs backward is turned round."""
    tail, head = (
        links.positions(end, node_ids, nodes_file, "Add the node, or remove the link.") for end in ("from", "to")
    )
    cost, length, from_length = _costs_and_lengths(links, case_file)
    candidate = links.flags("candidate", False)
    cost_column = "cost" if "cost" in links else "length_km"
    links.check(~candidate | (cost > 0), cost_column, "on a candidate", "Give it a cost above 0.")
    direction = directions_of(links)
    if "id" not in links:
        links.assume("id", "from-to")
    return {
        "id": np.array(links.ids() if "id" in links else node_ids[tail] + "-" + node_ids[head], object),
        "street": street_names(links),
        "tail": np.where(direction == BACKWARD, head, tail),
        "head": np.where(direction == BACKWARD, tail, head),
        "oneway": direction != BOTH,
        "cost": cost,
        "by_length": from_length,
        "fixed_cost": links.optional_numbers("fixed_cost", 0.0),
        "length_km": length,
        "candidate": candidate,
    }


def _costs_and_lengths(links: Table, case_file: CaseFile) -> tuple[Floats, Floats, Bools]:
    """Each link's cost, its length in km or NaN, and whether the cost was worked out from that length."""
    per_km = case_file.settings.network.cost_per_km
    if "cost" not in links and "length_km" not in links:
        raise InputError(
            f'{links.name}: there is no column "cost" or "length_km". Add one, or name yours under [network] '
            f"link_columns. The columns are: {listed(links.log.account_of(links.name).headers.values(), 30)}."
        )
    if "cost" not in links and per_km is None:
        raise case_file.error(
            ["network", "cost_per_km"], f'is missing, and {links.name} has no "cost". Add one of them.'
        )
    by_length = per_km is not None and "length_km" in links
    cost = links.optional_numbers("cost", np.nan, required=not by_length)
    from_length = np.isnan(cost)
    length = links.lengths_km("length_km", "km") if "length_km" in links else np.full(len(links), np.nan)
    links.check(~(from_length & np.isnan(length)), "length_km", "so the number is missing", "Fill it in.")
    if "cost" in links:
        links.note_blanks(from_length, "cost", "length_km times cost_per_km")
    else:
        links.assume("cost", "length_km times cost_per_km", values=length * (per_km or 0))
    return np.where(from_length, length * (per_km or 0), cost), length, from_length


def _node_regions(nodes: Table, regions: Table, lonlat: Floats | None, shapes: Any) -> Ints:
    """Each node's region, or -1: from the column `region`, or else from the shapes."""
    if "region" in nodes:
        ids = regions.ids()
        nodes = _with_no_zone_blank(nodes, ids)
        return nodes.positions("region", ids, regions.name, "Add the region, or correct the id.", required=False)
    if shapes is None or lonlat is None:
        return np.full(len(nodes), -1)
    from netplan.inputs.geo.places import region_of

    return region_of(lonlat, shapes)


def _with_no_zone_blank(nodes: Table, ids: pd.Index) -> Table:
    """The nodes with a blank in place of each mark of `NO_ZONE`, unless a region has that id."""
    zones = nodes.text("region", required=False)
    if not ids.isin(zones).any():
        zones = whole_labels(zones)
    marks = set(NO_ZONE).intersection(zones) - {region.lstrip("0") or "0" for region in ids}
    if not marks:
        return nodes
    column = nodes.column("region")
    nodes.log.note(f'{nodes.name}: {min(marks)} in "{column.header}" is no region, and is read as none.')
    return nodes.with_column("region", replace(column, cells=["" if zone in marks else zone for zone in zones]))


def _seats(regions: Table, is_site: Bools, nodes: Table, node_region: Ints, lonlat: Floats | None, shapes: Any) -> Ints:
    """The node at which each region's people live, or -1."""
    if "node" in regions:
        return regions.positions("node", nodes.ids(), nodes.name, "Add the node, or correct the id.", is_site)
    n_nodes = np.bincount(node_region[node_region >= 0], minlength=len(regions))
    if (n_nodes[is_site] == 1).all():
        # The spare last entry takes the nodes in no region.
        seats = np.full(len(regions) + 1, -1)
        seats[node_region] = np.arange(len(nodes))
        return seats[:-1]
    from netplan.inputs.geo.places import centres, nearest_in_region

    middle = read_lonlat(regions, required=True)
    if middle is None and shapes is not None:
        middle = centres(shapes)
    if middle is None or lonlat is None or np.isnan(middle[is_site]).any():
        raise InputError(
            f'{regions.name}: there is no column "node". Name the node of each region, or give coordinates for '
            "the nodes and either lon and lat or shapes for the regions."
        )
    regions.log.note(f"{regions.name} names no nodes, so each region uses the node nearest to its centre.")
    return nearest_in_region(middle, lonlat, node_region)
