"""Welfare plus gradient on the surveyed roads, against igraph's distances and against finite differences."""

import tempfile
from typing import Any

import numpy as np

import netplan
from benchmarks.common import SURVEYED, begin, igraph_distances, in_a_new_process, median_times, timed, varied_plans
from netplan.case.case import study_of
from netplan.runtime.threads import using_cores
from spatial.fast_path import gradient_to_load
from tests.support import direct


def finite_differences(case: netplan.Case, quality: Any) -> Any:
    """igraph, a plain fixed point from the last equilibrium, and one forward difference for each region."""
    welfare, economy = study_of(case).welfare("igraph"), case.economy

    def solve(at: Any, start: Any = None) -> Any:
        iceberg = 1 + welfare.router.route(welfare.instrument.link_costs(at)).costs
        return direct.solve_trade(
            economy.productivity, economy.land, 1.0, iceberg, economy.sigma, economy.alpha, economy.epsilon, start=start
        )

    value, *start = solve(quality)
    return np.array([(solve(quality + 1e-5 * axis, start)[0] - value) / 1e-5 for axis in np.eye(len(quality))])


def profile(case: netplan.Case, plans: list[Any]) -> dict[str, float]:
    welfare, equilibrium, rows = study_of(case).welfare(), None, []
    with using_cores(1):
        for quality in plans:
            forward, routes = timed(lambda: welfare.router.route(welfare.instrument.link_costs(quality)))
            solving, equilibrium = timed(lambda: case.economy.solve(routes.found, equilibrium))
            adjoint, weights = timed(lambda: gradient_to_load(equilibrium, True))
            rows.append([forward, solving, adjoint, timed(lambda: routes.load(weights))[0]])
    return dict(zip(("path costs", "equilibrium", "adjoint", "loading links"), np.median(rows, 0), strict=True))


def whole_run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        netplan.optimize(netplan.load_case(SURVEYED), workers=1).save(folder)


def main() -> None:
    begin()
    case = netplan.load_case(SURVEYED)
    problem = netplan.PlanningProblem(case)
    plans = varied_plans(problem, 40)
    times = median_times(
        {"igraph": igraph_distances(case), "ours": lambda: [problem.value_and_gradient(plan) for plan in plans]}, 25
    )
    ours = times["ours"] / len(plans)
    print(f"igraph's distances alone: {times['igraph'] * 1e3:.1f} ms")
    print(f"Welfare plus gradient: {ours * 1e3:.2f} ms, {times['igraph'] / ours:.1f} times as fast")
    print("  " + ", ".join(f"{name} {seconds * 1e3:.2f} ms" for name, seconds in profile(case, plans * 10).items()))

    value, gradient = problem.value_and_gradient(plans[0])
    reference = netplan.PlanningProblem(case, router="igraph").value_and_gradient(plans[0])
    print(
        f"Relative gap to the reference router: value {abs(value / reference[0] - 1):.0e}, gradient "
        f"{np.abs(gradient / reference[1] - 1).max():.0e}"
    )
    seconds, differences = timed(lambda: finite_differences(case, plans[0]))
    print(
        f"Finite differences: {seconds:.1f} s, {seconds / ours:,.0f} times as long; gradient gap "
        f"{np.abs(differences - gradient).max() / gradient.max():.0e}"
    )
    print(f"Peak memory of a default run in one process, with its report: {in_a_new_process(whole_run)[1]:.0f} MB")


if __name__ == "__main__":
    main()
