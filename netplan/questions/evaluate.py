"""What does a given network, matrix or shock do to the economy?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of
from netplan.case.investment import BASE
from netplan.inputs.options.settings import MatrixFile
from netplan.planner.welfare import solved
from netplan.questions.appraiser import Appraiser
from netplan.questions.given import (
    Given,
    Quality,
    Tabular,
    files_beside,
    read_matrix,
    read_quality,
    read_shocks,
)
from netplan.questions.money.appraisal import AtCosts, appraise
from netplan.questions.money.result import Appraised
from netplan.questions.prices import read_prices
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
    link_quality,
    money,
    quality_scale,
    told,
    total_cost,
    unit_names,
    unit_word,
    units_explained,
)
from netplan.reports.scales import Scale
from netplan.reports.sections import winners_section
from netplan.reports.text import percent, sentence_case
from netplan.reports.traffic import congestion_section
from netplan.runtime.errors import InputError, counted
from spatial.arrays import Floats

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Evaluation(Appraised):
    """Gains are against quality 1 everywhere, or against the case's own matrix."""

    label: str
    welfare_gain_pct: float
    real_income_gain_pct: float
    regions: pd.DataFrame
    """By id: the equilibrium, each outcome's `_change_pct`, and the `_observed` data."""
    residual: float
    """The error left in the equilibrium conditions."""
    quality: pd.Series
    """By unit. This and the two tables below are empty for a matrix."""
    table: pd.DataFrame
    """By unit: `quality`, `lower_bound`, `spent` and `marginal_value`, in points of gain per unit of money."""
    links: pd.DataFrame
    spent: float
    relative_gap: float | None = None
    """How far traffic is from its equilibrium, under congestion."""
    total_cost: float | None = None
    """Of all trips, where they are fixed."""
    checked_origins: int | None = None
    """From how many origins igraph has checked the path costs, if not from all."""
    shocked: bool = False
    """Whether shocks changed the economy, so that the gain is not that of the network alone."""

    _command = "evaluate"

    @property
    def notes(self) -> tuple[str, ...]:
        sampled = f"The path costs were checked against igraph from a seeded sample of {self.checked_origins} origins."
        return (*super().notes, *[sampled] * bool(self.checked_origins))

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
        """The links, keyed by id, with their costs and flows. With any one-way link the graph is directed."""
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
        study, atlas, objective = study_of(self.case), Atlas(study_of(self.case)), study_of(self.case).wording.objective
        improved = bool((self.quality > 1).any())
        against = "the case's own matrix" if study.network is None else "the unimproved network"
        finding = f"With {self.label}, {objective} changes by {percent(self.welfare_gain_pct, True)} against {against}."
        if study.wording.saves:
            saved = percent(told(study, self.welfare_gain_pct))
            finding = f"With {self.label}, the trips save {saved} of their cost against {against}."
        facts = [*gain_facts(self), ("Cost", amount_of(study, self.spent))] if improved else gain_facts(self)
        before, when = baseline_table(self), f"with {self.label}"
        observed = self.regions.filter(like="_observed").rename(columns=lambda name: name.removesuffix("_observed"))
        if not study.kept.all() and self.regions.filter(like="_change_pct").abs().max().max() < 1e-7 and observed.size:
            # Nothing differs from the baseline, so the news is what cutting regions off has done.
            before, when = observed, "after the division"
            finding = (
                f"With {counted(int((~study.kept).sum()), study.wording.place)} cut off, this is how the other "
                f"{len(study.regions)} adjust from what was observed. It is the baseline for all gains in this case."
            )
            facts = []
        sections = winners_section(atlas, self.regions, before, when, None if improved else "map.png")
        if improved or (not sections and len(self.table)):
            picture = quality_picture(atlas, self, f"{study.title}: {self.label}", kept="")
            text = [units_explained(study, self.quality.max())] * improved
            sections.insert(0, Section("The network", text, [picture], [spending_listing(self, False)]))
        sections += surprises_section(self) + congestion_section(atlas, self.links)
        brief = next((listing for section in sections for listing in section.listings), None)
        return self._with_money(Page(sentence_case(self.label), finding, facts, sections, brief, tables_of(self)))


