"""The result of `rank`, and what its page says."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.study import Study
from netplan.questions.decision.effects import Decision, Effects
from netplan.questions.decision.sections import decision_facts, gain_sentence
from netplan.questions.evaluation import Evaluation, layers_of, tables_of
from netplan.questions.money.result import Appraised
from netplan.questions.result import figures_of
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.improvement import change_text, measure, measure_name
from netplan.reports.listings import Column, listing_of, unit_listing
from netplan.reports.maps import network_map, project_map, with_harm, with_numbers
from netplan.reports.names import unit_names
from netplan.reports.page import Answer, Listing, Page, Picture, Section
from netplan.reports.phrases import PARAMETERS_GIVEN, TOP, amount_of, budget_step, in_words, money, unit_word
from netplan.reports.scales import BETTER, WORSE, Scale
from netplan.reports.text import number, percent, ratio, sentence_case
from netplan.runtime.errors import counted
from spatial.arrays import Floats, Ints

VERDICT_COLUMNS = ["npv", "bcr", "irr"]

_UNITS_LISTED = 15
_PROJECTS_LISTED = 20
_RUNNERS_UP_NAMED = 2
# The map's colours end at this quantile, so that a few extreme links do not wash out the rest.
_DARKEST_QUANTILE = 0.995


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Ranking(Appraised):
    """Where the next money does the most good. `rank` returns it.

    Its `appraisal` is of the project with the best value, or else of the next money in the best unit.
    """

    start: Evaluation
    """The network that improvements are added to."""
    table: pd.DataFrame
    """By unit, best first. `marginal_value` and `traditional_value` are points of gain per unit of money.

    For the first few, one whole step of quality has been solved, whose figures are in the columns that begin `step_`.
    """
    projects: pd.DataFrame
    """By project, best value first: `cost`, `gain_pp`, `value` and their traditional counterparts.

    All are for the project together with the prerequisites that it `includes`. Its `own_cost` leaves those out.
    `decision_gain_pct` is its gain against the starting network.
    """

    _best: Effects
    _project_links: Mapping[str, Ints]

    _command = "rank"

    @property
    def decision(self) -> Decision:
        """What the best project, or else the best whole step of quality, adds to the starting network."""
        return self._best.decision

    @property
    def traditional_error_pct(self) -> float:
        """Σ |traditional value - full value| over Σ |full value|, among the units that can be improved."""
        full = self._improvable["marginal_value"]
        traditional = self._improvable["traditional_value"]
        return float(100 * (traditional - full).abs().sum() / full.abs().sum()) if full.any() else math.nan

    @property
    def _improvable(self) -> pd.DataFrame:
        return self.table[self.table["improvable"]]

    def _figures(self) -> dict[str, Any]:
        best = self._improvable[["marginal_value", "traditional_value"]].head(TOP)
        figures = figures_of(self.start) | self._best.figures()
        figures |= {
            "best": best.reset_index().to_dict("records"),
            "projects": self.projects.to_dict("index"),
            "traditional_error_pct": self.traditional_error_pct,
            "budget_step": budget_step(study_of(self.case)).amount,
        }
        if "harmful" in self.table:
            figures["harmful"] = self.table.index[self.table["harmful"]].tolist()
        return figures | self._money_figures()

    def _page(self) -> Page:
        study = study_of(self.case)
        atlas = Atlas(study)
        ranked = self._improvable.assign(name=unit_names(study))
        best = self._best
        has_projects = bool(self.projects["value"].notna().any())
        sections = [
            _ranking_section(atlas, ranked, self.start, has_projects),
            *best.winners.section(atlas, "with the best project" if has_projects else "with the best step"),
            *_harm_section(atlas, ranked, self.start),
            _traditional_section(study, ranked, self.traditional_error_pct),
        ]
        start = self.start
        tables = {"ranking.csv": self.table.assign(name=unit_names(study))} | tables_of(start)
        # Its changes by place are those of the step that the page recommends.
        tables["regions.csv"] = start.regions.assign(**best.winners.columns())
        if len(self.projects):
            sections.insert(0, _project_section(atlas, self.projects, self._project_links, start))
            tables["projects.csv"] = self.projects
        finding = _finding_on_projects(self.projects, best) if has_projects else _finding_on_units(ranked, best)
        page = Page(
            "Ranking",
            finding,
            decision_facts(best),
            sections,
            sections[0].listings[0],
            tables,
            layers=layers_of(start),
            answers=[*best.winners.answer(), *_harm_answer(study, ranked), _sure_answer(has_projects)],
        )
        sheet = self.projects[["cost", *VERDICT_COLUMNS]] if "npv" in self.projects else None
        return self._with_money(page, sheet, is_decision=has_projects)


def steps_by_value(units: pd.DataFrame) -> pd.DataFrame:
    """The units of a ranking, with those first whose whole step of quality gains the most for the money."""
    value = units["step_gain_pct"] / units["step_cost"]
    return units.loc[value.sort_values(ascending=False, kind="stable").index]


def with_prerequisites(project: str, includes: str) -> str:
    """A project's name, with those of the projects that are appraised together with it."""
    return f"{project} (with {includes})" if includes else project


