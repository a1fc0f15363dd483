"""Asking a sweep's question once, and trying the central plan at the same settings."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of
from netplan.case.change import Change
from netplan.case.resizing import holding_networks
from netplan.case.study import Study
from netplan.questions.case_solver import CaseSolver
from netplan.questions.compare.comparing import compare
from netplan.questions.compare.comparison import Comparison
from netplan.questions.evaluate import evaluate
from netplan.questions.evaluation import Evaluation, effects_of
from netplan.questions.money.appraisal import appraise
from netplan.questions.optimize.hedged_plan import HedgedPlan
from netplan.questions.optimize.optimizing import optimize
from netplan.questions.optimize.plan import Plan
from netplan.questions.result import figures_of, present
from netplan.questions.select.selecting import select
from netplan.questions.select.selection import Selection, projects_of
from netplan.runtime.errors import InputError, suggest
from netplan.runtime.interrupts import Interrupted
from spatial.arrays import Floats
from spatial.interface import ConvergenceError

# Each question's function, and the options of a sweep that it takes, apart from those that all take.
_QUESTIONS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "optimize": (optimize, ("search", "unconstrained")),
    "compare": (compare, ("search",)),
    "select": (select, ("search", "projects", "prove", "time_limit")),
    "evaluate": (evaluate, ("quality", "matrix", "shocks")),
}

# The keys of a result's summary that become columns of sweep.csv, where it has them.
_FIGURES = (
    *("budget", "welfare_gain_pct", "real_income_gain_pct", "spent", "budget_value_pp", "converged", "kkt_residual"),
    *("relative_gap", "total_cost", "npv", "bcr", "irr", "proven"),
)
_OF_A_COMPARISON = (
    *("path_dependence_pp", "path_dependence_saved_pp", "path_dependence_budget", "path_dependence_npv"),
    "welfare_ratio",
)

Run = dict[str, Any]
"""The answer at one point. It is plain data, so that it can be kept as a checkpoint."""


@dataclass(frozen=True, eq=False)
class Question:
    """What a sweep asks of its case at every point."""

    case: Case
    name: str
    options: dict[str, Any]
    """The question's own arguments. Those that were not given are left out."""
    seed: int
    router: str
    central: Run | None = None

    def __post_init__(self) -> None:
        if self.name not in _QUESTIONS:
            raise InputError(f'There is no question "{self.name}". {suggest(self.name, _QUESTIONS, "questions")}')
        for option in self.options.keys() - _QUESTIONS[self.name][1]:
            takers = " or ".join(name for name, (_, options) in _QUESTIONS.items() if option in options)
            given = "A network or a plan" if option == "quality" else f'The option "{option}"'
            raise InputError(f"{given} is for the question {takers}, and not for {self.name}. Leave one of them out.")

    @property
    def decides(self) -> bool:
        """Whether the question chooses a plan."""
        return self.name != "evaluate"

    def changes_for(self, point: dict[str, Any]) -> dict[str, Any]:
        """The keys that a run changes: those of its point, and those that hold the named networks at their size."""
        changes = holding_networks(study_of(self.case).case_file, point)
        if self.options.get("unconstrained") and changes != point:
            # Nothing is kept, so a budget may be below the cost of the inherited network.
            changes["investment.inherited"] = None
        return changes

    def ask(self, case: Case, **cores: Any) -> Evaluation | Comparison:
        """The answer for a case. `cores` are the arguments that say where a search runs."""
        search_options = {"seed": self.seed, **cores} if self.decides else {}
        try:
            return _QUESTIONS[self.name][0](case, router=self.router, **self.options, **search_options)
        except Interrupted:
            # One run's best so far is no answer to the sweep.
            raise KeyboardInterrupt from None

    def run_of(self, result: Evaluation | Comparison) -> Run:
        """What is kept of an answer, with how the central plan fares in its case."""
        network = result.constrained if isinstance(result, Comparison) else result
        run: Run = _run_of(network) | {"inputs": result.summary()["inputs"]}
        if isinstance(result, Comparison):
            figures = figures_of(result)
            run["figures"] |= {name: figures[name] for name in _OF_A_COMPARISON if name in figures}
            if "confirmed" in run["figures"]:
                run["figures"]["confirmed"] &= result.unconstrained.search.confirmed
        if self.central and self.decides:
            run["figures"] |= _regret(network, self.central, self.router)
        return run


