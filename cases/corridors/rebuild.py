"""Rebuild projects.geojson and autobahn_1950.csv from the German corridors. README.md gives the rules.

python cases/corridors/rebuild.py [FOLDER]
"""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import netplan
from netplan.inputs.geo.places import length_km

CORRIDORS = Path(__file__).parents[1] / "germany" / "sources" / "autobahn_corridors.geojson"
DETOUR, PRICE_PER_KM, SPEED, SPEED_BEFORE = 1.14, 3e6, 110, 60


def rebuild(folder: Path) -> None:
    old, projects = [], []
    for feature in json.loads(CORRIDORS.read_text(encoding="utf-8"))["features"]:
        line = shapely.geometry.shape(feature["geometry"])
        cost = round(PRICE_PER_KM * DETOUR * length_km(np.array([line]))[0], -6)
        fields = {"project": _name(feature["properties"]["corridor"]), "cost": int(cost)}
        fields |= {"speed": SPEED, "speed_before": SPEED_BEFORE, "new": False}
        if feature["properties"]["built_1950"]:
            old.append(fields | {"geometry": line.wkt})
        else:
            projects.append(json.dumps(feature | {"properties": fields}, ensure_ascii=False))
    text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(projects) + "\n]}\n"
    (folder / "projects.geojson").write_text(text, encoding="utf-8", newline="\n")

    by_link = {"unit": "link", "investment.inherited": None, "networks": None}
    case = netplan.load_case("westgermany1974", by_link)
    quality = netplan.select(case, pd.DataFrame(old).assign(cost=0, committed=True)).quality.rename("quality_1950")
    quality[quality > 1].round(4).to_csv(folder / "autobahn_1950.csv", lineterminator="\n")


def _name(corridor: str) -> str:
    """ "KoelnNord-Moers" is "Köln Nord to Moers"."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", corridor)
    name = name.replace("ue", "ü").replace("oe", "ö").replace("Mörs", "Moers").replace("Laün", "Lauen")
    return name.replace("-", " to ")


if __name__ == "__main__":
    rebuild(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
