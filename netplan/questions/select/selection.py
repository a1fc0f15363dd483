"""The chosen projects, and what their page says."""

import math
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.study import Study
from netplan.planner.projects.rules import Projects
from netplan.planner.projects.search import BOUND
from netplan.questions.decision.effects import Effects
from netplan.questions.decision.sections import baseline_answer, decision_facts, gain_sentence, surprises_section
from netplan.questions.evaluation import Evaluation, baseline_facts, layers_of, tables_of
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.listings import Column, listing_of
from netplan.reports.maps import project_map
from netplan.reports.page import Answer, Listing, Page, Picture, Section
from netplan.reports.phrases import PARAMETERS_GIVEN, TOP, amount_of, budget_step, in_words, money, most_saved
from netplan.reports.scales import BETTER, Scale
from netplan.reports.text import number, percent, points, ratio, sentence_case
from netplan.reports.traffic import congestion_section
from netplan.runtime.errors import counted, listed
from spatial.arrays import Ints

_PROJECTS_NAMED = 3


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
    """The choice by each project's own ratio: its cost, its gain, and what it `adds` and `drops`."""
    runners_up: pd.DataFrame
    """The next best sets, by their place. The columns are those of `ranking`."""
    by_budget: pd.DataFrame
    """The best set for other budgets, by the factor on the money for projects. The columns are those of `ranking`."""
    pairs: pd.DataFrame
    """By project and `other`: `interplay_pp`, what they gain together less what they gain apart."""
    search: SelectionRecord
    """What the search did."""
    _listing: Projects

    _command = "select"

    def _figures(self) -> dict[str, Any]:
        figures = super()._figures() | {
            name: getattr(self, name) for name in ("chosen", "budget", "proven", "bound_pct", "start_gain_pct")
        }
        figures["ranking"] = None if self.ranking is None else self.ranking.to_dict()
        if len(self.schedule):
            figures["schedule"] = self.schedule["projects"].to_dict()
        return figures | {"search": asdict(self.search)}

    def _page_figures(self) -> dict[str, Any]:
        nothing = self._effects.nothing
        figures = {"new_budget": self.budget - nothing.spent}
        if self.bound_pct is not None:
            figures["decision_bound_pct"] = nothing.shown_pct(self.bound_pct)
        runs = self.search.runs
        return (
            figures if len(self.schedule) else figures | {"start_gains_pct": [nothing.shown_pct(run) for run in runs]}
        )

    def _page(self) -> Page:
        study = study_of(self.case)
        atlas = Atlas(study)
        effects = self._effects
        figures = self._page_figures()
        programme = _programme_section(self, atlas)
        sections = [programme]
        if self.chosen:
            sections += effects.winners.section(atlas, "with the projects")
        sections += [
            *surprises_section(effects),
            *_ranking_section(self, study),
            *_pairs_section(self),
            *_runners_up_section(self, study),
            *_budgets_section(self, study),
            *congestion_section(atlas, self.links),
            _trust_section(self, study, figures),
        ]
        tables = {name: getattr(self, name) for name in ("projects", "schedule", "pairs", "runners_up", "by_budget")}
        files = tables_of(self) | {f"{name}.csv": table.map(_joined) for name, table in tables.items() if len(table)}
        page = Page(
            "The chosen projects" if self.search.stopped is None else "The best choice so far",
            _finding(self, effects, figures["new_budget"]),
            [*decision_facts(effects), *baseline_facts(self)],
            sections,
            programme.listings[0],
            files,
            layers=layers_of(self),
            answers=[
                *effects.winners.answer(),
                Answer("How sure?", f"{_certainty(self, figures)} {PARAMETERS_GIVEN}"),
                *baseline_answer(effects, self.welfare_gain_pct, self.spent),
            ],
        )
        numbers = self.projects[self.projects["chosen"]].filter(regex="^(cost|year|npv|bcr)")
        return self._with_money(page, numbers)


def projects_of(result: Selection) -> Projects:
    """The rules and prices of the projects that a selection chose among."""
    return result._listing  # noqa: SLF001


def _joined(cell: Any) -> Any:
    return "; ".join(cell) if isinstance(cell, list) else cell


def _by_value(result: Selection) -> pd.DataFrame:
    """The projects, with the most gain for the money first."""
    value = result.projects["within_pp"] / result.projects["cost"]
    return result.projects.assign(value=value).sort_values("value", ascending=False, kind="stable")


