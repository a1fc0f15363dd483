"""The tables and figures that every result about one network holds, as the fields of an `Evaluation`."""

from typing import Any

import numpy as np
import pandas as pd

from netplan.case.change import Change, State
from netplan.case.investment import BASE
from netplan.case.nothing import DoingNothing
from netplan.case.study import Study
from netplan.planner.objective import Solution
from netplan.questions.case_solver import CaseSolver
from netplan.questions.decision.effects import DECISION, Effects, Works
from netplan.questions.money.appraisal import appraise, appraise_plan
from netplan.questions.prices import Prices
from netplan.questions.result import traffic_figures
from netplan.reports.improvement import measure, unit_change_pct
from netplan.reports.winners import Winners
from spatial.arrays import Floats

OWN_COSTS = "the case's own costs"


def matrix_fields(solver: CaseSolver, change: Change, label: str) -> dict[str, Any]:
    """The fields, for a `change` from the case's own path costs to others. Those that need a network are empty."""
    nothing = DoingNothing(solver.study, BASE, np.empty(0))
    fields = _economy_fields(solver, change.after, label, Effects.of(nothing, change))
    return fields | {"appraisal": appraise(change, label, OWN_COSTS) if solver.study.terms else None}


def network_fields(
    solver: CaseSolver,
    solution: Solution,
    label: str,
    lower: Floats | None = None,
    gradient: Floats | None = None,
    prices: Prices | None = None,
    subject: str = "",
) -> dict[str, Any]:
    """All the fields, for a solution on the case's network.

    Args:
        solver: Has the case and its baseline.
        solution: The network to describe, solved.
        label: What pages call that network.
        lower: The quality that it had to keep, if that is not the case's inherited one.
        gradient: The gradient behind its marginal values, if that is not the solution's own.
        prices: What was spent in each unit, if that does not follow from `unit_cost`.
        subject: What its money figures call it. Without this it has none.
    """
    study = solver.study
    links = link_table(study, solution)
    fields: dict[str, Any] = {"links": links, **solution.outcome.diagnostics()}
    table = pd.DataFrame() if study.investment is None else _unit_table(solver, solution, lower, gradient, prices)
    spent = float(table["spent"].sum()) if len(table) else 0.0
    nothing, change = solver.from_nothing(solution, spent)
    works = None
    if study.investment is not None:
        assert nothing.link_cost is not None
        spent_before = study.investment.budget.unit_cost * (nothing.quality - 1)
        money = np.maximum(table["spent"].to_numpy() - spent_before, 0.0)
        works = Works(study, solution.quality, money, nothing.link_cost, *links[["cost", "flow"]].to_numpy().T)
        table[f"{DECISION}_spent"] = money
        table[f"{measure(study)}_{DECISION}_pct"] = unit_change_pct(study, nothing.quality, solution.quality)
        fields |= {"quality": table["quality"].copy(), "table": table, "spent": spent}
    if subject and study.terms:
        fields["appraisal"] = appraise_plan(nothing, change, subject)
    return _economy_fields(solver, solution, label, Effects.of(nothing, change, works)) | fields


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


def _economy_fields(solver: CaseSolver, state: State, label: str, effects: Effects) -> dict[str, Any]:
    """The fields that need no network. Those that do are left empty."""
    study = solver.study
    change = solver.change_to(state)
    since_baseline = Winners(study, change.places, "change")
    parts = [study.regions["name"], change.places.after, since_baseline.columns(), effects.winners.columns()]
    regions = pd.concat([*parts, study.observed.add_suffix("_observed")], axis=1)
    return {
        "case": solver.case,
        "label": label,
        "welfare_gain_pct": change.gain_pct,
        "real_income_gain_pct": change.real_income_gain_pct,
        # A region that the economy does not see is one where nobody lives.
        "regions": regions.fillna({study.wording.people: 0.0}),
        "_since_baseline": since_baseline,
        "_effects": effects,
        "residual": state.equilibrium.residual,
        "quality": pd.Series(dtype=float, name="quality"),
        "table": pd.DataFrame(),
        "links": pd.DataFrame(),
        "spent": 0.0,
        **traffic_figures(study, state.equilibrium),
    }


def _unit_table(
    solver: CaseSolver, solution: Solution, lower: Floats | None, gradient: Floats | None, prices: Prices | None
) -> pd.DataFrame:
    """The columns of plan.csv that do not depend on what doing nothing is."""
    investment = solver.study.investment_for()
    budget = investment.budget
    columns = {
        "quality": solution.quality,
        "lower_bound": budget.lower if lower is None else lower,
        "marginal_value": solver.marginal_values(solution, gradient),
        "spent": budget.unit_cost * (solution.quality - 1),
    }
    table = pd.DataFrame(columns, investment.ids)
    if investment.unit == "region":
        table["name"] = solver.study.regions["name"]
    return table if prices is None else table.assign(spent=prices.spent, **prices.columns())
