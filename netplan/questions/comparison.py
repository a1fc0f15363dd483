"""The result of `compare`, and what its page says."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.change import ByPlace
from netplan.case.study import Study
from netplan.questions.evaluation import (
    Evaluation,
    common_scale,
    commute_facts,
    places_of,
    quality_picture,
    surprises_section,
)
from netplan.questions.optimize.plan import Plan, budget_value, trust_section
from netplan.questions.result import CaseResult, figures_of, page_of, present
from netplan.reports.atlas import Atlas
from netplan.reports.maps import link_change_map, region_map
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, budget_step, inherited_title, money, unit_names, unit_word, units_explained
from netplan.reports.scales import OF_LINKS, change_scale
from netplan.reports.sections import winners_section
from netplan.reports.text import percent, points, sentence_case
from netplan.runtime.errors import counted


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison(CaseResult):
    """The best plan that keeps the inherited network, beside the best that need not. `compare` returns it."""

    constrained: Plan
    """The best plan that keeps the inherited network."""
    unconstrained: Plan
    """The best plan with the same total budget and nothing to keep."""
    networks: Mapping[str, Evaluation]
    """The case's named networks, evaluated."""

    _command = "compare"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed and how the run went, with a warning if the two plans' money figures differ in baseline."""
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
        """The unconstrained plan's gain in real income less the constrained one's, in percentage points."""
        return self.unconstrained.real_income_gain_pct - self.constrained.real_income_gain_pct

    @property
    def real_income_ratio(self) -> float:
        """The level of real income without the constraint over the level with it."""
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
        study = study_of(self.case)
        atlas = Atlas(study)
        bound = self.constrained
        free = self.unconstrained
        networks = _networks_listing(self, study)
        places = ByPlace(places_of(bound).after, places_of(free).after)
        sections = [
            _plans_section(self, atlas, networks),
            _stranded_section(self, _difference_picture(atlas, bound, free)),
            *winners_section(atlas, places, "with a free hand"),
            *surprises_section(bound),
            _more_money_section(self, study),
            trust_section({"Constrained": bound, "Unconstrained": free}),
        ]
        facts = [
            ("Constrained gain", percent(_shown(bound))),
            ("Unconstrained gain", percent(_shown(free))),
            ("Cost of path dependence", f"{points(_shown(free) - _shown(bound))} points"),
            (study.wording.ratio, f"{self.welfare_ratio:.4f}"),
            *commute_facts(bound),
        ]
        tables = {"stranded.csv": self.stranded}
        folders = {"constrained": page_of(bound), "unconstrained": page_of(free)}
        return Page("Path dependence", _finding(self, study), facts, sections, networks, tables, folders)


def _shown(network: Evaluation) -> float:
    """A network's gain, as pages show it."""
    return study_of(network.case).wording.shown_pct(network.welfare_gain_pct)


def _finding(result: Comparison, study: Study) -> str:
    kept = _shown(result.constrained)
    afresh = _shown(result.unconstrained)
    verb = study.wording.verb
    if not result.constrained.constrained:
        return f"Nothing is inherited, so the past costs nothing. The plan {verb}s {percent(afresh)}."
    return (
        f"Having to keep {inherited_title(study)} costs {points(afresh - kept)} percentage points of "
        f"{study.wording.objective}: the same budget would {verb} {percent(afresh)} if it could all be placed afresh, "
        f"and {verb}s {percent(kept)} as things stand."
    )


def _networks_listing(result: Comparison, study: Study) -> Listing:
    """The two plans and the named networks, best first."""
    named: list[tuple[str, Evaluation]] = [
        ("Best constrained plan", result.constrained),
        ("Best unconstrained plan", result.unconstrained),
    ]
    named += [(sentence_case(network.label), network) for network in result.networks.values()]
    header = ["Network", "Cost", sentence_case(study.wording.objective)]
    if study.wording.has_households:
        header.append("Real income")
    rows = []
    for name, network in sorted(named, key=lambda entry: -entry[1].welfare_gain_pct):
        row = [name, money(study, network.spent), percent(_shown(network))]
        if study.wording.has_households:
            row.append(percent(network.real_income_gain_pct))
        rows.append(row)
    return Listing("Gains over no improvements", header, rows)