def _finding(result: Selection, effects: Effects, new_budget: float) -> str:
    if not result.chosen:
        return "No project is chosen: none was found that fits the budget and is worth building."
    study = effects.study
    chosen = result.projects[result.projects["chosen"]].sort_values("within_pp", ascending=False, kind="stable")
    names = chosen.index[:_PROJECTS_NAMED].tolist()
    count = f"{len(chosen):,} of the {counted(len(result.projects), 'project')}"
    cost = f"{amount_of(study, result.decision.spent)} in new money"
    if money(study, result.decision.spent) != money(study, new_budget):
        cost += f", out of {money(study, new_budget)}"
    if len(names) == len(chosen):
        finding = f"Build {count}: {in_words(names)}."
    else:
        finding = f"Build {count}, of which {in_words(names)} bring the most."
    return f"{finding} {gain_sentence(effects, f'For {cost}, this')}"


def _certainty(result: Selection, figures: dict[str, Any]) -> str:
    if result.proven and len(result.schedule):
        return "It is proven that no other schedule has a higher net present value."
    if result.proven:
        return "It is proven that no other set does better."
    starts = len(result.search.runs)
    effort = counted(starts, "start") if starts > 1 else "a single start"
    text = f"It is the best that a search found from {effort}, and is not proven."
    if result.bound_pct is not None:
        text += f" No set can save more than {most_saved(figures['decision_bound_pct'])}."
    return text


def _score_column(result: Selection) -> str:
    """The column of what was maximised."""
    return "npv" if len(result.schedule) else "decision_gain_pct"


def _score(result: Selection, study: Study, row: Any) -> str:
    """What was maximised, for a row of one of the tables of sets."""
    return money(study, row.npv) if len(result.schedule) else percent(row.decision_gain_pct)


def _loss(result: Selection, study: Study, row: Any) -> str:
    return money(study, max(row.behind, 0.0)) if len(result.schedule) else f"{points(row.behind)} points"


def _aim(result: Selection, study: Study) -> str:
    return "net present value" if len(result.schedule) else study.wording.gain


def _project_listing(title: str, study: Study, table: pd.DataFrame, shown: int = 2 * TOP) -> Listing:
    columns = [Column("year", "Year", str)] if table["chosen"].all() else []
    columns.append(Column("cost", "Cost", partial(money, study)))
    if "npv_within" not in table:
        columns.append(Column("alone_pp", "Gain alone", percent))
    columns += [
        Column("within_pp", "Gain in the set", percent),
        Column("npv_within", "Net present value", partial(money, study)),
        Column("bcr_within", "Benefit-cost ratio", ratio),
    ]
    names = [f"{name} (committed)" if committed else name for name, committed in table["committed"].items()]
    return listing_of(title, ("Project", names), table, columns, "projects.csv", shown)


def _total_row(result: Selection, study: Study) -> list[str]:
    """The last row of the table of chosen projects. It is of the set as a whole, and no sum of their gains."""
    row = ["Together", *([""] if len(result.schedule) else []), money(study, result.decision.spent)]
    gain = percent(result.decision.gain_pct)
    if result.appraisal is None:
        return [*row, "", gain]
    return [*row, gain, money(study, result.appraisal.npv), ratio(result.appraisal.bcr)]


def _links_by_project(result: Selection, study: Study) -> dict[str, Ints]:
    projects = projects_of(result)
    return {
        name: np.flatnonzero(study.instrument.links_touching(projects.unit[projects.owner == at]))
        for at, name in enumerate(result.projects.index)
    }


def _programme_map(result: Selection, atlas: Atlas, links: dict[str, Ints], chosen: pd.DataFrame) -> Picture:
    """The `chosen` projects coloured by their value for money, and the others behind them."""
    study = atlas.study
    if "bcr_within" in chosen:
        values, label = chosen["bcr_within"], "benefit-cost ratio"
    else:
        step = budget_step(study)
        values, label = step.amount * chosen["value"], f"gain for each {step.name}, %"
    # A project that costs nothing has no ratio, and counts as the best.
    known = values[np.isfinite(values)].to_numpy()
    scale = Scale(BETTER, known.min(initial=0.0), known.max(initial=0.0) or 1.0, label)
    shown = np.where(np.isfinite(values), values, scale.high)
    built = {name: links[name] for name in chosen.index}
    left_out = {name: links[name] for name in links if name not in built}
    flow = result.links["flow"].to_numpy()
    draw = project_map(atlas, f"{study.title}: the chosen projects", built, left_out, shown, scale, flow)
    caption = f"Numbered as in the table. Wider {study.wording.roads} carry more {study.wording.traffic}."
    return Picture(caption, draw, "map.png")


