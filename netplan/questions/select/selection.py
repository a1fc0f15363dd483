"""The chosen projects, and what their page says."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.change import ByPlace
from netplan.case.study import Study
from netplan.planner.projects.rules import Projects
from netplan.planner.projects.search import BOUND
from netplan.questions.evaluation import Evaluation, layers_of, surprises_section, tables_of
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.maps import project_map
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, amount_of, money, most_saved
from netplan.reports.scales import BETTER, Scale
from netplan.reports.sections import winners_section
from netplan.reports.text import number, percent, points, sentence_case
from netplan.reports.traffic import congestion_section
from netplan.runtime.errors import counted, listed
from spatial.arrays import Ints


@dataclass(frozen=True)
class SelectionRecord:
    """What the search for a `Selection` did."""

    proof: str | None
    """How the choice was proven, if it was: "enumeration" or "bound"."""
    stopped: str | None
    """Why the search ended early, if it did: "time limit", "interrupt" or "lost workers"."""
    allowed_sets: int | None
    """How many sets fit the budget and the rules, or None if there are too many to list."""
    solved_sets: int
    """For how many sets the economy was solved."""
    failed_sets: int
    """For how many of those no equilibrium was found."""
    bounds: int
    """How many lower bounds on the total cost were computed, to rule sets out."""
    runs: tuple[float, ...]
    """What each start of the search reached: its `welfare_gain_pct`, or for a schedule its NPV."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Selection(Evaluation):
    """The best set of whole projects. `select` returns it, and it has all that an `Evaluation` has.

    `spent` includes the inherited network, as the budget does. Figures that a search cut short has not reached are NaN.
    """

    budget: float
    """The total that could be spent, with any inherited network."""
    chosen: list[str]
    """The names of the projects to build."""
    start_gain_pct: float
    """The `welfare_gain_pct` of doing nothing, which is that of the inherited network."""
    proven: bool
    """Whether no other choice can be better."""
    bound_pct: float | None
    """The `welfare_gain_pct` that no set can exceed, where that is known."""
    projects: pd.DataFrame
    """By project: `chosen`, `cost`, `alone_pp`, `within_pp` and `by_ranking`; any `year`, NPV and ratio."""
    schedule: pd.DataFrame
    """By year: `budget`, `spent` and `projects`. Empty without `budget_by_year`."""
    ranking: pd.Series | None
    """The choice by each project's own ratio: its `spent`, `welfare_gain_pct`, and what it `adds` and `drops`."""
    runners_up: pd.DataFrame
    """The next best sets, by their place. The columns are those of `ranking`."""
    by_budget: pd.DataFrame
    """The best set for other budgets, by the factor on the money for projects. The columns are those of `ranking`."""
    pairs: pd.DataFrame
    """By project and `other`: `interplay_pp`, what they gain together less what they gain apart."""
    search: SelectionRecord
    """What the search did."""
    _listing: Projects
    _places_with_projects: ByPlace

    _command = "select"

    def _figures(self) -> dict[str, Any]:
        figures = super()._figures() | {
            name: getattr(self, name) for name in ("chosen", "budget", "proven", "bound_pct", "start_gain_pct")
        }
        figures["ranking"] = None if self.ranking is None else self.ranking.to_dict()
        if len(self.schedule):
            figures["schedule"] = self.schedule["projects"].to_dict()
        return figures | {"search": asdict(self.search)}

    def _page(self) -> Page:
        study = study_of(self.case)
        atlas = Atlas(study)
        cost = _for_projects(self, self.spent)
        facts = [
            (sentence_case(study.wording.gain), percent(_shown(self, self.welfare_gain_pct), study.wording.signed)),
            ("Spent on projects", f"{money(study, cost)} of {money(study, _for_projects(self, self.budget))}"),
            ("Proven the best", "yes" if self.proven else "no"),
        ]
        programme = _programme_section(self, self._listing, atlas)
        sections = [
            programme,
            *_ranking_section(self, study),
            *_pairs_section(self),
            *_runners_up_section(self, study),
            *_budgets_section(self, study),
        ]
        if self.chosen:
            sections += winners_section(atlas, self._places_with_projects, "with the projects")
        sections += [*surprises_section(self), *congestion_section(atlas, self.links), _trust_section(self, study)]
        finding = f"{_finding(self, study)} {_certainty(self, study)}"
        tables = {name: getattr(self, name) for name in ("projects", "schedule", "pairs", "runners_up", "by_budget")}
        files = tables_of(self) | {f"{name}.csv": table.map(_joined) for name, table in tables.items() if len(table)}
        subject = "The chosen projects" if self.search.stopped is None else "The best choice so far"
        page = Page(subject, finding, facts, sections, programme.listings[0], files, layers=layers_of(self))
        numbers = self.projects[self.projects["chosen"]].filter(regex="^(cost|year|npv|bcr)")
        return self._with_money(page, numbers)


