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
    """`quality`, `regions` and `links` are the first stage's. The gains and `spent` are expected, after both."""

    first_budget: float
    scenarios: Mapping[str, Plan]
    """The finished network in each scenario."""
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
        study, objective = study_of(self.case), study_of(self.case).wording.objective
        finding = (
            f"Spending {amount_of(study, self.first_budget)} now as planned here, and the rest once the future is "
            f"known, gains an expected {percent(self.welfare_gain_pct)} of {objective}, which is "
            f"{points(self.foresight_value_pp)} points short of what perfect foresight would gain."
        )
        rows = [
            [
                row.Index,
                f"{row.probability:.0%}",
                percent(row.welfare_gain_pct),
                percent(row.foresight_gain_pct),
                points(row.regret_pp),
            ]
            for row in self.outcomes.itertuples()
        ]
        outcomes = Listing(
            "In each scenario", ["Scenario", "Probability", "Hedged gain", "With foresight", "Regret in points"], rows
        )
        rows = [
            [name, *map(percent, gains), percent(expected), points(cost)]
            for name, expected, cost, *gains in self.bets.itertuples()
        ]
        bets = Listing(
            "A first stage built for one scenario",
            ["Built for", *(f"If {name}" for name in self.scenarios), "Expected", "Cost in points"],
            rows,
        )
        scale = common_scale(*self.scenarios.values())
        finals = [
            quality_picture(Atlas(study_of(final.case)), final, f"Finished, if {name}", None, scale, "built earlier")
            for name, final in self.scenarios.items()
        ]
        first = quality_picture(Atlas(study), self, f"{study.title}: build now")
        regret = (
            "Regret is the gain that is lost by not having known the scenario from the start. Each gain is against the "
            "same scenario with no improvements, and expected gains average their logarithms."
        )
        settings = study.settings.scenarios
        weight = settings.interim_weight if settings else 0.0
        if weight:
            regret += f" In every gain here, the first stage alone has a weight of {weight:.0%}, for the years before."
        elif self.foresight_value_pp < 1e-6:
            regret += (
                " There is none here: the first budget fits within what the best plans of all scenarios have in common."
            )
        first_move = (
            "plans both stages for it" if weight else "builds the same share of every part of its best plan first"
        )
        betting = (
            f"A planner who is sure of one scenario {first_move}, and then does as well as possible with whatever "
            "happens. The cost is that planner's shortfall from the hedged plan."
        )
        trust = (
            "Every figure comes from a search, so differences of a few hundredths of a point may be its noise. The KKT "
            f"residual, which measures what a small transfer of money could still gain, is {self.kkt_residual:.0e}."
        )
        sections = [
            Section(
                "What to build now",
                [units_explained(study, self.quality.max())],
                [first],
                [spending_listing(self, self.constrained)],
            ),
            Section("What to build later", [regret], finals, [outcomes]),
            Section("The cost of planning for one scenario only", [betting, trust], [], [bets]),
        ]
        facts = [
            ("Expected gain", percent(self.welfare_gain_pct, True)),
            ("Value of perfect foresight", f"{points(self.foresight_value_pp)} points"),
            *(
                (f"Cost of planning for {name} only", f"{points(cost)} points")
                for name, cost in self.bets["cost_pp"].items()
            ),
        ]
        tables = tables_of(self) | {"scenarios.csv": self.outcomes, "bets.csv": self.bets}
        folders = {f"if-{name}": page_of(final) for name, final in self.scenarios.items()}
        return Page("The hedged plan", finding, facts, sections, outcomes, tables, folders, layers=layers_of(self))
