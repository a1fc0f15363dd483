"""Which way does the traffic go, and where is it held up?"""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from netplan.case.case import Case, study_of
from netplan.case.investment import BASE
from netplan.planner.congested.welfare import REPORTED_GAP
from netplan.questions.given import Given, Quality, files_beside, read_quality
from netplan.questions.links import checked, link_table
from netplan.questions.result import CaseResult, present
from netplan.reports.atlas import Atlas
from netplan.reports.layers import Layers
from netplan.reports.maps import network_map
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, link_names, total_cost
from netplan.reports.scales import BETTER, Scale
from netplan.reports.text import number, sentence_case
from netplan.reports.traffic import congestion_section, full_phrase, lost_phrase
from netplan.runtime.errors import InputError
from spatial.arrays import weighted_sum


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Assignment(CaseResult):
    label: str
    links: pd.DataFrame
    """By id: `flow` and `cost`, by direction too, and under congestion `volume_over_capacity` and `delay`."""
    regions: pd.DataFrame
    """By id: the economy's equilibrium."""
    path_costs: pd.DataFrame
    """The least between the sites, with origins in rows."""
    relative_gap: float
    total_cost: float
    """Σ trips · their path costs, where the trips are the economy's flows times `trips_per_flow`."""
    beckmann_objective: float

    _command = "assign"

    def _figures(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("relative_gap", "total_cost", "beckmann_objective")}
        return figures | present(delay=self.links["delay"].sum() if "delay" in self.links else None)

    def _page(self) -> Page:
        study, links = study_of(self.case), self.links
        atlas, wording, flow = Atlas(study), study.wording, links["flow"].to_numpy()
        congestion = congestion_section(atlas, links, "map.png")
        names = link_names(study)
        ordered = links.sort_values("flow", ascending=False, kind="stable")
        rows = [[names[row.Index], number(row.flow), number(row.cost)] for row in ordered.itertuples()]
        busiest = Listing("The busiest links", ["Link", "Flow", sentence_case(wording.cost)], rows, TOP)
        finding = f"No link congests, since the case has no [congestion]. The busiest is {rows[0][0]}."
        if congestion:
            finding = f"With {self.label}, {lost_phrase(study, links)}. {full_phrase(links)}."
        title = f"{study.title}: {wording.traffic}"
        draw = network_map(atlas, title, flow, Scale(BETTER, 0.0, flow.max(), f"{wording.traffic} on the link"), flow)
        picture = Picture(f"{title}, with both directions together.", draw, None if congestion else "map.png")
        method = (
            "No trip could lower its cost by another route. The relative gap is the share of all cost by which "
            f"that is still untrue, and it is {self.relative_gap:.0e} by igraph's shortest paths."
        )
        sections = [*congestion, Section("Flows", [method], [picture], [busiest])]
        facts = [("Total cost", total_cost(study, self.total_cost))]
        if wording.saves:
            trips = study.settings.trips_per_flow * self.regions["trips"].sum()
            facts += [("Trips", number(trips, 4)), ("Mean trip", number(self.total_cost / trips) + wording.cost_unit)]
        brief = next(listing for section in sections for listing in section.listings)
        tables = {"links.csv": links, "regions.csv": self.regions}
        return Page("Traffic", finding, facts, sections, brief, tables, layers=Layers(study, self.regions, links))


def assign(case: Case, quality: Quality | None = None, *, gap: float = REPORTED_GAP) -> Assignment:
    """Traffic at user equilibrium, on the network `quality` (as for `evaluate`; by default with no improvements).

    Raises `ConvergenceError` rather than return flows whose relative gap is above `gap`.
    """
    if not 0 < gap < 1:
        raise InputError(f"gap is {gap:g}. Give a number between 0 and 1, such as 1e-8.")
    study = study_of(case)
    welfare, files = study.congested(), files_beside(study)
    values, label = study.unimproved, "no improvements"
    with study.working():
        unimproved = isinstance(quality, str) and quality == BASE and BASE not in study.networks
        if quality is not None and not unimproved:
            files, values, label = read_quality(study, files, quality)
        outcome = checked(welfare.at(values, gap=gap), gap)
        traffic, equilibrium = outcome.traffic, outcome.equilibrium
        return Assignment(
            case=case,
            label=label,
            links=link_table(study.network_for(), outcome),
            regions=pd.concat([study.regions["name"], pd.DataFrame(equilibrium.table(), study.sites)], axis=1),
            path_costs=pd.DataFrame(traffic.costs, study.sites, study.sites),
            relative_gap=traffic.gap,
            total_cost=weighted_sum(welfare.trips(equilibrium), traffic.costs),
            beckmann_objective=traffic.delays.beckmann(traffic.flow),
            _given=Given.of(files),
        )
