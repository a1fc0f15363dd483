"""Chicago Sketch beside pytraf and AequilibraE, on one thread each. It needs: pip install pytraf "aequilibrae<2"

Each time runs from a network and trips in memory to link flows. All flows are judged by the same function here.
"""

import logging
import os
import tempfile
from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import netplan
from benchmarks.common import begin, median_times, timed, tntp_case, tntp_stem
from netplan.inputs.formats.tntp import LINK_COLUMNS

NAME, EXTRA_COST = "ChicagoSketch", "0.02 * toll + 0.04 * length"


def read_links() -> pd.DataFrame:
    lines = Path(f"{tntp_stem(NAME)}_net.tntp").read_text().splitlines()
    rows = [line.split()[:10] for line in lines if line.strip()[:1].isdigit()]
    return pd.DataFrame(np.array(rows, float), columns=LINK_COLUMNS).eval(f"extra = {EXTRA_COST}")


def relative_gap(links: pd.DataFrame, trips: np.ndarray, flow: np.ndarray) -> float:
    cost = links["extra"] + links["free_flow_time"] * (1 + links["b"] * (flow / links["capacity"]) ** links["power"])
    graph = csr_array((cost, (links["init_node"].astype(int) - 1, links["term_node"].astype(int) - 1)))
    return 1 - np.vdot(trips, dijkstra(graph, indices=range(len(trips)))[:, : len(trips)]) / (flow @ cost)


def by_pytraf(links: pd.DataFrame, trips: np.ndarray, gap: float) -> Callable[[], np.ndarray]:
    import pytraf

    network = pytraf.Network.from_tntp(f"{tntp_stem(NAME)}_net.tntp")
    demand = pytraf.Demand.from_tntp(network, f"{tntp_stem(NAME)}_trips.tntp")
    cars = pytraf.TrafficClass(demand, extra_link_cost=links["extra"].to_numpy())
    return lambda: network.assign(cars, gap=gap, max_iter=10_000, threads=1).links.flow


def by_aequilibrae(links: pd.DataFrame, trips: np.ndarray, gap: float) -> Callable[[], np.ndarray]:
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    logging.disable(logging.WARNING)
    zones, graph, matrix = np.arange(len(trips)) + 1, Graph(), AequilibraeMatrix()
    ends = {"a_node": links["init_node"].astype(int), "b_node": links["term_node"].astype(int)}
    # It refuses a time of 0.
    graph.network = links.assign(link_id=links.index + 1, direction=1, time=links["free_flow_time"].clip(1e-9), **ends)
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(False)
    matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:], matrix.matrices[:, :, 0] = zones, trips
    matrix.computational_view(["trips"])

    def solve() -> np.ndarray:
        (cars := TrafficClass("cars", graph, matrix)).set_fixed_cost("extra")
        (assignment := TrafficAssignment()).set_classes([cars])
        assignment.set_vdf("BPR")
        assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
        assignment.set_capacity_field("capacity")
        assignment.set_time_field("time")
        assignment.set_algorithm("bfw")
        assignment.max_iter, assignment.rgap_target = 10_000, gap
        assignment.set_cores(1)
        assignment.execute()
        return assignment.results()["PCE_tot"].reindex(links.index + 1, fill_value=0.0).to_numpy()

    return solve


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    begin()
    with tempfile.TemporaryDirectory() as folder:
        case = netplan.load_case(tntp_case(Path(folder), NAME, f'fixed_cost = "{EXTRA_COST}"'))
    links, trips = read_links(), case.economy.trips
    for peer, prepare, gap in (("pytraf", by_pytraf, 1e-10), ("aequilibrae", by_aequilibrae, 1e-6)):
        if not find_spec(peer):
            print(f"Skipped: {peer} is not installed.")
            continue
        ours = {"": lambda gap=gap: netplan.assign(case, gap=gap).links["flow"].to_numpy()}
        before, (theirs, flow), after = (
            median_times(ours, 5)[""],
            timed(prepare(links, trips, gap)),
            median_times(ours, 5)[""],
        )
        print(
            f"To {gap:.0e}: netplan {before:.2f} s before and {after:.2f} s after, at a gap of "
            f"{relative_gap(links, trips, ours['']()):.1e}; {peer} {version(peer)} {theirs:.1f} s, at "
            f"{relative_gap(links, trips, flow):.1e}; {2 * theirs / (before + after):.0f} times as fast",
            flush=True,
        )


if __name__ == "__main__":
    main()
