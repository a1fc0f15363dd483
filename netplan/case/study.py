"""A case from the inside: its checked and calibrated model, and what that was read from."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netplan.case import supplies
from netplan.case.appraisal import Terms
from netplan.case.case_file import CaseFile
from netplan.case.custom import CustomEconomy
from netplan.case.settings import CaseSettings
from netplan.case.wording import Wording
from netplan.inputs.files import Files
from netplan.inputs.networks.conventions import Conventions
from netplan.inputs.tables.table import Table
from netplan.network.network import Network
from netplan.network.supply.free_flow import FreeFlow
from netplan.network.supply.interface import Links, Supply
from netplan.planner.budget import Budget
from netplan.planner.congested.welfare import CongestedWelfare
from netplan.planner.instrument import Instrument
from netplan.planner.objective import Objective
from netplan.planner.projects.rules import Projects
from netplan.planner.technology import Technology
from netplan.planner.welfare import Welfare
from netplan.runtime.errors import InputError
from netplan.runtime.limits import memory_needed
from netplan.runtime.threads import core_count, using_cores
from spatial.arrays import Bools, Floats, Ints
from spatial.interface import Economy, Equilibrium


@dataclass(frozen=True, eq=False)
class Investment:
    """What the planner may improve, and with what money."""

    unit: str
    """ "region" or "link"."""
    ids: pd.Index
    """The id of each unit."""
    instrument: Instrument
    budget: Budget
    inherited: str | None
    """The name of the network that plans must keep."""
    currency: str

    @property
    def technology(self) -> Technology:
        """The instrument, for work that relies on a link's cost falling as quality^-gamma."""
        if not isinstance(self.instrument, Technology):
            raise InputError(f"This needs an investment with a gamma, and {type(self.instrument).__name__} has none.")
        return self.instrument


@dataclass(frozen=True, eq=False)
class ProjectList:
    """A case's projects, with the table that they were read from."""

    names: pd.Index
    projects: Projects
    table: Table
    rows: Ints
    """The first row of each project in `table`."""
    priced: Bools
    """Whether `table` states each project's price. The others cost what they add, by `unit_cost`."""


