"""How good the default search is on several networks, and what it costs in calls of igraph's distances."""

import subprocess
import sys
import tempfile

import netplan
from benchmarks.common import SURVEYED, begin, igraph_distances, median_times, road_like_case, timed


def main() -> None:
    begin()
    surveyed = netplan.load_case(SURVEYED)
    free = dict.fromkeys(("networks", "investment.inherited"))
    by_link = {
        "investment.unit": "link",
        "investment.budget": 40_000,
        "network.link_columns": {"unit_cost": "length_km"},
    }
    cases = {
        "surveyed, constrained": (surveyed, 5),
        "surveyed, unconstrained": (surveyed.with_settings(free), 5),
        "surveyed, gamma 1.2 at 0.0012 per km": (surveyed.with_settings({"gamma": 1.2, "cost_per_km": 0.0012}), 2),
        "surveyed, by link": (surveyed.with_settings(free | by_link), 2),
        "bundled West Germany": (netplan.load_case("westgermany1974"), 2),
        "random roads": (road_like_case(150, 1500), 2),
    }
    for name, (case, seeds) in cases.items():
        plans = [netplan.optimize(case, seed=seed) for seed in range(seeds)]
        gains = ", ".join(f"{plan.welfare_gain_pct:.3f}" for plan in plans)
        print(
            f"{name}: single start {plans[0].search.single_start_gain_pct:.3f}; by seed {gains}; KKT at most "
            f"{max(plan.kkt_residual for plan in plans):.0e}",
            flush=True,
        )

    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "netplan", "optimize", str(SURVEYED), "--out", folder]
        for options in ([], ["--workers", "1"]):
            yardstick = median_times({"igraph": igraph_distances(surveyed)}, 20)["igraph"]
            seconds = timed(lambda: subprocess.run([*command, *options], check=True, capture_output=True))[0]
            print(
                f"The whole command {' '.join(options)}: {seconds:.1f} s, or {seconds / yardstick:.0f} "
                "calls of igraph's distances"
            )


if __name__ == "__main__":
    main()