def _joined(cell: Any) -> Any:
    return "; ".join(cell) if isinstance(cell, list) else cell


def _for_projects(result: Selection, amount: Any) -> Any:
    """An amount without the inherited network, which the page leaves out everywhere."""
    return amount - study_of(result.case).investment_for().budget.inherited


def _over_nothing(result: Selection, gain_pct: Any) -> Any:
    """A gain over quality 1, as a gain over doing nothing."""
    return 100 * (gain_pct - result.start_gain_pct) / (100 + result.start_gain_pct)


def _shown(result: Selection, gain_pct: Any) -> Any:
    """A gain over quality 1, as the page shows it: against doing nothing."""
    return study_of(result.case).wording.shown_pct(_over_nothing(result, gain_pct))


def _finding(result: Selection, study: Study) -> str:
    if not result.chosen:
        return "No project is chosen: none was found that fits the budget and is worth building."
    cost = amount_of(study, _for_projects(result, result.spent))
    effect = study.wording.improves_by(percent(_shown(result, result.welfare_gain_pct)))
    return (
        f"Building {len(result.chosen):,} of the {counted(len(result.projects), 'project')}, for {cost}, {effect} "
        "against doing nothing."
    )


def _certainty(result: Selection, study: Study) -> str:
    if result.proven:
        return (
            "No other schedule has a higher net present value." if len(result.schedule) else "No other set does better."
        )
    if result.bound_pct is not None:
        return f"No set can save more than {most_saved(study, _over_nothing(result, result.bound_pct))}."
    return "It is the best that a search found."


def _score(result: Selection, study: Study, row: Any) -> str:
    """What was maximised, for a row with `npv` or `welfare_gain_pct`."""
    return money(study, row.npv) if len(result.schedule) else percent(_shown(result, row.welfare_gain_pct))


def _loss(result: Selection, study: Study, row: Any) -> str:
    if len(result.schedule):
        return money(study, max((result.npv or 0.0) - row.npv, 0.0))
    return f"{points(_shown(result, result.welfare_gain_pct) - _shown(result, row.welfare_gain_pct))} points"


def _aim(result: Selection, study: Study) -> str:
    return "net present value" if len(result.schedule) else study.wording.gain


def _project_listing(title: str, study: Study, table: pd.DataFrame, shown: int = 2 * TOP) -> Listing:
    columns = {"Year": table["year"].astype(str)} if "year" in table and table["chosen"].all() else {}
    columns["Cost"] = [money(study, cost) for cost in table["cost"]]
    columns |= {"Gain alone": table["alone_pp"].map(points), "Gain in the set": table["within_pp"].map(points)}
    if "bcr_within" in table:
        columns["Ratio in the set"] = table["bcr_within"].map(number)
    labels = [f"{name} (committed)" if committed else name for name, committed in table["committed"].items()]
    return Listing(
        title, ["Project", *columns], [list(row) for row in zip(labels, *columns.values(), strict=True)], shown
    )


