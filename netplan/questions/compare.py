"""What does the inherited network cost?"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of
from netplan.questions.appraiser import Appraiser
from netplan.questions.evaluate import Evaluation, common_scale, commute_facts, quality_picture, surprises_section
from netplan.questions.given import Given
from netplan.questions.optimize.plan import Plan, budget_value, trust_section
from netplan.questions.optimize.planner import Planner
from netplan.questions.result import CaseResult, OnProgress, figures_of, page_of, present
from netplan.reports.atlas import Atlas
from netplan.reports.maps import link_change_map, region_map
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import (
    TOP,
    budget_step,
    inherited_title,
    money,
    told,
    told_rate,
    unit_names,
    unit_word,
    units_explained,
)
from netplan.reports.scales import OF_LINKS, change_scale
from netplan.reports.sections import winners_section
from netplan.reports.text import percent, points, sentence_case
from netplan.runtime.errors import counted
from netplan.runtime.interrupts import Interrupted
from netplan.runtime.workers import worker_count


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison(CaseResult):
    constrained: Plan
    unconstrained: Plan
    networks: Mapping[str, Evaluation]

    _command = "compare"

    @property
    def notes(self) -> tuple[str, ...]:
        """The summary has the two plans' money figures side by side, so it says if their baselines differ."""
        appraisal = self.unconstrained.appraisal
        warnings = appraisal.warnings if appraisal else ()
        return (*super().notes, *warnings)

    @property
    def path_dependence_pp(self) -> float:
        """The unconstrained gain less the constrained one, in percentage points."""
        return self.unconstrained.welfare_gain_pct - self.constrained.welfare_gain_pct

    @property
    def welfare_ratio(self) -> float:
        """The level of welfare without the constraint over the level with it."""
        return (100 + self.unconstrained.welfare_gain_pct) / (100 + self.constrained.welfare_gain_pct)

    @property
    def real_income_pp(self) -> float:
        return self.unconstrained.real_income_gain_pct - self.constrained.real_income_gain_pct

    @property
    def real_income_ratio(self) -> float:
        return (100 + self.unconstrained.real_income_gain_pct) / (100 + self.constrained.real_income_gain_pct)

    @property
    def stranded(self) -> pd.DataFrame:
        """The units where less would be built than was inherited, dearest first.

        `shadow_price` is the points gained for each unit of money that could be moved out, and `cost_pp` that
        price times the money inherited there. The latter is a first-order figure, and does not add up.
        """
        table = self.constrained.table
        price = (self.constrained.budget_value_pp - table["marginal_value"]).clip(lower=0)
        stranded = pd.DataFrame(
            {
                "inherited_quality": table["lower_bound"],
                "unconstrained_quality": self.unconstrained.quality,
                "shadow_price": price,
                "cost_pp": price * table["spent"],
            }
        )
        bound = (table["quality"] == table["lower_bound"]) & (stranded["cost_pp"] > 0)
        return stranded[bound].sort_values("cost_pp", ascending=False)

    def _figures(self) -> dict[str, Any]:
        names = ("path_dependence_pp", "welfare_ratio", "real_income_pp", "real_income_ratio")
        gaps = [of.relative_gap for of in (self.constrained, self.unconstrained, *self.networks.values())]
        return {name: getattr(self, name) for name in names} | {
            **present(relative_gap=max((gap for gap in gaps if gap is not None), default=None)),
            **present(total_cost=self.constrained.total_cost),
            "constrained": figures_of(self.constrained),
            "unconstrained": figures_of(self.unconstrained),
            "networks": {name: figures_of(network) for name, network in self.networks.items()},
        }

    def _page(self) -> Page:
        study, bound, free = study_of(self.case), self.constrained, self.unconstrained
        atlas, wording = Atlas(study), study.wording
        inherited, objective = inherited_title(study), wording.objective
        kept, afresh = (told(study, plan.welfare_gain_pct) for plan in (bound, free))
        verb, shown = "save" if wording.saves else "gain", slice(-1 if wording.saves else None)
        finding = (
            f"Having to keep {inherited} costs {points(afresh - kept)} percentage points of {objective}: the "
            f"same budget would {verb} {percent(afresh)} if it could all be placed afresh, and {verb}s "
            f"{percent(kept)} as things stand."
            if bound.constrained
            else f"Nothing is inherited, so the past costs nothing. The plan {verb}s {percent(afresh)}."
        )
        plans = {"Constrained": bound, "Unconstrained": free}
        everything = {f"Best {name.lower()} plan": plan for name, plan in plans.items()}
        rows = [
            [
                name,
                money(study, network.spent),
                percent(told(study, network.welfare_gain_pct)),
                percent(network.real_income_gain_pct),
            ][shown]
            for name, network in sorted(
                [*everything.items(), *((sentence_case(network.label), network) for network in self.networks.values())],
                key=lambda entry: -entry[1].welfare_gain_pct,
            )
        ]
        networks = Listing(
            "Gains over no improvements", ["Network", "Cost", sentence_case(objective), "Real income"][shown], rows
        )
        gap = Listing(
            "Unconstrained against constrained",
            ["Measure", "Difference in points", "Ratio of levels"],
            [
                [sentence_case(objective), points(afresh - kept, True), f"{self.welfare_ratio:.4f}"],
                ["Real income", points(self.real_income_pp, True), f"{self.real_income_ratio:.4f}"],
            ][shown],
        )
        scale = common_scale(bound, free)
        maps = [quality_picture(atlas, plan, f"The {name.lower()} plan", None, scale) for name, plan in plans.items()]
        difference = _difference_picture(
            atlas,
            bound,
            free,
            "What a free hand would change",
            "unconstrained less constrained quality",
            "Blue would get more in the unconstrained plan, and orange less.",
        )
        explanation = (
            f"The constrained plan must keep {inherited}, and spends the rest of the budget as well as it "
            "can. The unconstrained plan has the same total and starts from nothing. The gap between them is "
            "the cost of path dependence."
        )
        size, step = budget_step(study)
        budget = (
            f"A further {step} would add {points(budget_value(bound) * size)} points of {objective} to the "
            f"constrained plan, and {points(budget_value(free) * size)} to the unconstrained one."
        )
        if bound.budget_value_pp > 0 and bound.constrained:
            budget += (
                " At that rate, making up for the past would take about "
                f"{money(study, float(f'{self.path_dependence_pp / bound.budget_value_pp:.2g}'))} more."
            )
        sections = [
            Section(
                "The two plans",
                [explanation] * bound.constrained + [units_explained(study, scale.high)],
                maps,
                [networks, gap],
            ),
            _stranded(self, difference),
            *winners_section(atlas, free.regions, bound.regions, "with a free hand"),
            *surprises_section(bound),
            Section("The value of more money", [budget]),
            trust_section(plans),
        ]
        facts = [
            ("Constrained gain", percent(kept)),
            ("Unconstrained gain", percent(afresh)),
            ("Cost of path dependence", f"{points(afresh - kept)} points"),
            ("Ratio of total costs" if wording.saves else f"Ratio of {objective} levels", f"{self.welfare_ratio:.4f}"),
            *commute_facts(bound),
        ]
        folders = {"constrained": page_of(bound), "unconstrained": page_of(free)}
        return Page("Path dependence", finding, facts, sections, networks, {"stranded.csv": self.stranded}, folders)


