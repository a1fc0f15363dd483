import dataclasses
import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import netplan
from netplan.network.hierarchy import HierarchyRouter
from netplan.planner import local
from tests.support import direct
from tests.support.samples import CITY, SPILLOVERS, TRADE, grid_case, grid_tables


def test_on_the_papers_grid_the_centre_gets_the_most():
    plan = netplan.optimize(grid_case(), search=2)
    assert plan.quality.idxmax() == "05"
    assert plan.quality[["01", "03", "07", "09"]].max() < plan.quality[["02", "04", "06", "08"]].max()
    assert plan.spent == pytest.approx(18) and plan.converged


@pytest.mark.parametrize(
    ("economy", "cost"), [(TRADE, 0.1), ({"model": "helpman", "sigma": 4, "mu": 0.66}, 80), (CITY | SPILLOVERS, 6)]
)
@pytest.mark.parametrize("unit", ["region", "link"])
def test_a_plan_keeps_its_limits_and_no_transfer_improves_it(economy, cost, unit, each_ipopt):
    regions, nodes, links = grid_tables(4, seed=5, cost=cost)
    units, rng = regions if unit == "region" else links, np.random.default_rng(0)
    units["unit_cost"], units["max_quality"] = rng.uniform(1e6, 3e6, len(units)), rng.choice([1, 2, 9], len(units))
    units["old"] = np.minimum(rng.choice([1, 1, 1.9], len(units)), units["max_quality"])
    investment = {"unit": unit, "gamma": 0.84, "budget": 3e7, "inherited": "old"}
    case = netplan.make_case(
        regions, nodes=nodes, links=links, economy=economy, investment=investment, networks={"old": {"quality": "old"}}
    )
    plan, problem = netplan.optimize(case, search=0), netplan.PlanningProblem(case)
    quality = plan.quality.to_numpy()
    assert (quality >= units["old"]).all() and (quality <= units["max_quality"]).all()
    assert units["unit_cost"] @ (quality - 1) == pytest.approx(3e7, rel=1e-12)
    value = (
        np.array([direct.central_difference(problem.value, quality, axis) for axis in np.eye(len(units))])
        / units["unit_cost"]
    )
    assert value[quality < units["max_quality"]].max() <= value[quality > units["old"]].min() * (1 + 1e-4)
    assert plan.table["marginal_value"].to_numpy() == pytest.approx(
        (100 + plan.welfare_gain_pct) * value, rel=1e-4, abs=1e-13
    )
    assert netplan.evaluate(case, plan.quality).welfare_gain_pct == pytest.approx(plan.welfare_gain_pct, abs=1e-9)


def test_the_value_of_budget_is_the_slope_of_the_optimum():
    gains = [netplan.optimize(grid_case(seed=1, budget=budget), search=0) for budget in (9.99, 10, 10.01)]
    assert gains[1].budget_value_pp == pytest.approx(
        (gains[2].welfare_gain_pct - gains[0].welfare_gain_pct) / 0.02, rel=1e-4
    )


@pytest.mark.parametrize(("budget", "cap", "expected"), [(0, 5, 1), (100, 2, 2), (9, 2, 2), (5, 1, 1)])
def test_budgets_that_leave_no_choice(budget, cap, expected):
    plan = netplan.optimize(
        grid_case(seed=1, budget=budget, settings={"regions.columns": {"max_quality": cap}}), search=1
    )
    assert plan.quality.to_numpy() == pytest.approx(expected) and plan.converged


@pytest.mark.parametrize(
    ("seed", "unit", "gamma"),
    [(1, "region", 1.6), (2, "region", 2.5), (3, "link", 1.6), (7, "link", 2.5), (10, "link", 1.0)],
)
def test_the_search_finds_what_enumeration_finds(seed, unit, gamma):
    case = grid_case(2, seed, cost=1.0, unit=unit, gamma=gamma, budget=6)
    problem = netplan.PlanningProblem(case)
    plans = [
        1 + 6 * np.array([*shares, 24 - sum(shares)]) / 24
        for shares in itertools.product(range(25), repeat=3)
        if sum(shares) <= 24
    ]
    best = max(plans, key=problem.value)
    refined = minimize(
        lambda x: -problem.value(x),
        best,
        bounds=[(1, 7)] * 4,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 10},
        tol=1e-13,
    )
    plan = netplan.optimize(case)
    assert np.log1p(plan.welfare_gain_pct / 100) >= max(problem.value(best), -refined.fun) - 1e-9
    assert plan.quality.to_numpy() == pytest.approx(best, abs=0.3)


