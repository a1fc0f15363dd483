"""Made-up cases with congestion, and traffic found by slow and direct means."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import netplan
from tests.support.samples import CITY, REFERENCE, SPILLOVERS, TRADE, grid_tables

FIXED = {"model": "fixed-trips"}
ECONOMIES = {
    "krugman-redding": (TRADE, 0.1),
    "helpman": ({"model": "helpman", "sigma": 5, "mu": 0.75}, 20),
    "closed city": (CITY, 6),
    "open city with spillovers": (CITY | SPILLOVERS | {"city": "open"}, 6),
    "dingel-tintelnot": ({"model": "dingel-tintelnot", "epsilon": 5, "kappa": 0.02}, 6),
    "fixed-trips": (FIXED, 6),
}


def congested_case(kind, side=3, seed=1, load=1.5, congestion=None, columns=None, settings=None, **investment):
    """A grid whose links would carry about `load` times their capacity at free flow."""
    (economy, cost), rng = ECONOMIES[kind], np.random.default_rng(seed)
    regions, nodes, links = grid_tables(side, seed, cost)
    people = np.round(100 * rng.random((side**2, side**2)))
    matrix = {"trips": people} if kind == "fixed-trips" else {"commuters": people} if "dingel" in kind else {}
    tables = {"nodes": nodes, "economy": economy, **matrix}
    typical = netplan.assign(netplan.make_case(regions, links=links, **tables)).links["flow"].mean() / 2
    links = links.assign(capacity=typical / load * rng.lognormal(0, 0.3, len(links)), **(columns or {}))
    investment = {"gamma": 0.5, "budget": 0.5 * side**2} | investment
    return netplan.make_case(
        regions, links=links, congestion=congestion or {}, investment=investment, settings=settings, **tables
    )


def trips_case(links, trips, congestion=None, terminals=(), **investment):
    """`links` is a list of dicts, and `trips` maps (origin, destination) to a number. Each node is a zone."""
    links = pd.DataFrame(links)
    ids = sorted({*links["from"], *links["to"]})
    return netplan.make_case(
        pd.DataFrame({"id": ids, "node": ids}),
        nodes=pd.DataFrame({"id": ids, "through": [node not in terminals for node in ids]}),
        links=links,
        economy=FIXED,
        trips=pd.Series(trips),
        congestion=congestion or {},
        investment={"unit": "link", **investment} if investment else None,
    )


def braess(**investment):
    """Six trips. The links cost 10x, 50 + x, 50 + x and 10x, and the bridge 10 + x."""
    ways = {"ab": (0, 10), "ac": (50, 1), "bd": (50, 1), "cd": (0, 10), "bc": (10, 1)}
    links = [
        {"id": way, "from": way[0], "to": way[1], "oneway": True, "fixed_cost": fixed, "cost": 1e-9, "b": 1e9 * rise}
        | {"capacity": 1, "power": 1, "candidate": way == "bc" and bool(investment)}
        for way, (fixed, rise) in ways.items()
    ]
    return trips_case(links, {("a", "d"): 6}, **investment)


def arcs_of(links):
    """A row for each direction of a result's links."""
    if "flow_forward" not in links:
        return links[["from", "to", "flow", "cost"]]
    back = links[~links["oneway"]].rename(columns={"from": "to", "to": "from"})
    ways = ((links, "forward"), (back, "backward"))
    return pd.concat([t[["from", "to"]].assign(flow=t[f"flow_{way}"], cost=t[f"cost_{way}"]) for t, way in ways])


def wardrop(arcs, zones, trips, terminals=()):
    """By scipy's Dijkstra: the relative gap, and the most by which any node fails to balance."""
    nodes = pd.Index(sorted({*arcs["from"], *arcs["to"], *zones}))
    tail, head, at = (nodes.get_indexer(labels) for labels in (arcs["from"], arcs["to"], zones))
    size, closed = len(nodes), nodes.isin(terminals)
    # Routes arrive at a twin of each terminal, which no link leaves.
    direct = np.full((2 * size, 2 * size), np.inf)
    np.minimum.at(direct, (tail, head + size * closed[head]), arcs["cost"])
    least = dijkstra(csgraph_from_dense(direct, null_value=np.inf), indices=at)[:, at + size * closed[at]]
    travelling, used = (trips > 0) & (at[:, None] != at), arcs["flow"] > 0
    gap = 1 - trips[travelling] @ least[travelling] / (arcs["flow"][used] @ arcs["cost"][used])
    leaving = np.bincount(tail, arcs["flow"], size) - np.bincount(head, arcs["flow"], size)
    return gap, np.abs(leaving - np.bincount(at, trips.sum(1) - trips.sum(0), size)).max() / trips.sum()


def tntp_case(folder, name, columns="", more=""):
    stem = (REFERENCE / "tntp" / name / name).as_posix()
    (path := folder / f"{name}.toml").write_text(
        f'format = 1\n[network]\ntntp = "{stem}_net.tntp"\nlink_columns = {{ {columns} }}\n[congestion]\n'
        f'[economy]\nmodel = "fixed-trips"\ntrips = "{stem}_trips.tntp"\n{more}',
        encoding="utf-8",
    )
    return path
