"""`netplan build`: from polygons and roads or towns to a case that runs."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netplan.building.regions import carried, open_layer, read_regions, read_towns
from netplan.building.template import case_text, new_case_folder
from netplan.case.loading import load_case
from netplan.errors import InputError
from netplan.geometry.lines import roads_from_lines
from netplan.geometry.places import centres, region_of
from netplan.geometry.roads import node_ids, road_tables
from netplan.geometry.towns import DETOUR, largest_towns, roads_from_towns
from netplan.inputs.files import Files
from netplan.inputs.geodata import LINES, POLYGONS, Layer
from netplan.inputs.settings import TableSettings
from netplan.limits import require_size
from netplan.reports.writing import write_csv
from spatial.arrays import Ints

_BUDGET_EACH = 2.5
_FORWARD, _BACKWARD, _BOTH = ("yes", "true", "1", "f", "y"), ("-1", "t", "reverse"), ("", "no", "false", "0", "b", "n")
# A layer's own columns of these names would be taken for ours.
_RESERVED = (
    "id",
    "from",
    "to",
    "length_km",
    "kind",
    "cost",
    "fixed_cost",
    "candidate",
    "improvable",
    "unit_cost",
    "max_quality",
)


@dataclass(frozen=True, eq=False)
class Built:
    case_file: Path
    sizes: dict[str, float]
    repairs: pd.DataFrame
    notes: list[str]


def build_case(
    out: Path,
    regions: str,
    roads: str | None,
    towns: str | None,
    table: Path | None,
    *,
    id_field: str | None,
    population: str | None,
    crs: str | None,
    decimal: str | None,
    snap_km: float,
    bridge_km: float,
    spacing_km: float | None,
    crossings: bool,
    budget: float | None,
    cost_per_km: float,
    build_cost_per_km: float | None,
    currency: str,
) -> Built:
    if decimal not in (None, ".", ","):
        raise InputError(f'--decimal is "{decimal}". Give "." or ",".')
    if (build_cost_per_km is None and currency) or (build_cost_per_km is not None and budget is None):
        raise InputError("A budget in money needs both --budget and --build-cost-per-km. Give both.")
    with new_case_folder(out) as folder:
        files = Files(options=TableSettings.model_validate({"decimal": decimal}))
        notes: list[str] = []
        places = None if towns is None else read_towns(files, towns, crs)
        frame, shapes, observed = read_regions(
            files, open_layer(regions, POLYGONS, crs), table, places, id_field, population, notes
        )
        require_size(regions, len(frame))
        across = float(np.sqrt(frame["area"].median()))
        lonlat, sizes = (places.lonlat, np.nan_to_num(places.population)) if places else (np.empty((0, 2)), np.empty(0))
        if places and (outside := int((region_of(lonlat, shapes) < 0).sum())):
            notes.append(f"{outside:,} of the towns lie in no region and are left out.")
        seats: Ints
        if roads is None:
            graph, region = roads_from_towns(shapes, lonlat, sizes, 0.37 * across if spacing_km is None else spacing_km)
            seats = np.arange(len(frame))
            modelled = (
                f"The roads join neighbouring {'towns' if places else 'regions'}, {DETOUR} times as long as the "
                "straight line; they are not a map of real roads. "
            )
        else:
            lines, attributes = _read_lines(open_layer(roads, LINES, crs))
            if not shapely.STRtree(shapes).query(lines, "intersects").size:
                raise InputError(f"{roads}: no road touches any region. Check the coordinate systems of both files.")
            graph = roads_from_lines(lines, attributes, snap_km, across / 2, crossings)
            region, seats = graph.seat_regions(
                shapes, largest_towns(shapes, lonlat, sizes) if places else centres(shapes), frame.index, bridge_km
            )
            modelled = "Links of the kind connector close gaps in the roads. "

        nodes, links = road_tables(graph, region, frame.index)
        frame.insert(1, "node", node_ids(seats))
        if build_cost_per_km is not None:
            links["unit_cost"] = (build_cost_per_km * links["length_km"].clip(lower=1e-3)).round(4)
        repairs = pd.DataFrame(graph.repairs, columns=["action", "lon", "lat", "km", "detail"])
        for name, content in (
            ("regions", frame),
            ("nodes", nodes),
            ("links", links),
            ("repairs", repairs.set_index("action")),
        ):
            write_csv(content, folder / f"{name}.csv")
        _write_shapes(frame.index, shapes, folder / "regions.geojson")
        text = case_text(
            name=out.resolve().name,
            shapes="regions.geojson",
            cost_per_km=cost_per_km,
            unit="region" if build_cost_per_km is None else "link",
            budget=round(_BUDGET_EACH * len(frame)) if budget is None else budget,
            currency=currency,
            modelled=modelled
            + "Every region is given the same population. " * (not observed)
            + "The parameters are Santamaria's for Germany.",
        )
        (folder / "case.toml").write_text(text, encoding="utf-8")
        load_case(folder / "case.toml")
    return Built(
        out / "case.toml",
        {"regions": len(frame), "nodes": len(nodes), "links": len(links), "km": float(links["length_km"].sum())},
        repairs,
        notes,
    )


def _read_lines(layer: Layer) -> tuple[Any, pd.DataFrame]:
    """The lines, each in its direction of travel, and their attributes. OpenStreetMap's codes are understood."""
    table, lines = layer.table, layer.geometry
    direction = np.array(
        [text.casefold() for text in table.text("oneway", required=False)] if "oneway" in table else [""] * len(table)
    )
    if "oneway" in table:
        table.check(
            np.isin(direction, _FORWARD + _BACKWARD + _BOTH),
            "oneway",
            "which is no known direction",
            "Write yes, no or -1.",
        )
    attributes = {
        f"{key}_of_line" if key in _RESERVED else key: carried(table, key)
        for key in table.columns
        if key not in table.clashes
    }
    frame = pd.DataFrame(attributes | {"oneway": ~np.isin(direction, _BOTH)})
    return np.where(np.isin(direction, _BACKWARD), shapely.reverse(lines), lines), frame


def _write_shapes(ids: pd.Index, shapes: Any, path: Path) -> None:
    """Simplified, since they serve only the maps."""
    west, south, east, north = shapely.total_bounds(shapes)
    shapes = shapely.transform(
        shapely.simplify(shapes, max(east - west, north - south) / 4000), lambda points: points.round(6)
    )
    features = [
        {"type": "Feature", "properties": {"id": id}, "geometry": shape.__geo_interface__}
        for id, shape in zip(ids, shapes, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
