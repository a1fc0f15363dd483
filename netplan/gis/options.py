"""What `build` is given."""

from dataclasses import dataclass, replace
from typing import Any

from netplan.inputs.files import Files
from netplan.inputs.options.sources import Source

_FOR_EVERY_FILE = ("crs", "decimal", "encoding")
_FOR_THE_TABLE = ("sheet", "header_row", "last_row", "where")


@dataclass(frozen=True, kw_only=True)
class BuildOptions:
    """`netplan build --help` describes each. A file is a path, or a dict of it and its options."""

    regions: Any
    roads: Any
    towns: Any
    table: Any
    id_field: str | None
    key: str | None
    name_field: str | None
    population: str | None
    town_population: str | None
    grid_unit: str | None
    overlaps: str | None
    sheet: str | None
    header_row: list[int] | None
    last_row: int | None
    where: dict[str, Any] | str | None
    crs: str | None
    decimal: str | None
    encoding: str | None
    classes: list[str] | None
    oneway: str | None
    oneway_codes: str | None
    level: str | None
    snap_km: float
    bridge_km: float
    bridge_osm: bool
    """Whether `bridge_km` was asked for, and so holds for an OpenStreetMap file too."""
    spacing_km: float | None
    crossings: bool
    budget: float | None
    cost_per_km: float
    build_cost_per_km: float | None
    currency: str

    def source(self, files: Files, given: Any) -> Source:
        """With the flags that apply to that file."""
        flags = _FOR_THE_TABLE if given is self.table else ()
        options = {key: value for key in ("crs", *flags) if (value := getattr(self, key)) is not None}
        options |= given if isinstance(given, dict) else {"file": given}
        return replace(files.including("", options)[1], flags=_FOR_EVERY_FILE + flags)

    def stated(self, *names: str) -> list[str]:
        """The flags of those options that have a value."""
        return [f"--{name.replace('_', '-')}" for name in names if getattr(self, name) is not None]
