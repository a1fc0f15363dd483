"""A plan for a future that is not known, and what its page says."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from netplan.case.case import study_of
from netplan.case.study import Study
from netplan.questions.corridors.tables import standing_roads
from netplan.questions.decision.effects import Works
from netplan.questions.decision.sections import (
    against_phrase,
    corridor_listing,
    corridors_phrase,
    improvement_map,
    works_section,
)
from netplan.questions.evaluation import effects_of, layers_of, tables_of
from netplan.questions.optimize.plan import Plan, realism_answer
from netplan.questions.optimize.trust import ONE_START, method_paragraphs
from netplan.questions.result import page_of
from netplan.reports.atlas import Atlas
from netplan.reports.improvement import improvement_scale, link_improvement
from netplan.reports.listings import Column, listing_of
from netplan.reports.maps import with_routes, with_standing
from netplan.reports.page import Answer, Fact, Listing, Page, Picture, Section
from netplan.reports.phrases import PARAMETERS_GIVEN, TOP, amount_of, gain_clause, money
from netplan.reports.text import percent, points


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class HedgedPlan(Plan):
    """A plan in two stages: what to build now, and how to finish it once it is known which scenario has come true.

    `quality`, `regions` and `links` are those of the first stage. The gains, `spent` and `decision` are expected values
    over the scenarios, after both stages.
    """

    first_budget: float
    """The part of the budget that is spent before the scenario is known."""
    scenarios: Mapping[str, Plan]
    """The plan after both stages, by the name of each scenario."""
    outcomes: pd.DataFrame
    """By scenario: `probability`, `decision_gain_pct`, `welfare_gain_pct`, `foresight_gain_pct` and `regret_pp`."""
    bets: pd.DataFrame
    """By the scenario that a first stage is built for: `expected_gain_pct`, `cost_pp`, and the gain in each."""
    foresight_value_pp: float
    """What knowing the scenario from the start would add to the expected gain."""

    def _figures(self) -> dict[str, Any]:
        figures = super()._figures()
        # Those are of the first stage alone, and beside the expected gain they would mislead.
        for key in ("real_income_decision_pct", "commute_minutes"):
            figures.pop(key, None)
        return figures | {
            "first_budget": self.first_budget,
            "first_new_money": self._works.money.sum(),
            "foresight_value_pp": self.foresight_value_pp,
            "scenarios": self.outcomes.to_dict("index"),
            "bets": self.bets.to_dict("index"),
        }

    def _page(self) -> Page:
        study = study_of(self.case)
        atlas = Atlas(study)
        effects = self._effects
        outcomes = _outcomes_listing(self)
        later = {name: _second_stage(final) for name, final in self.scenarios.items()}
        sections = [
            works_section(atlas, effects, "What to build now", self.routes, self.table),
            _second_stage_section(self, later, outcomes),
            *effects.winners.section(atlas, "with the first stage alone, before any scenario"),
            _bets_section(self),
        ]
        now = amount_of(study, self._works.money.sum())
        futures = " or ".join(f"{name} ({chance:.0%})" for name, chance in self.outcomes["probability"].items())
        finding = (
            f"For {now} now, improve {corridors_phrase(self._works)}. Spend the rest once it is known which future has "
            f"come: {futures}. For {amount_of(study, self.decision.spent)} in new money, both stages are expected to "
            f"{_expected_effect(study, self.decision.gain_pct)} {against_phrase(effects)}."
        )
        tables = {"corridors.csv": self.routes, "scenarios.csv": self.outcomes, "bets.csv": self.bets}
        tables |= {
            f"later-if-{name}-corridors.csv": works.table() for name, works in later.items() if works.money.any()
        }
        folders = {
            f"if-{name}": replace(_scenario_page(final, self), subject=f"Both stages, if {name}")
            for name, final in self.scenarios.items()
        }
        return Page(
            subject="The hedged plan",
            finding=finding,
            facts=_facts(self, study),
            sections=sections,
            brief=outcomes,
            tables=tables_of(self) | tables,
            folders=folders,
            layers=layers_of(self),
            answers=[
                *realism_answer(self),
                *effects.winners.answer("Who gains from the first stage?"),
                _foresight_answer(self),
                _sure(self),
            ],
            method=[
                "An expected gain averages the logarithms of the scenarios' gains.",
                *method_paragraphs([(self.search, self.kkt_residual, None)]),
            ],
        )


def _expected_effect(study: Study, gain_pct: float) -> str:
    """`gain_clause` in the infinitive."""
    verb, _, rest = gain_clause(study, gain_pct).partition(" ")
    return f"{verb.removesuffix('s')} {rest}"


def _scenario_page(final: Plan, plan: HedgedPlan) -> Page:
    """The page of one scenario's finished network, which is as sure as the hedged plan is."""
    page = page_of(final)
    return replace(page, answers=[*page.answers, _sure(plan)])


def _facts(plan: HedgedPlan, study: Study) -> list[Fact]:
    facts = [
        Fact("Expected gain", percent(plan.decision.gain_pct, True), "decision.gain_pct"),
        Fact("New money now", money(study, plan.table["decision_spent"].sum()), "first_new_money"),
        Fact("New money in all", money(study, plan.decision.spent), "decision.spent"),
        Fact("Value of perfect foresight", f"{points(plan.foresight_value_pp)} points", "foresight_value_pp"),
    ]
    if effects_of(plan).nothing.spent:
        facts.append(Fact("Against no improvements", percent(plan.welfare_gain_pct, True), "welfare_gain_pct"))
    return facts


