"""networkx graphs and GraphML, OSMnx's among them, as our tables of nodes and links."""

import ast
import re
from collections import defaultdict
from dataclasses import replace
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


def read_graphml(path: Path, source: Source) -> Any:
    from xml.etree.ElementTree import ParseError

    import networkx as nx

    try:
        data = unpacked(path, source, (".graphml", ".xml"))[0]
        # An editor that saves as UTF-16 leaves the declaration saying UTF-8, and the mark is the better witness.
        if data[:2] in _UTF16_MARKS:
            return nx.parse_graphml(decode(data, source), force_multigraph=True)
        declared = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", data)
        return nx.parse_graphml(data.decode(declared[1].decode()) if declared else data, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError, LookupError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{source.name}: this is not valid GraphML ({error}). Write it again.") from None


def tables_from_graph(graph: Any, source: Source, log: Log) -> tuple[Table, Table]:
    """An edge of a directed graph is one-way, unless it says `oneway` false and has a twin that runs back."""
    name = source.name
    if not hasattr(graph, "is_directed") or graph.number_of_edges() == 0:
        raise InputError(f"{name}: this must be a networkx graph with at least one edge.")
    nodes = pd.DataFrame([{**data, "id": as_text(node)} for node, data in graph.nodes(data=True)])
    edges = (
        graph.edges(keys=True, data=True)
        if graph.is_multigraph()
        else ((u, v, 0, d) for u, v, d in graph.edges(data=True))
    )
    links, averaged, ignored = [], set(), 0
    repeats: dict[str, int] = defaultdict(int)
    unpaired: dict[tuple[Any, ...], list[dict[str, Any]]] = defaultdict(list)
    for tail, head, _, data in edges:
        link = {key: value for key, value in data.items() if key != "geometry"}
        for key, value in link.items():
            if measures_a_road(str(key)) and (mean := _mean_of_list(value)) is not None:
                link[key] = mean
                averaged.add(key)
        oneway = FLAGS.get(word := as_word(link.get("oneway", "")))
        ignored += PLAIN.get(word) != BOTH and not graph.is_directed()
        if graph.is_directed() and oneway is False:
            twins = unpaired[head, tail]
            if twin := next((other for other in twins if _same_road(other, link)), None):
                twins.remove(twin)
                twin["oneway"] = False
                continue
            unpaired[tail, head].append(link)
        ends = {"from": as_text(tail), "to": as_text(head)}
        link.update(ends, oneway=graph.is_directed())
        label = "-".join(ends.values())
        link["_label"] = f"{label}-{repeats[label]}" if repeats[label] else label
        repeats[label] += 1
        links.append(link)
    frame = pd.DataFrame(links)
    if not graph.is_directed() and not ignored:
        del frame["oneway"]
    if "id" not in frame or frame["id"].isna().any() or frame["id"].duplicated().any():
        frame["id"] = frame["_label"]
    if averaged:
        log.note(f"{name}: lists of numbers in {', '.join(sorted(averaged))} are read as their mean.")
    if merged := graph.number_of_edges() - len(frame):
        log.note(f"{name}: {counted(merged, 'pair')} of opposite edges became two-way links.")
    if alone := sum(map(len, unpaired.values())):
        log.note(f"{name}: {counted(alone, 'edge')} with `oneway` false but no equal edge back, read as one-way.")
    if ignored:
        log.warn(
            f"{name} is undirected, so `oneway` on {counted(ignored, 'edge')} cannot say which way, and is not used. "
            "Give the directed graph."
        )
    node_table, link_table = (
        Table.from_frame(content, replace(source, file=f"{source.file} ({part})")).entered_in(log)
        for part, content in (("nodes", nodes), ("edges", frame.drop(columns="_label")))
    )
    # Early versions of OSMnx wrote {'init': 'epsg:4326'}.
    crs = re.sub(r"^\{'init': '([^']*)'.*", r"\1", str(graph.graph.get("crs") or ""))
    return with_lonlat(node_table, "x", "y", crs), link_table


def with_lonlat(nodes: Table, x: str, y: str, crs: Any) -> Table:
    """Coordinates in an unknown system are left alone: they only serve the map."""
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
    known, served_by = np.isfinite(points).all(1), f"in {'EPSG:' * str(crs).isdecimal()}{crs or 'degrees'}"[:40]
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
    """Every number agrees, so that one link loses nothing of either direction."""
    for key in first.keys() & second.keys():
        if not measures_a_road(str(key)):
            continue
        try:
            if abs(float(first[key]) - float(second[key])) > 1e-9 * abs(float(first[key])):
                return False
        except (TypeError, ValueError):
            if re.search("speed|highway|class|surface", str(key)) and set(items(str(first[key]))) != set(
                items(str(second[key]))
            ):
                return False
    return True
