"""A network's files as tables of nodes and links with our columns, whichever tool wrote them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from netplan.case.case_file import CaseFile
from netplan.case.link_tables import LinkReader
from netplan.inputs.files import Files
from netplan.inputs.networks import gmns, tntp_networks
from netplan.inputs.networks.conventions import Conventions
from netplan.inputs.networks.graphs import read_graphml, tables_from_graph, with_lonlat
from netplan.inputs.networks.link_review import review_links
from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.mapping import mapped, with_missing
from netplan.inputs.tables.recognition import with_known
from netplan.inputs.tables.review import note_unknown, review
from netplan.inputs.tables.table import Table
from netplan.inputs.values.labels import whole_labels
from netplan.inputs.vocabulary.links import ENDS, LINKS
from netplan.inputs.vocabulary.places import NODE_ID, NODES
from netplan.runtime.errors import counted

_MISSING = "is missing. Give nodes and links, or graphml, tntp or matrix."
# The headers that tell a table's first row from a title above it. A single letter could be anything.
_LINK_HEADERS = ("from", "to", "directed", "link_id", *(name for pair in ENDS for name in pair if len(name) > 1))
_NODE_HEADERS = ("id", "region", "lon", *gmns.NODES.values())


@dataclass(frozen=True, eq=False)
class NetworkTables:
    """The tables from which a network is built."""

    nodes: Table
    links: list[Table]
    """The existing links, and then any file of candidates."""
    conventions: Conventions
    zones_are_nodes: bool = False
    """Whether a region's node has the region's id."""

    def review(self, cost_unit: str | None, congested: bool) -> None:
        """Warn of the columns that went unused, once everything has been read."""
        review(self.nodes, NODES, "[network] node_columns")
        for links, key in zip(self.links, ("link_columns", "candidate_columns"), strict=False):
            review_links(links, f"[network] {key}", cost_unit, congested)


def read_tables(case_file: CaseFile, files: Files) -> NetworkTables:
    """The nodes, the links and any candidates that `[network]` names."""
    settings = case_file.settings.network
    if settings.links and settings.tntp:
        raise case_file.error(["network", "links"], "cannot stand beside tntp. Keep one of them.")
    read = _from_graph if settings.graphml else _from_tables
    nodes, links, conventions = read(case_file, files)
    conventions = replace(conventions, length_unit=settings.length_unit or conventions.length_unit)
    reader = LinkReader(case_file, conventions, nodes)
    links, conventions = reader.read(links, settings.link_columns)

    is_tntp = tntp_networks.is_tntp_network(links)
    if nodes is None:
        nodes = _nodes_of(links, settings.node_columns)
    if is_tntp:
        nodes = tntp_networks.with_our_nodes(nodes)
    tables = [links]
    if settings.candidates:
        candidates = files.unmapped(settings.candidates, _LINK_HEADERS, settings.candidate_columns)
        note_unknown(candidates, LINKS, case_file.words)
        candidates = replace(reader, conventions=conventions).read(candidates, settings.candidate_columns)[0]
        tables.append(candidates.with_column("candidate", [True] * len(candidates), "true"))
    return NetworkTables(_with_through(nodes, conventions), tables, conventions, is_tntp)


def _from_graph(case_file: CaseFile, files: Files) -> tuple[Table | None, Table, Conventions]:
    """A graph's nodes, its links as they came, and their conventions."""
    settings = case_file.settings.network
    assert settings.graphml is not None
    source = files.source(settings.graphml)
    graph = files.load(source, lambda path: read_graphml(path, source))
    nodes, links = tables_from_graph(graph, source, files.log)
    files.log.tell(nodes.name, counted(len(nodes), "row"))
    is_from_osmnx = "crs" in graph.graph or "osmid" in links
    links = files.prepared(links, settings.link_columns)
    return mapped(nodes, settings.node_columns), links, Conventions(length_unit="m" if is_from_osmnx else None)


def _from_tables(case_file: CaseFile, files: Files) -> tuple[Table | None, Table, Conventions]:
    """The table of nodes if there is one, the links as they came, and their conventions."""
    settings = case_file.settings.network
    file = settings.links or settings.tntp
    if file is None:
        raise case_file.error(["network", "links" if settings.nodes else "nodes"], _MISSING)
    nodes = None
    if settings.nodes:
        nodes = files.table(settings.nodes, _NODE_HEADERS, settings.node_columns)
        note_unknown(nodes, NODES, case_file.words)
    links = files.unmapped(file, _LINK_HEADERS, settings.link_columns)
    note_unknown(links, LINKS, case_file.words)
    if tntp_networks.is_tntp_network(links):
        return nodes, links, tntp_networks.read_conventions(links)
    if settings.tntp:
        problem = f"names {links.name}, which has no <NUMBER OF LINKS>. Name the network."
        raise case_file.error(["network", "tntp"], problem)
    if nodes is None and "holds_nodes" in links.metadata:
        nodes = files.table(
            f"{links.source.file}:{links.metadata['holds_nodes']}", _NODE_HEADERS, settings.node_columns
        )
    if nodes is None and not case_file.settings.is_traffic_model:
        raise case_file.error(["network", "nodes"], _MISSING)

    conventions = gmns.read_conventions(files, file) if gmns.is_gmns(links) else Conventions()
    if case_file.settings.congestion and "trips_per_flow" in case_file.settings.congestion.model_fields_set:
        conventions = replace(conventions, hours=None)  # The case has set its own period.
    if nodes is None:
        return None, links, conventions
    if gmns.is_gmns(links) or "node_id" in nodes:
        nodes = with_lonlat(with_missing(nodes, gmns.NODES), "x_coord", "y_coord", conventions.crs)
    if nodes.source.options.crs:
        nodes = with_lonlat(nodes, "x", "y", None)
        nodes = with_lonlat(nodes, "xcoord", "ycoord", None)
    return with_known(nodes, NODE_ID), links, conventions


def _nodes_of(links: Table, names: Mapping[str, str | float]) -> Table:
    """A table of the nodes at which links end, for a network that comes with none."""
    ends = {*whole_labels(links.text("from")), *whole_labels(links.text("to"))}
    ids = sorted(ends, key=lambda node: (len(node), node))
    source = replace(links.source, file=f"{links.source.file} (nodes)")
    return mapped(Table(source, {"id": Column("id", ids)}, range(1, len(ids) + 1), log=links.log), names)


def _with_through(nodes: Table, conventions: Conventions) -> Table:
    """The nodes with a column `through`, if the network bars routes from those below a first through node."""
    first = conventions.first_through_node
    if first is None or first == 1 or "through" in nodes:
        return nodes
    through = [not node.isdecimal() or int(node) >= first for node in nodes.text("id")]
    return nodes.with_column("through", through, f"true from node {first}, the first through node")