def _foresight_answer(plan: HedgedPlan) -> Answer:
    runs = plan.search.run_gains_pct

    def in_points(amount: float) -> str:
        is_luck = len(runs) > 1 and 1e-6 < amount < max(runs) - min(runs)
        return f"{points(amount)} points{', which may be the luck of the search' if is_luck else ''}"

    text = f"Knowing the future from the start would add {in_points(plan.foresight_value_pp)}."
    for name, cost in plan.bets["cost_pp"].items():
        text += f' Planning for "{name}" alone would lose {in_points(cost)}.'
    return Answer("What does the doubt cost?", text)


def _sure(plan: HedgedPlan) -> Answer:
    if not plan.search.rounds:
        text = f"{ONE_START} The differences between the plans here may be no more than the luck of their starts."
    else:
        runs = plan.search.run_gains_pct
        text = "Every figure comes from a search, and no second search confirms the hedged plan."
        if len(runs) > 1:
            text += (
                f" Its {len(runs)} independent attempts gained from {percent(min(runs))} to {percent(max(runs))} "
                "against no improvements, so a difference within that span may be luck."
            )
    return Answer("How sure?", f"{text} {PARAMETERS_GIVEN}")


def _outcomes_listing(plan: HedgedPlan) -> Listing:
    columns = [Column("probability", "Probability", "{:.0%}".format), Column("decision_gain_pct", "Gain", percent)]
    if effects_of(plan).nothing.spent:
        columns.append(Column("welfare_gain_pct", "With what stands", percent))
    columns += [
        Column("foresight_gain_pct", "With foresight", percent),
        Column("regret_pp", "Regret in points", points),
    ]
    return listing_of("In each scenario", ("Scenario", plan.outcomes.index), plan.outcomes, columns, "scenarios.csv")


def _second_stage(final: Plan) -> Works:
    """What a scenario's finished network adds to the first stage."""
    study = study_of(final.case)
    first, quality = final.table[["lower_bound", "quality"]].to_numpy().T
    cost, flow = final.links[["cost", "flow"]].to_numpy().T
    money = study.investment_for().budget.unit_cost * (quality - first)
    return Works(study, quality, money, study.instrument.links(first).cost, cost, flow)


def _second_stage_section(plan: HedgedPlan, later: dict[str, Works], outcomes: Listing) -> Section:
    text = (
        "Each gain is against doing nothing in the same scenario. Regret "
        "is what is lost by not having known the scenario from the start."
    )
    if effects_of(plan).nothing.spent:
        text += " It is against no improvements, as are the gains with foresight and those of the last table."
    weight = _interim_weight(plan)
    if weight:
        text += f" In every gain here, the first stage alone has a weight of {weight:.0%}, for the years before."
    elif plan.foresight_value_pp < 1e-6:
        text += " There is none here: the first budget fits within what the best plans of all scenarios have in common."
    building = {name: works for name, works in later.items() if works.money.any()}
    plans = [f"If {name}, improve {corridors_phrase(works)}." for name, works in building.items()]
    # Each scenario has a map of its own, on which the rows of the others would light up the wrong places.
    listings = [
        replace(corridor_listing(works, works.table(), f"If {name}", f"later-if-{name}-"), shown=TOP // 2, spots=())
        for name, works in building.items()
    ]
    return Section("What to build later", [*plans, text], _later_pictures(plan, later), [*listings, outcomes])


def _later_pictures(plan: HedgedPlan, later: dict[str, Works]) -> list[Picture]:
    """For each scenario, the map of what the second stage adds to the first. They share one scale."""
    stages = {
        name: (study_of(final.case), final.table["lower_bound"].to_numpy(), final.quality.to_numpy())
        for name, final in plan.scenarios.items()
    }
    deepest = max((link_improvement(*stage) for stage in stages.values()), key=max)
    scale = improvement_scale(study_of(plan.case), deepest)
    pictures = []
    for name, (study, first, final) in stages.items():
        cost, flow = plan.scenarios[name].links[["cost", "flow"]].to_numpy().T
        drawn = improvement_map(Atlas(study), f"The second stage, if {name}", first, final, flow, scale)
        drawn = with_routes(drawn, [corridor.route.links for corridor in later[name].corridors])
        drawn = with_standing(drawn, standing_roads(study, first, cost, flow), flow, "built earlier")
        pictures.append(Picture(f"Darker {study.wording.roads} are improved more in the second stage.", drawn))
    return pictures


def _bets_section(plan: HedgedPlan) -> Section:
    if _interim_weight(plan):
        first_move = "plans both stages for it"
    else:
        first_move = "builds the same share of every part of its best plan first"
    betting = (
        f"A planner who is sure of one scenario {first_move}, and then does as well as possible with whatever "
        "happens. The cost is that planner's shortfall from the hedged plan."
    )
    columns = [Column(f"gain_pct_if_{name}", f"If {name}", percent) for name in plan.scenarios]
    columns += [Column("expected_gain_pct", "Expected", percent), Column("cost_pp", "Cost in points", points)]
    title = "A first stage built for one scenario"
    listing = listing_of(title, ("Built for", plan.bets.index), plan.bets, columns, "bets.csv")
    return Section("The cost of planning for one scenario only", [betting], [], [listing])


def _interim_weight(plan: HedgedPlan) -> float:
    """The weight, in every gain, of the years in which only the first stage exists."""
    settings = study_of(plan.case).settings.scenarios
    return settings.interim_weight if settings else 0.0
