"""The best plan, and what its page says."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.questions.evaluate import (
    Evaluation,
    baseline_table,
    gain_facts,
    layers_of,
    quality_picture,
    spending_listing,
    surprises_section,
    tables_of,
)
from netplan.questions.optimize.corridors import corridors_of
from netplan.questions.result import present
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import (
    TOP,
    amount_of,
    budget_step,
    inherited_title,
    money,
    most_saved,
    told,
    told_rate,
    unit_word,
    units_explained,
)
from netplan.reports.sections import winners_section
from netplan.reports.text import percent, points, sentence_case
from netplan.reports.traffic import congestion_section
from netplan.runtime.errors import counted


@dataclass(frozen=True)
class SearchRecord:
    rounds: int
    evaluations: int
    single_start_gain_pct: float
    run_gains_pct: tuple[float, ...]
    """Each independent run's, before the runs were recombined."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plan(Evaluation):
    budget: float
    constrained: bool
    """Whether it had to keep an inherited network."""
    converged: bool
    kkt_residual: float
    budget_value_pp: float
    """The points of gain that one more unit of budget would add."""
    search: SearchRecord
    band: float | None = None
    """Under congestion: the share by which demand varies in the smoothed objective that `kkt_residual` tests."""
    bound_pct: float | None = None
    """The `welfare_gain_pct` that no plan can exceed, where that is known."""

    _command = "optimize"

    @cached_property
    def corridors(self) -> pd.DataFrame:
        """What the plan adds to the case's inherited network, as a table of projects for `select` and `rank`."""
        return corridors_of(study_of(self.case), self.quality.to_numpy(), self.links["flow"].to_numpy())

    @property
    def total_cost_bound(self) -> float | None:
        """The `total_cost` that no plan can go below."""
        if self.bound_pct is None or self.total_cost is None:
            return None
        return self.total_cost * (100 + self.welfare_gain_pct) / (100 + self.bound_pct)

    def _figures(self) -> dict[str, Any]:
        names = ("budget", "constrained", "converged", "kkt_residual", "budget_value_pp")
        figures = super()._figures() | {name: getattr(self, name) for name in names}
        figures |= present(band=self.band, bound_pct=self.bound_pct, total_cost_bound=self.total_cost_bound)
        return figures | {"search": asdict(self.search)}

    def _page(self) -> Page:
        study, atlas, wording = study_of(self.case), Atlas(study_of(self.case)), study_of(self.case).wording
        subject = "the best plan" if self.finished else "the best plan so far"
        inherited = inherited_title(study)
        effect = (
            "cuts the cost of all trips by {} against" if wording.saves else f"raises {wording.objective} by {{}} over"
        )
        finding = (
            f"Spending {amount_of(study, self.spent)} as planned here "
            f"{effect.format(percent(told(study, self.welfare_gain_pct)))} a network with no improvements"
            + (f", counting {inherited}, which it keeps." if self.constrained else ".")
        )
        if self.bound_pct is not None:
            finding += f" No plan can save more than {most_saved(study, self.bound_pct)}."
        added = int((self.quality > self.table["lower_bound"]).sum())
        text = (
            f"The plan improves {added:,} of {counted(len(self.quality), unit_word(study))}. {_budget_sentence(self)}"
        )
        listing = spending_listing(self, self.constrained)
        sections = [
            Section(
                "The plan",
                [text, units_explained(study, self.quality.max())],
                [quality_picture(atlas, self, f"{study.title}: {subject}")],
                [listing, _corridor_listing(self)],
            ),
            *surprises_section(self),
            *winners_section(atlas, self.regions, baseline_table(self), "under the plan"),
            *congestion_section(atlas, self.links),
            *([trust_section({"This plan": self})] if math.isfinite(self.search.single_start_gain_pct) else []),
        ]
        facts = [
            *gain_facts(self),
            ("Budget spent", f"{money(study, self.spent)} of {amount_of(study, self.budget)}"),
        ]
        tables = tables_of(self) | ({"projects.csv": self.corridors} if len(self.corridors) else {})
        page = Page(sentence_case(subject), finding, facts, sections, listing, tables, layers=layers_of(self))
        return self._with_money(page)