def compare(
    case: Case,
    *,
    search: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    router: str = "auto",
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    progress: OnProgress = None,
) -> Comparison:
    """The best plan that keeps the inherited network, against the best that need not. Options as `optimize`."""
    planner = Planner(Appraiser(case, router), search, seed, progress, checkpoints)
    study, appraiser = planner.study, planner.appraiser
    if study.settings.scenarios:
        raise study.case_file.error(["scenarios"], "is for `optimize`, and `compare` has one future. Remove it.")
    with study.working(worker_count(workers)):
        bound = free = planner.search(planner.budget, "Constrained: ")
        if (planner.budget.lower > 1).any():
            free = planner.search(planner.budget.unconstrained(), "Unconstrained: ")
        finished = False
        with suppress(KeyboardInterrupt), planner.pool(workers, scheduler) as pool:
            bound.run(planner.rounds, seed, pool)
            if free is not bound:
                free.run(planner.rounds, seed, pool)
                bound.start_from(free.best.quality)
                if free.start_from(bound.best.quality) and bound.start_from(free.best.quality):
                    free.start_from(bound.best.quality)
            finished = True

        constrained = planner.plan(bound, finished)
        unconstrained = constrained if free is bound else planner.plan(free, finished)
        if unconstrained.welfare_gain_pct < constrained.welfare_gain_pct and not planner.congested:
            # The constrained plan is open to the free planner too. Under congestion it may fail the smoothed test.
            free.best = bound.best
            unconstrained = planner.plan(free, finished)
        networks = {
            name: Evaluation(**appraiser.fields(appraiser.verified(quality.to_numpy()), study.network_title(name)))
            for name, quality in case.networks.items()
        }
    comparison = Comparison(
        case=case,
        seed=seed,
        finished=finished,
        resumed=planner.store.reused,
        constrained=constrained,
        unconstrained=unconstrained,
        networks=networks,
        _given=Given(notes=tuple(planner.worker_notes)),
    )
    if not finished:
        raise Interrupted(comparison)
    return comparison


def _difference_picture(
    atlas: Atlas, first: Evaluation, second: Evaluation, title: str, label: str, caption: str
) -> Picture:
    """The quality of `second` less that of `first`."""
    if atlas.study.investment_for().unit == "region" and atlas.outlines is not None:
        change = (second.quality - first.quality).to_numpy()
        draw = region_map(atlas, title, change, change_scale(change, label))
    else:
        change = (second.links["quality"] - first.links["quality"]).to_numpy()
        draw = link_change_map(
            atlas,
            title,
            change,
            change_scale(change[change != 0], label, sides=OF_LINKS),
            np.maximum(first.links["flow"], second.links["flow"]).to_numpy(),
        )
    return Picture(caption, draw, "map.png")


def _stranded(result: Comparison, difference: Picture) -> Section:
    study, stranded = study_of(result.case), result.stranded
    title = f"Which inherited {study.wording.roads} are stranded"
    if stranded.empty:
        return Section(
            title, ["None: wherever something is inherited, the planner would build at least as much."], [difference]
        )
    names, (size, step) = unit_names(study), budget_step(study)
    rate = told_rate(study, result.constrained.welfare_gain_pct)
    inherited = int((result.constrained.table["lower_bound"] > 1).sum())
    text = (
        f"In {len(stranded)} of the {counted(inherited, unit_word(study))} that inherit something, the planner "
        f"would take money out if it could. The shadow price is the points gained for each {step} moved to its best "
        "use. The cost is that price times all the money inherited there: a guide to rank by, which ignores how "
        "routes would change, so the costs need not add up to the total."
    )
    rows = [
        [names[unit], f"{was:.2f}", f"{would_be:.2f}", points(price * size * rate), points(cost * rate)]
        for unit, was, would_be, price, cost in stranded.itertuples()
    ]
    header = [
        sentence_case(unit_word(study)),
        "Inherited quality",
        "With a free hand",
        "Shadow price",
        "Cost in points",
    ]
    return Section(title, [text], [difference], [Listing("The dearest", header, rows, TOP)])
