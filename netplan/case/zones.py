"""The zones of a traffic model that has no table of them: those that its network or its trips name."""

from dataclasses import replace

import pandas as pd

from netplan.case.case_file import CaseFile
from netplan.case.centroids import marked_centroids
from netplan.case.network_tables import NetworkTables
from netplan.case.networks import NO_ZONE, read_lonlat
from netplan.inputs.files import Files, Matrix
from netplan.inputs.formats.tntp import stated_count
from netplan.inputs.log import Log
from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.recognition import with_known
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_word
from netplan.inputs.values.labels import find, whole_labels
from netplan.inputs.vocabulary.pairs import TRIPS
from netplan.inputs.vocabulary.places import ZONE
from netplan.runtime.errors import counted
from netplan.runtime.limits import require_size


def with_zone_column(tables: NetworkTables) -> NetworkTables:
    """The tables with the nodes' `region` from a known name such as "taz", unless the nodes mark centroids."""
    if tables.zones_are_nodes or len(marked_centroids(tables.nodes)[1]):
        return tables
    return replace(tables, nodes=with_known(tables.nodes, ZONE))


def zones_of(case_file: CaseFile, tables: NetworkTables, files: Files) -> Table:
    """A table of regions: from the nodes' `region`, a stated number of zones, the marked centroids, or the trips."""
    nodes = tables.nodes
    links = tables.links[0]
    home = nodes
    if "region" in nodes:
        columns = _from_nodes(nodes, case_file, files)
    elif count := stated_count(links.metadata, "number_of_zones", links.name, 0):
        require_size(links.name, count)
        numbers = [str(zone + 1) for zone in range(count)]
        home = links
        columns = {"id": numbers if nodes.ids().isin(numbers).any() else []}
    else:
        ids = nodes.ids()[marked_centroids(nodes)[1]].tolist() or _from_trips(nodes, case_file, files)
        columns = {"id": ids, "node": ids}
    if not columns["id"]:
        raise case_file.error(
            ["regions"],
            f"is missing, and {nodes.name} names no zones, nor is every zone of the trips a node. Add it, with a file "
            "that has `id` and `node`, or name the nodes' column of zones as `region` under [network] node_columns.",
        )
    source = replace(home.source, file=f"{home.source.file} (zones)")
    nodes.log.tell(source.name, counted(len(columns["id"]), "zone"))
    rows = range(1, len(columns["id"]) + 1)
    return Table(source, {key: Column(key, cells) for key, cells in columns.items()}, rows, log=nodes.log)


def _trips(case_file: CaseFile, files: Files) -> Matrix:
    """The trips on their own zones. They are read again on the case's, so this reading leaves no trace in the log."""
    return replace(files, log=Log()).matrix(getattr(case_file.settings.economy, "trips", ""), None, TRIPS)


def _in_rising_order(ids: set[str]) -> list[str]:
    return sorted(ids, key=lambda id: (len(id), id))


def _from_trips(nodes: Table, case_file: CaseFile, files: Files) -> list[str]:
    """The trips' own zones, if each is a node, as in Cube and Emme. Otherwise none."""
    zones = _trips(case_file, files).ids
    rows = find(zones, nodes.ids())
    if (rows < 0).any():
        return []
    nodes.log.note(f"{nodes.name} names no zones, so each zone of the trips is the node that has its id.")
    nodes.assume(ZONE.key, "the trips' zones", fits=lambda contents: contents.words >= set(map(as_word, zones)))
    return _in_rising_order(set(nodes.ids()[rows]))


def _from_nodes(nodes: Table, case_file: CaseFile, files: Files) -> dict[str, list]:
    """The columns of a table of zones. Each begins its trips at its only centroid, its only node, or its namesake.

    A namesake is the node that has the zone's id. Failing all three, each zone gets the middle of its nodes.
    """
    frame = pd.DataFrame({"node": nodes.ids(), "zone": whole_labels(nodes.text("region", required=False))})
    is_namesake = frame["zone"] == whole_labels(frame["node"].tolist())
    zones = set(frame["zone"][~frame["zone"].isin(["", *NO_ZONE]) | is_namesake])
    if "0" not in zones and (frame["zone"] == "0").sum() == 1:
        # One node with a 0 is a junction in no zone, or else the first of zones that count from 0.
        trips = _trips(case_file, files)
        has_one_more_zone = len(trips.ids) == len(zones) + 1
        is_a_zone = has_one_more_zone if trips.numbered else "0" in whole_labels(trips.ids.tolist())
        if is_a_zone:
            zones.add("0")
    ids = pd.Index(_in_rising_order(zones))
    namesakes = frame[is_namesake]
    for chosen in (frame.iloc[marked_centroids(nodes)[1]], frame, namesakes):
        seats = chosen.drop_duplicates("zone", keep=False).set_index("zone")["node"].reindex(ids)
        if seats.notna().all():
            if chosen is namesakes:
                nodes.log.note(f"{nodes.name}: each zone's trips begin and end at the node that has the zone's id.")
            return {"id": ids.tolist(), "node": seats.tolist()}
    lonlat = read_lonlat(nodes, required=False)
    if lonlat is None:
        return {"id": ids.tolist()}
    middle = pd.DataFrame(lonlat).groupby(frame["zone"]).mean().loc[ids]
    return {"id": ids.tolist(), "lon": middle[0].tolist(), "lat": middle[1].tolist()}
