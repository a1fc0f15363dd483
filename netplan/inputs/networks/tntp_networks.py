"""What a network in the format of Transportation Networks for Research means in our columns."""

import re

from netplan.inputs.formats.tntp import stated_count
from netplan.inputs.networks.conventions import Conventions
from netplan.inputs.networks.graphs import with_lonlat
from netplan.inputs.tables.mapping import with_missing
from netplan.inputs.tables.table import Table
from netplan.inputs.values.units import LENGTH_WORDS, TIME_WORDS, unit_named


def is_tntp_network(links: Table) -> bool:
    return "number_of_links" in links.metadata


def read_conventions(links: Table) -> Conventions:
    return Conventions(
        length_unit=unit_named(_stated_unit(links, "length"), LENGTH_WORDS),
        first_through_node=stated_count(links.metadata, "first_thru_node", links.name, 1),
    )


def time_unit(links: Table) -> str | None:
    """The unit of `free_flow_time`, if the file's original header gives it."""
    return unit_named(_stated_unit(links, "time|fftt"), TIME_WORDS)


def _stated_unit(links: Table, titles: str) -> str:
    stated = re.search(rf"(?:{titles}) *\((\w+)\)", links.metadata.get("original_header", ""), re.IGNORECASE)
    return stated[1] if stated else ""


def with_our_links(links: Table, by_length: bool) -> Table:
    """Each row is one direction. It costs its free-flow time, unless costs go `by_length`."""
    links = with_missing(links, {"from": "init_node", "to": "term_node"})
    if not by_length:
        links = with_missing(links, {"cost": "free_flow_time"})
    return links if "oneway" in links else links.with_column("oneway", [True] * len(links), "true")


def with_our_nodes(nodes: Table) -> Table:
    """The first column is the id, and the coordinates are X and Y."""
    nodes = with_missing(nodes, {"id": next(iter(nodes.columns))})
    axes = [key for key in nodes.columns if re.fullmatch(r"[xy](_?coord\w*)?", key)]
    return with_lonlat(nodes, min(axes), max(axes), None) if len(axes) == 2 else nodes
