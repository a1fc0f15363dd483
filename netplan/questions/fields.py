"""The tables and figures that every result about one network holds, as the fields of an `Evaluation`."""

from typing import Any

import pandas as pd

from netplan.case.change import ByPlace, State
from netplan.case.study import Study
from netplan.planner.objective import Solution
from netplan.questions.case_solver import CaseSolver
from netplan.questions.prices import Prices
from netplan.questions.result import traffic_figures
from spatial.arrays import Floats


def economy_fields(solver: CaseSolver, state: State, label: str) -> dict[str, Any]:
    """The fields that need no network. Those that do are left empty."""
    change = solver.change_to(state)
    return {
        "case": solver.case,
        "label": label,
        "welfare_gain_pct": change.gain_pct,
        "real_income_gain_pct": change.real_income_gain_pct,
        "regions": _region_table(solver.study, change.places),
        "_places": change.places,
        "residual": state.equilibrium.residual,
        "quality": pd.Series(dtype=float, name="quality"),
        "table": pd.DataFrame(),
        "links": pd.DataFrame(),
        "spent": 0.0,
        **traffic_figures(solver.study, state.equilibrium),
    }


def network_fields(
    solver: CaseSolver,
    solution: Solution,
    label: str,
    lower: Floats | None = None,
    gradient: Floats | None = None,
    prices: Prices | None = None,
) -> dict[str, Any]:
    """All the fields, for a solution on the case's network.

    Args:
        solver: Has the case and its baseline.
        solution: The network to describe, solved.
        label: What pages call that network.
        lower: The quality that it had to keep, if that is not the case's inherited one.
        gradient: The gradient behind its marginal values, if that is not the solution's own.
        prices: What was spent in each unit, if that does not follow from `unit_cost`.
    """
    study = solver.study
    fields = economy_fields(solver, solution, label) | solution.outcome.diagnostics()
    fields["links"] = link_table(study, solution)
    investment = study.investment
    if investment is None:
        return fields

    budget = investment.budget
    columns = {
        "quality": solution.quality,
        "lower_bound": budget.lower if lower is None else lower,
        "marginal_value": solver.marginal_values(solution, gradient),
        "spent": budget.unit_cost * (solution.quality - 1),
    }
    table = pd.DataFrame(columns, investment.ids)
    spent = budget.spent(solution.quality)
    if investment.unit == "region":
        table["name"] = study.regions["name"]
    if prices is not None:
        table = table.assign(spent=prices.spent, **prices.columns())
        spent = float(prices.spent.sum())
    return fields | {"quality": table["quality"].copy(), "table": table, "spent": spent}


def link_table(study: Study, solution: Solution) -> pd.DataFrame:
    """What links.csv holds: each link's ends and quality, and the columns that the supply adds."""
    network = study.network_for()
    columns = {
        "from": network.node_ids[network.graph.tail],
        "to": network.node_ids[network.graph.head],
        "oneway": network.graph.oneway,
        "quality": solution.objective.instrument.spread(solution.quality, 1.0),
        "base_cost": network.base_costs,
        **solution.outcome.link_columns(),
    }
    return pd.DataFrame(columns, network.link_ids)


def _region_table(study: Study, places: ByPlace) -> pd.DataFrame:
    """What regions.csv holds: the equilibrium, the change in each outcome, and the observed data."""
    changes = places.change_pct.add_suffix("_change_pct")
    observed = study.observed.add_suffix("_observed")
    table = pd.concat([study.regions["name"], places.after, changes, observed], axis=1)
    # A region that the economy does not see is one where nobody lives.
    return table.fillna({study.wording.people: 0.0})