def _finding_on_units(ranked: pd.DataFrame, best: Effects) -> str:
    study = best.study
    if ranked.empty:
        return f"No {unit_word(study)} can be improved: all are at their caps."
    ranked = steps_by_value(ranked)
    first = ranked.iloc[0]
    change = first[f"step_{measure(study)}_pct"]
    step = "building it"
    if math.isfinite(change):
        step = (
            f"{'cutting' if change < 0 else 'raising'} its {measure_name(study)} by {change_text(change).lstrip('+-')}"
        )
    cost = amount_of(study, best.decision.spent)
    finding = f"The best next step is in {first['name']}. "
    finding += gain_sentence(best, f"For {cost}, {step}")
    others = ranked["name"].iloc[1 : 1 + _RUNNERS_UP_NAMED].tolist()
    return f"{finding} Next {'come' if len(others) > 1 else 'comes'} {in_words(others)}." if others else finding


def _finding_on_projects(projects: pd.DataFrame, best: Effects) -> str:
    name = with_prerequisites(projects.index[0], projects["includes"].iloc[0])
    cost = amount_of(best.study, best.decision.spent)
    return f"{name} is the best value among the projects. {gain_sentence(best, f'For {cost}, it')}"


def _harm_answer(study: Study, ranked: pd.DataFrame) -> list[Answer]:
    if "harmful" not in ranked or not ranked["harmful"].any():
        return []
    harmful = ranked[ranked["harmful"]]
    text = f"In {counted(len(harmful), unit_word(study))}, and most in {harmful['name'].iloc[-1]}."
    return [Answer("Where would money do harm?", text)]


def _sure_answer(has_projects: bool) -> Answer:
    whole = "select finds the best set" if has_projects else "optimize plans a whole budget"
    text = (
        "Nothing was searched for, so there is no luck in this. But each figure is for one improvement by itself, so "
        f"they do not add up: netplan {whole}. {PARAMETERS_GIVEN}"
    )
    return Answer("How sure?", text)


def _ranking_section(atlas: Atlas, ranked: pd.DataFrame, start: Evaluation, has_projects: bool) -> Section:
    study = atlas.study
    solved = steps_by_value(ranked).dropna(subset="step_cost")
    text = (
        f"The map shows what the very first money would gain. In the {counted(len(solved), unit_word(study))} where "
        "that is most, one whole step of quality was bought, and the economy solved again. They are numbered by what "
        "such a step gains for the money, which falls off faster in some than in others."
    )
    if has_projects:
        text += " These are single pieces, chosen as the best of all, so they may well beat any whole project."
    by_unit = ranked["rate_pct"].clip(lower=0).reindex(start.quality.index, fill_value=0.0)
    by_link = study.instrument.spread(by_unit.to_numpy(), 0.0)
    darkest = np.quantile(by_link, _DARKEST_QUANTILE) or by_link.max() or 1.0
    scale = Scale(BETTER, 0.0, darkest, f"gain for each {budget_step(study).name}, %")
    flow = start.links["flow"].to_numpy()
    drawn = network_map(atlas, "What the very first money would gain", by_link, scale, flow)
    drawn = with_numbers(with_harm(drawn, _harmful_links(study, ranked)), _links_of(study, solved.index))
    picture = Picture(f"Wider {study.wording.roads} carry more {study.wording.traffic}.", drawn, "map.png")
    return Section(
        f"{sentence_case(unit_word(study))} by {unit_word(study)}", [text], [picture], [_steps_listing(study, solved)]
    )


def _links_of(study: Study, ids: pd.Index) -> list[Ints]:
    """The links of each of these units."""
    units = study.investment_for().ids.get_indexer(ids)
    return [np.flatnonzero(study.instrument.links_touching(np.array([unit]))) for unit in units]


def _harmful_links(study: Study, ranked: pd.DataFrame) -> Ints:
    harmful = ranked.index[ranked["harmful"]] if "harmful" in ranked else []
    units = study.investment_for().ids.get_indexer(harmful)
    return np.flatnonzero(study.instrument.links_touching(units))


def _steps_listing(study: Study, solved: pd.DataFrame) -> Listing:
    columns = [
        Column("step_cost", "Cost", partial(money, study)),
        Column(f"step_{measure(study)}_pct", sentence_case(measure_name(study)), change_text),
        Column("step_gain_pct", "Gain", percent),
        Column("step_hours_saved", "Hours saved", number),
        Column("step_benefit", "Benefit a year", partial(money, study)),
        Column("step_bcr", "Benefit-cost ratio", ratio),
    ]
    listing = unit_listing(study, "One step of quality in each of the best", solved, columns, "ranking.csv")
    return replace(listing, rows=[[f"{at}. {name}", *cells] for at, (name, *cells) in enumerate(listing.rows, 1)])


