"""Rebuild regions.csv, nodes.csv and links.csv from sources/. README.md explains each step.

python cases/germany/rebuild.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from netplan.gis.roads import node_ids, road_tables
from netplan.gis.town_roads import roads_from_towns
from netplan.inputs.geo.geodata import LINES, POLYGONS, read_layer
from netplan.inputs.geo.keys import shapes_by_id
from netplan.inputs.geo.places import Plane, km_by_region

SOURCES = Path(__file__).parent / "sources"
SPACING_KM = 10.5
NETWORKS = ("built_1950", "built_1974", "plan_1934")

# Santamaria's appendix B.III: half of each neighbour's population is shared equally among the districts where
# roads cross its border. The populations are hers. She names no districts, so these are model-labelled.
REACHABLE_SHARE = 0.5
NEIGHBOURS = {
    "Netherlands": (10_027_047, ["03457", "03456", "05554", "05154", "05166", "05334"]),
    "Belgium": (8_628_489, ["05334", "05366", "07232"]),
    "France": (41_879_607, ["10041", "07334", "08317", "08315"]),
}


def rebuild(folder: Path) -> None:
    districts = pd.read_csv(SOURCES / "districts.csv", dtype={"ags": str, "state": str}).set_index("ags")
    ids = districts.index.rename("id")
    shapes = shapes_by_id(read_layer(SOURCES / "districts.geojson", POLYGONS), ids, "ags")
    towns = pd.read_csv(SOURCES / "towns.csv")
    roads, region = roads_from_towns(
        shapes, towns[["lon", "lat"]].to_numpy(), towns["population"].to_numpy(), SPACING_KM
    )

    regions = districts[["name", "state", "zone"]].set_axis(ids)
    regions["node"] = node_ids(np.arange(len(ids)))
    regions["area"] = districts["area_km2"]
    regions["population"] = districts["pop_1939"]
    regions["population_open"] = districts["pop_1939"]
    for population, crossings in NEIGHBOURS.values():
        regions.loc[crossings, "population_open"] += round(REACHABLE_SHARE * population / len(crossings))
    for census in ("pop_1946_1950", "pop_1961_1964", "pop_1985_1987"):
        regions[census] = districts[census]

    corridors = read_layer(SOURCES / "autobahn_corridors.geojson", LINES)
    west = (regions["zone"] == "west").to_numpy()
    for name in NETWORKS:
        regions[f"km_{name}"] = km_by_region(corridors.geometry[corridors.table.flags(name, False)], shapes) * west

    plane = Plane(roads.lonlat)
    flat = shapely.transform(shapes, plane.flat)
    seats = shapely.points(plane.flat(roads.lonlat[: len(ids)]))
    to_east, to_west = (shapely.distance(seats, shapely.union_all(flat[side])) for side in (~west, west))
    regions["km_from_border"] = np.where(west, to_east, to_west)

    nodes, links = road_tables(roads, region, ids)
    for name, table in (("regions", regions.round(2)), ("nodes", nodes), ("links", links)):
        table.to_csv(folder / f"{name}.csv", lineterminator="\n")


if __name__ == "__main__":
    rebuild(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
