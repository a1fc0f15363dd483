"""networkx graphs and GraphML, OSMnx's among them, as our tables of nodes and links.

OSMnx writes a two-way road as two opposite edges, each with `oneway` false. Two such twins become one link.
"""

import ast
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.inputs.formats.archives import unpacked
from netplan.inputs.formats.text import decode
from netplan.inputs.geo.geodata import to_lonlat
from netplan.inputs.log import Log
from netplan.inputs.options.sources import Source
from netplan.inputs.roads.directions import BOTH, PLAIN
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import FLAGS, as_text, as_word
from netplan.inputs.values.units import items
from netplan.inputs.vocabulary.links import measures_a_road
from netplan.runtime.errors import InputError, counted

_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")
# The encoding in <?xml version="1.0" encoding="ISO-8859-1"?>.
_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]*encoding=.([\w-]+)")
# Early versions of OSMnx wrote the coordinate system as {'init': 'epsg:4326'}.
_OLD_CRS = re.compile(r"^\{'init': '([^']*)'.*")
# Attributes whose text, and not only whose numbers, must agree between twins.
_TEXT_THAT_MATTERS = re.compile("speed|highway|class|surface")
# The numbers of twins may differ by this share, from rounding.
_ROUNDING = 1e-9


def read_graphml(path: Path, source: Source) -> Any:
    from xml.etree.ElementTree import ParseError

    import networkx as nx

    try:
        data = unpacked(path, source, (".graphml", ".xml"))[0]
        # An editor that saves as UTF-16 leaves the declaration saying UTF-8, and the mark is the better witness.
        if data[:2] in _UTF16_MARKS:
            return nx.parse_graphml(decode(data, source), force_multigraph=True)
        declared = _DECLARED_ENCODING.match(data)
        return nx.parse_graphml(data.decode(declared[1].decode()) if declared else data, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError, LookupError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{source.name}: this is not valid GraphML ({error}). Write it again.") from None


def tables_from_graph(graph: Any, source: Source, log: Log) -> tuple[Table, Table]:
    """A graph's nodes and links. A directed edge is one-way, unless it says `oneway` false and has a twin."""
    name = source.name
    if not hasattr(graph, "is_directed") or graph.number_of_edges() == 0:
        raise InputError(f"{name}: this must be a networkx graph with at least one edge.")
    nodes = pd.DataFrame([{**data, "id": as_text(node)} for node, data in graph.nodes(data=True)])
    edges = [
        _Edge(tail, head, {key: value for key, value in data.items() if key != "geometry"})
        for tail, head, data in graph.edges(data=True)
    ]
    _average_lists(edges, name, log)
    if graph.is_directed():
        links = _links_frame(_with_twins_merged(edges, name, log))
    else:
        links = _undirected_links(edges, name, log)

    def as_table(frame: pd.DataFrame, part: str) -> Table:
        return Table.from_frame(frame, replace(source, file=f"{source.file} ({part})")).entered_in(log)

    node_table = as_table(nodes, "nodes")
    link_table = as_table(links, "edges")
    crs = _OLD_CRS.sub(r"\1", str(graph.graph.get("crs") or ""))
    return with_lonlat(node_table, "x", "y", crs), link_table


@dataclass(eq=False)
class _Edge:
    """An edge on its way to becoming a link, with a copy of its attributes."""

    tail: Any
    head: Any
    attributes: dict[str, Any]
    oneway: bool = False

    @property
    def stated_oneway(self) -> str:
        return as_word(self.attributes.get("oneway", ""))


def _average_lists(edges: list[_Edge], name: str, log: Log) -> None:
    """Replace each list of a road's measures with its mean, in place."""
    averaged = set()
    for edge in edges:
        for key, value in edge.attributes.items():
            mean = _mean_of_list(value) if measures_a_road(str(key)) else None
            if mean is not None:
                edge.attributes[key] = mean
                averaged.add(key)
    if averaged:
        log.note(f"{name}: lists of numbers in {', '.join(sorted(averaged))} are read as their mean.")


def _with_twins_merged(edges: list[_Edge], name: str, log: Log) -> list[_Edge]:
    """A directed graph's edges, each one-way unless it stands for its twin too."""
    kept = []
    unpaired: dict[tuple[Any, Any], list[_Edge]] = defaultdict(list)
    for edge in edges:
        if FLAGS.get(edge.stated_oneway) is False:
            opposite = unpaired[edge.head, edge.tail]
            twin = next((other for other in opposite if _same_road(other.attributes, edge.attributes)), None)
            if twin:
                opposite.remove(twin)
                twin.oneway = False
                continue
            unpaired[edge.tail, edge.head].append(edge)
        edge.oneway = True
        kept.append(edge)
    if merged := len(edges) - len(kept):
        log.note(f"{name}: {counted(merged, 'pair')} of opposite edges became two-way links.")
    if alone := sum(map(len, unpaired.values())):
        log.note(f"{name}: {counted(alone, 'edge')} with `oneway` false but no equal edge back, read as one-way.")
    return kept


def _undirected_links(edges: list[_Edge], name: str, log: Log) -> pd.DataFrame:
    """An undirected graph's links, all two-way, with a warning if some edges say otherwise."""
    ignored = sum(PLAIN.get(edge.stated_oneway) != BOTH for edge in edges)
    links = _links_frame(edges)
    if not ignored:
        return links.drop(columns="oneway")
    log.warn(
        f"{name} is undirected, so `oneway` on {counted(ignored, 'edge')} cannot say which way, and is not used. "
        "Give the directed graph."
    )
    return links


def _links_frame(edges: list[_Edge]) -> pd.DataFrame:
    """A row for each edge. Unless each has an `id` of its own, they are called "A-B", "A-B-1" and so on."""
    rows = []
    labels = []
    repeats: dict[str, int] = defaultdict(int)
    for edge in edges:
        tail, head = as_text(edge.tail), as_text(edge.head)
        rows.append(edge.attributes | {"from": tail, "to": head, "oneway": edge.oneway})
        label = f"{tail}-{head}"
        labels.append(f"{label}-{repeats[label]}" if repeats[label] else label)
        repeats[label] += 1
    frame = pd.DataFrame(rows)
    if "id" not in frame or frame["id"].isna().any() or frame["id"].duplicated().any():
        frame["id"] = labels
    return frame


def with_lonlat(nodes: Table, x: str, y: str, crs: Any) -> Table:
    """The nodes with `lon` and `lat` from the columns `x` and `y`.

    Coordinates in an unknown system are left alone, since they only serve the map.
    """
    if "lon" in nodes or x not in nodes or y not in nodes:
        return nodes
    points = np.column_stack([nodes.as_input().number_column(axis) for axis in (x, y)])
    crs = nodes.source.options.crs or crs
    if not crs and (np.abs(points) > (360, 90)).any():
        nodes.log.note(
            f"{nodes.name}: {x} and {y} are not degrees, so maps are schematic. Name their coordinate system, as "
            f"{nodes.source.option(crs='EPSG:25832')}."
        )
        return nodes
    system = f"EPSG:{crs}" if str(crs).isdecimal() else crs or "degrees"
    # A system that is written out as WKT would fill the account.
    served_by = f"in {system}"[:40]
    known = np.isfinite(points).all(1)
    points[known] = to_lonlat(points[known], crs, nodes.source)
    nodes = nodes.with_column("lon", points[:, 0].tolist(), f"{x} {served_by}")
    return nodes.with_column("lat", points[:, 1].tolist(), y)


def _mean_of_list(value: Any) -> float | None:
    """OSMnx gives an edge that merges several ways a list of their values, which GraphML holds as text."""
    try:
        if isinstance(value, str) and value.startswith("["):
            value = ast.literal_eval(value)
        if isinstance(value, list) and value and not isinstance(value[0], bool):
            return float(np.mean([float(item) for item in value]))
    except (ValueError, SyntaxError, TypeError):
        pass
    return None


def _same_road(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Whether two edges agree in every measure, so that one link loses nothing of either direction."""
    for key in first.keys() & second.keys():
        if not measures_a_road(str(key)):
            continue
        try:
            if abs(float(first[key]) - float(second[key])) > _ROUNDING * abs(float(first[key])):
                return False
        except (TypeError, ValueError):
            if not _TEXT_THAT_MATTERS.search(str(key)):
                continue
            if set(items(str(first[key]))) != set(items(str(second[key]))):
                return False
    return True