def evaluate(
    case: Case,
    quality: Quality | None = None,
    *,
    matrix: Tabular | Floats | None = None,
    shocks: Tabular | None = None,
    router: str = "auto",
) -> Evaluation:
    """The equilibrium on another network, or at another `matrix` of path costs, or after `shocks`.

    `quality` is a network's name, the `Path` of a plan.csv, or a value for every unit. `shocks` has an `id`
    and a column of factors for each fundamental that changes; regions that it leaves out do not change.
    """
    if quality is not None and matrix is not None:
        raise InputError("Give either a quality or a matrix, not both.")
    study, appraiser = study_of(case), Appraiser(case, router)
    files = files_beside(study)
    with study.working():
        economy = case.economy
        if shocks is not None:
            files, name = files.including("shocks", shocks)
            economy = economy.shocked(**read_shocks(study, files.table(name, ("id",))))
        if isinstance(quality, str) and quality == BASE and study.investment is None:
            quality = None
        on_network = matrix is None and (study.investment or study.settings.congestion)
        if quality is None and not on_network:
            label, costs = "the case's own costs", None
            if matrix is not None:
                files, source = files.including("matrix", matrix, MatrixFile)
                label, costs = source.name, read_matrix(study, files, source)
            _ = appraiser.baseline
            costs = study.base_costs(router) if costs is None else costs
            fields = appraiser.economy_fields(equilibrium := solved(economy, costs), label)
            if study.terms:
                before = AtCosts(solved(economy, own := study.base_costs(router)), own)
                labels = label, "the case's own costs"
                fields["appraisal"] = appraise(study, before, AtCosts(equilibrium, costs), 0.0, labels)
        else:
            values, label = study.unimproved, study.network_title(BASE)
            if quality is not None:
                files, values, label = read_quality(study, files, quality)
            outcome = appraiser.verified(values, economy)
            prices = read_prices(
                study, files, quality, values, lambda: appraiser.marginal_values(appraiser.verified(values))
            )
            fields = appraiser.fields(outcome, label, prices=prices)
            fields["appraisal"] = appraiser.in_money(outcome, label, economy, fields["spent"])
    shocked = shocks is not None
    if shocked:
        fields["label"] += " with shocks"
    return Evaluation(**fields, shocked=shocked, _given=Given.of(files))


def quality_picture(
    atlas: Atlas,
    result: Evaluation,
    title: str,
    file: str | None = "map.png",
    scale: Scale | None = None,
    kept: str = "inherited",
) -> Picture:
    """`kept` is the legend's word for what the plan had to keep. With none, that is not drawn."""
    study, wording = study_of(result.case), study_of(result.case).wording
    inherited = (result.table["lower_bound"] > 1).to_numpy() if kept else None
    quality, flow = link_quality(study, result.quality.to_numpy()), result.links["flow"].to_numpy()
    draw = network_map(atlas, title, quality, scale or common_scale(result), flow, inherited, kept)
    return Picture(f"Darker {wording.roads} are better, and wider ones carry more {wording.traffic}.", draw, file)


def common_scale(*results: Evaluation) -> Scale:
    by_link = [link_quality(study_of(result.case), result.quality.to_numpy()) for result in results]
    return quality_scale(study_of(results[0].case), np.concatenate(by_link))


