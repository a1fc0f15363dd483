"""The commands that write a new case."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option, echo

from netplan.cli.options import Json
from netplan.cli.running import exit_codes, parse_file
from netplan.runtime.errors import InputError

if TYPE_CHECKING:
    from netplan.gis.build import Built


def init(folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write it.")] = Path("my-case")) -> None:
    """Write a small commented case to start from."""
    with exit_codes():
        from netplan.gis.template import write_example

        echo(f"Wrote a small case. Next: netplan optimize {write_example(folder)}")


def _text(metavar: str, help: str, *names: str) -> Any:
    """An option that takes text."""
    return Option(*names, metavar=metavar, help=help)


def build(
    context: Context,
    regions: Annotated[str, _text("FILE", "Polygons, as GADM or geoBoundaries have them. FILE:LAYER names a layer.")],
    roads: Annotated[str | None, _text("FILE", "An .osm.pbf, or road lines. Without them, towns are joined.")] = None,
    towns: Annotated[str | None, _text("FILE", "Points, or a table of lon, lat and population.")] = None,
    table: Annotated[str | None, _text("FILE", "A table with each region's population.")] = None,
    population: Annotated[str | None, _text("COLUMN", "A column, field or formula; or a GeoTIFF grid.")] = None,
    id_field: Annotated[str | None, _text("FIELD", "The polygons' id.", "--id")] = None,
    key: Annotated[str | None, _text("COLUMN", "The table's column that matches that id.")] = None,
    name_field: Annotated[str | None, _text("FIELD", "The regions' names.", "--name")] = None,
    sheet: Annotated[str | None, _text("NAME", "The table's sheet.")] = None,
    header_row: Annotated[str | None, _text("N[,N]", "The row or rows of its header; 0 for none.")] = None,
    last_row: Annotated[int | None, Option(metavar="N", min=1, help="Its last row of data.")] = None,
    where: Annotated[list[str] | None, _text("COLUMN=VALUE", "Keep only such rows of it. Repeatable.")] = None,
    town_population: Annotated[str | None, _text("COLUMN", "The towns' population.")] = None,
    grid_unit: Annotated[str | None, _text("UNIT", "What a grid's cell holds: people, per-km2 or per-hectare.")] = None,
    overlaps: Annotated[str | None, _text("HOW", "Where polygons overlap: cut the larger, or keep both.")] = None,
    classes: Annotated[str | None, _text("A,B,...", "OpenStreetMap's classes of road to keep, or all.")] = None,
    oneway: Annotated[str | None, _text("FIELD", "The lines' field of direction, or none.")] = None,
    oneway_codes: Annotated[str | None, _text("CODE=WAY,...", "Each is forward, backward, both or closed.")] = None,
    level: Annotated[str | None, _text("FIELD", "Lines that differ in it pass over each other; or none.")] = None,
    budget: Annotated[float | None, Option(min=0, help="Default: 2.5 units of quality for each region.")] = None,
    build_cost_per_km: Annotated[
        float | None, Option(min=0, help="Money for a unit of quality on a km. Plans by link.")
    ] = None,
    currency: Annotated[str, _text("NAME", "What the money is called.")] = "",
    cost_per_km: Annotated[float, Option(min=0, help="The share of a cargo's value that a km costs.")] = 0.0034,
    crs: Annotated[str | None, _text("EPSG:N", "For files that state no coordinate system.")] = None,
    decimal: Annotated[str | None, _text("MARK", "The tables' decimal mark, if it is in doubt.")] = None,
    encoding: Annotated[str | None, _text("NAME", "For text that is not Unicode, as cp1250.")] = None,
    snap_km: Annotated[float, Option(min=0, help="A line's loose end this near a road joins it.")] = 0.02,
    bridge_km: Annotated[
        float, Option(min=0, help="A separate piece this near gets a connector. For an .osm.pbf, only if given.")
    ] = 3.0,
    spacing_km: Annotated[float | None, Option(min=0, help="Between the towns that are joined.")] = None,
    crossings: Annotated[bool, Option(help="Whether lines that cross on one level meet.")] = True,
    out: Annotated[Path, Option(metavar="DIR", help="A folder for the new case.")] = Path("my-case"),
    as_json: Json = False,
) -> None:
    """Write a case from GIS files."""
    with exit_codes():
        from netplan.cli.terminal import progress_display
        from netplan.gis.build import build_case
        from netplan.gis.options import BuildOptions
        from netplan.inputs.roads.road_classes import with_slip_roads

        # `BuildOptions` has a field for each of the other parameters, by the same name.
        options = {name: value for name, value in context.params.items() if name not in ("out", "as_json")}
        options |= {name: parse_file(options[name]) for name in ("regions", "roads", "towns", "table")}
        options |= {
            "header_row": header_row and _header_rows(header_row),
            "where": _conditions(where) if where else None,
            "classes": classes and with_slip_roads([name.strip().lower() for name in classes.split(",")]),
            "bridge_osm": getattr(context.get_parameter_source("bridge_km"), "name", "") != "DEFAULT",
        }
        with progress_display("Building the case"):
            built = build_case(out, BuildOptions(**options))
    _show(built, as_json)


def _header_rows(text: str) -> list[int]:
    if not all(item.strip().isdecimal() for item in text.split(",")):
        raise InputError(f'--header-row is "{text}". Give a row\'s number, or several as 4,5.')
    return [int(item) for item in text.split(",")]


def _conditions(given: list[str]) -> dict[str, list[str]] | str:
    """What --where gave: one formula, or for each column the values that it may have."""
    if len(given) == 1 and re.search(r"[<>]|[=!]=| in [(\[]", given[0]):
        return given[0]
    conditions: dict[str, list[str]] = {}
    for column, equals, value in (text.partition("=") for text in given):
        if not equals:
            raise InputError(f'--where is "{column}". Write COLUMN=VALUE, or one formula such as "year == 2020".')
        conditions.setdefault(column.strip(), []).append(value.strip())
    return conditions


def _show(built: "Built", as_json: bool) -> None:
    from netplan.cli.terminal import notes_text, print_summary
    from netplan.questions.result import summary_of
    from netplan.reports.page import Listing
    from netplan.reports.text import sentence_case

    totals = built.repairs.groupby("action")["km"].agg(["count", "sum"])
    if as_json:
        figures = {"case_file": built.case_file, **built.sizes, "repairs": totals["count"].to_dict()}
        figures |= {"notes": built.notes, "account": built.account}
        echo(json.dumps(summary_of(None, "build", figures), indent=2))
        return
    rows = [[sentence_case(action), f"{count:,}", f"{km:,.1f}"] for action, count, km in totals.itertuples()]
    facts = [(sentence_case(name), f"{size:,.0f}") for name, size in built.sizes.items()]
    listing = Listing("Repairs (repairs.csv lists each, with its place)", ["Repair", "Count", "km"], rows)
    last = "\n\n".join(filter(None, [notes_text(built.notes), f"Next: netplan optimize {built.case_file}"]))
    print_summary(str(built.case_file), "The case is built.", facts, listing, last=last, account=built.account.items())