def _programme_map(
    result: Selection, projects: Projects, atlas: Atlas, table: pd.DataFrame, chosen: pd.DataFrame
) -> Picture:
    """The `chosen` projects coloured by year or else by cost, and the rest of `table` behind them."""
    study = atlas.study
    links: dict[str, Ints] = {}
    for name in table.index:
        units = projects.unit[projects.owner == result.projects.index.get_loc(name)]
        links[name] = np.flatnonzero(study.instrument.links_touching(units))
    if "year" in chosen:
        values = chosen["year"].to_numpy(float)
        first, last = result.schedule.index[[0, -1]]
        scale = Scale(BETTER[:0:-1], first, max(last, first + 1), "year", "{:.0f}".format, whole=True)
    else:
        values = chosen["cost"].to_numpy(float)
        scale = Scale(BETTER[1:], 0.0, values.max(initial=0.0) or 1.0, "cost")
    built = {name: links.pop(name) for name in chosen.index}
    flow = result.links["flow"].to_numpy()
    draw = project_map(atlas, f"{study.title}: the chosen projects", built, links, values, scale, flow)
    caption = f"Numbered as in the table. Wider {study.wording.roads} carry more {study.wording.traffic}."
    return Picture(caption, draw, "map.png")


def _programme_section(result: Selection, projects: Projects, atlas: Atlas) -> Section:
    study = atlas.study
    value = result.projects["within_pp"] / result.projects["cost"]
    table = result.projects.loc[value.sort_values(ascending=False, kind="stable").index]
    chosen = table[table["chosen"]]
    if "year" in chosen:
        chosen = chosen.sort_values("year", kind="stable")
    text = (
        f"Gains are points of {study.wording.objective}. Alone, a project is added to the commitments and to what it "
        "requires. In the set, its gain is what the chosen projects would lose without it, or gain with it."
    )
    if "bcr_within" in table and "year" not in table and (chosen["bcr_within"] < 1).any():
        poor = chosen.index[chosen["bcr_within"] < 1]
        text += (
            f" The set is the best use of the budget, but these parts of it cost more than they bring: {listed(poor)}. "
            "With budget_by_year, the choice is made for net present value."
        )
    numbered = chosen.set_axis([f"{at}. {name}" for at, name in enumerate(chosen.index, 1)])
    listings = [
        _project_listing("Chosen", study, numbered),
        _project_listing("The best of those left out", study, table[~table["chosen"]], TOP // 2),
    ]
    return Section("The programme", [text], [_programme_map(result, projects, atlas, table, chosen)], listings)


def _ranking_section(result: Selection, study: Study) -> list[Section]:
    if (ranking := result.ranking) is None:
        return []
    text = "The usual practice appraises each project alone, and builds them in order of their gain for the money. "
    same = not (ranking["adds"] or ranking["drops"])
    if same and (not len(result.schedule) or math.isclose(ranking["npv"], result.npv or 0.0, rel_tol=1e-6)):
        return [Section("Against ranking one at a time", [text + "Here that leads to the same choice."])]
    text += (
        f"Here that gives a {_aim(result, study)} of {_score(result, study, ranking)}, which is "
        f"{_loss(result, study, ranking)} less. "
    )
    text += (
        "It builds the same projects, at other times."
        if same
        else "It cannot see how projects help and replace one another."
    )
    listings = [
        _project_listing(title, study, result.projects.loc[ranking[key]].drop(columns="year", errors="ignore"))
        for title, key in (("Ranking would build these too", "adds"), ("And would miss these", "drops"))
    ]
    return [Section("Against ranking one at a time", [text], [], listings)]


def _pairs_section(result: Selection) -> list[Section]:
    """A section on the projects that help or replace one another, if any do."""
    noticeable = 1e-5 * result.projects["alone_pp"].abs().max()
    pairs = result.pairs[result.pairs["interplay_pp"].abs() > noticeable]
    if pairs.empty:
        return []
    sides = {"Complements": pairs[pairs["interplay_pp"] > 0], "Substitutes": pairs[pairs["interplay_pp"] < 0][::-1]}
    listings = []
    for title, side in sides.items():
        rows = [[f"{one} + {other}", points(interplay, True)] for one, other, interplay in side.itertuples()]
        listings.append(Listing(title, ["Pair", "Points"], rows, TOP // 2))
    text = "The points are what a pair gains together, less what its two gain apart."
    tried = len({*result.pairs.index, *result.pairs["other"]})
    if tried < len(result.projects):
        text += f" The pairs among the {tried} projects that matter most were tried."
    return [Section("Projects that help or replace one another", [text], [], listings)]


def _difference(row: Any) -> str:
    """How a set differs from the chosen one, for a row with `adds` and `drops`."""
    parts = [f"{word} {listed(names, 3)}" for word, names in (("with", row.adds), ("without", row.drops)) if names]
    return sentence_case("; ".join(parts) or "the chosen projects")


def _runners_up_section(result: Selection, study: Study) -> list[Section]:
    """A section on the next best sets, if any were solved."""
    if result.runners_up.empty:
        return []
    rows = []
    for row in result.runners_up.itertuples():
        spent = money(study, _for_projects(result, row.spent))
        rows.append([_difference(row), spent, _score(result, study, row), _loss(result, study, row)])
    header = ["Set", "Spent", sentence_case(_aim(result, study)), "Behind by"]
    text = "These are the next best of the sets solved. A close one may win on grounds that the model leaves out."
    return [Section("The runners-up", [text], [], [Listing("Next best", header, rows, TOP // 2)])]


def _budgets_section(result: Selection, study: Study) -> list[Section]:
    """A section on the best choice for other budgets, if any were tried."""
    if len(result.by_budget) < 2:
        return []
    aim = sentence_case(_aim(result, study))
    curve = result.by_budget.assign(budget=_for_projects(result, result.by_budget["budget"]))
    scores = curve["npv"] if "npv" in curve else _shown(result, curve["welfare_gain_pct"])

    def draw(figure: Any) -> None:
        label = aim if "npv" in curve else f"{aim}, %"
        axes = chart_axes(figure, "The best choice for each budget", "money for projects", label)
        axes.plot(curve["budget"], scores, "o-", color="#1c5a99")
        axes.plot(curve["budget"][1.0], scores[1.0], "D", color="#cf7422")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda amount, _: number(amount, 4))

    rows = [[_difference(row), money(study, row.budget), _score(result, study, row)] for row in curve.itertuples()]
    text = "The money for projects runs from half to one and a half times. The other budgets get a shorter search."
    picture = Picture("The diamond is this case's budget.", draw)
    return [Section("With another budget", [text], [picture], [Listing("Choices", ["Set", "For projects", aim], rows)])]


def _trust_section(result: Selection, study: Study) -> Section:
    record, solved = result.search, counted(result.search.solved_sets, "set")
    allowed = "Too many sets fit the budget and the rules for a proof to go through them."
    if record.allowed_sets is not None:
        allowed = f"{counted(record.allowed_sets, 'set')} of projects fit the budget and the rules."
    text = [f"{allowed} The economy was solved for {solved}, counting those that explain the choice."]
    if record.proof == BOUND:
        text.append(
            "Each of the others is ruled out, since it would cost more even if every trip took the route that is best "
            "for all. The choice is proven."
        )
    elif record.proof:
        text.append("Every allowed set is among them, so the choice is proven.")
    else:
        reason = {
            None: "",
            "time limit": "The time limit ended the work. ",
            "interrupt": "The work was interrupted. ",
            "lost workers": "The loss of the cluster's workers ended the work. ",
        }
        text.append(f"{reason[record.stopped]}The choice is not proven, and a better one may exist.")
        if runs := record.runs:
            low, high = (
                money(study, run) if len(result.schedule) else percent(_shown(result, run))
                for run in (min(runs), max(runs))
            )
            reached = sum(math.isclose(run, max(runs), rel_tol=1e-7) for run in runs)
            text[-1] += f" Of {counted(len(runs), 'start')} of the search, {reached} reached {high}"
            text[-1] += f", and the poorest {low}." if reached < len(runs) else "."
        if record.allowed_sets and not (record.stopped or record.failed_sets):
            text[-1] += " With --prove, netplan goes on for as long as a proof takes."
    if record.failed_sets:
        text.append(f"For {counted(record.failed_sets, 'set')} no equilibrium was found, and nothing is known of them.")
    return Section("How far the choice can be trusted", text)
