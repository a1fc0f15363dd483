"""Time and memory as cases grow, up to 3,000 regions on 100,000 nodes."""

import tempfile

import netplan
from benchmarks.common import begin, in_a_new_process, median_times, road_like_case, timed, varied_plans

SIZES = [(324, 2639), (972, 7917), (3240, 26_390), (3000, 100_000)]


def measure(n_regions: int, n_nodes: int) -> str:
    loading, case = timed(lambda: road_like_case(n_regions, n_nodes))
    problem = netplan.PlanningProblem(case)
    plans = varied_plans(problem, 4)
    each = (
        median_times({"all": lambda: [problem.value_and_gradient(plan) for plan in plans]}, 2 + 10_000 // n_regions)[
            "all"
        ]
        / 4
    )
    del problem
    seconds, plan = timed(lambda: netplan.optimize(case, search=0))
    with tempfile.TemporaryDirectory() as folder:
        plan.save(folder)
    return (
        f"{n_regions:,} regions, {n_nodes:,} nodes: set-up {loading:.1f} s; evaluation {each * 1e3:.1f} ms, "
        f"{each / n_regions**2 * 1e9:.0f} ns a pair; single start {seconds:.1f} s, {plan.search.evaluations} "
        "evaluations, "
        f"KKT {plan.kkt_residual:.0e}; estimate {case._memory_needed / 1e6:,.0f} MB"
    )


def main() -> None:
    begin(needs_reference=False)
    for size in SIZES:
        print("{}, peak {:,.0f} MB".format(*in_a_new_process(measure, *size)), flush=True)


if __name__ == "__main__":
    main()
