"""A case from the inside: its checked and calibrated model, and what that was read from."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.appraisal import Terms
from netplan.case.case_file import CaseFile
from netplan.case.congestion import roads_of
from netplan.case.economy import Wording
from netplan.case.settings import CaseSettings
from netplan.inputs.files import Files
from netplan.inputs.networks.conventions import Conventions
from netplan.inputs.tables.table import Table
from netplan.network.network import Network
from netplan.planner.budget import Budget
from netplan.planner.congested.welfare import CongestedWelfare
from netplan.planner.projects.rules import Projects
from netplan.planner.technology import Technology
from netplan.planner.welfare import Welfare
from netplan.runtime.errors import InputError
from netplan.runtime.limits import memory_needed
from netplan.runtime.threads import core_count, using_cores
from spatial.arrays import Bools, Floats, Ints
from spatial.fixed_trips import FixedTrips
from spatial.interface import Economy


@dataclass(frozen=True, eq=False)
class Investment:
    unit: str
    ids: pd.Index
    technology: Technology
    budget: Budget
    inherited: str | None
    currency: str


@dataclass(frozen=True, eq=False)
class ProjectList:
    names: pd.Index
    projects: Projects
    table: Table
    rows: Ints
    """Each project's first in `table`."""
    priced: Bools
    """Whether `table` states each project's price. The others cost what they add, by `unit_cost`."""


@dataclass(frozen=True, eq=False)
class CustomEconomy:
    economy: Economy
    sites: pd.Index | None
    """The regions that it is defined on; None for all."""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """`Case` shows the first eight of these to users, and says what they are."""

    name: str
    title: str
    regions: pd.DataFrame
    sites: pd.Index
    economy: Economy
    networks: Mapping[str, pd.Series]
    notes: tuple[str, ...]
    account: Mapping[str, str]
    network: Network | None
    matrix: Floats | None
    """Path costs, where there is no network."""
    investment: Investment | None
    shapes: Any
    wording: Wording
    case_file: CaseFile
    files: Files
    table: Table
    """The regions' file, with those that `keep` drops."""
    kept: Bools
    custom_economy: CustomEconomy | None
    usual_trips: Floats | None
    """Under congestion: those that the economy was calibrated with."""
    terms: Terms | None
    """Of [appraisal]."""
    conventions: Conventions
    """Of the files of links."""
    projects: ProjectList | None = None

    @property
    def settings(self) -> CaseSettings:
        return self.case_file.settings

    @property
    def observed(self) -> pd.DataFrame:
        return self.regions.drop(columns=["name", "lon", "lat"])

    @cached_property
    def site_rows(self) -> Bools:
        """Which rows of the regions' file are sites."""
        return self.table.ids().isin(self.sites)

    @property
    def memory_needed(self) -> float:
        graph = self.network and self.network.graph
        nodes, links = (graph.n_nodes, len(graph.tail)) if graph else (0, 0)
        return memory_needed(len(self.sites), nodes, links, bool(self.settings.congestion))

    @property
    def unimproved(self) -> Floats:
        """Quality 1 for each unit, which without [investment] is each link."""
        return np.ones(len(self.investment.ids if self.investment else self.network_for().link_ids))

    def base_costs(self, router: str = "auto") -> Floats:
        if self.matrix is not None:
            return self.matrix
        if self.settings.congestion:
            return self._base_traffic[0]
        network = self.network_for("path costs")
        return network.router(router).route(network.base_costs).costs

    @property
    def base_gap(self) -> float | None:
        return self._base_traffic[1] if self.settings.congestion else None

    @cached_property
    def _base_traffic(self) -> tuple[Floats, float]:
        """The path costs and the relative gap of the joint equilibrium at quality 1."""
        traffic = self.congested().at(self.unimproved).traffic
        return traffic.costs, abs(traffic.gap)

    def network_for(self, purpose: str = "planning") -> Network:
        if self.network is None:
            raise InputError(
                f"{self.case_file.name}: {purpose} needs a graph, and this case has only a matrix. Give [network] "
                "nodes and links, or use `evaluate --matrix`."
            )
        return self.network

    def investment_for(self, purpose: str = "planning") -> Investment:
        self.network_for(purpose)
        if self.investment is None:
            raise self.case_file.error(["investment"], f"is missing, and {purpose} needs it. Add gamma and budget.")
        return self.investment

    def require_free_flow(self, purpose: str) -> None:
        if self.settings.congestion:
            raise self.case_file.error(["congestion"], f"does not work with {purpose}. Remove one of them.")

    def congested(self, economy: Economy | None = None) -> CongestedWelfare:
        """It needs no [investment]. Without [congestion], no link is ever slow."""
        economy, technology = economy or self.economy, self.investment.technology if self.investment else None
        roads = roads_of(self.network_for("assigning traffic"), technology)
        trips = roads.congestion.trips_per_flow * economy.trips if type(economy) is FixedTrips else None
        return CongestedWelfare(economy, roads, trips, self.usual_trips)

    def welfare(self, router: str = "auto", purpose: str = "planning") -> Welfare:
        """At free flow."""
        network, technology = self.network_for(purpose), self.investment_for(purpose).technology
        return Welfare(self.economy, network.graph, network.router(router), technology)

    def network_title(self, name: str) -> str:
        named = self.settings.networks
        return named[name].title or name if name in named else "quality 1 everywhere"

    @contextmanager
    def working(self, cores: int | None = None) -> Iterator[None]:
        """Share out the cores, and name the user's rows if the economy objects to some regions."""
        with using_cores(cores or core_count()), self.case_file.explained(self.table, self.site_rows):
            yield
