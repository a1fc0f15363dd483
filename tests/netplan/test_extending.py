"""A new supply and a new instrument need only the chooser in `case/supplies.py`. CONTRIBUTING.md quotes these two."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import netplan
from netplan.case import supplies
from netplan.network.graph import Graph, Router, Routes
from netplan.network.supply.interface import Links, Outcome, Supply, solved
from netplan.planner.instrument import Instrument
from spatial import Equilibrium
from tests.support.direct import central_difference
from tests.support.samples import grid_case
from tests.support.traffic import congested_case

FERRY_SHARE = 0.25
FERRY_COST = 0.3
TERMS = {"income": 60, "discount_rate": 0.04, "years": 20}


@dataclass(frozen=True)
class RoadsAndFerry(Supply):
    """A fixed share of all traffic takes a ferry, which costs the same between any two places."""

    graph: Graph
    router: Router

    method = "A share of the traffic takes a ferry."

    def empty_costs(self, links):
        return mixed(self.router.route(links.cost).costs)

    def solve(self, links, economy, start=None, tolerance=None):
        routes = self.router.route(links.cost)
        return FerryOutcome(links, routes, solved(economy, mixed(routes.costs)))


@dataclass(frozen=True)
class FerryOutcome(Outcome):
    links: Links
    routes: Routes
    equilibrium: Equilibrium

    @property
    def costs(self):
        return mixed(self.routes.costs)

    def on_links(self, weights):
        return (1 - FERRY_SHARE) * self.routes.load(weights)


def mixed(road_costs):
    ferry_costs = FERRY_COST * (1 - np.eye(len(road_costs)))
    return (1 - FERRY_SHARE) * road_costs + FERRY_SHARE * ferry_costs


class Resurfacing(Instrument):
    """Each step of quality halves what is left of a link's cost."""

    def __init__(self, network):
        self.cost = network.cost
        self.ends = np.tile(np.arange(len(network.cost)), (2, 1))
        self.absent = np.zeros(len(network.cost))

    def links(self, quality):
        return Links(self.cost * 0.5 ** (quality - 1))

    def pull_back(self, quality, by_link):
        return by_link.cost * self.links(quality).cost * np.log(0.5)


def use_ferry(monkeypatch):
    monkeypatch.setattr(supplies, "supply_for", lambda network, *_: RoadsAndFerry(network.graph, network.router()))


def use_resurfacing(monkeypatch):
    monkeypatch.setattr(supplies, "instrument_for", lambda network, *_: Resurfacing(network))


def link_case():
    return grid_case(seed=1, unit="link", settings={"appraisal": TERMS})


@pytest.fixture
def toy_case(monkeypatch):
    use_ferry(monkeypatch)
    use_resurfacing(monkeypatch)
    return link_case()


def some_plan(case):
    return 1 + np.random.default_rng(0).random(len(netplan.PlanningProblem(case).ids))


def direct_costs(links):
    """The toy supply's path costs on a table of links, by Floyd and Warshall."""
    nodes = sorted({*links["from"], *links["to"]})
    costs = np.where(np.eye(len(nodes)), 0.0, np.inf)
    for tail, head, cost in links[["from", "to", "cost"]].itertuples(index=False):
        costs[nodes.index(tail), nodes.index(head)] = costs[nodes.index(head), nodes.index(tail)] = cost
    for via in range(len(nodes)):
        costs = np.minimum(costs, costs[:, [via]] + costs[[via]])
    return mixed(costs)


def test_the_economy_is_calibrated_on_the_new_supply(toy_case):
    unimproved = netplan.evaluate(toy_case)
    np.testing.assert_allclose(toy_case.path_costs(), direct_costs(unimproved.links))
    assert max(netplan.calibrate(toy_case).fit.values()) < 1e-9


def test_evaluate_works_on_a_new_supply_and_instrument(toy_case, tmp_path):
    plan = some_plan(toy_case)
    result = netplan.evaluate(toy_case, plan)
    np.testing.assert_allclose(result.links["cost"], result.links["base_cost"] * 0.5 ** (plan - 1))

    before = toy_case.economy.solve(toy_case.path_costs().to_numpy())
    after = toy_case.economy.solve(direct_costs(result.links))
    gain = np.expm1(after.log_objective - before.log_objective)
    assert result.welfare_gain_pct == pytest.approx(100 * gain)
    assert result.appraisal.benefit == pytest.approx(TERMS["income"] * gain)
    assert RoadsAndFerry.method in (result.save(tmp_path) / "report.html").read_text()


def test_rank_works_on_a_new_supply_and_instrument(toy_case, tmp_path):
    plan = some_plan(toy_case)
    ranking = netplan.rank(toy_case, plan)
    ids = ranking.start.quality.index
    for link in ranking.table.index[[0, -1]]:
        step = 1e-5 * (ids == link)
        rise = (
            netplan.evaluate(toy_case, plan + step).welfare_gain_pct
            - netplan.evaluate(toy_case, plan - step).welfare_gain_pct
        )
        assert ranking.table.loc[link, "marginal_value"] == pytest.approx(rise / 2e-5, rel=1e-5)
    assert (ranking.save(tmp_path) / "map.png").exists()


def test_a_new_instrument_works_on_congested_roads(monkeypatch):
    use_resurfacing(monkeypatch)
    case = congested_case("fixed-trips", unit="link")
    problem = netplan.PlanningProblem(case)
    plan = some_plan(case)
    direction = np.random.default_rng(1).normal(size=len(plan))
    _, gradient = problem.value_and_gradient(plan)
    assert gradient @ direction == pytest.approx(central_difference(problem.value, plan, direction, 1e-4), rel=1e-4)


@pytest.mark.parametrize("use", [use_ferry, use_resurfacing])
def test_optimize_says_that_it_has_no_search_for_them(use, monkeypatch):
    use(monkeypatch)
    with pytest.raises(netplan.InputError, match="There is no search for the best plan with"):
        netplan.optimize(link_case(), search=0)


def test_contributing_quotes_these_examples():
    guide = (Path(__file__).parents[2] / "CONTRIBUTING.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", guide, flags=re.DOTALL)
    tested = {line.strip() for line in Path(__file__).read_text(encoding="utf-8").splitlines()}
    assert len(examples) == 2
    assert {line.strip() for example in examples for line in example.splitlines()} <= tested