def test_the_search_beats_a_single_start_without_coordinates():
    regions, nodes, links = grid_tables(6, seed=2)
    case = netplan.make_case(
        regions,
        nodes=nodes[["id", "region"]],
        links=links,
        economy=TRADE,
        investment={"unit": "link", "gamma": 1.2, "budget": 100},
    )
    plan = netplan.optimize(case, search=3)
    assert plan.search.single_start_gain_pct == pytest.approx(netplan.optimize(case, search=0).welfare_gain_pct)
    assert plan.welfare_gain_pct > plan.search.single_start_gain_pct + 0.05
    assert plan.welfare_gain_pct >= max(plan.search.run_gains_pct) - 1e-6


def test_a_seed_gives_the_same_plan_for_any_number_of_workers():
    case = grid_case(5, seed=2, gamma=1.3)
    one, three, other = (
        netplan.optimize(case, search=3, seed=seed, workers=workers) for seed, workers in ((4, 1), (4, 3), (5, 1))
    )
    assert one.quality.equals(three.quality) and one.search == three.search
    assert one.search.run_gains_pct != other.search.run_gains_pct


def test_both_routers_give_the_same_plan():
    fast, reference = (
        netplan.optimize(grid_case(4, seed=2), search=0, router=router) for router in ("hierarchy", "igraph")
    )
    assert fast.quality.to_numpy() == pytest.approx(reference.quality.to_numpy(), rel=1e-5)


def test_a_candidate_is_built_where_it_helps_and_nowhere_else():
    regions, nodes, links = grid_tables(3, seed=1, cost=0.3)
    links.loc[12], links.loc[13] = ["n01", "n09", 0.05], ["n01", "n02", 9.0]
    investment = {"unit": "link", "gamma": 1, "budget": 5}
    case = netplan.make_case(
        regions, nodes=nodes, links=links.assign(candidate=links.index >= 12), economy=TRADE, investment=investment
    )
    assert case.path_costs().to_numpy() == pytest.approx(grid_case(3, seed=1, cost=0.3).path_costs().to_numpy())
    for rounds in (0, 2):
        plan = netplan.optimize(case, search=rounds)
        assert plan.links["cost"].iloc[12] == pytest.approx(0.05 / (plan.quality.iloc[12] - 1))
        assert plan.links["flow"].iloc[12] > 0
        assert plan.quality.iloc[13] == 1 and plan.links["cost"].iloc[13] == np.inf


def test_a_router_that_disagrees_with_igraph_is_an_error(monkeypatch):
    case, route = grid_case(seed=1), HierarchyRouter.route
    monkeypatch.setattr(HierarchyRouter, "route", lambda self, costs: route(self, costs * (1 + 1e-7)))
    with pytest.raises(netplan.ConvergenceError, match="disagrees with igraph"):
        netplan.optimize(case, search=0)


def test_a_plan_that_is_no_optimum_is_an_error_whatever_ipopt_says(monkeypatch):
    monkeypatch.setattr(local, "polish", lambda evaluate, budget, _: evaluate(local.even_spread(budget)))
    with pytest.raises(netplan.ConvergenceError, match="KKT residual"):
        netplan.optimize(grid_case(seed=1), search=0)


@pytest.mark.parametrize("stage", ["Single start", "Independent runs", "Recombining", "Finishing with IPOPT"])
def test_an_interruption_leaves_an_affordable_unfinished_plan(stage):
    def interrupt(progress):
        if progress.stage == stage and progress.done:
            raise KeyboardInterrupt

    with pytest.raises(netplan.Interrupted) as caught:
        netplan.optimize(grid_case(seed=1, inherited=True), search=2, progress=interrupt)
    plan = caught.value.result
    assert not plan.finished and not plan.converged
    assert plan.spent <= plan.budget * (1 + 1e-9) and (plan.quality >= plan.table["lower_bound"]).all()
    if stage != "Single start":
        assert plan.welfare_gain_pct >= plan.search.single_start_gain_pct - 1e-10


def test_results_are_frozen_and_the_library_is_silent(capfd):
    plan = netplan.optimize(grid_case(seed=1), search=1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.welfare_gain_pct = 0
    assert capfd.readouterr() == ("", "")
