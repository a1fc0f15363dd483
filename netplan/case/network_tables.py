"""A network's files as tables of nodes and links with our columns: plain tables, GraphML, GMNS or TNTP."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from netplan.case.case_file import CaseFile
from netplan.case.settings import NetworkSettings
from netplan.inputs.files import Files
from netplan.inputs.formats.tntp import stated_count
from netplan.inputs.networks import gmns
from netplan.inputs.networks.graphs import read_graphml, tables_from_graph, with_lonlat
from netplan.inputs.tables.mapping import mapped, with_missing
from netplan.inputs.tables.table import Column, Table
from netplan.inputs.values.cells import as_text, column_key
from netplan.inputs.values.units import length_unit
from netplan.runtime.errors import counted

_TNTP_LINKS = {"from": "init_node", "to": "term_node"}


@dataclass(frozen=True, eq=False)
class NetworkTables:
    nodes: Table
    links: list[Table]
    """The existing links, and then any file of candidates."""
    zones_are_nodes: bool = False
    """Whether a region's node has the region's id."""


def read_tables(case_file: CaseFile, files: Files) -> NetworkTables:
    settings = case_file.settings.network
    if len(given := [key for key in ("links", "tntp") if getattr(settings, key)]) > 1:
        raise case_file.error(["network", given[0]], f"cannot stand beside {given[1]}. Keep one of them.")
    nodes, links, unit = (_from_graph if settings.graphml else _from_tables)(case_file, files)
    unit = settings.length_unit or unit
    links = _with_our_columns(links, settings.link_columns, unit, case_file)
    if is_tntp := "number_of_links" in links.metadata:
        nodes, links = _from_tntp(nodes, links, settings)
    elif "from_node_id" in links:
        links = _from_gmns(case_file, files, links, unit)
    assert nodes is not None
    tables = [links]
    if settings.candidates:
        extra = files.unmapped(settings.candidates, ("from", "to"), settings.candidate_columns)
        extra = _with_our_columns(extra, settings.candidate_columns, unit, case_file)
        tables.append(extra.with_column("candidate", [True] * len(extra), "true"))
    return NetworkTables(nodes, [_with_km(table, unit, case_file) for table in tables], is_tntp)


def _from_graph(case_file: CaseFile, files: Files) -> tuple[Table | None, Table, str | None]:
    """The nodes, the links as they came, and the unit of their `length`."""
    settings = case_file.settings.network
    assert settings.graphml is not None
    source = files.source(settings.graphml)
    graph = files.load(source, lambda path: read_graphml(path, source))
    nodes, links = tables_from_graph(graph, source, files.log)
    files.log.tell(nodes.name, counted(len(nodes), "row"))
    in_metres = "crs" in graph.graph or "osmid" in links
    return (
        mapped(nodes, settings.node_columns),
        files.prepared(links, settings.link_columns),
        "m" if in_metres else None,
    )


def _from_tables(case_file: CaseFile, files: Files) -> tuple[Table | None, Table, str | None]:
    settings = case_file.settings.network
    missing = "is missing. Give nodes and links, or graphml, tntp or matrix."
    if (file := settings.links or settings.tntp) is None:
        raise case_file.error(["network", "links" if settings.nodes else "nodes"], missing)
    nodes = None
    if settings.nodes:
        nodes = files.table(settings.nodes, ("id", "region", "lon", *gmns.NODES.values()), settings.node_columns)
    links = files.unmapped(file, ("from", "to", "directed", *gmns.LINKS.values()), settings.link_columns)
    if "number_of_links" in links.metadata:
        stated = re.search(r"length *\((\w+)\)", links.metadata.get("original_header", ""), re.IGNORECASE)
        return nodes, links, length_unit(stated[1]) if stated else None
    if settings.tntp:
        raise case_file.error(
            ["network", "tntp"], f"names {links.name}, which has no <NUMBER OF LINKS>. Name the network."
        )
    if nodes is None:
        raise case_file.error(["network", "nodes"], missing)
    if "from_node_id" not in links and "node_id" not in nodes:
        return with_lonlat(nodes, "x", "y", None) if nodes.source.options.crs else nodes, links, None
    config = gmns.read_config(files, file) if "from_node_id" in links else {}
    nodes = with_lonlat(with_missing(nodes, gmns.NODES), "x_coord", "y_coord", config.get("crs"))
    return nodes, links, length_unit(config.get("long_length", ""))


def _from_gmns(case_file: CaseFile, files: Files, links: Table, unit: str | None) -> Table:
    settings, links = case_file.settings.network, gmns.with_directions(with_missing(links, gmns.LINKS))
    stated = set(map(column_key, settings.link_columns))
    if case_file.settings.congestion:
        links = gmns.with_capacities(links, stated)
    if case_file.settings.is_traffic_model and settings.links and not (settings.cost_per_km or "cost" in stated):
        links = gmns.with_minutes(links, unit, gmns.read_config(files, settings.links).get("speed", "").lower())
    return links


def _from_tntp(nodes: Table | None, links: Table, settings: NetworkSettings) -> tuple[Table, Table]:
    """Each row is one direction, and nodes numbered below the first through node are centroids."""
    links = with_missing(links, _TNTP_LINKS | ({} if settings.cost_per_km else {"cost": "free_flow_time"}))
    if "oneway" not in links:
        links = links.with_column("oneway", [True] * len(links), "true")
    if nodes is None:
        ids = sorted({*links.text("from"), *links.text("to")}, key=lambda node: (len(node), node))
        source = replace(links.source, file=f"{links.source.file} (nodes)")
        nodes = Table(source, {"id": Column("id", ids)}, range(1, len(ids) + 1), log=links.log)
        nodes = mapped(nodes, settings.node_columns)
    nodes = with_missing(nodes, {"id": next(iter(nodes.columns))})
    if len(axes := [key for key in nodes.columns if re.fullmatch(r"[xy](_?coord\w*)?", key)]) == 2:
        nodes = with_lonlat(nodes, min(axes), max(axes), None)
    first = stated_count(links.metadata, "first_thru_node", links.name, 1)
    if "through" not in nodes and first > 1:
        through = [not node.isdecimal() or int(node) >= first for node in nodes.text("id")]
        nodes = nodes.with_column("through", through, f"from node {first}, as {links.name} says")
    return nodes, links


def _with_our_columns(links: Table, names: Mapping[str, str | float], unit: str | None, case_file: CaseFile) -> Table:
    """Formulas may use `length_km` and `cost_per_km`."""
    per_km, keys = case_file.settings.network.cost_per_km, list(names)
    constants, cut = {"cost_per_km": per_km} if per_km else {}, keys.index("length") + 1 if "length" in names else 0
    if not unit or "length_km" in names:
        return mapped(links, names, constants)
    links = mapped(links, {key: names[key] for key in keys[:cut]}, constants)
    if cut:
        links = replace(links, columns={key: column for key, column in links.columns.items() if key != "length_km"})
    return mapped(_with_km(links, unit, case_file), {key: names[key] for key in keys[cut:]}, constants)


def _with_km(links: Table, unit: str | None, case_file: CaseFile) -> Table:
    if "length_km" in links or "length" not in links:
        return links
    if unit is None and "cost" in links:
        links.log.tell(links.name, "its lengths have no unit, which length_unit would give")
        return links
    if unit is None and not any(as_text(cell)[-1:].isalpha() for cell in links.cells("length")):
        raise case_file.error(
            ["network", "length_unit"], f'is missing, and {links.name} has "length". Set "km", "m", "mi" or "ft".'
        )
    header, lengths = links.column("length").header, links.lengths_km("length", unit).tolist()
    return links.with_column("length_km", Column(header, lengths, f'"{header}"' + f" in {unit}" * bool(unit)))
