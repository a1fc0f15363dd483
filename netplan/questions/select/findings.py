"""From a search among projects, finished or not, to the fields of its result. Nothing new is searched for here."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.change import Change, gains_pct
from netplan.case.study import ProjectList
from netplan.planner.objective import Solution
from netplan.planner.projects.descent import flips
from netplan.planner.projects.scored_programmes import ScoredProgrammes
from netplan.planner.projects.search import ProjectSearch
from netplan.questions.case_solver import CaseSolver
from netplan.questions.fields import network_fields
from netplan.questions.money.appraisal import Appraisal, appraise
from netplan.questions.prices import Prices
from netplan.questions.select.record import SelectionRecord
from spatial.arrays import Bools, Floats, Ints

_RUNNERS_UP = 10


class Findings:
    """Reads a `Selection`'s fields from what a search has solved.

    A *set* says whether each project is built. A *programme* gives each project the period in which it is built, or
    the number of periods if it is not. Without a schedule there is one period.
    """

    def __init__(self, solver: CaseSolver, listing: ProjectList, search: ProjectSearch) -> None:
        self.solver = solver
        self.study = solver.study
        self.budget = self.study.investment_for().budget
        self.names = listing.names
        self.projects = listing.projects
        self.search = search
        self.scored = search.scored
        self.solved = search.solved
        self.years = np.array(list(self.study.terms.budgets) if self.study.terms else [], int)
        """The years of the schedule, if there is one."""
        self.is_schedule = len(self.years) > 0

    @cached_property
    def before(self) -> Solution:
        """The case with nothing built."""
        return self.solver.verified(self.projects.start)

    @property
    def best_gain_pct(self) -> float:
        """The gain of the best set so far. It is NaN for a schedule, which is scored by its net present value."""
        if self.is_schedule or not self.scored.scores:
            return math.nan
        return self.solver.gain_pct(self.scored.top)

    def fields(self, stopped: str | None) -> dict[str, Any]:
        """The fields of the result. `stopped` says why the search ended early, if it did."""
        projects = self.projects
        best = self.scored.best if self.scored.scores else self.scored.fill.commitments_only
        assert best is not None
        built = self.scored.built(best)
        after = self.solver.verified(projects.quality(built))
        prices = Prices(projects.spending(built, self.budget), after.quality)
        fields = network_fields(self.solver, after, "the chosen projects", prices=prices)
        by_ranking = None
        if self.search.by_ranking is not None:
            by_ranking = self._programmes([(self.scored, self.search.by_ranking)], best).iloc[0]
        return fields | {
            "spent": self.budget.inherited + float(projects.cost @ built),
            "budget": self.budget.total,
            "chosen": self.names[built].tolist(),
            "proven": self.search.proof is not None,
            "bound_pct": self._bound_pct(fields["welfare_gain_pct"]),
            "projects": self._project_table(best),
            "schedule": self._schedule(best),
            "ranking": by_ranking,
            "pairs": self._pair_table(),
            "runners_up": self._runners_up(best),
            "by_budget": self._by_budget(best),
            "search": self._record(stopped),
            "appraisal": self._appraisal(best, after),
            "start_gain_pct": self.solver.change_to(self.before).gain_pct,
            "_listing": projects,
        }

    def _bound_pct(self, best_gain_pct: float) -> float | None:
        if self.is_schedule or self.search.bound is None:
            return None
        return best_gain_pct if self.search.proof else self.solver.gain_pct(self.search.bound)

    def _record(self, stopped: str | None) -> SelectionRecord:
        search = self.search
        scores = [score for score in search.runs if score > -np.inf]
        return SelectionRecord(
            proof=search.proof,
            stopped=stopped,
            allowed_sets=None if search.allowed is None else len(search.allowed),
            solved_sets=len(self.solved.known),
            failed_sets=self.solved.failures,
            bounds=search.elimination.n_planes if search.elimination else 0,
            runs=tuple(scores if self.is_schedule else map(self.solver.gain_pct, scores)),
        )

    def _gain_pct(self, sets: Bools) -> Floats:
        """The gain of each set over quality 1."""
        return gains_pct(self.solved.so_far(sets)[..., 0] - self.solver.baseline_value)

    def _points(self, sets: Bools) -> Floats:
        """The gain of each set over doing nothing, as pages show it."""
        return self.study.wording.shown_pct(gains_pct(self.solved.so_far(sets)[..., 0] - self.before.value))

    def _project_table(self, best: Ints) -> pd.DataFrame:
        """By project: what it gains alone, and what it adds to the chosen set, or would."""
        built = self.scored.built(best)
        cost = self.projects.cost
        practice = self.search.by_ranking
        table = pd.DataFrame({"chosen": built, "committed": self.projects.committed, "cost": cost}, self.names)
        if self.is_schedule:
            table["year"] = pd.array(
                [self.years[at] if chosen else None for at, chosen in zip(best, built, strict=True)], "Int64"
            )
        table["alone_pp"] = self.search.alone(self._points)
        table["within_pp"] = np.where(built, -1, 1) * (self._points(flips(built)) - self._points(built)) + 0.0
        table["by_ranking"] = pd.array(
            [None] * len(cost) if practice is None else self.scored.built(practice), "boolean"
        )
        terms = self.study.terms
        if terms:
            level = terms.valuation.level(self.before.equilibrium)
            weight, charge = terms.present_values(np.zeros(1, int))

            def value(sets: Bools) -> Floats:
                return weight[0] * terms.benefit(level, self.solved.so_far(sets)[..., 1])

            within = np.where(built, -1, 1) * (value(flips(built)) - value(built))
            for name, benefits in (("alone", self.search.alone(value)), ("within", within)):
                table[f"npv_{name}"] = benefits - charge[0] * cost
                table[f"bcr_{name}"] = benefits / np.where(cost > 0, charge[0] * cost, np.nan)
        return table

    def _schedule(self, best: Ints) -> pd.DataFrame:
        if not self.is_schedule:
            return pd.DataFrame()
        during = best == np.arange(len(self.years))[:, None]
        columns = {"budget": self.scored.funding.budgets, "spent": during @ self.projects.cost}
        columns["projects"] = [self.names[built].tolist() for built in during]
        return pd.DataFrame(columns, pd.Index(self.years, name="year"))

    def _programmes(self, tried: list[tuple[ScoredProgrammes, Ints]], best: Ints) -> pd.DataFrame:
        """A row for each programme that was `tried`: its cost, its gain, and how it differs from the `best`."""
        built = self.scored.built(np.array([programme for _, programme in tried]).reshape(-1, len(best)))
        chosen = self.scored.built(best)
        table = pd.DataFrame(
            {"spent": self.budget.inherited + built @ self.projects.cost, "welfare_gain_pct": self._gain_pct(built)}
        )
        if self.is_schedule:
            table["npv"] = [scored.scores.get(programme.tobytes(), np.nan) for scored, programme in tried]
        table["decision_spent"] = built @ self.projects.cost
        table["decision_gain_pct"] = self._points(built)
        if self.is_schedule:
            table["behind"] = self.scored.scores.get(best.tobytes(), np.nan) - table["npv"]
        else:
            table["behind"] = self._points(chosen) - table["decision_gain_pct"]
        table["adds"] = [self.names[row & ~chosen].tolist() for row in built]
        table["drops"] = [self.names[chosen & ~row].tolist() for row in built]
        return table

    def _runners_up(self, best: Ints) -> pd.DataFrame:
        """The next best sets, each in its best order."""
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
        return table.assign(new_budget=table["budget"] - self.budget.inherited).drop(columns="behind")

    def _pair_table(self) -> pd.DataFrame:
        one, other = self.search.pairs.T
        extra = self.search.interplay(self._points) if len(one) else np.empty(0)
        table = pd.DataFrame({"other": self.names[other], "interplay_pp": extra}, self.names[one])
        return table.dropna().sort_values("interplay_pp", ascending=False, kind="stable")

    def _appraisal(self, best: Ints, after: Solution) -> Appraisal | None:
        terms = self.study.terms
        if terms is None:
            return None
        years = self.years - terms.first_year if self.is_schedule else np.zeros(1, int)
        spent = np.bincount(best, self.projects.cost, len(years))
        standing = self.scored.funding.stages(best)
        periods_with_work = sorted(set(best[self.scored.built(best)].tolist()))
        *earlier, last = periods_with_work or [0]
        stages = []
        for period in earlier:
            by_then = self.solver.verified(self.projects.quality(standing[period]))
            stages.append(Change(self.study, self.before, by_then, spent[period]).stage(years[period]))
        change = Change(self.study, self.before, after, spent[last])
        return appraise(change, "the chosen projects", "doing nothing", years[last], stages)
