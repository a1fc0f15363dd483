"""The result of `evaluate`, and the parts of its page that the results built on it share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.change import ByPlace
from netplan.case.study import Study
from netplan.questions.money.result import Appraised
from netplan.questions.result import present
from netplan.reports.atlas import Atlas
from netplan.reports.layers import Layers
from netplan.reports.maps import network_map
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import (
    TOP,
    amount_of,
    effect,
    effect_name,
    money,
    quality_scale,
    total_cost,
    unit_names,
    unit_word,
    units_explained,
)
from netplan.reports.scales import Scale
from netplan.reports.sections import winners_section
from netplan.reports.text import percent, sentence_case
from netplan.reports.traffic import congestion_section
from netplan.runtime.errors import counted

if TYPE_CHECKING:
    import networkx


# Gains and changes below these, in per cent, are the solver's rounding.
_NO_GAIN = 1e-6
_NO_CHANGE = 1e-7


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Evaluation(Appraised):
    """The equilibrium on one network. `evaluate` returns it, and `Plan` and `Selection` extend it.

    Its gains are against quality 1 everywhere, or against the case's own matrix if it has no network.
    """

    label: str
    """What pages call the network."""
    welfare_gain_pct: float
    """The rise in the economy's objective, in per cent."""
    real_income_gain_pct: float
    """The rise in total real income, in per cent."""
    regions: pd.DataFrame
    """By id: the equilibrium, each outcome's `_change_pct`, and the `_observed` data."""
    residual: float
    """The error left in the equilibrium conditions."""
    quality: pd.Series
    """By unit. This and the two tables below are empty for a matrix."""
    table: pd.DataFrame
    """By unit: `quality`, `lower_bound`, `spent` and `marginal_value`, in points of gain per unit of money."""
    links: pd.DataFrame
    """By link: its ends, `quality`, `cost` and `flow`, and under congestion how full it is."""
    spent: float
    """What the network costs, with any inherited part."""
    relative_gap: float | None = None
    """How far traffic is from its equilibrium, under congestion."""
    total_cost: float | None = None
    """The cost of all trips, where they are fixed."""
    checked_origins: int | None = None
    """From how many origins igraph has checked the path costs, if not from all."""
    shocked: bool = False
    """Whether shocks changed the economy, so that the gain is not that of the network alone."""
    _places: ByPlace

    _command = "evaluate"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed while reading the input, and how the run went."""
        if not self.checked_origins:
            return super().notes
        sampled = f"The path costs were checked against igraph from a seeded sample of {self.checked_origins} origins."
        return (*super().notes, sampled)

    def _figures(self) -> dict[str, Any]:
        return {
            "welfare_gain_pct": self.welfare_gain_pct,
            "real_income_gain_pct": self.real_income_gain_pct,
            "spent": self.spent,
            "equilibrium_residual": self.residual,
            **present(relative_gap=self.relative_gap, total_cost=self.total_cost, checked_origins=self.checked_origins),
            **self._money_figures(),
        }

    def to_networkx(self) -> "networkx.MultiGraph":
        """The network as a networkx graph.

        Returns:
            A multigraph whose edges are keyed by link id, and have the columns of `links`. With any one-way link,
            it is directed.
        """
        import networkx

        network = study_of(self.case).network_for("a networkx graph")
        graph = networkx.MultiGraph() if network.graph.two_way else networkx.MultiDiGraph()
        region_ids = np.append(self.case.regions.index.to_numpy(object), "")
        nodes = pd.DataFrame({"region": region_ids[network.node_region]}, network.node_ids)
        if network.lonlat is not None:
            nodes[["lon", "lat"]] = network.lonlat
        if len(network.graph.terminals):
            nodes["through"] = network.graph.through
        graph.add_nodes_from(nodes.to_dict("index").items())
        for link, data in self.links.to_dict("index").items():
            ends = data.pop("from"), data.pop("to")
            graph.add_edge(*ends, key=link, **data)
            if graph.is_directed() and not data["oneway"]:
                graph.add_edge(*ends[::-1], key=link, **data)
        return graph

    def _page(self) -> Page:
        study = study_of(self.case)
        atlas = Atlas(study)
        improved = bool((self.quality > 1).any())
        finding = _finding(study, self.label, self.welfare_gain_pct)
        facts = gain_facts(self)
        if improved:
            facts.append(("Cost", amount_of(study, self.spent)))
        places = self._places
        when = f"with {self.label}"
        if _only_divided(study, places):
            # Nothing differs from the baseline, so the news is what cutting regions off has done.
            places = ByPlace(study.observed, places.after)
            when = "after the division"
            finding = _finding_on_division(study)
            facts = []

        sections = winners_section(atlas, places, when, None if improved else "map.png")
        if improved or (not sections and len(self.table)):
            picture = quality_picture(atlas, self, f"{study.title}: {self.label}", kept="")
            text = [units_explained(study, self.quality.max())] if improved else []
            sections.insert(0, Section("The network", text, [picture], [spending_listing(self, False)]))
        sections += surprises_section(self) + congestion_section(atlas, self.links)
        brief = next((listing for section in sections for listing in section.listings), None)
        return self._with_money(Page(sentence_case(self.label), finding, facts, sections, brief, tables_of(self)))


def places_of(result: Evaluation) -> ByPlace:
    """Each region at the baseline and in `result`."""
    return result._places  # noqa: SLF001


def _finding(study: Study, label: str, gain_pct: float) -> str:
    against = "the case's own matrix" if study.network is None else "the unimproved network"
    wording = study.wording
    amount = percent(wording.shown_pct(gain_pct), wording.signed)
    return f"With {label}, {wording.changes_by(amount)} against {against}."


def _only_divided(study: Study, places: ByPlace) -> bool:
    """Whether the case has cut regions off, and the evaluation has changed nothing further."""
    unchanged = places.change_pct.abs().max().max() < _NO_CHANGE
    return bool(unchanged and not study.kept.all() and study.observed.size)


def _finding_on_division(study: Study) -> str:
    cut_off = counted(int((~study.kept).sum()), study.wording.place)
    return (
        f"With {cut_off} cut off, this is how the other {len(study.regions)} adjust from what was observed. It is the "
        "baseline for all gains in this case."
    )


def quality_picture(
    atlas: Atlas,
    result: Evaluation,
    title: str,
    file: str | None = "map.png",
    scale: Scale | None = None,
    kept: str = "inherited",
) -> Picture:
    """The map of a network's quality. `kept` is the legend's word for what it had to keep, or "" to leave that out."""
    study = study_of(result.case)
    wording = study.wording
    inherited = (result.table["lower_bound"] > 1).to_numpy() if kept else None
    quality = study.instrument.link_quality(result.quality.to_numpy())
    flow = result.links["flow"].to_numpy()
    draw = network_map(atlas, title, quality, scale or common_scale(result), flow, inherited, kept)
    return Picture(f"Darker {wording.roads} are better, and wider ones carry more {wording.traffic}.", draw, file)


def common_scale(*results: Evaluation) -> Scale:
    """One scale of colours for the quality maps of several results. Their cases may keep different regions."""
    by_link = [study_of(result.case).instrument.link_quality(result.quality.to_numpy()) for result in results]
    return quality_scale(study_of(results[0].case), np.concatenate(by_link))


def spending_listing(result: Evaluation, inherited: bool) -> Listing:
    """The units that get the most money: beyond what is `inherited`, or else in all."""
    study = study_of(result.case)
    investment = study.investment_for()
    start = result.table["lower_bound"] if inherited else 1.0
    table = result.table.assign(
        added=result.table["spent"] - investment.budget.unit_cost * (start - 1),
        name=unit_names(study),
        new=investment.instrument.absent > 0,
    )
    improved = table[table["quality"] > start].sort_values("added", ascending=False, kind="stable")
    header = [sentence_case(unit_word(study)), "Quality", sentence_case(effect_name(study)), "New spending"]
    if inherited:
        header.insert(1, "Inherited quality")
    rows = []
    for unit in improved.itertuples():
        what_it_does = "new" if unit.new else effect(study, unit.quality)
        row = [unit.name, f"{unit.quality:.2f}", what_it_does, money(study, unit.added)]
        if inherited:
            row.insert(1, f"{unit.lower_bound:.2f}")
        rows.append(row)
    return Listing("Where most of the money goes", header, rows, TOP)


def surprises_section(result: Evaluation) -> list[Section]:
    """A section that explains each figure which goes the other way than a reader would expect, if any does."""
    study = study_of(result.case)
    gains = result.welfare_gain_pct > _NO_GAIN
    loses = result.welfare_gain_pct < -_NO_GAIN
    commutes = places_of(result).mean_commutes()
    text = []
    if gains and commutes and commutes.are_longer:
        text.append(
            f"The average commute gets longer, from {commutes.before:.2f} to {commutes.after:.2f} minutes, although "
            "travel is faster. People spend the time that they save, and more, on reaching better-paid jobs and "
            "cheaper or nicer homes. They choose to, so it is part of their gain."
        )
    if gains and result.real_income_gain_pct < -_NO_GAIN:
        text.append(
            f"Total real income falls although {study.wording.objective} rises. People move to places that pay less "
            "but that they prefer, now that those are better connected. They are better off for it, which income does "
            "not show."
        )
    if loses and study.congests and result.spent > 0 and not result.shocked:
        text.append(
            "The improvements do harm. Better roads draw traffic that holds up others further on, which drivers do not "
            "count when they choose. This is Braess's paradox."
        )
    return [Section("What may surprise", text)] if text else []


def gain_facts(result: Evaluation) -> list[tuple[str, str]]:
    """The headline figures of a result, each with its label."""
    study = study_of(result.case)
    if result.total_cost is not None:
        share_saved = percent(study.wording.shown_pct(result.welfare_gain_pct))
        saving = result.total_cost * result.welfare_gain_pct / 100
        return [
            ("Cost saved", f"{share_saved}, or {total_cost(study, saving)}"),
            ("Total cost of trips", total_cost(study, result.total_cost)),
        ]
    return [
        (sentence_case(study.wording.objective), percent(result.welfare_gain_pct, True)),
        ("Real income", percent(result.real_income_gain_pct, True)),
        *commute_facts(result),
    ]


def commute_facts(result: Evaluation) -> list[tuple[str, str]]:
    """The average commute as a headline figure, if the economy is a city."""
    commutes = places_of(result).mean_commutes()
    return [("Average commute", f"{commutes.after:.1f} minutes, from {commutes.before:.1f}")] if commutes else []


def tables_of(result: Evaluation) -> dict[str, pd.DataFrame]:
    """The tables that a result saves, by file name."""
    tables = {"plan.csv": result.table, "regions.csv": result.regions, "links.csv": result.links}
    return {name: table for name, table in tables.items() if len(table)}


def layers_of(result: Evaluation) -> Layers:
    """The GIS layers that a result saves. Where the units are regions, their layer holds the plan too."""
    study = study_of(result.case)
    regions = result.regions
    if study.investment_for().unit == "region":
        regions = pd.concat([regions, result.table.drop(columns=regions.columns, errors="ignore")], axis=1)
    return Layers(study, regions, result.links)