def _programme_section(result: Selection, atlas: Atlas) -> Section:
    study = atlas.study
    table = _by_value(result)
    chosen = table[table["chosen"]]
    left_out = table[~table["chosen"]]
    text = (
        "A project's gain in the set is what the chosen projects would lose without it, or gain with it. Projects help "
        "and replace one another, so these do not add up to the last row, which is for the set as a whole."
    )
    if "bcr_within" not in table:
        text += " Alone, a project is added only to the commitments and to what it requires."
    elif "year" in table:
        chosen = chosen.sort_values("year", kind="stable")
        text += " Each project's money figures are as if it were built in the first year."
    elif (chosen["bcr_within"] < 1).any():
        poor = chosen.index[chosen["bcr_within"] < 1]
        text += (
            f" The set is the best use of the budget, but these parts of it cost more than they bring: {listed(poor)}. "
            "With budget_by_year, the choice is made for net present value."
        )
    links = _links_by_project(result, study)
    numbered = chosen.set_axis([f"{at}. {name}" for at, name in enumerate(chosen.index, 1)])
    built = _project_listing("Chosen", study, numbered)
    others = _project_listing("The best of those left out", study, left_out, TOP // 2)
    listings = [
        replace(built, spots=[links[name] for name in chosen.index], total=_total_row(result, study)),
        replace(others, spots=[links[name] for name in left_out.index]),
    ]
    return Section("The programme", [text], [_programme_map(result, atlas, links, chosen)], listings)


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
    source = f"ranking.{_score_column(result)}, ranking.behind"
    return [Section("Against ranking one at a time", [text], [], listings, source=source)]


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
        listings.append(Listing(title, ["Pair", "Points"], rows, TOP // 2, "pairs.csv: interplay_pp"))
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
        spent = money(study, row.decision_spent)
        rows.append([_difference(row), spent, _score(result, study, row), _loss(result, study, row)])
    header = ["Set", "Spent", sentence_case(_aim(result, study)), "Behind by"]
    text = "These are the next best of the sets solved. A close one may win on grounds that the model leaves out."
    source = f"runners_up.csv: decision_spent, {_score_column(result)}, behind"
    return [Section("The runners-up", [text], [], [Listing("Next best", header, rows, TOP // 2, source)])]


def _budgets_section(result: Selection, study: Study) -> list[Section]:
    """A section on the best choice for other budgets, if any were tried."""
    if len(result.by_budget) < 2:
        return []
    aim = sentence_case(_aim(result, study))
    curve = result.by_budget
    scores = curve[_score_column(result)]

    def draw(figure: Any) -> None:
        label = aim if "npv" in curve else f"{aim}, %"
        axes = chart_axes(figure, "The best choice for each budget", "money for projects", label)
        axes.plot(curve["new_budget"], scores, "o-", color="#1c5a99")
        axes.plot(curve["new_budget"][1.0], scores[1.0], "D", color="#cf7422")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda amount, _: number(amount, 4))

    rows = [[_difference(row), money(study, row.new_budget), _score(result, study, row)] for row in curve.itertuples()]
    text = "The money for projects runs from half to one and a half times. The other budgets get a shorter search."
    picture = Picture("The orange mark is this case's budget.", draw)
    source = f"by_budget.csv: new_budget, {_score_column(result)}"
    listing = Listing("Choices", ["Set", "For projects", aim], rows, source=source)
    return [Section("With another budget", [text], [picture], [listing])]


def _trust_section(result: Selection, study: Study, figures: dict[str, Any]) -> Section:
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
        runs = figures.get("start_gains_pct", record.runs)
        if runs:
            low, high = (money(study, run) if len(result.schedule) else percent(run) for run in (min(runs), max(runs)))
            reached = sum(math.isclose(run, max(runs), rel_tol=1e-7) for run in runs)
            text[-1] += f" Of {counted(len(runs), 'start')} of the search, {reached} reached {high}"
            text[-1] += f", and the poorest {low}." if reached < len(runs) else "."
        if record.allowed_sets and not (record.stopped or record.failed_sets):
            text[-1] += " With --prove, netplan goes on for as long as a proof takes."
    if record.failed_sets:
        text.append(f"For {counted(record.failed_sets, 'set')} no equilibrium was found, and nothing is known of them.")
    return Section("How sure is this?", text, source="search" if len(result.schedule) else "search, start_gains_pct")
