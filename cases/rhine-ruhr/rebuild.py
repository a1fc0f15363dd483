"""Rebuild the four tables here from those of ../germany. README.md gives the rules.

python cases/rhine-ruhr/rebuild.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import netplan

GERMANY = Path(__file__).parents[1] / "germany"
STATE = "05"
SPEED_KMH, TRIPS_PER_HEAD, DECAY_PER_MINUTE, SHARE_OVER_CAPACITY = 70.0, 0.02, 0.05, 0.1


def capacity_by_rule(flow_each_way: np.ndarray, km: np.ndarray) -> float:
    """The flow that `SHARE_OVER_CAPACITY` of all km exceed, to two digits."""
    order = np.argsort(flow_each_way)
    at = np.searchsorted(np.cumsum(km[order]), (1 - SHARE_OVER_CAPACITY) * km.sum())
    return float(f"{flow_each_way[order][at]:.2g}")


def rebuild(folder: Path) -> None:
    regions, nodes, links = (pd.read_csv(GERMANY / f"{name}.csv", dtype=str) for name in ("regions", "nodes", "links"))
    regions = regions[regions["state"] == STATE]
    zones, nodes = regions[["id", "name", "node"]], nodes[nodes["region"].isin(regions["id"])]
    links = links[links["from"].isin(nodes["id"]) & links["to"].isin(nodes["id"])].astype({"length_km": float})
    links["minutes"] = (60 * links["length_km"] / SPEED_KMH).round(2)

    def at_free_flow(trips: np.ndarray) -> netplan.Assignment:
        costed = links.assign(cost=links["minutes"])
        return netplan.assign(
            netplan.make_case(zones, nodes=nodes, links=costed, trips=trips, economy={"model": "fixed-trips"})
        )

    people, others = regions["pop_1985_1987"].to_numpy(float), 1 - np.eye(len(zones))
    pull = others * people * np.exp(-DECAY_PER_MINUTE * at_free_flow(others).path_costs.to_numpy())
    trips = np.round(TRIPS_PER_HEAD * people[:, None] * pull / pull.sum(1, keepdims=True))
    flows = at_free_flow(trips).links[["flow_forward", "flow_backward"]].to_numpy()
    links["capacity"] = round(capacity_by_rule(flows.ravel(), links["length_km"].to_numpy().repeat(2)))

    square = pd.DataFrame(trips.astype(int), zones["id"].rename("origin"), zones["id"]).reset_index()
    for name, table in (("zones", zones), ("nodes", nodes), ("links", links), ("trips", square)):
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    rebuild(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
