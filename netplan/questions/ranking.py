"""The result of `rank`, and what its page says."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.study import Study
from netplan.questions.evaluation import Evaluation, layers_of, tables_of
from netplan.questions.money.result import Appraised
from netplan.questions.result import figures_of
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.maps import network_map
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, budget_step, money, unit_names, unit_word
from netplan.reports.scales import BETTER, Scale
from netplan.reports.text import number, percent, points, sentence_case
from netplan.runtime.errors import counted

VERDICT_COLUMNS = ["npv", "bcr", "irr"]

_UNITS_LISTED = 15
_PROJECTS_LISTED = 30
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
    """By unit, best first. `marginal_value` and `traditional_value` are points of gain per unit of money."""
    projects: pd.DataFrame
    """By project, best value first: `cost`, `gain_pp`, `value` and their traditional counterparts.

    All are for the project together with the prerequisites that it `includes`. Its `own_cost` leaves those out.
    """

    _command = "rank"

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
        figures = figures_of(self.start) | {
            "best": best.reset_index().to_dict("records"),
            "projects": self.projects.to_dict("index"),
            "traditional_error_pct": self.traditional_error_pct,
        }
        if "harmful" in self.table:
            figures["harmful"] = self.table.index[self.table["harmful"]].tolist()
        return figures | self._money_figures()

    def _page(self) -> Page:
        study = study_of(self.case)
        ranked = _as_shown(study, self._improvable, self.start.welfare_gain_pct)
        listing = _unit_listing(study, ranked)
        finding = _finding_on_units(study, ranked)
        sections = [
            Section("The ranking", [], [_value_map(study, ranked, self.start)], [listing]),
            _traditional_section(study, ranked, self.traditional_error_pct),
            *_harm_section(study, ranked, listing.title),
        ]
        tables = {"ranking.csv": self.table.assign(name=unit_names(study))} | tables_of(self.start)
        if len(self.projects):
            listing = _project_listing(study, self.projects, self.start.welfare_gain_pct)
            sections.insert(0, _project_section(self.projects, listing))
            tables["projects.csv"] = self.projects
        if self.projects["value"].notna().any():
            name, cost, gain = listing.rows[0][:3]
            finding = (
                f"{name} is the best value among the projects: it adds {gain} points of {study.wording.objective} "
                f"for {cost}."
            )
        facts = [("Starting from", self.start.label), *_facts(study, ranked, self.traditional_error_pct)]
        page = Page("Ranking", finding, facts, sections, listing, tables, layers=layers_of(self.start))
        return self._with_money(page, self.projects[["cost", *VERDICT_COLUMNS]] if "npv" in self.projects else None)


def with_prerequisites(project: str, includes: str) -> str:
    """A project's name, with those of the projects that are appraised together with it."""
    return f"{project} (with {includes})" if includes else project


def _as_shown(study: Study, units: pd.DataFrame, start_gain_pct: float) -> pd.DataFrame:
    """The units with their names, and with values in the points that the page shows for a step of the budget."""
    factor = budget_step(study).amount * study.wording.shown_rate(start_gain_pct)
    return units.assign(
        name=unit_names(study).reindex(units.index),
        marginal_value=factor * units["marginal_value"],
        traditional_value=factor * units["traditional_value"],
    )


def _finding_on_units(study: Study, ranked: pd.DataFrame) -> str:
    if ranked.empty:
        return f"No {unit_word(study)} can be improved: all are at their caps."
    best = ranked.iloc[0]
    return (
        f"The next {budget_step(study).name} does the most good in {best['name']}, where it adds "
        f"{points(best['marginal_value'])} points of {study.wording.objective}."
    )


def _facts(study: Study, ranked: pd.DataFrame, traditional_error_pct: float) -> list[tuple[str, str]]:
    facts = []
    if len(ranked):
        shared = int((ranked.head(TOP)["traditional_rank"] <= TOP).sum())
        facts.append((f"Of the top {min(TOP, len(ranked))}, in the traditional top too", str(shared)))
        facts.append(("Error of the traditional values", percent(traditional_error_pct)))
    if "harmful" in ranked:
        facts.append(
            (f"{sentence_case(unit_word(study))}s whose improvement does harm", f"{ranked['harmful'].sum():,}")
        )
    return facts


