"""The zones of a traffic model that has no table of them: those that its network names."""

from dataclasses import replace

import pandas as pd

from netplan.case.case_file import CaseFile
from netplan.case.network_tables import NetworkTables
from netplan.case.networks import NO_ZONE, marked_centroids, read_lonlat
from netplan.inputs.formats.tntp import stated_count
from netplan.inputs.tables.table import Column, Table
from netplan.runtime.errors import counted
from netplan.runtime.limits import require_size


def zones_of(case_file: CaseFile, tables: NetworkTables) -> Table:
    nodes, links = tables.nodes, tables.links[0]
    if "region" in nodes:
        home, columns = nodes, _from_nodes(nodes)
    elif count := stated_count(links.metadata, "number_of_zones", links.name, 0):
        require_size(links.name, count)
        home, columns = links, {"id": [str(zone + 1) for zone in range(count)]}
        columns["id"] *= bool(nodes.ids().isin(columns["id"]).any())
    else:
        home, columns = nodes, {"id": nodes.ids()[marked_centroids(nodes)[1]].tolist()}
        columns["node"] = columns["id"]
    if not columns["id"]:
        raise case_file.error(
            ["regions"], f"is missing, and {nodes.name} names no zones. Add it, with a file that has `id` and `node`."
        )
    source = replace(home.source, file=f"{home.source.file} (zones)")
    nodes.log.tell(source.name, counted(len(columns["id"]), "zone"))
    return Table(
        source,
        {key: Column(key, cells) for key, cells in columns.items()},
        range(1, len(columns["id"]) + 1),
        log=nodes.log,
    )


def _from_nodes(nodes: Table) -> dict[str, list]:
    """A zone's trips begin at its only centroid, its only node, or the node that has its id."""
    frame = pd.DataFrame({"node": nodes.ids(), "zone": nodes.text("region", required=False)})
    in_zone = ~frame["zone"].isin(["", *NO_ZONE]) | (frame["node"] == frame["zone"])
    ids = pd.Index(sorted(set(frame["zone"][in_zone]), key=lambda zone: (len(zone), zone)))
    namesakes = frame[frame["node"] == frame["zone"]]
    for chosen in (frame.iloc[marked_centroids(nodes)[1]], frame, namesakes):
        seats = chosen.drop_duplicates("zone", keep=False).set_index("zone")["node"].reindex(ids)
        if seats.notna().all():
            if chosen is namesakes:
                nodes.log.note(f"{nodes.name}: each zone's trips begin and end at the node that has the zone's id.")
            return {"id": ids.tolist(), "node": seats.tolist()}
    if (lonlat := read_lonlat(nodes, required=False)) is None:
        return {"id": ids.tolist()}
    middle = pd.DataFrame(lonlat).groupby(frame["zone"]).mean().loc[ids]
    return {"id": ids.tolist(), "lon": middle[0].tolist(), "lat": middle[1].tolist()}