def _corridor_listing(plan: Plan) -> Listing:
    study, costs = study_of(plan.case), plan.corridors.groupby("project")["cost"].sum()
    rows = [[name, money(study, cost)] for name, cost in costs.sort_values(ascending=False).items()]
    return Listing("As corridors, which projects.csv holds", ["Corridor", "New spending"], rows, TOP // 2)


def trust_section(plans: dict[str, Plan]) -> Section:
    first = next(iter(plans.values()))
    study = study_of(first.case)
    text = [
        "Good roads attract traffic and traffic justifies good roads, so many plans are each the best in their own "
        "neighbourhood. A better one than this search found may exist"
        + (
            ", though none beyond the bound above."
            if first.bound_pct is not None
            else ", so its gains are the least that the budget can do."
        ),
        "The KKT residual measures how much a small transfer of money could still improve a plan. Below 1e-05, the "
        "plan counts as the best in its neighbourhood.",
    ]
    if first.bound_pct is not None:
        text.append(
            "The most that any plan can save is what the best one would if every trip took the route that is best "
            "for all. Drivers choose for themselves, so no plan need reach that."
        )
    if first.band:
        text.append(
            "Under congestion the gain has a kink wherever a route comes into use. The search therefore lets demand "
            f"vary by {max(plan.band or 0 for plan in plans.values()):.0%} either way, and the KKT residual tests "
            "that smoothed problem. All gains are those of the true one."
        )
    gains = {
        name: [
            told(study, np.array(of))
            for of in (p.search.single_start_gain_pct, p.search.run_gains_pct, p.welfare_gain_pct)
        ]
        for name, p in plans.items()
    }
    rows = []
    for name, (single, runs, best) in gains.items():
        spread = f"{points(runs.min())} to {percent(runs.max())}" if len(runs) else "none"
        rows.append([name, percent(float(single)), spread, percent(float(best)), f"{plans[name].kkt_residual:.0e}"])
    listing = Listing(
        f"{sentence_case(study.wording.gain)} at each stage",
        ["Plan", "Single start", "Independent runs", "Best", "KKT residual"],
        rows,
    )
    if not first.search.run_gains_pct:
        text.append("This is a single start, with no global search, which may well find a better plan.")
        return Section("How far the search can be trusted", text, [], [listing])
    gap = max(best - max(runs, default=np.inf) for _, runs, best in gains.values())
    spread_pp = max(float(np.std(runs)) for _, runs, _ in gains.values() if len(runs))
    last_step = "Finishing" if first.band else "Combining their best parts"
    text.append(
        "The search made "
        f"{counted(len(first.search.run_gains_pct), 'independent run')}{' for each plan' * (len(plans) > 1)}, whose "
        f"gains have a standard deviation of {'at most ' * (len(plans) > 1)}{points(spread_pp)} points. "
        f"{last_step} added {'up to ' * (len(plans) > 1)}{points(max(gap, 0))} points to the best run."
    )

    def draw(figure: object) -> None:
        axes = chart_axes(
            figure, "What each stage of the search found", f"{study.wording.gain}, %", "", 1.9 + 0.5 * len(plans)
        )
        for row, (single, runs, best) in enumerate(gains.values()):
            marks = (
                ([single], "x", "#6a7280", "single start"),
                (runs, "o", "#1c5a9980", "independent runs"),
                ([best], "D", "#cf7422", "best"),
            )
            for found, marker, colour, label in marks:
                axes.plot(found, [-row] * len(found), marker, color=colour, label=None if row else label)
        axes.set_yticks(-np.arange(len(plans)), list(plans))
        axes.set_ylim(0.5 - len(plans), 0.5)
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.figure.legend(loc="outside lower center", ncols=3, frameon=False)

    return Section(
        "How far the search can be trusted", text, [Picture("Each dot is one independent run.", draw)], [listing]
    )


def budget_value(plan: Plan) -> float:
    return plan.budget_value_pp * told_rate(study_of(plan.case), plan.welfare_gain_pct)


def _budget_sentence(plan: Plan) -> str:
    size, name = budget_step(study_of(plan.case))
    if plan.budget_value_pp == 0:
        return "More money would add nothing: every improvement that helps is at its cap."
    objective = study_of(plan.case).wording.objective
    return f"A further {name} would add {points(budget_value(plan) * size)} points of {objective}."
