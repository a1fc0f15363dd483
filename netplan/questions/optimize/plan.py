"""The best plan, and what its page says."""

import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.study import Study
from netplan.questions.corridors.tables import projects_table
from netplan.questions.decision.effects import DECISION, Effects, Works
from netplan.questions.decision.sections import (
    baseline_answer,
    corridors_phrase,
    decision_facts,
    gain_sentence,
    improvement_map,
    surprises_section,
    works_section,
)
from netplan.questions.evaluation import Evaluation, baseline_facts, layers_of, tables_of
from netplan.questions.optimize.record import SearchRecord
from netplan.questions.optimize.trust import firmness_sentence, method_paragraphs, search_section, search_sentence
from netplan.questions.result import present
from netplan.reports.atlas import Atlas
from netplan.reports.improvement import measure, measure_name, unit_change_pct
from netplan.reports.listings import Column, two_decimals, unit_listing
from netplan.reports.maps import with_doubt
from netplan.reports.page import Answer, Page, Picture, Section
from netplan.reports.phrases import PARAMETERS_GIVEN, TOP, amount_of, budget_step, most_saved, unit_word
from netplan.reports.text import points
from netplan.reports.traffic import congestion_section
from netplan.runtime.errors import counted

# A cut in cost of this many per cent is more than real roads deliver, and the page says why the plan has it.
_IMPLAUSIBLE_CUT = 80.0
# The map marks the fewest units that hold this share of the money on which good plans differ.
_MOST_OF_THE_DOUBT = 0.7


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plan(Evaluation):
    """The best plan for a budget. `optimize` returns it, and it has all that an `Evaluation` has.

    If the search found other plans that are nearly as good, its `table` has the least and the most that those build in
    each unit, as `firm_quality` and `highest_quality`.
    """

    budget: float
    """The total that could be spent, with any inherited network."""
    constrained: bool
    """Whether it had to keep an inherited network."""
    converged: bool
    """Whether it passed the test of an optimum. It is False only after Ctrl-C."""
    kkt_residual: float
    """How much a small transfer of money could still improve it. An optimum has less than 1e-5."""
    budget_value_pp: float
    """The points of gain that one more unit of budget would add."""
    search: SearchRecord
    """What the search did."""
    band: float | None = None
    """Under congestion: the share by which demand varies in the smoothed objective that `kkt_residual` tests."""
    bound_pct: float | None = None
    """The `welfare_gain_pct` that no plan can exceed, where that is known."""

    _command = "optimize"

    @cached_property
    def corridors(self) -> pd.DataFrame:
        """What the plan adds to the case's inherited network, as a table of projects for `select` and `rank`."""
        works = self._works
        budget = works.study.investment_for().budget
        if self._effects.nothing.dropped:
            works = replace(works, money=budget.unit_cost * np.maximum(works.quality - budget.lower, 0.0))
        return projects_table(works.study, works.corridors, works.quality, works.money)

    @cached_property
    def routes(self) -> pd.DataFrame:
        """The new money by named corridor, as for an `Evaluation`. `firm_pct` is the part that all good plans share."""
        if "firm_quality" not in self.table:
            return self._works.table() if self._effects.builds else pd.DataFrame()
        unit_cost = study_of(self.case).investment_for().budget.unit_cost
        firm = unit_cost * (self.table["firm_quality"].to_numpy() - self._effects.nothing.quality)
        table = self._works.table(firm_pct=firm)
        return table.assign(firm_pct=100 * table["firm_pct"] / table["spent"])

    @property
    def total_cost_bound(self) -> float | None:
        """The `total_cost` that no plan can go below."""
        if self.bound_pct is None or self.total_cost is None:
            return None
        return self.total_cost * (100 + self.welfare_gain_pct) / (100 + self.bound_pct)

    @property
    def _works(self) -> Works:
        assert self._effects.works is not None
        return self._effects.works

    def _figures(self) -> dict[str, Any]:
        names = ("budget", "constrained", "converged", "kkt_residual", "budget_value_pp")
        figures = super()._figures() | {name: getattr(self, name) for name in names}
        figures |= present(band=self.band, bound_pct=self.bound_pct, total_cost_bound=self.total_cost_bound)
        return figures | {"search": asdict(self.search)}

    def _page_figures(self) -> dict[str, Any]:
        study = study_of(self.case)
        nothing = self._effects.nothing
        step = budget_step(study).amount
        figures = {
            "corridors": self._works.figures(),
            "budget_step": step,
            "budget_step_pp": step * self.budget_value_pp * nothing.shown_rate(self.welfare_gain_pct),
        }
        bound = None if self.bound_pct is None else nothing.shown_pct(self.bound_pct)
        return figures | present(decision_bound_pct=bound, deepest_cut_pct=_deepest_cut(self, study))

    def _page(self) -> Page:
        study = study_of(self.case)
        atlas = Atlas(study)
        effects = self._effects
        figures = self._page_figures()
        subject = "The best plan" if self.constrained or not effects.nothing.dropped else "The unconstrained plan"
        tables = tables_of(self)
        sections = [
            *surprises_section(effects),
            *effects.winners.section(atlas, "under the plan", None if effects.builds else "map.png"),
            *congestion_section(atlas, self.links),
        ]
        if effects.builds or not sections:
            sections.insert(0, _plan_section(self, effects, atlas, figures))
            tables["corridors.csv"] = self.routes
        if len(self.corridors):
            tables["projects.csv"] = self.corridors
        answers = [*realism_answer(self), *effects.winners.answer()]
        # The second stages of a hedged plan have no search of their own.
        if math.isfinite(self.search.single_start_gain_pct):
            tables["search.csv"] = _search_table(self, effects)
            sections += _firmness_section(self, effects, atlas)
            sections.append(_search_section(self, study, tables["search.csv"]))
            answers.append(_sure_answer(self, effects, figures))
        page = Page(
            subject if self.finished else f"{subject} so far",
            _finding(self, effects, self._works),
            [*decision_facts(effects), *baseline_facts(self)],
            sections,
            next((listing for section in sections for listing in section.listings), None),
            tables,
            layers=layers_of(self),
            answers=[*answers, *baseline_answer(effects, self.welfare_gain_pct, self.spent)],
            method=method_paragraphs([(self.search, self.kkt_residual, self.band)]),
        )
        return self._with_money(page)


