from dataclasses import replace

import numpy as np
import pytest

from netplan.planner.budget import Budget
from netplan.planner.two_stage import Future, TwoStage


def test_a_candidate_that_fades_from_the_first_stage_gives_its_money_back():
    """The second unit is a dear candidate that only the first future wants."""
    budget = Budget(1.0, np.array([1.0, 1e4]), np.ones(2), np.full(2, np.inf))
    futures = [Future(0.5, None, np.arange(2)), Future(0.5, None, np.arange(1))]
    problem = TwoStage(futures, budget, replace(budget, total=0.3), 1.0, np.array([0.0, 1.0]))
    first = np.array([1.3 - 5e-6, 1 + 5e-10])
    traffic = [np.array([1.0, 1e-5]), np.array([1.0])]
    for _ in range(3):
        first, finals = problem.respond(first, traffic, 1)
        assert budget.spent(first) == pytest.approx(0.3, rel=1e-10)
    assert first[1] == 1 < finals[0][1]
