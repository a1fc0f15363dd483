"""What someone has chosen, and the equilibrium that follows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.questions.appraiser import AnyOutcome, Appraiser
from netplan.questions.links import link_table
from netplan.questions.prices import Prices, repriced
from netplan.reports.atlas import short_name
from netplan.reports.phrases import link_names, region_names
from spatial.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Choices:
    appraiser: Appraiser
    """Of the case with `changes`."""
    budget: float
    own: Floats
    """(units,): the quality that was set by hand or by the optimiser."""
    built: Bools
    """By project."""
    label: str
    changes: Mapping[str, float] = field(default_factory=dict)
    prices: Prices | None = None
    """Those of the saved plan that `own` began as, if it had any."""

    @property
    def study(self) -> Study:
        return self.appraiser.study

    @cached_property
    def floor(self) -> Floats:
        """The inherited network with the projects."""
        listing = self.study.projects
        return listing.projects.quality(self.built) if listing else self.study.investment_for().budget.lower

    @cached_property
    def quality(self) -> Floats:
        return np.maximum(self.own, self.floor) if self.built.any() else self.own

    @cached_property
    def spending(self) -> Floats:
        """(units,). Projects cost their prices, and whatever lies above them its `unit_cost`."""
        budget, listing = self.study.investment_for().budget, self.study.projects
        spending = budget.unit_cost * (self.quality - 1)
        if self.prices:
            spending = repriced(budget, self.prices, self.quality)
        if not (listing and self.built.any()):
            return spending
        projects = listing.projects
        with_projects = projects.spending(self.built, budget) + budget.unit_cost * (self.quality - self.floor)
        in_a_project = np.isin(np.arange(len(spending)), projects.unit[self.built[projects.owner]])
        return np.where(in_a_project, with_projects, spending)

    @property
    def spent(self) -> float:
        return float(self.spending.sum())

    @property
    def left(self) -> float:
        """Of the budget, without rounding."""
        return left if abs(left := self.budget - self.spent) > 1e-9 * self.budget else 0.0


class Pick(NamedTuple):
    label: str
    links: Ints
    units: Ints
    """Those that can be improved."""


@dataclass(frozen=True, eq=False)
class Situation:
    choices: Choices
    outcome: AnyOutcome
    links: pd.DataFrame
    regions: pd.DataFrame

    @classmethod
    def of(cls, choices: Choices, near: "Situation | None" = None) -> "Situation":
        study = choices.study
        if near and near.choices.appraiser is choices.appraiser:
            outcome = near.outcome.moved_to(choices.quality)
        else:
            outcome = (study.congested() if study.settings.congestion else study.welfare()).at(choices.quality)
        regions = pd.DataFrame(outcome.equilibrium.table(), study.sites).reindex(study.regions.index)
        return cls(choices, outcome, link_table(study.network_for(), outcome), regions)

    def corridor(self, start: int, end: int) -> Pick:
        """The cheapest way between two regions, and the way back."""
        study = self.choices.study
        ends, weights = study.sites.get_indexer(study.regions.index[[start, end]]), np.zeros(self.outcome.costs.shape)
        weights[ends, ends[::-1]] = np.isfinite(self.outcome.costs[ends, ends[::-1]])
        names = region_names(study).iloc[[start, end]].map(short_name)
        return self._pick(" to ".join(names), np.flatnonzero(self.outcome.on_links(weights) > 1e-9))

    def link(self, link: int) -> Pick:
        """With any one-way link that runs back beside it."""
        graph = self.choices.study.network_for().graph
        back = graph.oneway & graph.oneway[link] & (graph.tail == graph.head[link]) & (graph.head == graph.tail[link])
        return self._pick(link_names(self.choices.study).iloc[link], np.union1d(np.flatnonzero(back), [link]))

    def region(self, region: int) -> Pick:
        study, network = self.choices.study, self.choices.study.network_for()
        inside = network.node_region == region
        links = np.flatnonzero(inside[network.graph.tail] | inside[network.graph.head])
        units = np.array([region]) if study.investment_for().unit == "region" else None
        return self._pick(region_names(study).iloc[region], links, units)

    def unit(self, unit: int) -> Pick:
        return (self.region if self.choices.study.investment_for().unit == "region" else self.link)(unit)

    def _pick(self, label: str, links: Ints, units: Ints | None = None) -> Pick:
        investment = self.choices.study.investment_for()
        units = np.unique(investment.technology.ends[:, links]) if units is None else units
        return Pick(label, links, units[np.append(investment.budget.upper > 1, False)[units]])
