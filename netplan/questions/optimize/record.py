"""What a search did, and the evidence that it has for its plan."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.planner.methods import AnySearch
from netplan.planner.search import FRUITLESS_PASSES
from spatial.arrays import Floats

GOOD_ENOUGH = 0.995
"""A plan is good if it adds this share of what the best one adds to doing nothing."""
# A plan that places less than this share of the new money otherwise than a better one is the same plan.
_LEAST_MOVED = 0.01


@dataclass(frozen=True)
class SearchRecord:
    """What the search for a `Plan` did, and what each stage of it found. Its gains are against quality 1."""

    rounds: int
    """The rounds in each pass of the global search. 0 is a single start."""
    evaluations: int
    """How often a plan was tried."""
    single_start_gain_pct: float
    """The gain of the plan that one local search finds, with no global search."""
    run_gains_pct: tuple[float, ...]
    """The gain of each independent run, before the runs were recombined."""
    pass_gains_pct: tuple[float, ...] = ()
    """The gain that each independent pass of the search reached by itself."""
    fruitless_passes: int = 0
    """How many of the last passes added less than 0.1% to the best gain."""
    confirmed: bool = False
    """Whether at least two did, which is the search's evidence that it is done."""
    good_plans: int = 1
    """How many different plans were found that add at least 99.5% of what this one does, with this one."""
    firm_pct: float | None = None
    """The share of the new money that all of those spend in the same places. None for a single start."""

    def stages(self, best_gain_pct: float, shown: Callable[[Any], Any]) -> pd.Series:
        """The gain of each plan on the way to the best.

        Args:
            best_gain_pct: The gain of the plan itself.
            shown: Converts gains over quality 1 to the scale that is wanted.

        Returns:
            The gains, labelled "single start", "run", "pass" or "best".
        """
        found = {
            "single start": [self.single_start_gain_pct],
            "run": self.run_gains_pct,
            "pass": self.pass_gains_pct,
            "best": [best_gain_pct],
        }
        labels = pd.Index([stage for stage, gains in found.items() for _ in gains], name="stage")
        return pd.Series(shown(np.concatenate(list(found.values()))), labels)


def good_plans(search: AnySearch, best: Floats, best_value: float, value_of_nothing: float) -> Floats:
    """(plans, units): the qualities of the `best` plan, and of the search's others that are nearly as good."""
    least = value_of_nothing + GOOD_ENOUGH * (best_value - value_of_nothing)
    budget = search.budget
    # Moving money takes it from one unit and gives it to another, so it counts twice.
    least_difference = 2 * _LEAST_MOVED * (budget.spent(best) - budget.inherited)
    plans = [best]
    for plan in sorted(search.alternatives, key=lambda plan: -plan.value):
        if plan.value >= least and (np.abs(plan.quality - plans) @ budget.unit_cost).min() > least_difference:
            plans.append(plan.quality)
    return np.array(plans)


def record_of(search: AnySearch, rounds: int, gain_pct: Callable[[float], float], good: Floats) -> SearchRecord:
    """The record of a search whose `good_plans` are `good`. `gain_pct` converts a log objective."""
    budget = search.budget
    new_money = budget.spent(good[0]) - budget.inherited
    firm = None
    if search.alternatives and new_money > 0:
        firm = 100 * (budget.spent(good.min(0)) - budget.inherited) / new_money
    return SearchRecord(
        rounds=rounds,
        evaluations=search.evaluations,
        single_start_gain_pct=gain_pct(search.single_start),
        run_gains_pct=tuple(gain_pct(run.value) for run in search.runs),
        pass_gains_pct=tuple(map(gain_pct, search.passes)),
        fruitless_passes=search.fruitless,
        confirmed=search.fruitless >= FRUITLESS_PASSES,
        good_plans=len(good),
        firm_pct=firm,
    )
