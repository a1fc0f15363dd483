"""Timing, peak memory and the cases that the benchmarks share."""

import multiprocessing
import platform
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import netplan
from netplan.case.case import study_of
from netplan.runtime.threads import core_count

REFERENCE = Path(__file__).parents[2] / "shared" / "data" / "reference"
SURVEYED = REFERENCE / "germany_roads" / "case.toml"


def begin(needs_reference: bool = True) -> None:
    if needs_reference and not REFERENCE.is_dir():
        print("Skipped: the reference data is not beside this checkout.")
        raise SystemExit(0)
    print(
        f"{platform.machine()}, {core_count()} cores, Python {platform.python_version()}, "
        f"netplan {netplan.__version__}",
        flush=True,
    )


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def median_times(works: dict[Any, Callable[[], Any]], repeats: int) -> dict[Any, float]:
    """Seconds. The contenders take turns, so that a busy spell on the machine falls on all of them."""
    times = [[timed(work)[0] for work in works.values()] for _ in range(repeats + 1)][1:]
    return {name: statistics.median(column) for name, column in zip(works, zip(*times, strict=True), strict=True)}


def in_a_new_process(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = work(*arguments)
    if sys.platform == "linux":
        # ru_maxrss would count what the parent held when it started this process.
        return result, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def tntp_stem(name: str) -> str:
    return (REFERENCE / "tntp" / name / name.replace("EasternMassachusetts", "EMA")).as_posix()


def tntp_case(folder: Path, name: str, columns: str = "", more: str = "") -> Path:
    """Write a case file for one of the standard networks."""
    (path := folder / f"{name}.toml").write_text(
        f'format = 1\n[network]\ntntp = "{tntp_stem(name)}_net.tntp"\nlink_columns = {{ {columns} }}\n[congestion]\n'
        f'[economy]\nmodel = "fixed-trips"\ntrips = "{tntp_stem(name)}_trips.tntp"\n{more}',
        encoding="utf-8",
    )
    return path


def igraph_distances(case: netplan.Case) -> Callable[[], Any]:
    """The yardstick: igraph's `distances` between the regions, and nothing else."""
    network = study_of(case).network_for()
    graph, link = network.graph.to_igraph()
    sites, weights = np.unique(network.graph.sites).tolist(), network.base_costs[link].tolist()
    return lambda: graph.distances(sites, sites, weights)


def varied_plans(problem: netplan.PlanningProblem, count: int) -> list[Any]:
    """Unrelated plans, so that a warm start helps less than it does in a real run."""
    return list(1 + np.random.default_rng(0).exponential(2.5, (count, len(problem.ids))))


def road_like_tables(n_regions: int, n_nodes: int, seed: int = 0) -> tuple[pd.DataFrame, ...]:
    """Random junctions with 1.45 roads each, as on the surveyed roads, and West Germany's area for each region."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import KDTree

    from netplan.gis.town_roads import gabriel_graph

    rng = np.random.default_rng(seed)
    km = rng.random((n_nodes, 2)) * (770 * n_regions) ** 0.5
    ends = gabriel_graph(km)
    length = np.linalg.norm(km[ends[:, 0]] - km[ends[:, 1]], axis=1)
    tree = minimum_spanning_tree(coo_array((length, ends.T), (n_nodes, n_nodes))).tocsr()
    used = (tree[ends[:, 0], ends[:, 1]] > 0) | (rng.random(len(ends)) < 0.45)
    ids = np.arange(n_regions)
    regions = pd.DataFrame({"id": ids, "node": ids, "area": 770.0, "population": rng.lognormal(11.5, 0.8, n_regions)})
    nodes = pd.DataFrame(
        {"id": range(n_nodes), "region": KDTree(km[ids]).query(km)[1], "lon": km[:, 0] / 111, "lat": km[:, 1] / 111}
    )
    links = pd.DataFrame({"from": ends[used, 0], "to": ends[used, 1], "cost": 0.0034 * length[used]})
    return regions, nodes, links


def road_like_case(n_regions: int, n_nodes: int, seed: int = 0) -> netplan.Case:
    regions, nodes, links = road_like_tables(n_regions, n_nodes, seed)
    economy = {"model": "krugman-redding", "sigma": 7, "alpha": 0.7, "epsilon": 3}
    return netplan.make_case(
        regions, nodes=nodes, links=links, economy=economy, investment={"gamma": 0.84, "budget": 2.5 * n_regions}
    )