def run_at(question: Question, point: dict[str, Any]) -> Run:
    """The answer at one point. An error names the point."""
    try:
        return question.run_of(question.ask(question.case.with_settings(question.changes_for(point)), workers=1))
    except (InputError, ConvergenceError) as error:
        settings = ", ".join(f"{key} = {value}" for key, value in point.items())
        raise type(error)(f"With {settings}: {error}") from None


def _run_of(result: Evaluation) -> Run:
    summary = figures_of(result)
    decision = result.decision
    figures = present(**{name: summary.get(name) for name in _FIGURES})
    figures |= {"decision_gain_pct": decision.gain_pct, "decision_spent": decision.spent}
    run: Run = {"figures": figures, "plan": {}, "flow": {}}
    if isinstance(result, Plan):
        figures["confirmed"] = result.search.confirmed
    if len(result.table):
        run["plan"] = result.table[["quality", "lower_bound"]].reset_index().to_dict("list")
        run["flow"] = result.links["flow"].to_dict()
    if isinstance(result, Selection):
        figures["chosen"] = "; ".join(result.chosen)
        chosen = result.projects[result.projects["chosen"]]
        years = chosen["year"].astype(int).tolist() if "year" in chosen else [0] * len(chosen)
        run["projects"] = result.projects.index.tolist()
        run["years"] = dict(zip(chosen.index, years, strict=True))
    return run


def _regret(result: Evaluation, central: Run, router: str) -> dict[str, float]:
    """What the central plan gains at the settings of `result`, and how far that is behind `result` itself."""
    if isinstance(result, HedgedPlan):
        return {}
    solver = CaseSolver(result.case, router)
    study = solver.study
    with study.working():
        stages = _stages_of_projects(result, central) if isinstance(result, Selection) else _stage_of(result, central)
        if not stages:
            return {}
        before = solver.verified(effects_of(result).nothing.quality)
        *earlier, (change, last_year) = [
            (Change(study, before, solver.verified(quality), cost), year) for year, quality, cost in stages
        ]
        figures = {"central_gain_pct": change.shown_pct, "regret_pp": result.decision.gain_pct - change.shown_pct}
        if result.npv is None:
            return figures
        npv = appraise(change, "", "", last_year, [part.stage(year) for part, year in earlier]).npv
        return figures | {"central_npv": npv, "regret_npv": result.npv - npv}


_Stage = tuple[int, Floats, float]
"""The year in which a stage is paid for, counted from 0, the network that then stands, and the stage's cost."""


def _stage_of(result: Evaluation, central: Run) -> list[_Stage]:
    """The central plan, with what it adds scaled to the budget of `result`."""
    assert isinstance(result, Plan)
    investment = study_of(result.case).investment_for()
    budget = replace(investment.budget, lower=result.table["lower_bound"].to_numpy())
    plan = pd.DataFrame(central["plan"]).set_index("id")
    added = (plan["quality"] - plan["lower_bound"]).reindex(investment.ids, fill_value=0.0).to_numpy()
    quality = budget.affordable(budget.lower + added)
    return [(0, quality, budget.spent(quality) - budget.inherited)]


def _stages_of_projects(result: Selection, central: Run) -> list[_Stage]:
    """The central programme at the prices of `result`, or nothing if its projects are not all there or affordable."""
    study = study_of(result.case)
    projects = projects_of(result)
    years = pd.Series(central["years"], dtype=float).reindex(result.projects.index).to_numpy()
    built = np.isfinite(years)
    if built.sum() < len(central["years"]) or projects.cost @ built > study.investment_for().budget.free * (1 + 1e-9):
        return []
    first_year = _first_year(study)
    return [
        (max(int(year) - first_year, 0), projects.quality(years <= year), float(projects.cost @ (years == year)))
        for year in np.unique(years[built]).tolist() or [first_year]
    ]


def _first_year(study: Study) -> int:
    return study.terms.first_year if study.terms else 0