def spending_listing(result: Evaluation, inherited: bool) -> Listing:
    study, investment = study_of(result.case), study_of(result.case).investment_for()
    start = result.table["lower_bound"] if inherited else 1.0
    table = result.table.assign(
        added=result.table["spent"] - investment.budget.unit_cost * (start - 1),
        name=unit_names(study),
        new=investment.technology.absent > 0,
    )
    rows = [
        [
            row.name,
            *[f"{row.lower_bound:.2f}"] * inherited,
            f"{row.quality:.2f}",
            "new" if row.new else effect(study, row.quality),
            money(study, row.added),
        ]
        for row in table[table["quality"] > start].sort_values("added", ascending=False, kind="stable").itertuples()
    ]
    header = [
        sentence_case(unit_word(study)),
        *["Inherited quality"] * inherited,
        "Quality",
        sentence_case(effect_name(study)),
    ]
    return Listing("Where most of the money goes", [*header, "New spending"], rows, TOP)


def surprises_section(result: Evaluation) -> list[Section]:
    """Nothing, unless a figure goes the other way than a reader would expect."""
    study, text = study_of(result.case), []
    gains, objective = result.welfare_gain_pct > 1e-6, study.wording.objective
    if gains and (minutes := _mean_commutes(result)) and minutes[1] > minutes[0] + 0.005:
        text.append(
            f"The average commute gets longer, from {minutes[0]:.2f} to {minutes[1]:.2f} minutes, although travel is "
            "faster. People spend the time that they save, and more, on reaching better-paid jobs and cheaper or nicer "
            "homes. They choose to, so it is part of their gain."
        )
    if gains and result.real_income_gain_pct < -1e-6:
        text.append(
            f"Total real income falls although {objective} rises. People move to places that pay less but that they "
            "prefer, now that those are better connected. They are better off for it, which income does not show."
        )
    if result.welfare_gain_pct < -1e-6 and study.settings.congestion and result.spent > 0 and not result.shocked:
        text.append(
            "The improvements do harm. Better roads draw traffic that holds up others further on, which drivers do not "
            "count when they choose. This is Braess's paradox."
        )
    return [Section("What may surprise", text)] * bool(text)


def baseline_table(result: Evaluation) -> pd.DataFrame:
    """The regions as they are in the equilibrium that gains are measured against."""
    changes = result.regions.filter(like="_change_pct").rename(columns=lambda name: name.removesuffix("_change_pct"))
    return result.regions[changes.columns] / (1 + changes / 100)


def commute_facts(result: Evaluation) -> list[tuple[str, str]]:
    minutes = _mean_commutes(result)
    return [("Average commute", f"{minutes[1]:.1f} minutes, from {minutes[0]:.1f}")] if minutes else []


def _mean_commutes(result: Evaluation) -> list[float]:
    """Before and after, in a city."""
    if "commute_minutes" not in result.regions or "residents" not in result.regions:
        return []
    tables = baseline_table(result), result.regions
    return [(table["commute_minutes"] * table["residents"]).sum() / table["residents"].sum() for table in tables]


def tables_of(result: Evaluation) -> dict[str, pd.DataFrame]:
    tables = {"plan.csv": result.table, "regions.csv": result.regions, "links.csv": result.links}
    return {name: table for name, table in tables.items() if len(table)}


def gain_facts(result: Evaluation) -> list[tuple[str, str]]:
    study = study_of(result.case)
    if result.total_cost is not None:
        saving = result.total_cost * result.welfare_gain_pct / 100
        return [
            ("Cost saved", f"{percent(told(study, result.welfare_gain_pct))}, or {total_cost(study, saving)}"),
            ("Total cost of trips", total_cost(study, result.total_cost)),
        ]
    return [
        (sentence_case(study.wording.objective), percent(result.welfare_gain_pct, True)),
        ("Real income", percent(result.real_income_gain_pct, True)),
        *commute_facts(result),
    ]


def layers_of(result: Evaluation) -> Layers:
    study, regions = study_of(result.case), result.regions
    if study.investment_for().unit == "region":
        regions = pd.concat([regions, result.table.drop(columns=regions.columns, errors="ignore")], axis=1)
    return Layers(study, regions, result.links)
