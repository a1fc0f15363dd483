"""Which nodes are centroids: they only stand for a zone, so routes may start and end there but not pass.

The case may say so with `through_zones`, or the nodes with a column `through`. Failing that, we look for another
tool's mark, and then at the layout. A connector is a link that ties a centroid to the roads.
"""

from dataclasses import replace

import numpy as np

from netplan.case.case_file import CaseFile
from netplan.case.network_tables import NetworkTables
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import FLAGS, as_word
from netplan.inputs.values.labels import tidy
from netplan.inputs.vocabulary.links import names_a_kind
from netplan.inputs.vocabulary.places import CENTROID
from netplan.network.network import Network
from netplan.runtime.errors import counted
from spatial.arrays import Bools, Ints

# Modellers give connectors a capacity that is never reached.
_CONNECTOR_CAPACITY = 9_999
# "Nearly all" of the links at zones, since real networks have their exceptions.
_NEARLY_ALL = 0.9


def marked_centroids(nodes: Table) -> tuple[str, Ints]:
    """The column in which GMNS or AequilibraE marks centroids, and their rows."""
    ranks = {key: CENTROID.rank_of(key) for key in nodes.keys}
    known = {key: rank for key, rank in ranks.items() if rank is not None}
    for key in sorted(known, key=lambda key: known[key]):
        words = [as_word(cell) for cell in nodes.column(key).cells]
        if "type" in key:
            rows = np.flatnonzero(["centroid" in word for word in words])
        else:
            rows = np.flatnonzero([FLAGS.get(word, False) for word in words])
        if len(rows):
            nodes.as_input().cells(key)  # This enters the column in the account as used.
            return key, rows
    return "", np.array([], int)


def with_centroids(network: Network, case_file: CaseFile, tables: NetworkTables, zone_ids: list[str]) -> Network:
    """The network with the nodes that routes may not pass. `zone_ids` are those of its sites."""
    nodes = tables.nodes
    sites = network.graph.sites
    through_zones = case_file.settings.network.through_zones
    if through_zones is not None:
        barred = np.flatnonzero(~nodes.flags("through", True)) if "through" in nodes else sites[:0]
        return _barring(network, np.setdiff1d(barred, sites) if through_zones else np.union1d(barred, sites))
    # Without the column, this records in the account that every node is assumed to be passable.
    through = nodes.flags("through", True)
    if "through" in nodes:
        return _barring(network, np.flatnonzero(~through))

    key, marked = marked_centroids(nodes)
    if len(marked):
        reason = f'"{nodes.column(key).header}" marks {counted(len(marked), "centroid")}'
        return _barring_if_possible(network, marked, nodes, reason)
    if tables.conventions.first_through_node is not None or not _could_pass_a_zone(network):
        return network
    laid_out = case_file.settings.is_traffic_model and _are_laid_out_as_centroids(network, zone_ids)
    if laid_out and ("region" in nodes or not case_file.settings.regions.file):
        reason = f"each zone is one node with the zone's id, which marks {counted(len(sites), 'centroid')}"
        return _barring_if_possible(network, np.unique(sites), nodes, reason)
    if laid_out or _hang_on_connectors(network, tables.links):
        nodes.log.warn(
            f"{nodes.name}: there is no `through`, so routes may cut through the zones' own nodes, which look like "
            "centroids. Set [network] through_zones = false to bar that, or true if it is meant."
        )
    return network


def _barring(network: Network, nodes: Ints) -> Network:
    return replace(network, graph=replace(network.graph, terminals=nodes))


def _barring_if_possible(network: Network, centroids: Ints, nodes: Table, reason: str) -> Network:
    """The network with its centroids barred, unless some regions are joined only through them."""
    barred = _barring(network, centroids)
    if _pairs_without_a_way(barred) > _pairs_without_a_way(network):
        nodes.log.note(f"{nodes.name}: {reason}. Routes may pass them, since some regions are joined in no other way.")
        return network
    nodes.log.account_of(nodes.name).assumptions.pop("through", None)
    nodes.log.note(
        f"{nodes.name}: {reason}, which routes may not pass. To let them, set [network] through_zones = true."
    )
    return barred


def _pairs_without_a_way(network: Network) -> int:
    return int(np.isinf(network.router().route(np.ones(len(network.cost))).costs).sum())


def _ends_at_zones(network: Network) -> tuple[Bools, Bools]:
    """For each link, whether it starts at a zone's node, and whether it ends at one."""
    graph = network.graph
    return np.isin(graph.tail, graph.sites), np.isin(graph.head, graph.sites)


def _could_pass_a_zone(network: Network) -> bool:
    """Whether there are other nodes than the zones', and some zone's has two neighbours."""
    graph = network.graph
    starts, ends = _ends_at_zones(network)
    zones = np.concatenate([graph.tail[starts], graph.head[ends]])
    neighbours = np.concatenate([graph.head[starts], graph.tail[ends]])
    pairs = np.unique(zones * graph.n_nodes + neighbours)
    return len(np.unique(graph.sites)) < graph.n_nodes and len(pairs) > len(np.unique(zones))


def _are_laid_out_as_centroids(network: Network, zone_ids: list[str]) -> bool:
    """The layout of GMNS Plus and Cube: a zone's node has its id, is its only node, and is joined to junctions."""
    sites = network.graph.sites
    starts, ends = _ends_at_zones(network)
    are_namesakes = [tidy(node) for node in network.node_ids[sites]] == [tidy(zone) for zone in zone_ids]
    are_alone = (np.delete(network.node_region, sites) < 0).all()
    return are_namesakes and bool(are_alone) and (starts != ends).sum() >= _NEARLY_ALL * (starts | ends).sum()


def _hang_on_connectors(network: Network, tables: list[Table]) -> bool:
    """Whether the links at zones are connectors, by their type or by never congesting, and most others are not."""
    is_connector = np.concatenate([_typed_as_connectors(links) for links in tables])
    if network.congestion:
        is_connector |= (network.congestion.capacity >= _CONNECTOR_CAPACITY) | (network.congestion.b == 0)
    at_zones = np.logical_or(*_ends_at_zones(network))
    if at_zones.all():
        return False
    return bool(is_connector[at_zones].mean() >= _NEARLY_ALL and is_connector[~at_zones].mean() < 0.5)


def _typed_as_connectors(links: Table) -> Bools:
    typed = np.zeros(len(links), bool)
    for key in filter(names_a_kind, links.keys):
        cells = links.columns[key].cells
        connectors = {cell for cell in set(cells) if "connector" in as_word(cell) or "centroid" in as_word(cell)}
        if connectors:
            typed |= [cell in connectors for cell in cells]
    return typed
