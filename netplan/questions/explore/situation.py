"""What someone has chosen, and the equilibrium that follows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from netplan.case.change import Change
from netplan.case.study import Study
from netplan.planner.objective import Solution
from netplan.questions.case_solver import CaseSolver
from netplan.questions.fields import link_table
from netplan.questions.prices import Prices, repriced
from netplan.reports.atlas import short_name
from netplan.reports.names import link_names, region_names
from spatial.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Choices:
    """What someone has set on the live map: a network, projects, a budget and parameters."""

    solver: CaseSolver
    """The solver of the case with `changes`."""
    budget: float
    own: Floats
    """(units,): the quality that was set by hand or by the optimiser."""
    built: Bools
    """Whether each project is built."""
    label: str
    """What the page calls these choices."""
    changes: Mapping[str, float] = field(default_factory=dict)
    """The parameters that differ from the case file's, by key."""
    prices: Prices | None = None
    """The prices of the saved plan that `own` began as, if it had any."""

    @property
    def study(self) -> Study:
        return self.solver.study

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
        """(units,): the money spent. Projects cost their prices, and whatever lies above them its `unit_cost`."""
        budget = self.study.investment_for().budget
        listing = self.study.projects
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
        """What is left of the budget, or 0 if that is only rounding."""
        left = self.budget - self.spent
        return left if abs(left) > 1e-9 * self.budget else 0.0


class Pick(NamedTuple):
    """What someone has clicked on: a corridor, a link or a region."""

    label: str
    links: Ints
    units: Ints
    """The units along those links that can be improved."""


@dataclass(frozen=True, eq=False)
class Situation:
    """Someone's choices, solved."""

    choices: Choices
    solution: Solution
    links: pd.DataFrame
    regions: pd.DataFrame

    @classmethod
    def of(cls, choices: Choices, near: "Situation | None" = None) -> "Situation":
        """Solve `choices`, beginning from a situation that is `near` if its parameters are the same."""
        study = choices.study
        if near and near.choices.solver is choices.solver:
            solution = near.solution.moved_to(choices.quality)
        else:
            solution = study.objective().at(choices.quality)
        regions = pd.DataFrame(solution.equilibrium.table(), study.sites).reindex(study.regions.index)
        return cls(choices, solution, link_table(study, solution), regions)

    def change_from(self, reference: "Situation") -> Change:
        """The change from another situation to this one, at the difference in what they spend."""
        cost = self.choices.spent - reference.choices.spent
        return Change(self.choices.study, reference.solution, self.solution, cost)

    def corridor(self, start: int, end: int) -> Pick:
        """The cheapest way between two regions, and the way back."""
        study = self.choices.study
        costs = self.solution.costs
        sites = study.sites.get_indexer(study.regions.index[[start, end]])
        both_ways = sites, sites[::-1]
        trips = np.zeros(costs.shape)
        trips[both_ways] = np.isfinite(costs[both_ways])
        names = region_names(study).iloc[[start, end]].map(short_name)
        return self._pick(" to ".join(names), np.flatnonzero(self.solution.outcome.on_links(trips) > 1e-9))

    def link(self, link: int) -> Pick:
        """A link, with any one-way link that runs back beside it."""
        graph = self.choices.study.network_for().graph
        back = graph.oneway & graph.oneway[link] & (graph.tail == graph.head[link]) & (graph.head == graph.tail[link])
        return self._pick(link_names(self.choices.study).iloc[link], np.union1d(np.flatnonzero(back), [link]))

    def region(self, region: int) -> Pick:
        """The links that touch a region."""
        study = self.choices.study
        network = study.network_for()
        inside = network.node_region == region
        links = np.flatnonzero(inside[network.graph.tail] | inside[network.graph.head])
        units = np.array([region]) if study.investment_for().unit == "region" else None
        return self._pick(region_names(study).iloc[region], links, units)

    def unit(self, unit: int) -> Pick:
        """A region or a link, whichever the case invests in."""
        return self.region(unit) if self.choices.study.investment_for().unit == "region" else self.link(unit)

    def _pick(self, label: str, links: Ints, units: Ints | None = None) -> Pick:
        investment = self.choices.study.investment_for()
        if units is None:
            units = investment.instrument.units_of(links)
        return Pick(label, links, units[investment.budget.upper[units] > 1])