def _rates_listing(study: Study, ranked: pd.DataFrame, shown: int) -> Listing:
    columns = [
        Column("rank", "Rank by rate", str),
        Column("rate_pct", "Rate", percent),
        Column("traditional_rank", "Traditional rank", str),
        Column("traditional_rate_pct", "Traditional rate", percent),
    ]
    title = f"The rate at which the very first money gains, for each {budget_step(study).name}"
    return unit_listing(study, title, ranked, columns, "ranking.csv", shown)


def _traditional_section(study: Study, ranked: pd.DataFrame, error_pct: float) -> Section:
    wording = study.wording
    unit = unit_word(study)

    def draw(figure: Any) -> None:
        title = "The full gain against the traditional one"
        axes = chart_axes(figure, title, "traditional gain, %", "full gain, %", 4.4)
        axes.axline((0, 0), slope=1, color="#8a8f98", linewidth=1)
        axes.plot(ranked["traditional_rate_pct"], ranked["rate_pct"], "o", color="#1c5a9980", markersize=4)
        axes.locator_params(nbins=6)

    text = (
        f"The traditional measure is today's {wording.traffic} times the {wording.cost} saved. The full one also "
        "counts how people, prices and routes adjust. Both are for a small improvement, except that a candidate link "
        f"is valued as built. Over all {unit}s, the traditional figures are off by {percent(error_pct)} of the full "
        "ones."
    )
    picture = Picture(f"Each dot is one {unit}. On the line the two agree.", draw)
    listing = _rates_listing(study, ranked, _UNITS_LISTED)
    return Section("Against traditional appraisal", [text], [picture], [listing], source="traditional_error_pct")


def _harm_section(atlas: Atlas, ranked: pd.DataFrame, start: Evaluation) -> list[Section]:
    """A section on the units whose improvement does harm, if there are any."""
    if "harmful" not in ranked or not ranked["harmful"].any():
        return []
    study = atlas.study
    worst_first = ranked[ranked["harmful"]].iloc[::-1]
    text = (
        f"Improving {counted(len(worst_first), unit_word(study))} would do harm. A better road draws traffic, which "
        "then holds up others further on, and drivers do not count that when they choose. This is Braess's paradox, "
        "which traditional appraisal cannot see."
    )
    by_unit = -worst_first["rate_pct"].reindex(start.quality.index, fill_value=0.0).to_numpy()
    harm = study.instrument.spread(by_unit, 0.0)
    scale = Scale(WORSE, 0.0, harm.max(), f"loss for each {budget_step(study).name}, %")
    drawn = network_map(atlas, "Where money would do harm", harm, scale, start.links["flow"].to_numpy())
    picture = Picture(f"Grey {study.wording.roads} would do none.", drawn)
    listing = _rates_listing(study, worst_first, TOP)
    return [Section("Where money would do harm", [text], [picture], [listing], source="harmful")]


def _project_section(atlas: Atlas, projects: pd.DataFrame, links: Mapping[str, Ints], start: Evaluation) -> Section:
    study = atlas.study
    text = (
        "Each project is added by itself, and the economy is solved again. Projects that share traffic do not add up."
    )
    if (projects["includes"] != "").any():
        text += " Where a project requires others, its cost and its gain are those of them all together."
    picture = _project_picture(atlas, projects, links, start.links["flow"].to_numpy())
    return Section("The projects", [text], [picture], [_project_listing(study, projects, links)])


def _project_listing(study: Study, projects: pd.DataFrame, links: Mapping[str, Ints]) -> Listing:
    names = []
    for at, project in enumerate(projects.itertuples(), 1):
        harm = " (does harm)" if "harmful" in projects and project.harmful else ""
        names.append(f"{at}. {with_prerequisites(project.Index, project.includes)}{harm}")
    columns = [
        Column("cost", "Cost", partial(money, study)),
        Column("decision_gain_pct", "Gain", percent),
        Column("hours_saved", "Hours saved", number),
        Column("npv", "Net present value", partial(money, study)),
        Column("bcr", "Benefit-cost ratio", ratio),
    ]
    if "npv" not in projects:
        columns.append(Column("rate_pct", f"For each {budget_step(study).name}", percent))
        columns.append(Column("traditional_gain_pct", "Traditional gain", percent))
    spots = [links[name] for name in projects.index]
    title = "Projects, best value first"
    return listing_of(title, ("Project", names), projects, columns, "projects.csv", _PROJECTS_LISTED, spots)


def _project_picture(atlas: Atlas, projects: pd.DataFrame, links: Mapping[str, Ints], flow: Floats) -> Picture:
    """The map of the best projects, coloured by their value for money."""
    best = projects.head(_PROJECTS_LISTED)
    if "bcr" in projects:
        values, label = best["bcr"], "benefit-cost ratio"
    else:
        values, label = best["rate_pct"], f"gain for each {budget_step(atlas.study).name}, %"
    values = values.fillna(0.0).to_numpy()
    scale = Scale(BETTER, values.min(initial=0.0), values.max(initial=0.0) or 1.0, label)
    numbered = {name: links[name] for name in best.index}
    rest = {name: links[name] for name in projects.index[len(best) :]}
    drawn = project_map(atlas, "The projects, by value for money", numbered, rest, values, scale, flow, "further down")
    return Picture("Numbered as in the table.", drawn)
