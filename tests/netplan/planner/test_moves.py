import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.moves import Candidate, distinct_first


def test_a_near_twin_of_a_better_plan_gives_way_to_a_different_one():
    budget = Budget(10.0, np.array([1.0, 1.0, 0.01]), np.ones(3), np.full(3, np.inf))
    qualities = {5: [9, 1, 1], 4: [9, 1, 50], 3: [1, 9, 1], 2: [5, 5, 1], 1: [1, 1, 900]}
    plans = [Candidate(value, np.array(qualities[value], float)) for value in (3, 1, 5, 2, 4)]
    assert [plan.value for plan in distinct_first(plans, 4, budget)] == [5, 3, 2, 4, 1]
    assert [plan.value for plan in distinct_first(plans, 1, budget)] == [5, 4, 3, 2, 1]
