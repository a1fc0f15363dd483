"""Rebuild regions.csv, zones.geojson, nodes.csv and links.csv from sources/. README.md explains each step.

python cases/berlin/rebuild.py [FOLDER]
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netplan.gis.town_roads import gabriel_graph
from netplan.inputs.geo.geodata import POLYGONS, read_layer
from netplan.inputs.geo.keys import shapes_by_id
from netplan.inputs.geo.places import Plane, area_km2, distance_km

HERE = Path(__file__).parent
MITTE = np.array([13.40489, 52.52003])

WORKING_SHARE = 0.5
LOCAL_JOBS, CENTRAL_JOBS, JOBS_KM = 0.5, 1.5, 5.0
PRICE_KM = 18.0
WALK_KMH, WALK_DETOUR, NEAREST_STATIONS, WAIT_MINUTES = 5.0, 1.2, 3, 2.0
RAIL_KMH, RAIL_DETOUR, STOP_MINUTES = 42.0, 1.05, 0.5
LINES = {"ring": "S41|S42", "s1": r"S1\b"}


def rebuild(folder: Path) -> None:
    zones = (
        pd.read_csv(HERE / "sources/localities.csv", dtype={"geonameid": str}).set_index("geonameid").rename_axis("id")
    )
    stations = pd.read_csv(HERE / "sources/stations.csv", dtype={"id": str}).set_index("id")
    homes, stops = zones[["lon", "lat"]].to_numpy(), stations[["lon", "lat"]].to_numpy()
    plane, from_mitte = Plane(homes), distance_km(homes, MITTE)
    shapes = nearest_land(plane, homes)

    regions = zones[["name", "sector"]].assign(node=zones.index, area=area_km2(shapes), km_from_mitte=from_mitte)
    regions["residents"] = (WORKING_SHARE * zones["population"]).round().astype(int)
    jobs = regions["residents"] * (LOCAL_JOBS + CENTRAL_JOBS * np.exp(-from_mitte / JOBS_KM))
    regions["jobs"] = np.diff((jobs.cumsum() * regions["residents"].sum() / jobs.sum()).round(), prepend=0).astype(int)
    regions["floor_price"] = np.exp(-from_mitte / PRICE_KM)

    walk_km = np.array([distance_km(home, stops) for home in homes])
    stations["name"] = stations["name"].str.replace(r"^(S\+U|S|U) |( Bhf)? \(Berlin\).*$| Bhf$", "", regex=True)
    nodes = pd.concat([zones.assign(region=zones.index), stations.assign(region=zones.index[walk_km.argmin(0)])])
    nodes = nodes[["name", "region", "lon", "lat"]]

    services = pd.read_csv(HERE / "sources/rail_links.csv", dtype=str)
    services[["from", "to"]] = np.sort(services[["from", "to"]].to_numpy(), axis=1)
    rail = services.groupby(["from", "to"])["line"].agg(lambda lines: " ".join(sorted(set(lines)))).reset_index()
    near = np.argsort(walk_km, axis=1, kind="stable")[:, :NEAREST_STATIONS].ravel()
    access = pd.DataFrame({"from": zones.index.repeat(NEAREST_STATIONS), "to": stations.index[near], "line": "access"})
    walks = pd.DataFrame(zones.index.to_numpy()[gabriel_graph(plane.flat(homes))], columns=["from", "to"]).assign(
        line="walk"
    )
    links = pd.concat([rail, access, walks], ignore_index=True)
    by_rail = links.index < len(rail)
    straight = distance_km(*(nodes.loc[links[end], ["lon", "lat"]].to_numpy() for end in ("from", "to")))
    links["length_km"] = straight * np.where(by_rail, RAIL_DETOUR, WALK_DETOUR)
    links["cost"] = 60 * links["length_km"] / np.where(by_rail, RAIL_KMH, WALK_KMH)
    links["fixed_cost"] = STOP_MINUTES * by_rail + WAIT_MINUTES * (links["line"] == "access")
    links["improvable"] = by_rail
    for name, pattern in LINES.items():
        links[f"km_{name}"] = links["length_km"] * links["line"].str.contains(pattern)

    regions.round(4).to_csv(folder / "regions.csv", lineterminator="\n")
    nodes.to_csv(folder / "nodes.csv", lineterminator="\n")
    links.round(4).to_csv(folder / "links.csv", index=False, lineterminator="\n")
    outlines = shapely.transform(shapes, lambda points: points.round(4))
    features = [
        {"type": "Feature", "properties": {"id": zone}, "geometry": shape.__geo_interface__}
        for zone, shape in zip(zones.index, outlines, strict=True)
    ]
    (folder / "zones.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features}) + "\n", newline="\n"
    )


def nearest_land(plane: Plane, homes: Any) -> Any:
    """The part of Berlin that is nearest to each locality."""
    districts = read_layer(HERE.parent / "germany/sources/districts.geojson", POLYGONS)
    berlin = shapely.transform(shapes_by_id(districts, pd.Index(["11000"]), "ags")[0], plane.flat)
    cells = shapely.voronoi_polygons(shapely.multipoints(plane.flat(homes)), extend_to=berlin, ordered=True)
    return shapely.transform(shapely.intersection(shapely.get_parts(cells), berlin), plane.lonlat)


if __name__ == "__main__":
    rebuild(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE)
