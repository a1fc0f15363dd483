"""The best plan, and what its page says."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.study import Study
from netplan.questions.evaluation import (
    Evaluation,
    gain_facts,
    layers_of,
    places_of,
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
    unit_word,
    units_explained,
)
from netplan.reports.sections import winners_section
from netplan.reports.text import percent, points, sentence_case
from netplan.reports.traffic import congestion_section
from netplan.runtime.errors import counted
from spatial.arrays import Floats


@dataclass(frozen=True)
class SearchRecord:
    """What the search for a `Plan` did, and what each stage of it found."""

    rounds: int
    """The rounds of the global search. 0 is a single start."""
    evaluations: int
    """How often a plan was tried."""
    single_start_gain_pct: float
    """The gain of the plan that one local search finds, with no global search."""
    run_gains_pct: tuple[float, ...]
    """The gain of each independent run, before the runs were recombined."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plan(Evaluation):
    """The best plan for a budget. `optimize` returns it, and it has all that an `Evaluation` has."""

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
        study = study_of(self.case)
        atlas = Atlas(study)
        subject = "the best plan" if self.finished else "the best plan so far"
        listing = spending_listing(self, self.constrained)
        sections = [
            Section(
                "The plan",
                [_extent_sentences(self, study), units_explained(study, self.quality.max())],
                [quality_picture(atlas, self, f"{study.title}: {subject}")],
                [listing, _corridor_listing(self)],
            ),
            *surprises_section(self),
            *winners_section(atlas, places_of(self), "under the plan"),
            *congestion_section(atlas, self.links),
        ]
        # The second stages of a hedged plan have no search of their own.
        if math.isfinite(self.search.single_start_gain_pct):
            sections.append(trust_section({"This plan": self}))
        facts = [*gain_facts(self), ("Budget spent", f"{money(study, self.spent)} of {amount_of(study, self.budget)}")]
        tables = tables_of(self)
        if len(self.corridors):
            tables["projects.csv"] = self.corridors
        finding = _finding(self, study)
        page = Page(sentence_case(subject), finding, facts, sections, listing, tables, layers=layers_of(self))
        return self._with_money(page)


def budget_value(plan: Plan) -> float:
    """The points, as pages show them, that one more unit of budget would add."""
    return plan.budget_value_pp * study_of(plan.case).wording.shown_rate(plan.welfare_gain_pct)


def _finding(plan: Plan, study: Study) -> str:
    gain = percent(study.wording.shown_pct(plan.welfare_gain_pct))
    effect = study.wording.improves_by(gain, "a network with no improvements")
    finding = f"Spending {amount_of(study, plan.spent)} as planned here {effect}"
    finding += f", counting {inherited_title(study)}, which it keeps." if plan.constrained else "."
    if plan.bound_pct is not None:
        finding += f" No plan can save more than {most_saved(study, plan.bound_pct)}."
    return finding


def _extent_sentences(plan: Plan, study: Study) -> str:
    """How many units the plan improves, and what more money would add."""
    improved = int((plan.quality > plan.table["lower_bound"]).sum())
    text = f"The plan improves {improved:,} of {counted(len(plan.quality), unit_word(study))}."
    if plan.budget_value_pp == 0:
        return f"{text} More money would add nothing: every improvement that helps is at its cap."
    step = budget_step(study)
    added = points(budget_value(plan) * step.amount)
    return f"{text} A further {step.name} would add {added} points of {study.wording.objective}."


