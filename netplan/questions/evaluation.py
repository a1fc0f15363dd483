"""The result of `evaluate`, and what its page says."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.questions.decision.effects import Decision, Effects
from netplan.questions.decision.sections import (
    baseline_answer,
    corridors_phrase,
    decision_facts,
    gain_sentence,
    improvement_map,
    surprises_section,
    works_section,
)
from netplan.questions.division import Division
from netplan.questions.money.result import Appraised
from netplan.questions.result import present
from netplan.reports.atlas import Atlas
from netplan.reports.improvement import quality_explained
from netplan.reports.layers import Layers
from netplan.reports.page import Answer, Fact, Listing, Page, Picture, Section
from netplan.reports.phrases import PARAMETERS_GIVEN, amount_of, gain_clause, money
from netplan.reports.text import percent, sentence_case
from netplan.reports.traffic import congestion_figures, congestion_section, link_file, total_cost_fact, total_hours
from netplan.reports.winners import Winners

if TYPE_CHECKING:
    import networkx


# A gain below this, in per cent, is the solver's rounding.
_NO_GAIN = 1e-7


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Evaluation(Appraised):
    """The equilibrium on one network. `evaluate` returns it, and `Plan` and `Selection` extend it.

    Its `decision` is against doing nothing. Its other gains are against quality 1 everywhere, or against the case's
    own matrix if it has no network.
    """

    label: str
    """What pages call the network."""
    welfare_gain_pct: float
    """The rise in the economy's objective, in per cent."""
    real_income_gain_pct: float
    """The rise in total real income, in per cent."""
    regions: pd.DataFrame
    """By id: the equilibrium, each outcome's `_decision_pct` and `_change_pct`, and the `_observed` data."""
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
    _effects: Effects
    _since_baseline: Winners
    _division: Division | None = None

    _command = "evaluate"

    @property
    def decision(self) -> Decision:
        """What the network adds to doing nothing, and its new money."""
        return self._effects.decision

    @cached_property
    def routes(self) -> pd.DataFrame:
        """The new money by named corridor: its `km`, `spent`, `cost` from end to end, and `nodes` on the way."""
        works = self._effects.works
        return works.table() if works and self._effects.builds else pd.DataFrame()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed while reading the input, and how the run went."""
        if not self.checked_origins:
            return super().notes
        sampled = f"The path costs were checked against igraph from a seeded sample of {self.checked_origins} origins."
        return (*super().notes, sampled)

    def _figures(self) -> dict[str, Any]:
        study = study_of(self.case)
        return {
            **self._effects.figures(),
            "welfare_gain_pct": self.welfare_gain_pct,
            study.wording.gain_key: study.wording.shown_pct(self.welfare_gain_pct),
            "real_income_gain_pct": self.real_income_gain_pct,
            "spent": self.spent,
            "equilibrium_residual": self.residual,
            **present(relative_gap=self.relative_gap, total_cost=self.total_cost, checked_origins=self.checked_origins),
            **total_hours(study, self.total_cost),
            **congestion_figures(study, self.links),
            **self._money_figures(),
            **self._page_figures(),
        }

    def _page_figures(self) -> dict[str, Any]:
        """The figures that only this kind of result's own page shows."""
        works = self._effects.works
        if self._division:
            return {"division": self._division.figures()}
        if works and self._effects.builds:
            return {"corridors": works.figures()}
        return {} if _decides(self) else {"winners": self._since_baseline.figures()}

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
        if self._division:
            return self._division.page(tables_of(self))
        if _decides(self):
            return self._with_money(_decision_page(self, self._effects))
        return self._with_money(_standing_page(self, self._since_baseline), is_decision=False)


def effects_of(result: Evaluation) -> Effects:
    """What a result changes against doing nothing."""
    return result._effects  # noqa: SLF001


def _decides(result: Evaluation) -> bool:
    """Whether the evaluated network or matrix differs from doing nothing."""
    return effects_of(result).builds or abs(result.decision.gain_pct) > _NO_GAIN


