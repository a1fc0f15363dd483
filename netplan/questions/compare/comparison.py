"""The result of `compare`, and what its page says."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.change import ByPlace
from netplan.case.study import Study
from netplan.questions.compare.stranding import Stranding
from netplan.questions.decision.effects import Decision
from netplan.questions.decision.sections import (
    common_scale,
    corridor_listing,
    corridors_phrase,
    gain_sentence,
    surprises_section,
    works_picture,
)
from netplan.questions.evaluation import Evaluation, effects_of
from netplan.questions.optimize.plan import Plan, realism_answer
from netplan.questions.optimize.trust import (
    ONE_START,
    firmness_sentence,
    method_paragraphs,
    search_section,
    search_sentence,
)
from netplan.questions.result import CaseResult, figures_of, page_of, present
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.improvement import quality_explained
from netplan.reports.listings import Column, two_decimals, unit_listing
from netplan.reports.names import unit_names
from netplan.reports.page import Answer, Fact, Listing, Page, Picture, Section
from netplan.reports.phrases import PARAMETERS_GIVEN, TOP, amount_of, in_words, inherited_title, money, unit_word
from netplan.reports.text import percent, points, sentence_case
from netplan.reports.winners import Winners

_CORRIDORS_NAMED = 3
# Shares that add up to within this part of the whole, before they are scaled to it, are as good as the method gets.
_WELL_SHARED = 0.1


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison(CaseResult):
    """The best plan that keeps the inherited network, beside the best that need not. `compare` returns it."""

    constrained: Plan
    """The best plan that keeps the inherited network."""
    unconstrained: Plan
    """The best plan with the same total budget and nothing to keep."""
    networks: Mapping[str, Evaluation]
    """The case's named networks, evaluated."""

    _stranding: Stranding | None = None

    _command = "compare"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed and how the run went, with a warning if the two plans' money figures differ in baseline."""
        appraisal = self.unconstrained.appraisal
        warnings = appraisal.warnings if appraisal else ()
        return (*super().notes, *warnings)

    @property
    def decision(self) -> Decision:
        """What the constrained plan adds to doing nothing. That is the plan which can be built."""
        return self.constrained.decision

    @property
    def path_dependence_pp(self) -> float:
        """The unconstrained gain less the constrained one, in percentage points."""
        return self.unconstrained.welfare_gain_pct - self.constrained.welfare_gain_pct

    @property
    def path_dependence_budget(self) -> float:
        """How much less money a planner who keeps nothing would need, to gain what the constrained plan does."""
        if self._stranding:
            return self._stranding.budget
        return math.nan if self.constrained.constrained else 0.0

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
        """The inherited units that the planner would take money out of.

        `share_pp` is each one's share of `path_dependence_pp`, and `share_budget` of `path_dependence_budget`.
        `shadow_price` is the points gained for the first money that could be moved out. `cost_pp`, which sets the
        order, is that price times all the money inherited there, and overstates the whole.
        """
        table = self.constrained.table
        at_bound = table["quality"] == table["lower_bound"]
        price = (self.constrained.budget_value_pp - table["marginal_value"]).clip(lower=0).where(at_bound, 0.0)
        columns = {
            "inherited_quality": table["lower_bound"],
            "unconstrained_quality": self.unconstrained.quality,
            "shadow_price": price,
            "cost_pp": price * table["spent"],
        }
        stranded = pd.DataFrame(columns).assign(share_pp=math.nan)
        if self._stranding:
            stranded = stranded.assign(**self._stranding.shares(), corridor=self._stranding.corridor_names())
        listed = (stranded["cost_pp"] > 0) | (stranded["share_pp"] > 0)
        return stranded[listed].sort_values(["cost_pp", "share_pp"], ascending=False)

    @property
    def stranded_corridors(self) -> pd.DataFrame:
        """The inherited network as named corridors, each with its `km`, its money and the shares of `stranded`."""
        return self._stranding.corridor_table() if self._stranding else pd.DataFrame()

    @property
    def by_share_kept(self) -> pd.DataFrame:
        """The best gain, and the `loss_pp`, when only a share of the inherited money in each unit must stay."""
        return self._stranding.by_share_kept if self._stranding else pd.DataFrame()

    def _figures(self) -> dict[str, Any]:
        names = ("path_dependence_pp", "path_dependence_budget", "welfare_ratio", "real_income_pp", "real_income_ratio")
        gaps = [of.relative_gap for of in (self.constrained, self.unconstrained, *self.networks.values())]
        return {
            "decision": vars(self.decision),
            **{name: getattr(self, name) for name in names},
            _loss_key(study_of(self.case)): _loss(self),
            **(self._stranding.figures() if self._stranding else {}),
            "winners": _free_hand(self).figures(),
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
        stranding = self._stranding
        plans = {"Keeping it": bound, "Free hand": free} if bound.constrained else {"The plan": bound}
        sections = [_plans_section(self, atlas, None if stranding else "map.png")]
        tables = {"stranded.csv": self.stranded.assign(name=unit_names(study))}
        method = method_paragraphs([(plan.search, plan.kkt_residual, plan.band) for plan in plans.values()])
        answers = [*realism_answer(bound), *effects_of(bound).winners.answer("Who gains from the plan?")]
        if stranding:
            sections[:0] = [_stranded_section(self, stranding, atlas), _kept_section(study, stranding)]
            tables |= {"stranded_corridors.csv": self.stranded_corridors, "by_share_kept.csv": self.by_share_kept}
            method.append(_sharing_method(stranding))
            answers[:0] = _stranded_answer(stranding)
        if bound.constrained:
            winners = _free_hand(self)
            sections += [
                replace(section, title="Who would gain from a free hand")
                for section in winners.section(atlas, "with a free hand, against the plan that keeps it all")
            ]
            tables["regions.csv"] = pd.concat([study.regions["name"], winners.columns()], axis=1)
        sections += surprises_section(effects_of(bound))
        sections.append(_search_section(plans))
        folders = {"constrained": page_of(bound), "unconstrained": page_of(free)}
        brief = next(listing for section in sections for listing in section.listings)
        page = Page("Path dependence", _finding(self, study), _facts(self, stranding), sections, brief, tables, folders)
        return replace(page, answers=[*answers, _sure_answer(plans)], method=method)


def _shown(network: Evaluation) -> float:
    """A network's gain over quality 1, as pages show it."""
    return study_of(network.case).wording.shown_pct(network.welfare_gain_pct)


def _loss(result: Comparison) -> float:
    """The path dependence in the points that pages show."""
    return _shown(result.unconstrained) - _shown(result.constrained)


def _loss_key(study: Study) -> str:
    """The name of `_loss` in summary.json."""
    return "path_dependence_pp" if study.wording.gain_key == "welfare_gain_pct" else "path_dependence_saved_pp"


def _free_hand(result: Comparison) -> Winners:
    """The change from the constrained plan to the unconstrained one."""
    bound, free = (effects_of(plan).places.after for plan in (result.constrained, result.unconstrained))
    return Winners(study_of(result.case), ByPlace(bound, free), "free_hand")


def _finding(result: Comparison, study: Study) -> str:
    bound = result.constrained
    spent = amount_of(study, bound.decision.spent)
    decision = gain_sentence(effects_of(bound), f"For {spent} in new money, the best plan")
    if not bound.constrained:
        return f"{decision} Nothing is inherited, so the past costs nothing."
    verb = study.wording.verb
    finding = (
        f"{decision} Having to keep that costs {points(_loss(result))} percentage points of {study.wording.objective}: "
        f"against no improvements, the whole budget {verb}s {percent(_shown(bound))} as things stand, and would {verb} "
        f"{percent(_shown(result.unconstrained))} if it could all be placed afresh."
    )
    if result.path_dependence_budget > 0:
        finding += f" That is as if {amount_of(study, result.path_dependence_budget)} had been thrown away."
    return finding


def _facts(result: Comparison, stranding: Stranding | None) -> list[Fact]:
    study = study_of(result.case)
    wording = study.wording
    decision = result.decision
    facts = [
        Fact(
            f"{sentence_case(wording.gain)} of the plan",
            percent(decision.gain_pct, wording.signed),
            "decision.gain_pct",
        ),
        Fact("New money", money(study, decision.spent), "decision.spent"),
        Fact("Cost of path dependence", f"{points(_loss(result))} points", _loss_key(study)),
        Fact("That cost as budget", money(study, result.path_dependence_budget), "path_dependence_budget"),
    ]
    if stranding and stranding.forgone:
        benefit, present_value = stranding.forgone
        facts.append(Fact("Benefit lost a year", money(study, benefit), "path_dependence_benefit"))
        facts.append(Fact("Its present value", money(study, present_value), "path_dependence_npv"))
    return facts


def _stranded_answer(stranding: Stranding) -> list[Answer]:
    table = stranding.corridor_table().head(min(_CORRIDORS_NAMED, len(stranding.corridors)))
    named = [f"{name} ({share:.0f}% of the loss)" for name, share in table["share_pct"].items() if share > 0]
    if not named:
        return []
    roads = stranding.inherited.study.wording.roads
    return [Answer(f"Which {roads} are stranded?", f"Above all {in_words(named)}.")]


def _sure_answer(plans: dict[str, Plan]) -> Answer:
    records = [plan.search for plan in plans.values()]
    if not records[0].rounds:
        text = f"{ONE_START} The gap between two such plans may be far off."
    elif all(record.confirmed for record in records):
        text = "Each plan's search went on until two independent passes in a row had found nothing notably better."
    elif len({search_sentence(record) for record in records}) == 1:
        text = search_sentence(records[0]).replace("The search", "Each search")
    else:
        text = " ".join(f"{name}: {search_sentence(plan.search)}" for name, plan in plans.items())
    return Answer("How sure?", " ".join(filter(None, [text, firmness_sentence(records[0]), PARAMETERS_GIVEN])))


def _search_section(plans: dict[str, Plan]) -> Section:
    """The evidence for the plans, on the one scale that they share: against quality 1."""
    wording = study_of(next(iter(plans.values())).case).wording
    stages = {name: plan.search.stages(plan.welfare_gain_pct, wording.shown_pct) for name, plan in plans.items()}
    records = {name: plan.search for name, plan in plans.items()}
    source = f"constrained/search.csv, unconstrained/search.csv: {wording.gain_key}"
    return search_section(records, stages, f"{wording.gain} against no improvements", source)


def _plans_section(result: Comparison, atlas: Atlas, file: str | None) -> Section:
    study = atlas.study
    bound, free = (effects_of(plan) for plan in (result.constrained, result.unconstrained))
    assert bound.works is not None and free.works is not None
    text = [f"The plan improves {corridors_phrase(bound.works)}."]
    scale = common_scale(bound, free)
    pictures = [works_picture(atlas, bound, "What the plan adds", file, scale)]
    if result.constrained.constrained:
        text[0] = f"The constrained plan must keep {inherited_title(study)}. It adds {corridors_phrase(bound.works)}."
        text.append(
            "The unconstrained plan has a free hand: the same total, and nothing to keep. It would build "
            f"{corridors_phrase(free.works)}. Each plan has a report of its own, under Files."
        )
        pictures.append(works_picture(atlas, free, "With a free hand", None, scale))
    text.append(quality_explained(study, float(free.works.quality.max())))
    plans = {"constrained": result.constrained}
    if result.constrained.constrained:
        plans["unconstrained"] = result.unconstrained
    listings = [_corridors_of(name, plan) for name, plan in plans.items() if len(plan.routes)]
    listings.append(_networks_listing(result, study))
    return Section("The two plans", text, pictures, listings, source="constrained.corridors, unconstrained.corridors")


def _corridors_of(name: str, plan: Plan) -> Listing:
    works = effects_of(plan).works
    assert works is not None
    return replace(corridor_listing(works, plan.routes, f"The {name} plan", f"{name}/"), shown=TOP // 2)


def _networks_listing(result: Comparison, study: Study) -> Listing:
    """The two plans and the named networks, best first."""
    named: list[tuple[str, Evaluation]] = [
        ("Best constrained plan", result.constrained),
        ("Best unconstrained plan", result.unconstrained),
    ]
    named += [(sentence_case(network.label), network) for network in result.networks.values()]
    header = ["Network", "Cost", sentence_case(study.wording.objective)]
    keys = ["spent", study.wording.gain_key]
    if study.wording.has_households:
        header.append("Real income")
        keys.append("real_income_gain_pct")
    rows = []
    for name, network in sorted(named, key=lambda entry: -entry[1].welfare_gain_pct):
        row = [name, money(study, network.spent), percent(_shown(network))]
        if study.wording.has_households:
            row.append(percent(network.real_income_gain_pct))
        rows.append(row)
    source = f"summary.json, under constrained, unconstrained and networks: {', '.join(keys)}"
    return Listing("Gains over no improvements", header, rows, source=source)


def _stranded_section(result: Comparison, stranding: Stranding, atlas: Atlas) -> Section:
    study = atlas.study
    title = f"Which inherited {study.wording.roads} are stranded"
    text = (
        f"A part of {inherited_title(study)} is stranded if its money would do more good elsewhere. That does not make "
        "it useless. The whole loss is shared among the parts, so the shares add up to it. As budget, the loss is how "
        "much less money a planner with a free hand would need to do as well."
    )
    if not stranding.parts.any():
        text = "None: wherever something is inherited, the planner would build at least as much."
    units = result.stranded.sort_values("share_pp", ascending=False, kind="stable")
    columns = [
        Column("inherited_quality", "Inherited quality", two_decimals),
        Column("unconstrained_quality", "With a free hand", two_decimals),
        Column("share_pct", "Share of the loss", percent),
        Column("share_budget", "Loss as budget", partial(money, study)),
    ]
    by_unit = unit_listing(study, f"By {unit_word(study)}", units, columns, "stranded.csv", TOP // 2)
    return Section(title, [text], [stranding.picture(atlas)], [stranding.listing(), by_unit])


def _kept_section(study: Study, stranding: Stranding) -> Section:
    loss = stranding.by_share_kept["loss_pp"]
    quarters = loss[np.isin(loss.index, (0.25, 0.5, 0.75, 1.0))]

    def draw(figure: Any) -> None:
        axes = chart_axes(figure, "The loss, by the share that must be kept", "share kept, %", "loss in points")
        axes.plot(100 * loss.index, loss, "o-", color="#1c5a99", markersize=4)

    text = (
        f"Suppose that only a share of the money in each part of {inherited_title(study)} had to stay, and the rest "
        "could be spent again. The loss grows with that share as shown here."
    )
    rows = [[f"{share:.0%}", points(lost)] for share, lost in quarters.items()]
    listing = Listing("At the quarters", ["Share kept", "Loss in points"], rows, source="by_share_kept.csv: loss_pp")
    picture = Picture("The ends are the two plans. The points between have had only a short search.", draw)
    return Section("If less had to be kept", [text], [picture], [listing])


def _sharing_method(stranding: Stranding) -> str:
    integrated = stranding.integrals_pp.sum()
    text = (
        "Each unit's share is the shadow price of its lower bound, integrated over the share that must be kept "
        f"(Aumann-Shapley). These integrals add up to {points(integrated)} points (integrated_shares_pp), and are "
        f"scaled to the {points(stranding.whole_pp)} of path_dependence_pp."
    )
    if abs(integrated - stranding.whole_pp) > _WELL_SHARED * abs(stranding.whole_pp):
        text += " The two are far apart, so the shares are rough. A longer search usually brings them together."
    return text
