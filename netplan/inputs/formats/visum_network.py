"""A Visum network's four tables as two: zones become nodes, and their connectors become links."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from netplan.inputs.formats.sheets import Sheet
from netplan.inputs.values.units import duration_minutes
from netplan.runtime.errors import counted, listed

TABLES = ("NODE", "LINK", "ZONE", "CONNECTOR")

# Zones and nodes are numbered separately, so a zone's node needs an id of its own.
_ZONE_NODE = "zone {}"
_FOR_CARS = "PRT"
_BY_FOOT_OR_BICYCLE = ("walk", "ped", "bike", "bicycle", "cycle", "fuss", "fuß", "rad")

Record = dict[str, Any]


def nodes_with_zones(tables: Mapping[str, Sheet]) -> Sheet:
    nodes, zones = tables["NODE"], tables["ZONE"]
    added = [
        {key: zone.get(key, "") for key in ("NAME", "XCOORD", "YCOORD")}
        | {"NO": _ZONE_NODE.format(zone["NO"]), "zone_id": zone["NO"], "is_centroid": "true"}
        for zone in _records(zones)
    ]
    records = [node | {"is_centroid": "false"} for node in _records(nodes)] + added
    header = [*nodes.header, "zone_id", "is_centroid"]
    return _sheet(nodes, header, records, nodes.row_numbers + zones.row_numbers, "Visum's nodes and zones")


def links_with_connectors(tables: Mapping[str, Sheet], name: str) -> Sheet:
    """Those that are open to some private motor traffic. A connector has its own minutes, and never congests."""
    links, connectors = tables["LINK"], tables["CONNECTOR"]
    systems = _motor_systems(tables.get("TSYS"))
    records = _records(links) + [_as_link(connector, systems) for connector in _records(connectors)]
    numbers = links.row_numbers + connectors.row_numbers
    is_open = [_is_open(record, systems) for record in records]
    sheet = _sheet(
        links,
        [*links.header, "minutes"],
        [record for record, kept in zip(records, is_open, strict=True) if kept],
        [number for number, kept in zip(numbers, is_open, strict=True) if kept],
        "Visum's links and connectors",
    )
    if all(is_open):
        return sheet
    closed = counted(is_open.count(False), "link or connector")
    return replace(sheet, notes=[f"{name}: {closed} closed to {listed(systems) or 'all traffic'}, left out."])


def _records(sheet: Sheet) -> list[Record]:
    return [dict(zip(sheet.header, row, strict=True)) for row in sheet.rows]


def _sheet(like: Sheet, header: list[str], records: list[Record], numbers: list[int], place: str) -> Sheet:
    rows = [[record.get(title, "") for title in header] for record in records]
    return replace(like, header=header, rows=rows, row_numbers=numbers, place=place, metadata={"holds_nodes": "NODE"})


def _motor_systems(systems: Sheet | None) -> list[str]:
    """The codes of the transport systems that are private, and neither on foot nor by bicycle."""
    return [
        system["CODE"]
        for system in (_records(systems) if systems else [])
        if system.get("TYPE", "").upper() == _FOR_CARS
        and not any(word in system.get("NAME", "").lower() for word in _BY_FOOT_OR_BICYCLE)
    ]


def _is_open(record: Record, systems: list[str]) -> bool:
    if "TSYSSET" not in record:
        return True
    allowed = set(record["TSYSSET"].split(",")) - {""}
    return bool(allowed & set(systems) if systems else allowed)


def _as_link(connector: Record, systems: list[str]) -> Record:
    """A connector runs from its zone if its direction is O, for origin, and otherwise to it."""
    ends = (_ZONE_NODE.format(connector["ZONENO"]), connector["NODENO"])
    tail, head = ends if connector.get("DIRECTION", "O") in ("O", "Q") else ends[::-1]
    allowed = [code for code in connector.get("TSYSSET", "").split(",") if code in systems or not systems]
    times = [duration_minutes(connector.get(f"T0_TSYS({code.upper()})", "")) for code in allowed]
    minutes = min((time for time in times if time is not None), default="")
    kept = {key: connector[key] for key in ("TSYSSET", "LENGTH") if key in connector}
    return kept | {"FROMNODENO": tail, "TONODENO": head, "minutes": minutes, "CAPPRT": "inf"}
