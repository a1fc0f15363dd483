"""The result of `sweep`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.questions.compare.comparison import Comparison
from netplan.questions.decision.effects import Decision
from netplan.questions.evaluation import Evaluation
from netplan.questions.result import CaseResult, page_of, present
from netplan.questions.select.selection import Selection
from netplan.questions.sweep.findings import answers_of, facts_of, finding_of
from netplan.questions.sweep.influence import influence
from netplan.questions.sweep.overview import NEARLY_EVERY, Overview, loss_pct, measures_of, regrets_of
from netplan.questions.sweep.runs import Run
from netplan.questions.sweep.sections import (
    projects_section,
    regret_section,
    response_section,
    robust_section,
    runs_listing,
)
from netplan.reports.names import unit_names
from netplan.reports.page import Answer, Page

_OF_TRAFFIC = ("relative_gap", "total_cost")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sweep(CaseResult):
    """The answer to one question at each of many settings, and what those answers have in common."""

    question: str
    """What was asked at each setting: "optimize", "compare", "select" or "evaluate"."""
    keys: tuple[str, ...]
    """The keys of the case file that were varied, in full, such as "investment.budget"."""
    table: pd.DataFrame
    """A row for each run, numbered from 1: its value of each key, and its figures, such as `decision_gain_pct`.

    `central_gain_pct` is what the plan for the case's own settings would gain there, and `regret_pp` how far that is
    behind the run's own. With [appraisal] there are `npv`, `central_npv` and `regret_npv` too.
    """
    plans: pd.DataFrame
    """A row for each run and unit: `run`, `id`, `quality` and `lower_bound`. For "compare", of the constrained plan."""
    central: Evaluation | Comparison | None
    """The answer at the case's own settings, or None if a solver failed there."""

    _runs: list[Run]
    _is_sample: bool
    _single_starts: bool

    _command = "sweep"
    _resumed_part = "run"

    @property
    def decision(self) -> Decision | None:
        """The decision at the case's own settings, if there is an answer there."""
        return self.central.decision if self.central else None

    @property
    def robust(self) -> pd.DataFrame:
        """How much the runs agree about each unit.

        `share_chosen` is the share of runs that improve it, and `robust_quality` the quality that nine runs in ten
        reach. `median_quality` and `highest_quality` are over all runs.
        """
        if self.plans.empty:
            return pd.DataFrame()
        ids = study_of(self.case).investment_for().ids
        quality = self.plans.pivot(index="id", columns="run", values="quality").reindex(ids)
        chosen = (self.plans["quality"] > self.plans["lower_bound"]).groupby(self.plans["id"]).sum()
        # Just past the lowest tenth, so that of exactly ten runs, the lowest one does not count.
        levels = np.quantile(quality.fillna(1.0), [1 - NEARLY_EVERY + 1e-9, 0.5, 1], axis=1, method="inverted_cdf")
        robust = pd.DataFrame(levels.T, quality.index, ["robust_quality", "median_quality", "highest_quality"])
        return robust.assign(share_chosen=chosen.reindex(quality.index, fill_value=0) / len(self.table))

    @property
    def projects(self) -> pd.DataFrame:
        """For "select", by project: the `chosen_pct` of the runs that build it, and whether the `central` plan does."""
        names = pd.Index(
            list(dict.fromkeys(name for run in self._runs for name in run.get("projects", ()))), name="project"
        )
        chosen = [100 * np.mean([name in run["years"] for run in self._runs]) for name in names]
        central = names.isin(self.central.chosen if isinstance(self.central, Selection) else [])
        table = pd.DataFrame({"chosen_pct": chosen, "central": central}, names)
        return table.sort_values("chosen_pct", ascending=False, kind="stable")

    @property
    def influence(self) -> pd.DataFrame:
        """By key, largest first: the `swing` that it causes in the path dependence, the NPV or else the gain."""
        headline = measures_of(study_of(self.case), self.table)[0]
        return influence(self.table[list(self.keys)], self.table[headline.column], self._is_sample)

    def _figures(self) -> dict[str, Any]:
        table = self.table
        study = study_of(self.case)
        measures = [*measures_of(study, table), *regrets_of(study, table, self.question)]
        ranges = {measure.column: table[measure.column].agg(["min", "median", "max"]).to_dict() for measure in measures}
        return {
            "question": self.question,
            "decision": self.decision and vars(self.decision),
            "ranges": ranges,
            **present(loss_pct=loss_pct(table, ""), central_loss_pct=loss_pct(table, "central_")),
            "keys": self.keys,
            "runs": table.reset_index().to_dict("records"),
            **{name: table[name].max() for name in _OF_TRAFFIC if name in table},
        }

    def _overview(self) -> Overview:
        study = study_of(self.case)
        return Overview(
            study=study,
            question=self.question,
            keys=self.keys,
            table=self.table,
            plans=self.plans,
            robust=self.robust,
            projects=self.projects,
            influence=self.influence,
            decision=self.decision,
            measures=measures_of(study, self.table),
            regrets=regrets_of(study, self.table, self.question),
            single_starts=self._single_starts,
        )

    def _page(self) -> Page:
        sweep = self._overview()
        study = sweep.study
        runs = runs_listing(sweep)
        tables = {"sweep.csv": self.table, "influence.csv": sweep.influence, "projects.csv": sweep.projects}
        sections = [response_section(sweep, runs), *projects_section(sweep), *regret_section(sweep)]
        answers = answers_of(sweep)
        if len(self.plans):
            tables["plans.csv"] = self.plans.set_index("run")
        if sweep.has_planned:
            flow = pd.DataFrame([run["flow"] for run in self._runs]).median()
            sections.append(robust_section(sweep, flow.reindex(study.network_for().link_ids, fill_value=0.0)))
            tables["robust.csv"] = sweep.robust.assign(name=unit_names(study))
        tables = {name: table for name, table in tables.items() if len(table)}
        method = []
        if "kkt_residual" in self.table:
            method.append(f"Each run's plan has a KKT residual of {self.table['kkt_residual'].max():.0e} or less.")
        folders = {}
        if self.central:
            central = page_of(self.central)
            folders["central"] = replace(central, subject=f"{central.subject}, with the case's own settings")
            winners = [text for question, text in central.answers if question.startswith("Who gains")]
            answers += [Answer("Who gains, with the case's own settings?", text) for text in winners]
        finding = finding_of(sweep)
        return Page("Sweep", finding, facts_of(sweep), sections, runs, tables, folders, answers=answers, method=method)
