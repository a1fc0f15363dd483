"""What the columns of the General Modeling Network Specification mean in ours."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from netplan.inputs.files import Files
from netplan.inputs.options.settings import FileSettings
from netplan.inputs.tables.mapping import mapped, with_missing
from netplan.inputs.tables.table import Column, Table
from netplan.inputs.values.cells import as_text, as_word
from netplan.inputs.values.units import KM
from netplan.runtime.errors import InputError, counted

NODES = {"id": "node_id", "region": "zone_id"}
LINKS = {"id": "link_id", "from": "from_node_id", "to": "to_node_id"}


def read_config(files: Files, links: FileSettings) -> dict[str, str]:
    """What the config.csv beside the links says, if there is one."""
    config = str(Path(links.file).with_name("config.csv"))
    if links.file in files.given or not files.path(config).exists():
        return {}
    table = files.table(config, ("long_length", "crs", "dataset_name"))
    return {key: table.text(key, required=False)[0] for key in ("long_length", "speed", "crs") if key in table}


def with_directions(links: Table) -> Table:
    """`dir_flag` says which way the geometry is drawn, and is 0 for a link with no direction."""
    if "oneway" in links:
        return links
    directed, flags = (
        list(map(as_word, links.text(key, False))) if key in links else [""] * len(links)
        for key in ("directed", "dir_flag")
    )
    if by_flag := sum(not stated and flag in ("1", "-1", "0") for stated, flag in zip(directed, flags, strict=True)):
        links.log.note(f'{links.name}: "directed" is not given for {counted(by_flag, "link")}, so "dir_flag" decides.')
    directed = [
        stated or {"1": "1", "-1": "1", "0": "0"}.get(flag, "") for stated, flag in zip(directed, flags, strict=True)
    ]
    if not any(directed):
        raise InputError(
            f'{links.name}: "directed", which GMNS requires, is missing or empty. If each row is one direction, set '
            "[network] link_columns = { oneway = 1 }, and if each is both, { oneway = 0 }."
        )
    return links.with_column("oneway", Column("directed", directed, '"dir_flag"' if by_flag else '"directed"'))


def with_capacities(links: Table, stated: Collection[str]) -> Table:
    """GMNS gives the capacity of one lane. `stated` are the columns that the case has named for itself."""
    links = with_missing(links, {"b": _delay_column(links, "alpha"), "power": _delay_column(links, "beta")})
    if "capacity" in stated:
        return links
    if whole := _delay_column(links, "cap"):
        return mapped(links, {"capacity": whole})
    if "capacity" not in links or "lanes" not in links:
        return links
    lanes, per_lane = links.numbers("lanes", default=1.0), links.numbers("capacity", required=False, infinite=True)
    remedy = "Give its lanes, or leave a closed link out with `where`."
    links.check((lanes > 0) | ~(per_lane > 0), "lanes", "so nothing could pass", remedy)
    cells = ["" if np.isnan(capacity) else capacity for capacity in (lanes * per_lane).tolist()]
    return links.with_column("capacity", cells, '"capacity" times "lanes"')


def with_minutes(links: Table, length_unit: str | None, speed_unit: str) -> Table:
    """The time at free flow as the cost. Some tools write a `cost` of 0, by which they mean the toll."""
    if "cost" in links and any(as_text(cell).strip("0.,") for cell in links.column("cost").cells):
        return links
    if minutes := _delay_column(links, "fftt"):
        return mapped(links, {"cost": minutes})
    if "length" not in links or "free_speed" not in links:
        return links
    speed, per_hour = links.numbers("free_speed", positive=True), "its unit of length an hour"
    if length_unit:
        in_miles = "mi" in speed_unit or "mph" in speed_unit if speed_unit else length_unit in ("mi", "ft")
        per_hour = "mph" if in_miles else "km/h"
        hours = links.lengths_km("length", length_unit) / (speed * KM["mi" if in_miles else "km"])
    else:
        hours = links.numbers("length") / speed
    links.check(~np.isnan(hours), "length", "", "")
    if not (length_unit and speed_unit):
        links.log.note(
            f'{links.name}: "free_speed" is read as {per_hour}. If it is not, give `cost` a formula for the minutes '
            "under [network] link_columns."
        )
    return links.with_column("cost", (60 * hours).tolist(), 'minutes for "length" at "free_speed"')


def _delay_column(links: Table, name: str) -> str:
    """DTALite and Path4GMNS add a delay curve for each period, and the first serves. "" if there is none."""
    keys = (key for key in (f"vdf_{name}", f"vdf_{name}1") if key in links)
    return next((links.column(key).header for key in keys if any(map(as_text, links.column(key).cells))), "")
