"""With NUMBA_DISABLE_JIT=1 the code still runs, so that a debugger can step through it.

Run as a script, this file saves the figures that the test compares.
"""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

import netplan
from netplan.network.graph import Graph
from netplan.network.hierarchy import HierarchyRouter
from tests.support.projects import random_projects
from tests.support.samples import ROOT, grid_case
from tests.support.traffic import ECONOMIES, congested_case


def router_figures():
    """On a ring with chords, and with sites enough for two blocks of origins."""
    rng = np.random.default_rng(0)
    nodes = np.arange(70)
    tail = np.append(nodes, nodes[::7])
    head = np.append(nodes + 1, nodes[::7] + 9) % len(nodes)
    two_way = Graph(len(nodes), tail, head, np.zeros(len(tail), bool), nodes[:66])
    one_way = replace(two_way, oneway=rng.random(len(tail)) < 0.2, terminals=nodes[2:4])
    for name, graph in {"two-way": two_way, "one-way": one_way}.items():
        routes = HierarchyRouter(graph).route(rng.random(len(tail)))
        yield f"{name} costs", routes.costs
        yield f"{name} loads", routes.load(rng.random(routes.costs.shape))


def economy_figures():
    for kind in ECONOMIES:
        case = congested_case(kind, side=2)
        costs = case.path_costs()
        for name, factor in {"two-way": 0.9, "one-way": 1 - 0.1 * np.tri(len(costs))}.items():
            equilibrium = case.economy.solve(factor * np.asarray(costs))
            yield f"{kind}, {name} objective", equilibrium.log_objective
            yield f"{kind}, {name} gradient", equilibrium.gradient()


def planning_figures():
    case = grid_case(seed=1)
    problem = netplan.PlanningProblem(case)
    yield "gradient", problem.value_and_gradient(np.linspace(1, 3, len(problem.ids)))[1]
    yield "plan", netplan.optimize(case, search=0, workers=1).welfare_gain_pct
    yield "projects", netplan.select(case, random_projects(case, 6, seed=0), workers=1).welfare_gain_pct
    congested = congested_case("fixed-trips")
    yield "traffic", netplan.assign(congested).links["flow"].to_numpy()


def figures():
    return dict([*router_figures(), *economy_figures(), *planning_figures()])


def test_the_results_are_the_same_without_compilation(tmp_path):
    saved = tmp_path / "figures.npz"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-W", "error::RuntimeWarning", __file__, saved], env=environment, check=True)
    with np.load(saved) as uncompiled:
        for name, expected in figures().items():
            assert_allclose(uncompiled[name], expected, rtol=1e-9, atol=1e-12, err_msg=name)


if __name__ == "__main__":
    np.savez(sys.argv[1], **figures())
