"""The assignment against scipy's shortest paths, and against answers that are known."""

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.network.graph import Graph
from netplan.network.traffic.assignment import Assignment
from netplan.network.traffic.bushes import Arcs
from netplan.network.traffic.delays import Delays
from netplan.network.traffic.settling import settle
from tests.support.samples import needs_reference
from tests.support.traffic import arcs_of, braess, tntp_case, trips_case, wardrop


def awkward_network(seed):
    """A ring, so that every trip has a route, and links at random: parallel, one-way, constant, free and loops."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 16))
    extra, terminals = rng.integers(size + 2, size=(3 * size, 2)), np.array([size, size + 1])
    ring = np.column_stack([np.arange(size), np.roll(np.arange(size), 1)])
    tail, head = np.vstack([ring, [[size, 0], [size + 1, 1]], extra]).T
    oneway = (np.arange(len(tail)) >= size + 2) & (rng.random(len(tail)) < 0.5)
    graph = Graph(size + 2, tail, head, oneway, rng.integers(size + 2, size=6), terminals)
    count = len(graph.arcs()[1])
    free = rng.integers(0, 4, count) * rng.choice([1.0, 1.37], count)
    delays = Delays(
        free, free * rng.choice([0, 0.15, 2], count), rng.uniform(1, 9, count), rng.choice([0, 0.5, 1, 4, 6.3], count)
    )
    return graph, delays, rng.integers(0, 2, (6, 6)) * rng.uniform(0, 5, (6, 6))


def measured(graph, traffic, trips):
    tail, head = graph.arcs()[0].T
    arcs = pd.DataFrame({"from": tail, "to": head, "flow": traffic.flow, "cost": traffic.delays.cost(traffic.flow)})
    return wardrop(arcs, graph.sites, trips, graph.terminals)


@pytest.mark.parametrize("seed", range(40))
def test_awkward_networks_reach_wardrops_conditions_cold_and_warm(seed):
    graph, delays, trips = awkward_network(seed)
    traffic = Assignment(Arcs.of(graph), delays)
    traffic.solve(trips, 1e-11)
    assert np.abs(measured(graph, traffic, trips)).max() < 2e-11

    closing = (np.arange(len(delays.free)) % 5 == 0) & graph.oneway[graph.arcs()[1]]
    other = delays._replace(free=np.where(closing, np.inf, delays.free[::-1]))
    before = traffic.flow.copy()
    cold = Assignment(Arcs.of(graph), other)
    warm = traffic.copy()
    warm.change(other)
    for each in (warm, cold):
        each.solve(trips.T.copy(), 1e-11)
    assert np.abs(measured(graph, warm, trips.T)).max() < 2e-11
    assert not warm.flow[closing].any()
    assert other.beckmann(warm.flow) == pytest.approx(other.beckmann(cold.flow), rel=1e-10)
    assert np.array_equal(traffic.flow, before)


def test_braess_paradox():
    built = netplan.assign(braess())
    assert built.total_cost == pytest.approx(552)
    assert built.links["flow"].tolist() == pytest.approx([4, 2, 2, 4, 2])
    case = braess(gamma=0, budget=1)
    assert netplan.assign(case).total_cost == pytest.approx(498)
    assert netplan.assign(case, [1, 1, 1, 1, 2]).total_cost == pytest.approx(552)


def test_each_direction_has_its_own_flow_and_cost():
    link = {"from": "a", "to": "b", "cost": 10, "fixed_cost": 1, "capacity": 100}
    case = trips_case([link], {("a", "b"): 100, ("b", "a"): 25}, {"trips_per_flow": 2, "b": 0.5, "power": 2})
    result = netplan.assign(case)
    row = result.links.iloc[0]
    assert row[["flow_forward", "flow_backward", "flow", "volume_over_capacity"]].tolist() == [200, 50, 250, 2]
    assert row[["cost_forward", "cost_backward", "cost", "delay"]].tolist() == pytest.approx([31, 12.25, 27.25, 4062.5])
    assert result.total_cost == pytest.approx(200 * 31 + 50 * 12.25)


def test_a_centroid_is_no_short_cut():
    links = [
        {"from": a, "to": b, "cost": cost, "capacity": 1}
        for a, b, cost in (("a", "z", 1), ("z", "b", 1), ("a", "b", 9))
    ]
    assert netplan.assign(trips_case(links, {("a", "b"): 5}, terminals="z")).links["flow"].tolist() == [0, 0, 5]


def test_a_loop_with_strong_feedback_settles():
    gains = np.geomspace(1, 300, 12)
    x, error = settle(lambda x: 3 - x - gains * np.sinh(x), np.zeros(12), 1e-11)
    assert error <= 1e-11
    assert x + gains * np.sinh(x) == pytest.approx(3)


@needs_reference
@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("SiouxFalls", 4231335.28710744),
        ("Anaheim", 1286032.17109603),
        ("Barcelona", 1265654.92203177),
        ("Winnipeg", 827911.494629965),
        ("ChicagoSketch", 17313018.7387478),
    ],
)
def test_the_published_equilibria(name, objective, tmp_path):
    columns = 'fixed_cost = "0.02 * toll + 0.04 * length"' if name == "ChicagoSketch" else ""
    case = netplan.load_case(tntp_case(tmp_path, name, columns))
    result = netplan.assign(case)
    terminals = case.sites if name in ("Anaheim", "Barcelona", "Winnipeg") else ()
    gap, imbalance = wardrop(arcs_of(result.links), case.sites, case.economy.trips, terminals)
    assert abs(gap) <= 1e-10
    assert imbalance < 1e-12
    assert result.relative_gap == pytest.approx(abs(gap), abs=1e-13)
    assert result.beckmann_objective == pytest.approx(objective, rel=1e-9)