def _plans_section(result: Comparison, atlas: Atlas, networks: Listing) -> Section:
    study = atlas.study
    bound = result.constrained
    free = result.unconstrained
    scale = common_scale(bound, free)
    maps = [
        quality_picture(atlas, bound, "The constrained plan", None, scale),
        quality_picture(atlas, free, "The unconstrained plan", None, scale),
    ]
    text = []
    if bound.constrained:
        text.append(
            f"The constrained plan must keep {inherited_title(study)}, and spends the rest of the budget as well as it "
            "can. The unconstrained plan has the same total and starts from nothing. The gap between them is "
            "the cost of path dependence."
        )
    text.append(units_explained(study, scale.high))

    difference = points(_shown(free) - _shown(bound), True)
    rows = [[sentence_case(study.wording.objective), difference, f"{result.welfare_ratio:.4f}"]]
    if study.wording.has_households:
        rows.append(["Real income", points(result.real_income_pp, True), f"{result.real_income_ratio:.4f}"])
    gap = Listing("Unconstrained against constrained", ["Measure", "Difference in points", "Ratio of levels"], rows)
    return Section("The two plans", text, maps, [networks, gap])


def _more_money_section(result: Comparison, study: Study) -> Section:
    bound = result.constrained
    step = budget_step(study)
    text = (
        f"A further {step.name} would add {points(budget_value(bound) * step.amount)} points of "
        f"{study.wording.objective} to the constrained plan, and "
        f"{points(budget_value(result.unconstrained) * step.amount)} to the unconstrained one."
    )
    if bound.budget_value_pp > 0 and bound.constrained:
        needed = result.path_dependence_pp / bound.budget_value_pp
        roughly = float(f"{needed:.2g}")
        text += f" At that rate, making up for the past would take about {money(study, roughly)} more."
    return Section("The value of more money", [text])


def _difference_picture(atlas: Atlas, bound: Plan, free: Plan) -> Picture:
    """The map of the unconstrained plan's quality less the constrained one's."""
    title = "What a free hand would change"
    label = "unconstrained less constrained quality"
    if atlas.study.investment_for().unit == "region" and atlas.outlines is not None:
        change = (free.quality - bound.quality).to_numpy()
        draw = region_map(atlas, title, change, change_scale(change, label))
    else:
        change = (free.links["quality"] - bound.links["quality"]).to_numpy()
        scale = change_scale(change[change != 0], label, sides=OF_LINKS)
        flow = np.maximum(bound.links["flow"], free.links["flow"]).to_numpy()
        draw = link_change_map(atlas, title, change, scale, flow)
    return Picture("Blue would get more in the unconstrained plan, and orange less.", draw, "map.png")


def _stranded_section(result: Comparison, difference: Picture) -> Section:
    study = study_of(result.case)
    stranded = result.stranded
    title = f"Which inherited {study.wording.roads} are stranded"
    if stranded.empty:
        return Section(
            title, ["None: wherever something is inherited, the planner would build at least as much."], [difference]
        )
    names = unit_names(study)
    step = budget_step(study)
    rate = study.wording.shown_rate(result.constrained.welfare_gain_pct)
    inherited = int((result.constrained.table["lower_bound"] > 1).sum())
    text = (
        f"In {len(stranded)} of the {counted(inherited, unit_word(study))} that inherit something, the planner "
        f"would take money out if it could. The shadow price is the points gained for each {step.name} moved to "
        "its best use. The cost is that price times all the money inherited there: a guide to rank by, which ignores "
        "how routes would change, so the costs need not add up to the total."
    )
    rows = [
        [names[unit], f"{was:.2f}", f"{would_be:.2f}", points(price * step.amount * rate), points(cost * rate)]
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
