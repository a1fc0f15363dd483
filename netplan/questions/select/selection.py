"""The result of `select`, and the outline of its page."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.study import Study
from netplan.planner.projects.rules import Projects
from netplan.questions.decision.effects import Effects
from netplan.questions.decision.sections import baseline_answer, decision_facts, gain_sentence, surprises_section
from netplan.questions.evaluation import Evaluation, baseline_facts, layers_of, tables_of
from netplan.questions.select.aim import Aim
from netplan.questions.select.alternatives import budgets_section, pairs_section, ranking_section, runners_up_section
from netplan.questions.select.programme import Programme, programme_section
from netplan.questions.select.record import SelectionRecord
from netplan.questions.select.trust import certainty, trust_section
from netplan.reports.atlas import Atlas
from netplan.reports.page import Answer, Page
from netplan.reports.phrases import PARAMETERS_GIVEN, amount_of, in_words, money
from netplan.reports.traffic import congestion_section
from netplan.runtime.errors import counted
from spatial.arrays import Ints

_PROJECTS_NAMED = 3


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Selection(Evaluation):
    """The best set of whole projects. `select` returns it, and it has all that an `Evaluation` has.

    `spent` includes the inherited network, as the budget does. Figures that a search cut short has not reached are NaN.
    """

    budget: float
    """The total that could be spent, with any inherited network."""
    chosen: list[str]
    """The names of the projects to build."""
    start_gain_pct: float
    """The `welfare_gain_pct` of doing nothing, which is that of the inherited network."""
    proven: bool
    """Whether no other choice can be better."""
    bound_pct: float | None
    """The `welfare_gain_pct` that no set can exceed, where that is known."""
    projects: pd.DataFrame
    """By project: `chosen`, `cost`, `alone_pp`, `within_pp` and `by_ranking`; any `year`, NPV and ratio."""
    schedule: pd.DataFrame
    """By year: `budget`, `spent` and `projects`. Empty without `budget_by_year`."""
    ranking: pd.Series | None
    """The choice by each project's own ratio: its cost, its gain, and what it `adds` and `drops`."""
    runners_up: pd.DataFrame
    """The next best sets, by their place. The columns are those of `ranking`."""
    by_budget: pd.DataFrame
    """The best set for other budgets, by the factor on the money for projects. The columns are those of `ranking`."""
    pairs: pd.DataFrame
    """By project and `other`: `interplay_pp`, what they gain together less what they gain apart."""
    search: SelectionRecord
    """What the search did."""
    _listing: Projects

    _command = "select"

    def _figures(self) -> dict[str, Any]:
        figures = super()._figures() | {
            name: getattr(self, name) for name in ("chosen", "budget", "proven", "bound_pct", "start_gain_pct")
        }
        figures["ranking"] = None if self.ranking is None else self.ranking.to_dict()
        if len(self.schedule):
            figures["schedule"] = self.schedule["projects"].to_dict()
        return figures | {"search": asdict(self.search)}

    def _page_figures(self) -> dict[str, Any]:
        nothing = self._effects.nothing
        figures = {"new_budget": self.budget - nothing.spent}
        if self.bound_pct is not None:
            figures["decision_bound_pct"] = nothing.shown_pct(self.bound_pct)
        runs = self.search.runs
        return (
            figures if len(self.schedule) else figures | {"start_gains_pct": [nothing.shown_pct(run) for run in runs]}
        )

    def _page(self) -> Page:
        study = study_of(self.case)
        atlas = Atlas(study)
        effects = self._effects
        figures = self._page_figures()
        aim = Aim(study, is_schedule=len(self.schedule) > 0)
        choice = Programme(self.projects, _links_by_project(self, study), self.decision, self.appraisal, aim)
        programme = programme_section(choice, atlas, self.links["flow"].to_numpy())
        how_sure = certainty(self.search, aim, self.proven, figures)
        sections = [programme]
        if self.chosen:
            sections += effects.winners.section(atlas, "with the projects")
        sections += [
            *surprises_section(effects),
            *ranking_section(self.ranking, self.projects, self.npv, aim),
            *pairs_section(self.pairs, self.projects),
            *runners_up_section(self.runners_up, aim),
            *budgets_section(self.by_budget, aim),
            *congestion_section(atlas, self.links),
            trust_section(self.search, aim, figures),
        ]
        tables = {name: getattr(self, name) for name in ("projects", "schedule", "pairs", "runners_up", "by_budget")}
        files = tables_of(self) | {f"{name}.csv": table.map(_joined) for name, table in tables.items() if len(table)}
        page = Page(
            "The chosen projects" if self.search.stopped is None else "The best choice so far",
            _finding(self, effects, figures["new_budget"]),
            [*decision_facts(effects), *baseline_facts(self)],
            sections,
            programme.listings[0],
            files,
            layers=layers_of(self),
            answers=[
                *effects.winners.answer(),
                Answer("How sure?", f"{how_sure} {PARAMETERS_GIVEN}"),
                *baseline_answer(effects, self.welfare_gain_pct, self.spent),
            ],
        )
        numbers = self.projects[self.projects["chosen"]].filter(regex="^(cost|year|npv|bcr)")
        return self._with_money(page, numbers)


def projects_of(result: Selection) -> Projects:
    """The rules and prices of the projects that a selection chose among."""
    return result._listing  # noqa: SLF001


def _joined(cell: Any) -> Any:
    return "; ".join(cell) if isinstance(cell, list) else cell


def _finding(result: Selection, effects: Effects, new_budget: float) -> str:
    if not result.chosen:
        return "No project is chosen: none was found that fits the budget and is worth building."
    study = effects.study
    chosen = result.projects[result.projects["chosen"]].sort_values("within_pp", ascending=False, kind="stable")
    names = chosen.index[:_PROJECTS_NAMED].tolist()
    count = f"{len(chosen):,} of the {counted(len(result.projects), 'project')}"
    cost = f"{amount_of(study, result.decision.spent)} in new money"
    if money(study, result.decision.spent) != money(study, new_budget):
        cost += f", out of {money(study, new_budget)}"
    if len(names) == len(chosen):
        finding = f"Build {count}: {in_words(names)}."
    else:
        finding = f"Build {count}, of which {in_words(names)} bring the most."
    return f"{finding} {gain_sentence(effects, f'For {cost}, this')}"


def _links_by_project(result: Selection, study: Study) -> dict[str, Ints]:
    projects = projects_of(result)
    return {
        name: np.flatnonzero(study.instrument.links_touching(projects.unit[projects.owner == at]))
        for at, name in enumerate(result.projects.index)
    }