def _decision_page(result: Evaluation, effects: Effects) -> Page:
    """The page of a network or a matrix that is not what doing nothing would leave."""
    study = effects.study
    atlas = Atlas(study)
    name = result.label.removesuffix(" with shocks") if result.shocked else result.label
    tables = tables_of(result)
    if effects.works and effects.builds:
        spent = amount_of(study, effects.decision.spent)
        finding = gain_sentence(effects, f"For {spent} in new money, {name}")
        finding += f" It improves {corridors_phrase(effects.works)}."
        sections = [works_section(atlas, effects, "What it builds", result.routes, result.table)]
        tables["corridors.csv"] = result.routes
    else:
        finding = gain_sentence(effects, f"A change to {name}")
        sections = []
    sections += effects.winners.section(atlas, f"with {name}", None if sections else "map.png")
    sections += surprises_section(effects) + congestion_section(atlas, result.links)
    answers = effects.winners.answer()
    if result.shocked:
        whole = gain_clause(study, study.wording.shown_pct(result.welfare_gain_pct))
        text = f"They are on both sides of the figures above. Against no improvements and no shocks, the whole {whole}."
        answers.append(Answer("And the shocks?", text))
    else:
        answers += baseline_answer(effects, result.welfare_gain_pct, result.spent)
    answers.append(Answer("How sure?", f"Nothing was searched for, so there is no luck in this. {PARAMETERS_GIVEN}"))
    facts = [*decision_facts(effects), *baseline_facts(result)]
    return Page(sentence_case(result.label), finding, facts, sections, _brief(sections), tables, answers=answers)


def _standing_page(result: Evaluation, winners: Winners) -> Page:
    """The page of what doing nothing would leave, or of shocks alone. Only the change since quality 1 is news."""
    study = winners.study
    wording = study.wording
    atlas = Atlas(study)
    gain = wording.shown_pct(result.welfare_gain_pct)
    against = "the case's own matrix" if study.network is None else "no improvements"
    if result.shocked:
        finding = f"Nothing new is built. Against {against} and no shocks, {result.label} {gain_clause(study, gain)}."
    elif result.spent:
        finding = (
            f"{sentence_case(result.label)} stands already, so it adds nothing to doing nothing. It has cost "
            f"{amount_of(study, result.spent)}, and {gain_clause(study, gain)} against {against}."
        )
    else:
        finding = "This is the case as it stands with no improvements, so nothing is gained and nothing is spent."
    facts = [Fact(f"{sentence_case(wording.gain)} against {against}", percent(gain, wording.signed), wording.gain_key)]
    sections = winners.section(atlas, f"with {result.label}", None if result.spent else "map.png")
    if result.spent or (not sections and len(result.table)):
        facts.append(Fact("Cost", money(study, result.spent), "spent"))
        sections.insert(0, _network_section(result, atlas))
    sections += congestion_section(atlas, result.links)
    page = Page(sentence_case(result.label), finding, facts + _total_cost_facts(result), sections, _brief(sections))
    return replace(page, tables=tables_of(result), answers=winners.answer())


def _network_section(result: Evaluation, atlas: Atlas) -> Section:
    study = atlas.study
    quality = result.quality.to_numpy()
    title = f"{study.title}: {result.label}"
    drawn = improvement_map(atlas, title, study.unimproved, quality, result.links["flow"].to_numpy())
    caption = f"Darker {study.wording.roads} are better, and wider ones carry more {study.wording.traffic}."
    text = [quality_explained(study, quality.max())] if result.spent else []
    return Section("The network", text, [Picture(caption, drawn, "map.png")])


def _brief(sections: list[Section]) -> Listing | None:
    return next((listing for section in sections for listing in section.listings), None)


def baseline_facts(result: Evaluation) -> list[Fact]:
    """The gain against quality 1, if that is not the decision's own, and the total cost of any fixed trips."""
    wording = study_of(result.case).wording
    if not (effects_of(result).nothing.spent or result.shocked):
        return _total_cost_facts(result)
    gain = percent(wording.shown_pct(result.welfare_gain_pct), wording.signed)
    return [Fact("Against no improvements", gain, wording.gain_key), *_total_cost_facts(result)]


def _total_cost_facts(result: Evaluation) -> list[Fact]:
    if result.total_cost is None:
        return []
    return [total_cost_fact(study_of(result.case), result.total_cost)]


def tables_of(result: Evaluation) -> dict[str, pd.DataFrame]:
    """The tables that a result saves, by file name."""
    links = link_file(study_of(result.case), result.links) if len(result.links) else result.links
    tables = {"plan.csv": result.table, "regions.csv": result.regions, "links.csv": links}
    return {name: table for name, table in tables.items() if len(table)}


def layers_of(result: Evaluation) -> Layers:
    """The GIS layers that a result saves. Where the units are regions, their layer holds the plan too."""
    study = study_of(result.case)
    regions = result.regions
    if study.investment_for().unit == "region":
        regions = pd.concat([regions, result.table.drop(columns=regions.columns, errors="ignore")], axis=1)
    return Layers(study, regions, result.links)
