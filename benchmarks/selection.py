"""Choosing projects: Rey's (2020) cases on Sioux Falls, and 200 projects on the surveyed German roads.

python -m benchmarks.selection [sioux-falls | germany]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import netplan
from benchmarks.common import REFERENCE, SURVEYED, begin, timed, tntp_stem
from netplan.case.case import study_of

DESIGN = REFERENCE / "network_design"


def design_case(instance: str, budget_pct: float) -> tuple[netplan.Case, pd.DataFrame]:
    """The rows that have a price are the candidates."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "case.toml")).write_text(
            f'format = 1\n[network]\ntntp = "{(DESIGN / "sioux_falls" / instance).as_posix()}.txt"\n'
            'link_columns = { unit_cost = "max(cost, 1)", candidate = "cost > 0", cost = "free_flow_time" }\n'
            f'[congestion]\n[economy]\nmodel = "fixed-trips"\ntrips = "{tntp_stem("SiouxFalls")}_trips.tntp"\n'
            '[investment]\nunit = "link"\ngamma = 0\nbudget = 0\n',
            encoding="utf-8",
        )
        problem = netplan.PlanningProblem(case := netplan.load_case(path))
        new = problem.unit_cost > 1
        case = case.with_settings({"budget": budget_pct / 100 * problem.unit_cost[new].sum()})
    return case, pd.DataFrame({"project": problem.ids[new], "id": problem.ids[new], "quality": 2})


def sioux_falls() -> None:
    print("instance, budget %, known, ours, bound, by ranking, proven, sets allowed, solved, bounds, seconds")
    rows = []
    for known in pd.read_csv(DESIGN / "best_known.csv").itertuples():
        case, projects = design_case(known.instance, known.budget_pct)
        seconds, found = timed(lambda: netplan.select(case, projects))
        gains = np.array([found.welfare_gain_pct, found.bound_pct, found.ranking["welfare_gain_pct"]])
        ours, bound, ranked = found.total_cost / 1000 * (100 + gains[0]) / (100 + gains)
        counts = found.search.allowed_sets, found.search.solved_sets, found.search.bounds
        print(
            f"{known.instance}, {known.budget_pct}, {known.total_cost_thousands:.3f}, {ours:.3f}, {bound:.3f}, "
            f"{ranked:.3f}, {found.proven}, {', '.join(map(str, counts))}, {seconds:.1f}",
            flush=True,
        )
        # Some published values have one decimal.
        margin = 0.05 if known.status == "best published" else 1e-3
        off = ours - known.total_cost_thousands
        rows.append(
            (len(projects), known.budget_pct, off <= margin, off < -margin, found.proven, ranked / ours, seconds)
        )
    table = pd.DataFrame(rows, columns=["links", "budget", "met", "beaten", "proven", "ranking", "seconds"])
    totals = dict.fromkeys(("met", "beaten", "proven"), "sum") | {
        "ranking": ["mean", "max"],
        "seconds": ["median", "max"],
    }
    print(table.groupby(["links", "budget"]).agg(totals).round(3).to_string())


def random_corridors(case: netplan.Case, count: int, seed: int = 0) -> pd.DataFrame:
    """Each raises the districts on the way between two near places to a quality of 3 to 8, at an uncertain price."""
    rng, network, problem = np.random.default_rng(seed), study_of(case).network_for(), netplan.PlanningProblem(case)
    (graph, link), sites, costs = network.graph.to_igraph(), network.graph.sites, case.path_costs().to_numpy()
    tables = list[pd.DataFrame]()
    while len(tables) < count:
        start, quality = rng.integers(len(sites)), rng.uniform(3, 8)
        end = np.argsort(costs[start])[rng.integers(5, 60)]
        units = np.unique(network.node_region[graph.get_shortest_path(sites[start], sites[end], network.cost[link])])
        if len(units := units[(units >= 0) & (problem.lower[units] < quality)]):
            price = rng.lognormal(0, 0.2) * problem.unit_cost[units] * (quality - problem.lower[units])
            tables.append(
                pd.DataFrame(
                    {"project": f"P{len(tables)}", "id": problem.ids[units], "quality": quality, "cost": price}
                )
            )
    return pd.concat(tables, ignore_index=True)


def germany() -> None:
    case = netplan.load_case(SURVEYED)
    netplan.optimize(case, search=0)
    yardstick, projects = timed(lambda: netplan.optimize(case))[0], random_corridors(case, 200)
    for seed in range(3):
        seconds, found = timed(lambda: netplan.select(case, projects, seed=seed))
        print(
            f"200 projects, seed {seed}: {len(found.chosen)} chosen, for {found.welfare_gain_pct:.3f}% against "
            f"{found.ranking['welfare_gain_pct']:.3f}% by ranking; starts {np.round(found.search.runs, 3)}; "
            f"{found.search.solved_sets:,} sets in {seconds:.0f} s, or {seconds / yardstick:.1f} runs of optimize",
            flush=True,
        )


def main() -> None:
    begin()
    for name, part in (("germany", germany), ("sioux-falls", sioux_falls)):
        if name in sys.argv[1:] or not sys.argv[1:]:
            part()


if __name__ == "__main__":
    main()
