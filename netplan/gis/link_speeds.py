"""The speeds of a case that is built from an OpenStreetMap file: speeds.csv, and limits that differ by direction."""

import pandas as pd

from netplan.inputs.roads.road_classes import SPEEDS_KMH

_OTHER_KMH = 30
# Assumed: the mean speed as a share of the limit. OSRM takes 0.8 on all roads, and main roads have fewer stops.
_SHARE_OF_LIMIT = 0.8
_FREE_FLOWING = {"motorway": 0.9, "trunk": 0.9}


def speeds_table(classes: set[str]) -> pd.DataFrame:
    """speeds.csv for those classes of road, from the fastest down."""
    names = [name for name in SPEEDS_KMH if name in classes] + sorted(classes - SPEEDS_KMH.keys())
    columns = {
        "kmh": [SPEEDS_KMH.get(name, _OTHER_KMH) for name in names],
        "share_of_limit": [_FREE_FLOWING.get(name, _SHARE_OF_LIMIT) for name in names],
    }
    return pd.DataFrame(columns, pd.Index(names, name="road_class"))


def split_by_direction(links: pd.DataFrame) -> pd.DataFrame:
    """links.csv, with two one-way links for each road that is marked `two_limits`.

    The second has the id of the first and "-back". They are one road, so each takes half of its `unit_cost`.
    """
    links = links.copy()
    split = links.pop("two_limits").eq(True)
    back_values = {column: links.pop(f"{column}_back")[split] for column in ("maxspeed", "lanes")}
    links.loc[split, "oneway"] = True
    if "unit_cost" in links:
        links.loc[split, "unit_cost"] /= 2
    if not split.any():
        return links
    back = links[split].assign(**back_values).rename(columns={"from": "to", "to": "from"})
    return pd.concat([links, back.rename(index="{}-back".format)])