def _finding(plan: Plan, effects: Effects, works: Works) -> str:
    if not effects.builds:
        return "Build nothing: no money is left, or nothing that it could buy would help."
    verb = "Build or improve" if (works.money * effects.study.instrument.absent).any() else "Improve"
    spent = amount_of(effects.study, plan.decision.spent)
    return f"{verb} {corridors_phrase(works)}. {gain_sentence(effects, f'For {spent} in new money, this')}"


def _sure_answer(plan: Plan, effects: Effects, figures: dict[str, Any]) -> Answer:
    sentences = [search_sentence(plan.search), firmness_sentence(plan.search)]
    budget = effects.study.investment_for().budget
    if plan.finished and (not effects.builds or np.sum(budget.movable) < 2):
        sentences = ["There was nothing to choose among."]
    if "decision_bound_pct" in figures:
        sentences.append(f"No plan can save more than {most_saved(figures['decision_bound_pct'])}.")
    return Answer("How sure?", " ".join(filter(None, [*sentences, PARAMETERS_GIVEN])))


def _plan_section(plan: Plan, effects: Effects, atlas: Atlas, figures: dict[str, Any]) -> Section:
    study = effects.study
    improved = int((plan.quality > effects.nothing.quality).sum())
    text = f"The plan improves {improved:,} of {counted(len(plan.quality), unit_word(study))}."
    if plan.budget_value_pp == 0:
        text += " More money would add nothing: every improvement that helps is at its cap."
    else:
        text += (
            f" A further {budget_step(study).name} would add {points(figures['budget_step_pp'])} points to its gain."
        )
    if study.terms is None:
        text += " Whether the gain is worth the money is not judged, since the case has no [appraisal]."
    section = works_section(atlas, effects, "The plan", plan.routes, plan.table)
    return replace(section, paragraphs=[text, *section.paragraphs], source="corridors, budget_step_pp")


