"""Both routers against networkx, and against each other."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from netplan.network import hierarchy
from netplan.network.contraction import contract
from netplan.network.dijkstra import DijkstraRouter
from netplan.network.graph import Graph
from netplan.network.hierarchy import HierarchyRouter
from netplan.network.ordering import TooDenseError
from netplan.runtime.threads import using_cores

ROUTERS = [DijkstraRouter, HierarchyRouter]


@st.composite
def awkward_graphs(draw):
    """With loops, parallel links, ties, free and closed links, shared sites, terminals and several components."""
    n_nodes = draw(st.integers(1, 12))
    node = st.integers(0, n_nodes - 1)
    one_way = st.booleans() if draw(st.booleans()) else st.just(False)
    links = draw(
        st.lists(
            st.tuples(node, node, one_way, st.sampled_from([0, 0, 1, 1, 2, 0.1, 0.3, np.inf])), min_size=1, max_size=30
        )
    )
    tail, head, oneway, costs = map(np.array, zip(*links, strict=True))
    sites, terminals = draw(st.lists(node, min_size=1, max_size=8)), sorted(draw(st.sets(node, max_size=5)))
    return Graph(n_nodes, tail, head, oneway, np.array(sites), np.array(terminals, int)), costs.astype(float)


def random_graph(seed, n_nodes, n_links, n_sites, one_way):
    rng = np.random.default_rng(seed)
    tail = rng.integers(n_nodes, size=n_links)
    head = (tail + rng.integers(1, 12, n_links)) % n_nodes
    oneway = rng.random(n_links) < one_way
    sites = rng.integers(n_nodes, size=n_sites)
    return Graph(n_nodes, tail, head, oneway, sites), rng.random(n_links)


def to_networkx(graph, costs, origin=None):
    """Without the links that leave a terminal, unless it is the origin."""
    network = nx.MultiDiGraph()
    network.add_nodes_from(range(graph.n_nodes))
    for link in np.flatnonzero(np.isfinite(costs)):
        ends = graph.tail[link], graph.head[link]
        for start, end in [ends] if graph.oneway[link] else [ends, ends[::-1]]:
            if start == origin or start not in graph.terminals:
                network.add_edge(start, end, link, weight=costs[link])
    return network


@pytest.mark.parametrize("router", ROUTERS)
@given(awkward_graphs())
def test_costs_match_networkx_and_each_pair_loads_one_least_cost_path(router, sample):
    graph, costs = sample
    routes = router(graph).route(costs)
    lengths = {a: nx.single_source_dijkstra_path_length(to_networkx(graph, costs, a), a) for a in graph.sites}
    assert_allclose(routes.costs, [[lengths[a].get(b, np.inf) for b in graph.sites] for a in graph.sites], rtol=1e-12)
    for (i, j), cost in np.ndenumerate(routes.costs):
        weights = np.zeros(routes.costs.shape)
        weights[i, j] = 1
        load = routes.load(weights)
        assert set(load) <= {0, 1}
        if np.isinf(cost) or graph.sites[i] == graph.sites[j]:
            assert not load.any()
        else:
            path = nx.shortest_path(
                to_networkx(graph, np.where(load > 0, costs, np.inf), graph.sites[i]), graph.sites[i], graph.sites[j]
            )
            assert len(path) - 1 == load.sum()
            assert costs[load > 0].sum() == pytest.approx(cost)


@pytest.mark.parametrize("router", ROUTERS)
@pytest.mark.parametrize("one_way", [0, 0.3])
def test_loads_match_networkx_paths(router, one_way):
    graph, costs = random_graph(1, 40, 110, 15, one_way)
    network = to_networkx(graph, costs)
    weights = np.random.default_rng(2).normal(size=(15, 15))
    expected = np.zeros(110)
    for (i, j), weight in np.ndenumerate(weights):
        for start, end in nx.utils.pairwise(
            nx.single_source_dijkstra_path(network, graph.sites[i]).get(graph.sites[j], [])
        ):
            expected[min(network[start][end], key=costs.__getitem__)] += weight
    assert_allclose(router(graph).route(costs).load(weights), expected, atol=1e-12)


@pytest.mark.parametrize("one_way", [0, 0.2])
@pytest.mark.parametrize(("n_sites", "n_terminals"), [(63, 0), (64, 0), (65, 0), (200, 0), (65, 65), (200, 120)])
def test_the_routers_agree_across_blocks_of_origins(n_sites, n_terminals, one_way):
    graph, costs = random_graph(n_sites, 400, 900, n_sites, one_way)
    graph = replace(graph, terminals=np.unique(graph.sites[:n_terminals]))
    weights = np.random.default_rng(3).normal(size=(n_sites, n_sites))
    router = HierarchyRouter(graph)
    fast, reference = router.route(costs), DijkstraRouter(graph).route(costs)
    router.route(costs[::-1])
    assert_allclose(fast.costs, reference.costs, rtol=1e-12)
    assert_allclose(fast.load(weights), reference.load(weights), atol=1e-9)


def test_threads_do_not_change_a_single_digit(monkeypatch):
    monkeypatch.setattr(hierarchy, "_ARC_VISITS_PER_SHARE", 1)
    graph, costs = random_graph(5, 600, 1500, 300, 0)
    router = HierarchyRouter(graph)
    weights = np.random.default_rng(3).normal(size=(300, 300))
    results = []
    assert len(router.shares) == 5
    for threads in (1, 3):
        with using_cores(threads):
            routes = router.route(costs)
            results.append(np.append(routes.costs, routes.load(weights)))
    assert np.array_equal(*results)
    assert_allclose(results[0][-1500:], DijkstraRouter(graph).route(costs).load(weights), atol=1e-9)


def test_contraction_gives_up_on_a_graph_without_small_cuts():
    tail, head = np.random.default_rng(0).integers(500, size=(2, 3000))
    with pytest.raises(TooDenseError):
        contract(Graph(500, tail, head, np.zeros(3000, bool), np.arange(5)), 1e6)


@pytest.mark.parametrize("one_way", [0.0, 0.3])
def test_nested_dissection_gives_the_same_routes(one_way, monkeypatch):
    pytest.importorskip("pymetis")
    monkeypatch.setattr("netplan.network.ordering._DISSECT_ABOVE", 0)
    rng, at = np.random.default_rng(0), np.arange(900).reshape(30, 30)
    tail, head = np.r_[at[:, :-1].ravel(), at[:-1].ravel(), 5, 5], np.r_[at[:, 1:].ravel(), at[1:].ravel(), 5, 6]
    sites = rng.choice(903, 150, replace=False)
    graph = Graph(903, tail, head, rng.random(len(tail)) < one_way, sites, sites[:20])
    costs, weights = rng.lognormal(size=len(tail)), rng.random((150, 150))
    fast, slow = (router(graph).route(costs) for router in (HierarchyRouter, DijkstraRouter))
    assert fast.costs == pytest.approx(slow.costs, rel=1e-12)
    assert fast.load(weights) == pytest.approx(slow.load(weights))
    assert DijkstraRouter(graph).costs_from(costs, np.array([3, 77])) == pytest.approx(slow.costs[[3, 77]], rel=1e-12)
