"""Which way does the traffic go, and where is it held up?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.case import supplies
from netplan.case.case import Case, study_of
from netplan.case.change import Change
from netplan.case.investment import BASE
from netplan.case.study import Study
from netplan.inputs.files import Files
from netplan.network.supply.congested import REPORTED_GAP
from netplan.planner.objective import Objective, Solution
from netplan.questions.case_solver import CaseSolver, nothing_for
from netplan.questions.decision.effects import Decision, Effects
from netplan.questions.decision.sections import decision_facts, gain_sentence
from netplan.questions.fields import link_table
from netplan.questions.given import Given, Quality, files_beside, read_quality
from netplan.questions.prices import read_prices
from netplan.questions.result import CaseResult, present
from netplan.reports.atlas import Atlas
from netplan.reports.layers import Layers
from netplan.reports.maps import network_map
from netplan.reports.names import link_names, link_spots
from netplan.reports.page import Fact, Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, amount_of
from netplan.reports.scales import BETTER, Scale
from netplan.reports.text import number, sentence_case
from netplan.reports.traffic import (
    congestion_figures,
    congestion_section,
    full_phrase,
    link_file,
    lost_phrase,
    total_cost_fact,
    total_hours,
)
from netplan.runtime.errors import InputError
from spatial.arrays import Floats, weighted_sum


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Assignment(CaseResult):
    """Traffic at user equilibrium, where no trip could lower its cost by another route. `assign` returns it."""

    label: str
    """What pages call the network."""
    links: pd.DataFrame
    """By id: `flow` and `cost`, by direction too, and under congestion `volume_over_capacity` and `delay`."""
    regions: pd.DataFrame
    """By id: the economy's equilibrium."""
    path_costs: pd.DataFrame
    """The cost of the cheapest route between each pair of sites, with origins in rows."""
    relative_gap: float
    """The share of all cost that trips could still save by changing route."""
    total_cost: float
    """Σ trips · their path costs, where the trips are the economy's flows times `trips_per_flow`."""
    beckmann_objective: float
    """The sum over links of the integral of cost over flow, by which assignments are usually compared."""

    _effects: Effects

    _command = "assign"

    @property
    def decision(self) -> Decision:
        """What the network adds to doing nothing."""
        return self._effects.decision

    def _figures(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("relative_gap", "total_cost", "beckmann_objective")}
        study = study_of(self.case)
        figures |= present(delay=self.links["delay"].sum() if "delay" in self.links else None)
        fixed_trips = study.economy.trips_if_fixed()
        if fixed_trips is not None:
            trips = study.settings.trips_per_flow * fixed_trips.sum()
            figures |= {"trips": trips, "mean_trip_cost": self.total_cost / trips}
        figures |= total_hours(study, self.total_cost) | congestion_figures(study, self.links)
        return self._effects.figures() | figures

    def _page(self) -> Page:
        study = study_of(self.case)
        atlas = Atlas(study)
        links = self.links
        congestion = congestion_section(atlas, links, "map.png")
        busiest = _busiest_listing(study, links)
        if congestion:
            finding = f"With {self.label}, {lost_phrase(study, links)}. {full_phrase(links)}."
        else:
            finding = f"No link congests, since the case has no [congestion]. The busiest is {busiest.rows[0][0]}."
        method = (
            "No trip could lower its cost by another route. The relative gap is the share of all cost by which "
            f"that is still untrue, and it is {self.relative_gap:.0e} by igraph's shortest paths (relative_gap)."
        )
        picture = _flow_picture(atlas, links, None if congestion else "map.png")
        sections = [*congestion, Section("Flows", [], [picture], [busiest])]
        figures = self._figures()
        facts = [total_cost_fact(study, self.total_cost)]
        if "trips" in figures:
            facts.append(Fact("Trips", number(figures["trips"], 4), "trips"))
            facts.append(
                Fact("Mean trip", number(figures["mean_trip_cost"]) + study.wording.cost_unit, "mean_trip_cost")
            )
        effects = self._effects
        if self.decision.spent or self.decision.gain_pct:
            subject = f"For {amount_of(study, self.decision.spent)} in new money, {self.label}"
            finding = f"{gain_sentence(effects, subject)} {finding}"
            facts[:0] = decision_facts(effects)
        brief = next(listing for section in sections for listing in section.listings)
        tables = {"links.csv": link_file(study, links), "regions.csv": self.regions}
        layers = Layers(study, self.regions, links)
        return Page("Traffic", finding, facts, sections, brief, tables, layers=layers, method=[method])


