"""A plan for a future that is not known, and what its page says."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from netplan.case.case import study_of
from netplan.questions.evaluation import common_scale, layers_of, quality_picture, spending_listing, tables_of
from netplan.questions.optimize.plan import Plan
from netplan.questions.result import page_of
from netplan.reports.atlas import Atlas
from netplan.reports.page import Listing, Page, Section
from netplan.reports.phrases import amount_of, units_explained
from netplan.reports.text import percent, points


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class HedgedPlan(Plan):
    """A plan in two stages: what to build now, and how to finish it once it is known which scenario has come true.

    `quality`, `regions` and `links` are those of the first stage. The gains and `spent` are expected values over the
    scenarios, after both stages.
    """

    first_budget: float
    """The part of the budget that is spent before the scenario is known."""
    scenarios: Mapping[str, Plan]
    """The plan after both stages, by the name of each scenario."""
    outcomes: pd.DataFrame
    """By scenario: `probability`, `welfare_gain_pct`, `foresight_gain_pct` and `regret_pp`."""
    bets: pd.DataFrame
    """By the scenario that a first stage is built for: `expected_gain_pct`, `cost_pp`, and the gain in each."""
    foresight_value_pp: float
    """What knowing the scenario from the start would add to the expected gain."""

    def _figures(self) -> dict[str, Any]:
        return super()._figures() | {
            "first_budget": self.first_budget,
            "foresight_value_pp": self.foresight_value_pp,
            "scenarios": self.outcomes.to_dict("index"),
            "bets": self.bets.to_dict("index"),
        }

    def _page(self) -> Page:
        outcomes = _outcomes_listing(self)
        return Page(
            subject="The hedged plan",
            finding=_finding(self),
            facts=_facts(self),
            sections=[_first_stage_section(self), _second_stage_section(self, outcomes), _bets_section(self)],
            brief=outcomes,
            tables=tables_of(self) | {"scenarios.csv": self.outcomes, "bets.csv": self.bets},
            folders={f"if-{name}": page_of(final) for name, final in self.scenarios.items()},
            layers=layers_of(self),
        )


def _finding(plan: HedgedPlan) -> str:
    study = study_of(plan.case)
    return (
        f"Spending {amount_of(study, plan.first_budget)} now as planned here, and the rest once the future is "
        f"known, gains an expected {percent(plan.welfare_gain_pct)} of {study.wording.objective}, which is "
        f"{points(plan.foresight_value_pp)} points short of what perfect foresight would gain."
    )


def _facts(plan: HedgedPlan) -> list[tuple[str, str]]:
    facts = [
        ("Expected gain", percent(plan.welfare_gain_pct, True)),
        ("Value of perfect foresight", f"{points(plan.foresight_value_pp)} points"),
    ]
    for name, cost in plan.bets["cost_pp"].items():
        facts.append((f"Cost of planning for {name} only", f"{points(cost)} points"))
    return facts


def _outcomes_listing(plan: HedgedPlan) -> Listing:
    header = ["Scenario", "Probability", "Hedged gain", "With foresight", "Regret in points"]
    rows = [
        [
            row.Index,
            f"{row.probability:.0%}",
            percent(row.welfare_gain_pct),
            percent(row.foresight_gain_pct),
            points(row.regret_pp),
        ]
        for row in plan.outcomes.itertuples()
    ]
    return Listing("In each scenario", header, rows)


def _first_stage_section(plan: HedgedPlan) -> Section:
    study = study_of(plan.case)
    return Section(
        "What to build now",
        [units_explained(study, plan.quality.max())],
        [quality_picture(Atlas(study), plan, f"{study.title}: build now")],
        [spending_listing(plan, plan.constrained)],
    )


def _second_stage_section(plan: HedgedPlan, outcomes: Listing) -> Section:
    text = (
        "Regret is the gain that is lost by not having known the scenario from the start. Each gain is against the "
        "same scenario with no improvements, and expected gains average their logarithms."
    )
    weight = _interim_weight(plan)
    if weight:
        text += f" In every gain here, the first stage alone has a weight of {weight:.0%}, for the years before."
    elif plan.foresight_value_pp < 1e-6:
        text += " There is none here: the first budget fits within what the best plans of all scenarios have in common."
    scale = common_scale(*plan.scenarios.values())
    pictures = [
        quality_picture(Atlas(study_of(final.case)), final, f"Finished, if {name}", None, scale, "built earlier")
        for name, final in plan.scenarios.items()
    ]
    return Section("What to build later", [text], pictures, [outcomes])


def _bets_section(plan: HedgedPlan) -> Section:
    if _interim_weight(plan):
        first_move = "plans both stages for it"
    else:
        first_move = "builds the same share of every part of its best plan first"
    betting = (
        f"A planner who is sure of one scenario {first_move}, and then does as well as possible with whatever "
        "happens. The cost is that planner's shortfall from the hedged plan."
    )
    trust = (
        "Every figure comes from a search, so differences of a few hundredths of a point may be its noise. The KKT "
        f"residual, which measures what a small transfer of money could still gain, is {plan.kkt_residual:.0e}."
    )
    header = ["Built for", *(f"If {name}" for name in plan.scenarios), "Expected", "Cost in points"]
    rows = [
        [name, *map(percent, gains), percent(expected), points(cost)]
        for name, expected, cost, *gains in plan.bets.itertuples()
    ]
    listing = Listing("A first stage built for one scenario", header, rows)
    return Section("The cost of planning for one scenario only", [betting, trust], [], [listing])


def _interim_weight(plan: HedgedPlan) -> float:
    """The weight, in every gain, of the years in which only the first stage exists."""
    settings = study_of(plan.case).settings.scenarios
    return settings.interim_weight if settings else 0.0
