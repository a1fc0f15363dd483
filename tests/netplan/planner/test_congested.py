"""The contract of every economy under congestion, and the planner on top of it."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import netplan
from netplan.case.case import study_of
from netplan.planner.budget import Budget
from netplan.planner.congested.band import Band
from netplan.planner.congested.climbing import Point, climb
from tests.support import direct
from tests.support.samples import needs_reference
from tests.support.traffic import ECONOMIES, arcs_of, braess, congested_case, tntp_case, trips_case, wardrop

each_economy = pytest.mark.parametrize("kind", ECONOMIES)


def some_plan(case, seed=0):
    return 1 + np.random.default_rng(seed).random(len(netplan.PlanningProblem(case).ids))


@each_economy
def test_traffic_and_the_economy_are_each_in_equilibrium_with_the_other(kind):
    case = congested_case(kind, congestion={"trips_per_flow": 1.1})
    result = netplan.assign(case, some_plan(case))
    trips = 1.1 * case.economy.solve(result.path_costs.to_numpy()).flows()
    assert np.abs(wardrop(arcs_of(result.links), "n" + case.sites, trips)).max() < 1e-8
    assert result.links["volume_over_capacity"].max() > 0.8


@each_economy
def test_the_data_is_an_equilibrium_at_the_congested_costs(kind):
    summary = netplan.calibrate(congested_case(kind)).summary()
    assert summary["max_relative_error"] < 1e-8
    assert summary["relative_gap"] < 1e-10


@each_economy
@pytest.mark.parametrize(("unit", "gamma"), [("region", 0.5), ("link", 0)])
def test_the_gradient_matches_central_differences(kind, unit, gamma):
    case = congested_case(kind, congestion={"capacity_elasticity": 0.8, "trips_per_flow": 1.2}, unit=unit, gamma=gamma)
    problem, plan = netplan.PlanningProblem(case), some_plan(case)
    gradient = problem.value_and_gradient(plan)[1]
    for direction in np.random.default_rng(1).normal(0.5, 1, (2, len(plan))):
        slope = direct.central_difference(problem.value, plan, direction, 1e-4)
        assert gradient @ direction == pytest.approx(slope, rel=1e-5, abs=1e-8)


@each_economy
def test_the_band_has_its_own_exact_gradient_and_closes_on_the_true_one(kind):
    case = congested_case(kind)
    welfare, plan = study_of(case).congested(), some_plan(case)
    band, direction = Band(welfare, plan), np.random.default_rng(2).normal(0.5, 1, len(plan))
    slope = direct.central_difference(lambda at: band.at(0.1, at, 0).value, plan, direction, 1e-4)
    assert band.at(0.1, plan, 0).gradient @ direction == pytest.approx(slope, rel=1e-5)
    exact = welfare.at(plan).gradient
    assert band.at(1e-4, plan, 0).gradient == pytest.approx(exact, abs=1e-4 * np.abs(exact).max())


@each_economy
def test_b_of_0_is_free_flow(kind):
    case = congested_case(kind, congestion={"b": 0})
    free, plan = case.with_settings({"congestion": None}), some_plan(case)
    ours, theirs = (netplan.evaluate(each, plan) for each in (case, free))
    assert ours.welfare_gain_pct == pytest.approx(theirs.welfare_gain_pct, rel=1e-9)
    assert ours.table["marginal_value"].to_numpy() == pytest.approx(theirs.table["marginal_value"], rel=1e-7)
    assert ours.links["flow"].to_numpy() == pytest.approx(theirs.links["flow"], rel=1e-8)
    ours, theirs = (netplan.optimize(each, search=0) for each in (case, free))
    assert ours.welfare_gain_pct == pytest.approx(theirs.welfare_gain_pct, rel=1e-8)
    assert ours.relative_gap < 1e-10
    assert "relative_gap" not in theirs.summary()


@each_economy
def test_no_nearby_plan_is_better_and_the_gain_is_the_true_one(kind):
    case = congested_case(kind, load=1)
    plan, problem = netplan.optimize(case, search=0), netplan.PlanningProblem(case)
    best = problem.value(plan.quality)
    assert plan.kkt_residual <= 1e-5
    assert plan.band == 0.01
    assert plan.spent == pytest.approx(plan.budget)
    assert plan.welfare_gain_pct == pytest.approx(100 * np.expm1(best), rel=1e-8)
    for other in 1 + plan.budget * np.random.default_rng(3).dirichlet(np.ones(len(problem.ids)), 5):
        assert problem.value(0.9 * plan.quality + 0.1 * other) < best


def test_the_plan_and_its_bound_on_two_parallel_roads():
    """Their costs are 1 + x / q and 2 + x / 2q, so both equilibria are known in closed form."""
    road = {"from": "a", "to": "b", "oneway": True, "power": 1, "capacity": 1}
    links = [road | {"cost": 1, "b": 1, "unit_cost": 4}, road | {"cost": 2, "b": 0.25, "unit_cost": 1}]
    plan = netplan.optimize(trips_case(links, {("a", "b"): 10}, gamma=0, budget=4))
    first = np.linspace(1, 2, 20_001)
    one, two = first, 2 * (5 - 4 * (first - 1))
    selfish = 10 * (10 + one + 2 * two) / (one + two)
    x = (20 + two) * one / (2 * (one + two))
    directed = x * (1 + x / one) + (10 - x) * (2 + (10 - x) / two)
    assert plan.total_cost == pytest.approx(selfish.min(), rel=1e-6)
    assert plan.total_cost_bound == pytest.approx(directed.min(), rel=1e-6)
    assert directed.min() < selfish.min()


@pytest.mark.parametrize("change", [{"gamma": 0.2}, {"gamma": 0, "congestion": {"capacity_elasticity": 1.5}}])
def test_no_bound_is_claimed_where_the_cost_is_not_convex(change):
    assert "bound_pct" not in netplan.optimize(congested_case("fixed-trips", **change), search=0).summary()


def test_money_is_kept_from_a_road_that_does_harm():
    plan = netplan.optimize(braess(gamma=0, budget=0.2))
    assert plan.quality["bc"] == 1
    assert plan.total_cost < 498


def test_a_candidate_is_built_for_its_capacity_alone():
    road = {"from": "a", "to": "b", "cost": 1, "capacity": 1}
    links = [road | {"candidate": False, "unit_cost": 5}, road | {"candidate": True, "unit_cost": 1}]
    plan = netplan.optimize(trips_case(links, {("a", "b"): 4}, gamma=0, budget=1))
    assert plan.quality.tolist() == pytest.approx([1, 2])
    assert plan.total_cost == pytest.approx(4 * (1 + 0.15 * 16))
    with pytest.raises(netplan.InputError, match=r"never congests.*a-b#2"):
        netplan.optimize(trips_case([links[0], links[1] | {"capacity": None}], {("a", "b"): 4}, gamma=0, budget=1))


def test_the_search_is_never_below_one_start_and_ignores_the_workers():
    case = congested_case("fixed-trips", 4, unit="link", gamma=0.8)
    alone, shared = (netplan.optimize(case, search=2, workers=workers) for workers in (1, 2))
    assert alone.quality.equals(shared.quality)
    assert len(alone.search.run_gains_pct) == 2
    assert alone.welfare_gain_pct >= netplan.optimize(case, search=0).welfare_gain_pct - 1e-9


@pytest.mark.parametrize(("stage", "done"), [("Independent runs", 2), ("Finishing", 1)])
def test_an_interruption_keeps_a_run_that_beats_the_single_start(stage, done):
    def interrupt(progress):
        if progress.stage == stage and progress.done >= done:
            raise KeyboardInterrupt

    with pytest.raises(netplan.Interrupted) as caught:
        netplan.optimize(congested_case("krugman-redding", unit="link"), search=2, progress=interrupt)
    plan = caught.value.result
    assert plan.welfare_gain_pct > plan.search.single_start_gain_pct + 0.01
    assert plan.welfare_gain_pct == pytest.approx(max(plan.search.run_gains_pct), abs=1e-6)


def test_a_run_that_fails_is_an_error_that_points_to_the_single_start(monkeypatch):
    def stall(*_):
        raise netplan.ConvergenceError("The traffic stalled.")

    monkeypatch.setattr("netplan.planner.congested.search._run", stall)
    with pytest.raises(netplan.ConvergenceError, match=r"The traffic stalled\. .* try --search 0"):
        netplan.optimize(congested_case("fixed-trips"), search=1)


@pytest.mark.parametrize("seed", range(8))
def test_climbing_and_the_best_corner_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    budget = Budget(rng.choice([3.0, 300.0]), rng.lognormal(size=12), np.ones(12), rng.choice([1, 1.2, 5, np.inf], 12))
    shape, peak = rng.normal(size=(20, 12)), rng.normal(2, 1, 12)

    def objective(quality, _=0):
        return Point(quality, -np.sum((shape @ (quality - peak)) ** 2), -2 * shape.T @ shape @ (quality - peak), 1e-12)

    bounds = list(zip(budget.lower, budget.upper, strict=True))
    limit = {"type": "ineq", "fun": lambda quality: budget.total - budget.spent(quality)}
    theirs = minimize(lambda q: -objective(q).value, budget.lower, bounds=bounds, constraints=limit, tol=1e-12)
    assert climb(objective, budget, np.zeros(12), budget.lower, 1e-7).quality == pytest.approx(theirs.x, abs=1e-4)
    corner = linprog(-shape[0], [budget.unit_cost], [budget.total + budget.unit_cost.sum()], bounds=bounds)
    assert budget.best_corner(shape[0]) == pytest.approx(corner.x)


@needs_reference
@pytest.mark.parametrize(
    ("name", "share", "most", "bound"), [("SiouxFalls", 0.1, 62.21, 61.069), ("Anaheim", 0.05, 91.38, 91.078)]
)
def test_capacity_plans_on_the_standard_networks(name, share, most, bound, tmp_path):
    investment = '[investment]\nunit = "link"\ngamma = 0\nbudget = 1\n'
    case = netplan.load_case(tntp_case(tmp_path, name, 'unit_cost = "length * capacity"', investment))
    case = case.with_settings({"budget": share * netplan.PlanningProblem(case).unit_cost.sum()})
    plan, base = netplan.optimize(case, search=0), netplan.assign(case).total_cost
    assert 100 * plan.total_cost / base <= most
    assert 100 * plan.total_cost_bound / base == pytest.approx(bound, abs=1e-3)


class Visits(netplan.Economy):
    """As the release allowed: it has no `flows_gradient`."""

    def solve(self, costs, start=None, tolerance=1e-12):
        return Visited(50 * np.exp(-0.1 * costs))


@dataclass
class Visited(netplan.Equilibrium):
    visits: np.ndarray
    residual = 0.0

    @property
    def log_objective(self):
        return np.log(self.visits.sum())

    def table(self):
        return {"visits": self.visits.sum(1)}

    def flows(self):
        return self.visits

    def gradient(self, two_way=False):
        return -0.1 * self.visits / self.visits.sum()


def test_an_economy_of_ones_own_is_told_what_to_add_and_then_works(monkeypatch):
    case = congested_case("fixed-trips").with_economy(Visits())
    assert netplan.assign(case).relative_gap < 1e-10
    with pytest.raises(netplan.InputError, match=r"Visited must say.*`flows_gradient\(weights\)`"):
        netplan.optimize(case, search=0)
    monkeypatch.setattr(Visited, "flows_gradient", lambda self, weights: -0.1 * weights * self.visits)
    problem, plan = netplan.PlanningProblem(case), some_plan(case)
    slope = direct.central_difference(problem.value, plan, plan, 1e-4)
    assert problem.value_and_gradient(plan)[1] @ plan == pytest.approx(slope, rel=1e-6)
    assert netplan.optimize(case, search=0).converged