def _unit_listing(study: Study, ranked: pd.DataFrame) -> Listing:
    rows = [
        [row.name, str(row.rank), points(row.marginal_value), str(row.traditional_rank), points(row.traditional_value)]
        for row in ranked.itertuples()
    ]
    header = [sentence_case(unit_word(study)), "Rank", "Value", "Traditional rank", "Traditional value"]
    return Listing(
        f"Points of {study.wording.objective} for each {budget_step(study).name}", header, rows, _UNITS_LISTED
    )


def _value_map(study: Study, ranked: pd.DataFrame, start: Evaluation) -> Picture:
    by_unit = ranked["marginal_value"].clip(lower=0).reindex(start.quality.index, fill_value=0.0)
    by_link = study.instrument.spread(by_unit.to_numpy(), 0.0)
    darkest = np.quantile(by_link, _DARKEST_QUANTILE) or by_link.max() or 1.0
    scale = Scale(BETTER, 0.0, darkest, f"points for each {budget_step(study).name}")
    flow = start.links["flow"].to_numpy()
    draw = network_map(Atlas(study), "Where the next money does the most good", by_link, scale, flow)
    return Picture(f"Wider {study.wording.roads} carry more {study.wording.traffic}.", draw, "map.png")


def _traditional_section(study: Study, ranked: pd.DataFrame, error_pct: float) -> Section:
    wording = study.wording
    unit = unit_word(study)

    def draw(figure: Any) -> None:
        axes = chart_axes(figure, "The full value against the traditional one", "traditional value", "full value", 4.4)
        axes.axline((0, 0), slope=1, color="#8a8f98", linewidth=1)
        axes.plot(ranked["traditional_value"], ranked["marginal_value"], "o", color="#1c5a9980", markersize=4)

    text = (
        f"The traditional measure is today's {wording.traffic} times the {wording.cost} saved. The full value "
        "also counts how people, prices and routes adjust. Both are for a small improvement, except that a "
        f"candidate link is valued as built. Over all {unit}s, the traditional values are off by "
        f"{percent(error_pct)} of the full ones."
    )
    picture = Picture(f"Each dot is one {unit}. On the line the two agree.", draw)
    return Section("Against traditional appraisal", [text], [picture])


def _harm_section(study: Study, ranked: pd.DataFrame, listing_title: str) -> list[Section]:
    """A section on the units whose improvement does harm, if there are any."""
    if "harmful" not in ranked or not ranked["harmful"].any():
        return []
    worst_first = ranked[ranked["harmful"]].iloc[::-1]
    unit = unit_word(study)
    text = (
        f"Improving {counted(len(worst_first), unit)} would do harm, and ranking.csv marks them all. A better road "
        "draws traffic, which then holds up others further on, and drivers do not count that when they choose. "
        "This is Braess's paradox, which traditional appraisal cannot see."
    )
    rows = [[row.name, points(row.marginal_value), points(row.traditional_value)] for row in worst_first.itertuples()]
    listing = Listing(listing_title, [sentence_case(unit), "Value", "Traditional value"], rows, TOP)
    return [Section("Where money would do harm", [text], [], [listing])]


def _project_section(projects: pd.DataFrame, listing: Listing) -> Section:
    text = (
        "Each project is added by itself, and the economy is solved again. Projects that share traffic do not add up."
    )
    if (projects["includes"] != "").any():
        text += " Where a project requires others, its cost and its gain are those of them all together."
    return Section("The projects", [text], [], [listing])


def _project_listing(study: Study, projects: pd.DataFrame, start_gain_pct: float) -> Listing:
    wording = study.wording
    step = budget_step(study)
    gains = wording.shown_pct(start_gain_pct + projects["gain_pp"]) - wording.shown_pct(start_gain_pct)
    header = ["Project", "Cost", "Gain in points", f"For each {step.name}", "Traditional gain"]
    if "npv" in projects:
        header += ["Net present value", "Benefit-cost ratio"]
    rows = []
    for project, gain in zip(projects.itertuples(), gains, strict=True):
        name = with_prerequisites(project.Index, project.includes)
        if "harmful" in projects and project.harmful:
            name += " (does harm)"
        row = [
            name,
            money(study, project.cost),
            points(gain),
            number(step.amount * gain / (project.cost or math.nan)),
            points(project.traditional_gain_pp * wording.shown_rate(start_gain_pct)),
        ]
        if "npv" in projects:
            row += [money(study, project.npv), number(project.bcr)]
        rows.append(row)
    return Listing("Projects, best value first", header, rows, _PROJECTS_LISTED)