def _corridor_listing(plan: Plan) -> Listing:
    study = study_of(plan.case)
    costs = plan.corridors.groupby("project")["cost"].sum()
    rows = [[name, money(study, cost)] for name, cost in costs.sort_values(ascending=False).items()]
    return Listing("As corridors, which projects.csv holds", ["Corridor", "New spending"], rows, TOP // 2)


class _StageGains(NamedTuple):
    """The gains at each stage of one plan's search, as pages show them."""

    single_start: float
    runs: Floats
    best: float

    @classmethod
    def of(cls, plan: Plan) -> "_StageGains":
        shown = study_of(plan.case).wording.shown_pct
        runs = shown(np.array(plan.search.run_gains_pct))
        return cls(shown(plan.search.single_start_gain_pct), runs, shown(plan.welfare_gain_pct))


def trust_section(plans: dict[str, Plan]) -> Section:
    """A section on how far the search for one or more named plans can be trusted."""
    title = "How far the search can be trusted"
    first = next(iter(plans.values()))
    gain_name = study_of(first.case).wording.gain
    gains = {name: _StageGains.of(plan) for name, plan in plans.items()}
    rows = []
    for name, (single, runs, best) in gains.items():
        spread = f"{points(runs.min())} to {percent(runs.max())}" if len(runs) else "none"
        rows.append([name, percent(single), spread, percent(best), f"{plans[name].kkt_residual:.0e}"])
    header = ["Plan", "Single start", "Independent runs", "Best", "KKT residual"]
    listing = Listing(f"{sentence_case(gain_name)} at each stage", header, rows)

    text = _limits_of_the_search(list(plans.values()))
    if not first.search.run_gains_pct:
        text.append("This is a single start, with no global search, which may well find a better plan.")
        return Section(title, text, [], [listing])
    text.append(_spread_of_the_runs(first, list(gains.values())))
    return Section(title, text, [_stages_picture(gains, gain_name)], [listing])


def _limits_of_the_search(plans: list[Plan]) -> list[str]:
    has_bound = plans[0].bound_pct is not None
    caveat = ", though none beyond the bound above."
    if not has_bound:
        caveat = ", so its gains are the least that the budget can do."
    text = [
        "Good roads attract traffic and traffic justifies good roads, so many plans are each the best in their own "
        f"neighbourhood. A better one than this search found may exist{caveat}",
        "The KKT residual measures how much a small transfer of money could still improve a plan. Below 1e-05, the "
        "plan counts as the best in its neighbourhood.",
    ]
    if has_bound:
        text.append(
            "The most that any plan can save is what the best one would if every trip took the route that is best "
            "for all. Drivers choose for themselves, so no plan need reach that."
        )
    if plans[0].band:
        text.append(
            "Under congestion the gain has a kink wherever a route comes into use. The search therefore lets demand "
            f"vary by {max(plan.band or 0 for plan in plans):.0%} either way, and the KKT residual tests "
            "that smoothed problem. All gains are those of the true one."
        )
    return text


def _spread_of_the_runs(first: Plan, gains: list[_StageGains]) -> str:
    searched = [each for each in gains if len(each.runs)]
    deviation = points(max(float(np.std(each.runs)) for each in searched))
    added = points(max(0, *(each.best - each.runs.max() for each in searched)))
    runs = counted(len(first.search.run_gains_pct), "independent run")
    if len(gains) > 1:
        runs += " for each plan"
        deviation = f"at most {deviation}"
        added = f"up to {added}"
    last_step = "Finishing" if first.band else "Combining their best parts"
    return (
        f"The search made {runs}, whose gains have a standard deviation of {deviation} points. "
        f"{last_step} added {added} points to the best run."
    )


def _stages_picture(gains: dict[str, _StageGains], gain_name: str) -> Picture:
    def draw(figure: object) -> None:
        height = 1.9 + 0.5 * len(gains)
        axes = chart_axes(figure, "What each stage of the search found", f"{gain_name}, %", "", height)
        for row, (single, runs, best) in enumerate(gains.values()):
            marks = (
                ([single], "x", "#6a7280", "single start"),
                (runs, "o", "#1c5a9980", "independent runs"),
                ([best], "D", "#cf7422", "best"),
            )
            for found, marker, colour, label in marks:
                axes.plot(found, [-row] * len(found), marker, color=colour, label=None if row else label)
        axes.set_yticks(-np.arange(len(gains)), list(gains))
        axes.set_ylim(0.5 - len(gains), 0.5)
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.figure.legend(loc="outside lower center", ncols=3, frameon=False)

    return Picture("Each dot is one independent run.", draw)