def _deepest_cut(plan: Plan, study: Study) -> float | None:
    """The largest cut in a unit's cost against quality 1, among those that neither a cap nor congestion holds back."""
    if study.congests or measure(study) != "cost":
        return None
    quality = plan.quality.to_numpy()
    uncapped = (quality > plan.table["lower_bound"].to_numpy()) & np.isinf(study.investment_for().budget.upper)
    cuts = -unit_change_pct(study, study.unimproved, quality)[uncapped]
    return float(cuts[np.isfinite(cuts)].max(initial=0.0))


def realism_answer(plan: Plan) -> list[Answer]:
    """Why a plan cuts costs by more than real roads could, if it does, and what to try."""
    study = study_of(plan.case)
    cut = _deepest_cut(plan, study) or 0.0
    if cut < _IMPLAUSIBLE_CUT:
        return []
    roads = study.wording.roads
    text = (
        f"Not as it stands. It cuts the {measure_name(study)} on a few {roads} by up to {cut:.0f}%, because here "
        f"{roads} never congest and quality has no cap, so that one trunk can carry everything. For a plan that could "
        "be, give the case a max_quality, or [congestion] with capacities."
    )
    return [Answer("Could it be built?", text)]


def _search_table(plan: Plan, effects: Effects) -> pd.DataFrame:
    """What search.csv holds: the gain of each plan on the way to this one."""
    wording = effects.study.wording
    scales = {f"{DECISION}_gain_pct": effects.nothing.shown_pct, wording.gain_key: wording.shown_pct}
    return pd.DataFrame({name: plan.search.stages(plan.welfare_gain_pct, shown) for name, shown in scales.items()})


def _search_section(plan: Plan, study: Study, stages: pd.DataFrame) -> Section:
    column = f"{DECISION}_gain_pct"
    measured = f"{study.wording.gain} against doing nothing"
    section = search_section(
        {"This plan": plan.search}, {"This plan": stages[column]}, measured, f"search.csv: {column}"
    )
    if plan.bound_pct is None:
        return section
    text = (
        "The most that any plan can save is what the best one would if every trip took the route that is best for all. "
        "Drivers choose for themselves, so no plan need reach that."
    )
    source = ", ".join(filter(None, [section.source, "decision_bound_pct"]))
    return replace(section, paragraphs=[*section.paragraphs, text], source=source)


def _firmness_section(plan: Plan, effects: Effects, atlas: Atlas) -> list[Section]:
    """A section on what all good plans share and where they differ, if the search found several."""
    if "firm_quality" not in plan.table:
        return []
    study = effects.study
    table = plan.table
    doubt = study.investment_for().budget.unit_cost * (table["highest_quality"] - table["firm_quality"])
    # A unit is in doubt if some good plan would spend a hundredth of its money elsewhere, or more there.
    doubt = doubt[doubt > 0.01 * table[f"{DECISION}_spent"]].sort_values(ascending=False, kind="stable")
    marked = doubt.index[doubt.cumsum() - doubt < _MOST_OF_THE_DOUBT * doubt.sum()]
    title = "What all good plans share"
    firm = table["firm_quality"].to_numpy()
    drawn = improvement_map(atlas, title, effects.nothing.quality, firm, plan.links["flow"].to_numpy())
    drawn = with_doubt(drawn, table.index.get_indexer(marked))
    columns = [
        Column("firm_quality", "Least quality", two_decimals),
        Column("quality", "This plan", two_decimals),
        Column("highest_quality", "Most quality", two_decimals),
    ]
    listing = unit_listing(study, "Where they differ most", table.loc[marked], columns, "plan.csv", TOP)
    text = (
        f"{firmness_sentence(plan.search)} That part is firm. For the rest there are rival routes that "
        "gain about as much, so other grounds may decide among them."
    )
    picture = Picture("The least that any of the good plans builds, and where they differ most.", drawn)
    return [Section("How firm are the places?", [text], [picture], [listing], source="search.firm_pct")]
