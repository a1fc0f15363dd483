"""The commands that write a new case."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from netplan.cli.options import Json
from netplan.cli.running import exit_codes


def init(folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write it.")] = Path("my-case")) -> None:
    """Write a small commented case to start from."""
    with exit_codes():
        from netplan.building.template import write_example

        echo(f"Wrote a small case. Next: netplan optimize {write_example(folder)}")


def build(
    regions: Annotated[str, Option(metavar="FILE", help="Polygons: GeoPackage (FILE:LAYER), shapefile or GeoJSON.")],
    roads: Annotated[str | None, Option(metavar="FILE", help="Road lines. Without them, towns are joined.")] = None,
    towns: Annotated[str | None, Option(metavar="FILE", help="Points, or a table of lon, lat and population.")] = None,
    table: Annotated[Path | None, Option(metavar="FILE", help="A table with each region's population.")] = None,
    id_field: Annotated[str | None, Option("--id", metavar="FIELD", help="The polygons' id.")] = None,
    population: Annotated[str | None, Option(metavar="COLUMN", help="The column or field of population.")] = None,
    budget: Annotated[float | None, Option(min=0, help="Default: 2.5 units of quality for each region.")] = None,
    build_cost_per_km: Annotated[
        float | None, Option(min=0, help="Money for a unit of quality on a km. Plans by link.")
    ] = None,
    currency: Annotated[str, Option(metavar="NAME", help="What the money is called.")] = "",
    cost_per_km: Annotated[float, Option(min=0, help="The share of a cargo's value that a km costs.")] = 0.0034,
    crs: Annotated[str | None, Option(metavar="EPSG:N", help="For files that state no coordinate system.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The tables' decimal mark, if it is in doubt.")] = None,
    snap_km: Annotated[float, Option(min=0, help="A loose end this near a road joins it.")] = 0.02,
    bridge_km: Annotated[float, Option(min=0, help="A separate piece this near gets a connector.")] = 3.0,
    spacing_km: Annotated[float | None, Option(min=0, help="Between the towns that are joined.")] = None,
    crossings: Annotated[bool, Option(help="Whether lines that cross meet. Not so in OpenStreetMap.")] = True,
    out: Annotated[Path, Option(metavar="DIR", help="A folder for the new case.")] = Path("my-case"),
    as_json: Json = False,
) -> None:
    """Write a case from GIS files."""
    with exit_codes():
        from netplan.analyses.result import summary_of
        from netplan.building.build import build_case
        from netplan.cli.terminal import print_summary, progress_display
        from netplan.reports.page import Listing, sentence_case

        with progress_display("Building the case"):
            built = build_case(
                out,
                regions,
                roads,
                towns,
                table,
                id_field=id_field,
                population=population,
                crs=crs,
                decimal=decimal,
                snap_km=snap_km,
                bridge_km=bridge_km,
                spacing_km=spacing_km,
                crossings=crossings,
                budget=budget,
                cost_per_km=cost_per_km,
                build_cost_per_km=build_cost_per_km,
                currency=currency,
            )
    totals = built.repairs.groupby("action")["km"].agg(["count", "sum"])
    if as_json:
        figures = {
            "case_file": built.case_file,
            **built.sizes,
            "repairs": totals["count"].to_dict(),
            "notes": built.notes,
        }
        echo(json.dumps(summary_of(None, "build", figures), indent=2))
        return
    rows = [[sentence_case(action), f"{count:,}", f"{km:,.1f}"] for action, count, km in totals.itertuples()]
    facts = [(sentence_case(name), f"{size:,.0f}") for name, size in built.sizes.items()]
    listing = Listing("Repairs (repairs.csv lists each, with its place)", ["Repair", "Count", "km"], rows)
    print_summary(
        str(built.case_file), "\n".join(built.notes), facts, listing, last=f"Next: netplan optimize {built.case_file}"
    )
