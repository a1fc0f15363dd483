"""Other people's network formats, as our tables of nodes and links: networkx, OSMnx's GraphML, and GMNS."""

import ast
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.errors import InputError, counted
from netplan.inputs.files import Files
from netplan.inputs.geodata import to_lonlat
from netplan.inputs.sheets import decode, read_bytes
from netplan.inputs.table import Table, as_text

GMNS_NODES = {"id": "node_id", "region": "zone_id"}
GMNS_LINKS = {"id": "link_id", "from": "from_node_id", "to": "to_node_id", "oneway": "directed"}
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")
_UNITS = {"km": "km", "kilomet": "km", "mi": "mi", "m": "m", "f": "ft"}


def read_graphml(path: Path) -> Any:
    from xml.etree.ElementTree import ParseError

    import networkx as nx

    try:
        data = read_bytes(path)
        # An editor that saves as UTF-16 leaves the declaration saying UTF-8, and the mark is the better witness.
        return nx.parse_graphml(decode(data, path.name) if data[:2] in _UTF16_MARKS else data, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError, LookupError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path.name}: this is not valid GraphML ({error}). Write it again.") from None


def tables_from_graph(graph: Any, name: str, notes: list[str]) -> tuple[Table, Table]:
    """An edge of a directed graph is one-way, unless it says `oneway` false and has a twin that runs back."""
    if not hasattr(graph, "is_directed") or graph.number_of_edges() == 0:
        raise InputError(f"{name}: this must be a networkx graph with at least one edge.")
    nodes = pd.DataFrame([{**data, "id": as_text(node)} for node, data in graph.nodes(data=True)])
    edges = (
        graph.edges(keys=True, data=True)
        if graph.is_multigraph()
        else ((u, v, 0, d) for u, v, d in graph.edges(data=True))
    )
    links, averaged = [], set()
    repeats: dict[str, int] = defaultdict(int)
    unpaired: dict[tuple[Any, ...], list[dict[str, Any]]] = defaultdict(list)
    for tail, head, _, data in edges:
        link = {key: value for key, value in data.items() if key != "geometry"}
        for key, value in link.items():
            if key not in ("osmid", "id") and (mean := _mean_of_list(value)) is not None:
                link[key] = mean
                averaged.add(key)
        two_way = as_text(link.get("oneway", True)).casefold() in ("false", "no", "0")
        if graph.is_directed() and two_way:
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
    if "id" not in frame or frame["id"].isna().any() or frame["id"].duplicated().any():
        frame["id"] = frame["_label"]
    if averaged:
        notes.append(f"{name}: lists of numbers in {', '.join(sorted(averaged))} are read as their mean.")
    if merged := graph.number_of_edges() - len(frame):
        notes.append(f"{name}: {counted(merged, 'pair')} of opposite edges became two-way links.")
    node_table = with_lonlat(Table.from_frame(nodes, f"{name} (nodes)"), "x", "y", graph.graph.get("crs"))
    return node_table, Table.from_frame(frame.drop(columns="_label"), f"{name} (edges)")


def tables_from_gmns(nodes: Table, links: Table, files: Files, links_file: str) -> tuple[Table, Table, str | None]:
    """Also returns the unit of length from the config.csv beside the links, if there is one."""
    nodes, links = (
        table.mapped({ours: theirs for ours, theirs in names.items() if theirs in table and ours not in table})
        for table, names in ((nodes, GMNS_NODES), (links, GMNS_LINKS))
    )
    if "oneway" not in links:
        raise InputError(f'{links.name}: there is no column "directed", which GMNS requires. Add it: true or false.')
    config, stated = str(Path(links_file).with_name("config.csv")), {}
    if links_file not in files.given and files.path(config).exists():
        table = files.table(config, ("long_length", "crs", "dataset_name"))
        stated = {key: table.text(key, required=False)[0] for key in ("long_length", "crs") if key in table}
    word = stated.get("long_length", "").casefold()
    unit = next((unit for start, unit in _UNITS.items() if word.startswith(start)), None)
    return with_lonlat(nodes, "x_coord", "y_coord", stated.get("crs")), links, unit


def with_lonlat(nodes: Table, x: str, y: str, crs: Any) -> Table:
    """Coordinates in an unknown system are left alone: they only serve the map."""
    if "lon" in nodes or x not in nodes or y not in nodes:
        return nodes
    points = np.column_stack([nodes.numbers(axis, least=-np.inf) for axis in (x, y)])
    if not crs and (np.abs(points) > (360, 90)).any():
        return nodes
    lon, lat = to_lonlat(points, crs, nodes.name).T
    return nodes.with_column("lon", lon.tolist()).with_column("lat", lat.tolist())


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
    for key in (first.keys() & second.keys()) - {"id", "oneway", "reversed", "bearing", "grade", "from", "to"}:
        try:
            if abs(float(first[key]) - float(second[key])) > 1e-9 * abs(float(first[key])):
                return False
        except (TypeError, ValueError):
            continue
    return True