class _BaseTraffic(NamedTuple):
    """What is kept of the traffic at quality 1, since that is slow to solve."""

    path_costs: Floats
    link_costs: Floats
    diagnostics: dict[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Everything that is known of a case.

    Most questions solve it through `objective`. `welfare` and `congested` force one kind of supply, for the estimators
    and the bounds that need that kind.
    """

    name: str
    title: str
    regions: pd.DataFrame
    """By id: `name`, `lon`, `lat` and the observed data."""
    sites: pd.Index
    """The regions that the economy sees, in the order of its arrays."""
    economy: Economy
    networks: Mapping[str, pd.Series]
    """The named plans of the case file, such as the roads of some year: a quality for each unit."""
    notes: tuple[str, ...]
    """What was assumed while reading the input."""
    account: Mapping[str, str]
    """What was read, as a line for each file."""
    network: Network | None
    """The nodes and links."""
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
    """Which rows of `table` the case keeps."""
    custom_economy: CustomEconomy | None
    usual_trips: Floats | None
    """The trips with which the economy was calibrated, where path costs depend on them."""
    terms: Terms | None
    """The terms of [appraisal]."""
    conventions: Conventions
    """The units and directions in which the files of links were read."""
    projects: ProjectList | None = None

    @property
    def settings(self) -> CaseSettings:
        return self.case_file.settings

    @property
    def observed(self) -> pd.DataFrame:
        """The data that the economy was calibrated to, by region."""
        return self.regions.drop(columns=["name", "lon", "lat"])

    @cached_property
    def site_rows(self) -> Bools:
        """Which rows of the regions' file are sites."""
        return self.table.ids().isin(self.sites)

    @property
    def memory_needed(self) -> float:
        """The bytes that one process may need."""
        if self.network is None:
            return memory_needed(len(self.sites), 0, 0, False)
        graph = self.network.graph
        return memory_needed(len(self.sites), graph.n_nodes, len(graph.tail), bool(self.network.congestion))

    @property
    def unimproved(self) -> Floats:
        """Quality 1 for each unit, which without [investment] is each link."""
        return np.ones(len(self.investment.ids if self.investment else self.network_for().link_ids))

    @property
    def instrument(self) -> Instrument:
        """The investment's instrument. A case without [investment] has one that is only ever at quality 1."""
        return self.investment.instrument if self.investment else supplies.instrument_for(self.network_for())

    @property
    def congests(self) -> bool:
        """Whether path costs depend on the traffic."""
        return self.network is not None and self.supply().congests

    def supply(self, router: str = "auto") -> Supply:
        return supplies.supply_for(self.network_for("path costs"), router, self.usual_trips)

    def objective(self, router: str = "auto") -> Objective:
        """The case's economy, supply and instrument, ready to be solved at any quality."""
        return Objective(self.economy, self.supply(router), self.instrument)

    def base_costs(self, router: str = "auto") -> Floats:
        """The path costs at quality 1, with any delays."""
        if self.matrix is not None:
            return self.matrix
        if self.congests:
            return self._base_traffic.path_costs
        return self.supply(router).empty_costs(Links(self.network_for().base_costs))

    def base_link_costs(self) -> Floats:
        """Each link's cost at quality 1, with any delay."""
        return self._base_traffic.link_costs if self.congests else self.network_for().base_costs

    def base_diagnostics(self) -> dict[str, float]:
        """How well the traffic behind `base_costs` was solved, if there is any."""
        return self._base_traffic.diagnostics if self.congests else {}

    @cached_property
    def _base_traffic(self) -> _BaseTraffic:
        outcome = self.objective().at(self.unimproved).outcome
        return _BaseTraffic(outcome.costs, outcome.link_columns()["cost"], outcome.diagnostics())

    def total_cost(self, equilibrium: Equilibrium) -> float | None:
        """The cost of all trips, if they are fixed."""
        if self.economy.trips_if_fixed() is None:
            return None
        return self.settings.trips_per_flow * math.exp(-equilibrium.log_objective)

    def network_for(self, purpose: str = "planning") -> Network:
        """The network, or an error which says that `purpose` needs one."""
        if self.network is None:
            raise InputError(
                f"{self.case_file.name}: {purpose} needs a graph, and this case has only a matrix. Give [network] "
                "nodes and links, or use `evaluate --matrix`."
            )
        return self.network

    def investment_for(self, purpose: str = "planning") -> Investment:
        """The investment, or an error which says that `purpose` needs one."""
        self.network_for(purpose)
        if self.investment is None:
            raise self.case_file.error(["investment"], f"is missing, and {purpose} needs it. Add gamma and budget.")
        return self.investment

    def require_free_flow(self, purpose: str) -> None:
        if self.congests:
            raise self.case_file.error(["congestion"], f"does not work with {purpose}. Remove one of them.")

    def congested(self) -> CongestedWelfare:
        """The objective with traffic assigned to roads, whatever the case's own supply."""
        roads = supplies.roads_for(self.network_for("assigning traffic"), usual_trips=self.usual_trips)
        return CongestedWelfare(self.economy, roads, self.investment_for().technology)

    def welfare(self, router: str = "auto", purpose: str = "planning") -> Welfare:
        """The objective at free flow, whatever the case's own supply."""
        network = self.network_for(purpose)
        technology = self.investment_for(purpose).technology
        return Welfare(self.economy, FreeFlow(network.graph, network.router(router)), technology)

    def network_title(self, name: str) -> str:
        """What pages call a named network."""
        named = self.settings.networks
        if name in named:
            return named[name].title or name
        # A scenario has its case's inherited network, but not the section that describes it.
        return "the inherited network" if name in self.networks else "quality 1 everywhere"

    @contextmanager
    def working(self, cores: int | None = None) -> Iterator[None]:
        """Share out the cores, and name the user's rows if the economy objects to some regions."""
        with using_cores(cores or core_count()), self.case_file.explained(self.table, self.site_rows):
            yield