def assign(case: Case, quality: Quality | None = None, *, gap: float = REPORTED_GAP) -> Assignment:
    """Assign the economy's trips to the roads, at user equilibrium.

    Args:
        case: A case with a network. Without [congestion], every trip takes its cheapest route at free flow.
        quality: The network, given as for `evaluate`. By default nothing is improved.
        gap: The largest relative gap to accept.

    Returns:
        The flows and costs on the links, and the economy's equilibrium.

    Raises:
        ConvergenceError: If the relative gap stays above `gap`.
    """
    if not 0 < gap < 1:
        raise InputError(f"gap is {gap:g}. Give a number between 0 and 1, such as 1e-8.")
    study = study_of(case)
    roads = supplies.roads_for(study.network_for("assigning traffic"), usual_trips=study.usual_trips)
    files = files_beside(study)
    values = study.unimproved
    label = "no improvements"
    with study.working():
        unimproved = isinstance(quality, str) and quality == BASE and BASE not in study.networks
        if quality is not None and not unimproved:
            files, values, label = read_quality(study, files, quality)
        instrument = study.instrument
        outcome = roads.verified(instrument.links(values), study.economy, gap)
        solution = Solution(Objective(study.economy, roads, instrument), values, outcome)
        nothing = nothing_for(study, values)
        before = outcome
        if not np.array_equal(values, nothing.quality):
            before = roads.verified(instrument.links(nothing.quality), study.economy, gap)
        spent = _spent_on(CaseSolver(case), files, quality, values)
        effects = Effects.of(nothing, Change(study, before, outcome, max(spent - nothing.spent, 0.0)))
        traffic = outcome.traffic
        equilibrium = pd.DataFrame(outcome.equilibrium.table(), study.sites)
        return Assignment(
            case=case,
            label=label,
            links=link_table(study, solution),
            regions=pd.concat([study.regions["name"], equilibrium, effects.winners.columns()], axis=1),
            path_costs=pd.DataFrame(traffic.costs, study.sites, study.sites),
            relative_gap=traffic.gap,
            total_cost=weighted_sum(roads.trips(outcome.equilibrium), traffic.costs),
            beckmann_objective=traffic.delays.beckmann(traffic.flow),
            _effects=effects,
            _given=Given.of(files),
        )


def _spent_on(solver: CaseSolver, files: Files, plan: Quality | None, quality: Floats) -> float:
    """What a network costs: at the prices of its `plan`, if that has any."""
    investment = solver.study.investment
    if investment is None:
        return 0.0
    prices = read_prices(solver.study, files, plan, quality, lambda: solver.marginal_values(solver.verified(quality)))
    return float(prices.spent.sum()) if prices else investment.budget.spent(quality)


def _busiest_listing(study: Study, links: pd.DataFrame) -> Listing:
    names = link_names(study)
    ordered = links.sort_values("flow", ascending=False, kind="stable")
    rows = [[names[row.Index], number(row.flow), number(row.cost)] for row in ordered.itertuples()]
    header = ["Link", "Flow", sentence_case(study.wording.cost)]
    return Listing("The busiest links", header, rows, TOP, "links.csv: flow, cost", link_spots(study, ordered.index))


def _flow_picture(atlas: Atlas, links: pd.DataFrame, file: str | None) -> Picture:
    traffic = atlas.study.wording.traffic
    title = f"{atlas.study.title}: {traffic}"
    flow = links["flow"].to_numpy()
    draw = network_map(atlas, title, flow, Scale(BETTER, 0.0, flow.max(), f"{traffic} on the link"), flow)
    return Picture(f"{title}, with both directions together.", draw, file)
