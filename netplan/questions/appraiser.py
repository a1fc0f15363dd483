"""Measuring networks against a case's baseline, on checked path costs."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of
from netplan.inputs.log import WARNING
from netplan.planner.congested.welfare import REPORTED_GAP, CongestedOutcome
from netplan.planner.welfare import Outcome, solved
from netplan.questions.links import checked, link_table
from netplan.questions.money.appraisal import Appraisal, appraise
from netplan.questions.prices import Prices
from netplan.questions.result import gain_pct, traffic_figures
from netplan.questions.rounding import dropped_units
from netplan.runtime.errors import counted, listed
from spatial.arrays import Floats, Ints
from spatial.interface import ConvergenceError, Economy, Equilibrium

_ROUTERS_AGREE = 1e-9
# Links times origins, which igraph gets through in some seconds.
_MOST_VISITS, _LEAST_ORIGINS = 20_000_000, 16

AnyOutcome = Outcome | CongestedOutcome


class Appraiser:
    def __init__(self, case: Case, router: str = "auto") -> None:
        self.case, self.study, self.router = case, study_of(case), router

    @cached_property
    def baseline(self) -> tuple[float, float, dict[str, Floats]]:
        """The objective, real income and table at quality 1. The matrices are let go."""
        equilibrium = solved(self.study.economy, self.study.base_costs(self.router))
        return equilibrium.log_objective, equilibrium.log_real_income, equilibrium.table()

    @cached_property
    def sample(self) -> Ints | None:
        """The origins that igraph checks, where all would take too long. They are the same in every run."""
        graph = self.study.network_for().graph
        count = max(_MOST_VISITS // len(graph.tail), _LEAST_ORIGINS)
        if count >= len(graph.sites) or self.study.settings.congestion or self.router == "igraph":
            return None
        return np.sort(np.random.default_rng(0).choice(len(graph.sites), count, replace=False))

    def gain_pct(self, log_objective: float) -> float:
        return gain_pct(log_objective - self.baseline[0])

    def verified(self, quality: Floats, economy: Economy | None = None) -> AnyOutcome:
        """Solved from cold, and checked against igraph."""
        if not self.study.settings.congestion:
            return self.at_free_flow(quality, economy)
        return checked(self.study.congested(economy).at(quality), REPORTED_GAP)

    def at_free_flow(self, quality: Floats, economy: Economy | None = None) -> Outcome:
        """On igraph's path costs, which the fast router must reproduce."""
        welfare = self.study.welfare(self.router, "evaluating a network")
        welfare = replace(welfare, economy=economy or welfare.economy)
        link_costs = welfare.technology.link_costs(quality)
        routes = welfare.router.route(link_costs)
        reference: Any = self.study.network_for("routing").router("igraph")
        found = expected = costs = routes.costs
        if self.sample is not None:
            found, expected = costs[self.sample], reference.costs_from(link_costs, self.sample)
        elif reference is not welfare.router:
            expected = costs = reference.route(link_costs).costs
        if not np.allclose(found, expected, rtol=_ROUTERS_AGREE, atol=0):
            raise ConvergenceError(
                "The fast router disagrees with igraph about this plan's path costs. This is a fault in netplan: "
                "please report it, and use --router igraph meanwhile."
            )
        return Outcome(welfare, quality, link_costs, routes, solved(welfare.economy, costs))

    def in_money(
        self, outcome: AnyOutcome, label: str, economy: Economy | None = None, spent: float | None = None
    ) -> Appraisal | None:
        """The money figures of an outcome: against the inherited network if it keeps that, else against none."""
        if self.study.terms is None:
            return None
        investment = self.study.investment
        start, against = self.study.unimproved, "no improvements"
        cost = 0.0
        warnings: tuple[str, ...] = ()
        if investment:
            budget = investment.budget
            if investment.inherited:
                inherited = self.study.network_title(investment.inherited)
                dropped = investment.ids[dropped_units(budget, outcome.quality)]
                if len(dropped):
                    warnings = (_dropped_warning(label, inherited, dropped, investment.unit),)
                else:
                    start, against = budget.lower, f"keeping {inherited}"
            cost = max((budget.spent(outcome.quality) if spent is None else spent) - budget.spent(start), 0.0)
        appraisal = appraise(self.study, self.verified(start, economy), outcome, cost, (label, against))
        return appraisal and replace(appraisal, warnings=warnings)

    def marginal_values(self, outcome: AnyOutcome, gradient: Floats | None = None) -> Floats:
        """(units,): the points of gain for each unit of money, from `gradient` or else the outcome's own."""
        points = 100 + self.gain_pct(outcome.value)
        gradient = outcome.gradient if gradient is None else gradient
        return points * gradient / self.study.investment_for().budget.unit_cost

    def fields(
        self,
        outcome: AnyOutcome,
        label: str,
        lower: Floats | None = None,
        gradient: Floats | None = None,
        prices: Prices | None = None,
    ) -> dict[str, Any]:
        """Those of an `Evaluation`. `gradient` and `prices` take the place of the outcome's own, and of `unit_cost`."""
        fields = self.economy_fields(outcome.equilibrium, label)
        fields["links"] = link_table(self.study.network_for(), outcome)
        fields["checked_origins"] = None if self.sample is None else len(self.sample)
        if isinstance(outcome, CongestedOutcome):
            fields["relative_gap"] = outcome.traffic.gap
        if (investment := self.study.investment) is None:
            return fields
        budget, quality = investment.budget, outcome.quality
        table = pd.DataFrame(
            {
                "quality": quality,
                "lower_bound": budget.lower if lower is None else lower,
                "marginal_value": self.marginal_values(outcome, gradient),
                "spent": budget.unit_cost * (quality - 1),
            },
            investment.ids,
        )
        if investment.unit == "region":
            table["name"] = self.study.regions["name"]
        if prices is not None:
            table = table.assign(spent=prices.spent, **prices.columns())
        spent = budget.spent(quality) if prices is None else float(prices.spent.sum())
        return fields | {"quality": table["quality"].copy(), "table": table, "spent": spent}

    def economy_fields(self, equilibrium: Equilibrium, label: str) -> dict[str, Any]:
        study, (_, real_income, before) = self.study, self.baseline
        after = pd.DataFrame(equilibrium.table(), study.sites)
        change = 100 * (after / pd.DataFrame(before, study.sites).replace(0, np.nan) - 1)
        observed = study.observed.add_suffix("_observed")
        regions = pd.concat([study.regions["name"], after, change.add_suffix("_change_pct"), observed], axis=1)
        if study.wording.people in regions:
            regions = regions.fillna({study.wording.people: 0.0})
        return {
            "case": self.case,
            "label": label,
            "welfare_gain_pct": self.gain_pct(equilibrium.log_objective),
            "real_income_gain_pct": gain_pct(equilibrium.log_real_income - real_income),
            "regions": regions,
            "residual": equilibrium.residual,
            "quality": pd.Series(dtype=float, name="quality"),
            "table": pd.DataFrame(),
            "links": pd.DataFrame(),
            "spent": 0.0,
            **traffic_figures(study, equilibrium),
        }


def _dropped_warning(label: str, inherited: str, dropped: pd.Index, unit: str) -> str:
    return (
        f"{WARNING}In {counted(len(dropped), unit)} ({listed(dropped)}), {label} has less than the inherited network "
        f"({inherited}). So its net present value is against quality 1 everywhere: the inherited part counts as a new "
        "cost and a new benefit. To appraise only what a plan adds, keep every inherited quality."
    )
