"""From a search among projects, finished or not, to the fields of its result. Nothing new is searched for here."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.study import ProjectList
from netplan.planner.projects.descent import flips
from netplan.planner.projects.scored_programmes import ScoredProgrammes
from netplan.planner.projects.search import ProjectSearch
from netplan.questions.appraiser import AnyOutcome, Appraiser
from netplan.questions.money.appraisal import Appraisal, Stage, appraise, benefit_of
from netplan.questions.prices import Prices
from netplan.questions.select.selection import SelectionRecord
from netplan.reports.phrases import told
from spatial.arrays import Bools, Floats, Ints

_RUNNERS_UP = 10


class Findings:
    def __init__(self, appraiser: Appraiser, listing: ProjectList, search: ProjectSearch) -> None:
        self.appraiser, self.study, self.search, self.scored = appraiser, appraiser.study, search, search.scored
        self.names, self.projects, self.solved = listing.names, listing.projects, search.solved
        self.years = np.array(list(self.study.terms.budgets) if self.study.terms else [], int)
        self.budget = self.study.investment_for().budget

    @cached_property
    def before(self) -> AnyOutcome:
        return self.appraiser.verified(self.projects.start)

    @property
    def best_gain_pct(self) -> float:
        """NaN for a schedule, whose score is no gain."""
        return math.nan if len(self.years) or not self.scored.scores else self.appraiser.gain_pct(self.scored.top)

    def fields(self, stopped: str | None) -> dict[str, Any]:
        search, projects = self.search, self.projects
        best = self.scored.best if self.scored.scores else self.scored.fill.commitments_only
        assert best is not None
        built = self.scored.built(best)
        outcome = self.appraiser.verified(projects.quality(built))
        prices = Prices(projects.spending(built, self.budget), outcome.quality)
        fields = self.appraiser.fields(outcome, "the chosen projects", prices=prices)
        bound = None if len(self.years) or search.bound is None else self.appraiser.gain_pct(search.bound)
        before = self.before
        runs = [
            score if len(self.years) else self.appraiser.gain_pct(score) for score in search.runs if score > -np.inf
        ]
        return fields | {
            "spent": self.budget.inherited + float(projects.cost @ built),
            "budget": self.budget.total,
            "chosen": self.names[built].tolist(),
            "proven": search.proof is not None,
            "bound_pct": bound if bound is None else fields["welfare_gain_pct"] if search.proof else bound,
            "projects": self._project_table(best, before),
            "schedule": self._schedule(best),
            "ranking": None
            if search.by_ranking is None
            else self._programmes([(self.scored, search.by_ranking)], best).iloc[0],
            "pairs": self._pair_table(),
            "runners_up": self._runners_up(best),
            "by_budget": self._by_budget(best),
            "search": SelectionRecord(
                search.proof,
                stopped,
                None if search.allowed is None else len(search.allowed),
                len(self.solved.known),
                self.solved.failures,
                search.elimination.n_planes if search.elimination else 0,
                tuple(runs),
            ),
            "appraisal": self._appraisal(best, before, outcome),
            "start_gain_pct": self.appraiser.gain_pct(before.value),
            "_regions_before": pd.DataFrame(before.equilibrium.table(), self.study.sites),
            "_listing": projects,
        }

    def _gain_pct(self, sets: Bools) -> Floats:
        return 100 * np.expm1(self.solved.so_far(sets)[..., 0] - self.appraiser.baseline[0])

    def _points(self, sets: Bools) -> Floats:
        """Against doing nothing, as pages tell it."""
        return told(self.study, 100 * np.expm1(self.solved.so_far(sets)[..., 0] - self.before.value))

    def _project_table(self, best: Ints, before: AnyOutcome) -> pd.DataFrame:
        built, cost, practice = self.scored.built(best), self.projects.cost, self.search.by_ranking
        table = pd.DataFrame({"chosen": built, "committed": self.projects.committed, "cost": cost}, self.names)
        if len(self.years):
            table["year"] = pd.array(
                [self.years[at] if chosen else None for at, chosen in zip(best, built, strict=True)], "Int64"
            )
        table["alone_pp"] = self.search.alone(self._points)
        table["within_pp"] = np.where(built, -1, 1) * (self._points(flips(built)) - self._points(built)) + 0.0
        table["by_ranking"] = pd.array(
            [None] * len(cost) if practice is None else self.scored.built(practice), "boolean"
        )
        if terms := self.study.terms:
            level, (weight, charge) = terms.valuation.level(before.equilibrium), terms.present_values(np.zeros(1, int))

            def value(sets: Bools) -> Floats:
                return weight[0] * terms.benefit(level, self.solved.so_far(sets)[..., 1])

            within = np.where(built, -1, 1) * (value(flips(built)) - value(built))
            for name, benefits in (("alone", self.search.alone(value)), ("within", within)):
                table[f"npv_{name}"] = benefits - charge[0] * cost
                table[f"bcr_{name}"] = benefits / np.where(cost > 0, charge[0] * cost, np.nan)
        return table

    def _schedule(self, best: Ints) -> pd.DataFrame:
        if not len(self.years):
            return pd.DataFrame()
        during = best == np.arange(len(self.years))[:, None]
        columns = {"budget": self.scored.funding.budgets, "spent": during @ self.projects.cost}
        columns["projects"] = [self.names[built].tolist() for built in during]
        return pd.DataFrame(columns, pd.Index(self.years, name="year"))

    def _programmes(self, tried: list[tuple[ScoredProgrammes, Ints]], best: Ints) -> pd.DataFrame:
        """Each beside the best."""
        built = self.scored.built(np.array([programme for _, programme in tried]).reshape(-1, len(best)))
        chosen = self.scored.built(best)
        table = pd.DataFrame(
            {"spent": self.budget.inherited + built @ self.projects.cost, "welfare_gain_pct": self._gain_pct(built)}
        )
        if len(self.years):
            table["npv"] = [scored.scores.get(programme.tobytes(), np.nan) for scored, programme in tried]
        table["adds"] = [self.names[row & ~chosen].tolist() for row in built]
        table["drops"] = [self.names[chosen & ~row].tolist() for row in built]
        return table

    def _runners_up(self, best: Ints) -> pd.DataFrame:
        """Other sets, each in its best order."""
        found = {self.scored.built(best).tobytes(): best}
        for programme in self.scored.ranked()[0]:
            found.setdefault(self.scored.built(programme).tobytes(), programme)
            if len(found) > _RUNNERS_UP:
                break
        table = self._programmes([(self.scored, programme) for programme in found.values()][1:], best)
        return table.set_axis(pd.RangeIndex(2, len(table) + 2, name="place"))

    def _by_budget(self, best: Ints) -> pd.DataFrame:
        tried = {factor: (other, other.best) for factor, other in self.search.others.items() if other.scores}
        tried = dict(sorted((tried | {1.0: (self.scored, best)}).items()))
        table = self._programmes(list(tried.values()), best).set_axis(pd.Index(list(tried), name="factor"))
        funding = self.scored.funding
        table.insert(0, "budget", self.budget.inherited + table.index * min(funding.total, funding.budgets.sum()))
        return table

    def _pair_table(self) -> pd.DataFrame:
        one, other = self.search.pairs.T
        extra = self.search.interplay(self._points) if len(one) else np.empty(0)
        table = pd.DataFrame({"other": self.names[other], "interplay_pp": extra}, self.names[one])
        return table.dropna().sort_values("interplay_pp", ascending=False, kind="stable")

    def _appraisal(self, best: Ints, before: AnyOutcome, after: AnyOutcome) -> Appraisal | None:
        if (terms := self.study.terms) is None:
            return None
        years = self.years - terms.first_year if len(self.years) else np.zeros(1, int)
        spent, stages = np.bincount(best, self.projects.cost, len(years)), self.scored.funding.stages(best)
        *earlier, last = sorted(set(best[self.scored.built(best)].tolist())) or [0]
        benefits = (
            benefit_of(
                terms, before.equilibrium, self.appraiser.verified(self.projects.quality(stages[at])).equilibrium
            )
            for at in earlier
        )
        labels = "the chosen projects", "doing nothing"
        steps = [Stage(years[at], spent[at], benefit) for at, benefit in zip(earlier, benefits, strict=True)]
        return appraise(self.study, before, after, spent[last], labels, steps, years[last])
