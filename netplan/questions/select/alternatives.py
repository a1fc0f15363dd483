"""What a selection's page sets beside the choice: a ranking, pairs, runners-up and other budgets."""

import math
from typing import Any

import pandas as pd

from netplan.questions.select.aim import Aim
from netplan.questions.select.programme import project_listing
from netplan.reports.figures import chart_axes
from netplan.reports.page import Listing, Picture, Section
from netplan.reports.phrases import TOP, money
from netplan.reports.text import number, points, sentence_case
from netplan.runtime.errors import listed


def ranking_section(ranking: pd.Series | None, projects: pd.DataFrame, npv: float | None, aim: Aim) -> list[Section]:
    """A section on the choice by each project's own ratio, if that was worked out."""
    if ranking is None:
        return []
    text = "The usual practice appraises each project alone, and builds them in order of their gain for the money. "
    same = not (ranking["adds"] or ranking["drops"])
    if same and (not aim.is_schedule or math.isclose(ranking["npv"], npv or 0.0, rel_tol=1e-6)):
        return [Section("Against ranking one at a time", [text + "Here that leads to the same choice."])]
    text += f"Here that gives a {aim.name} of {aim.score(ranking)}, which is {aim.loss(ranking)} less. "
    text += (
        "It builds the same projects, at other times."
        if same
        else "It cannot see how projects help and replace one another."
    )
    listings = [
        project_listing(title, aim.study, projects.loc[ranking[key]].drop(columns="year", errors="ignore"))
        for title, key in (("Ranking would build these too", "adds"), ("And would miss these", "drops"))
    ]
    source = f"ranking.{aim.column}, ranking.behind"
    return [Section("Against ranking one at a time", [text], [], listings, source=source)]


def pairs_section(tried_pairs: pd.DataFrame, projects: pd.DataFrame) -> list[Section]:
    """A section on the projects that help or replace one another, if any do."""
    noticeable = 1e-5 * projects["alone_pp"].abs().max()
    pairs = tried_pairs[tried_pairs["interplay_pp"].abs() > noticeable]
    if pairs.empty:
        return []
    sides = {"Complements": pairs[pairs["interplay_pp"] > 0], "Substitutes": pairs[pairs["interplay_pp"] < 0][::-1]}
    listings = []
    for title, side in sides.items():
        rows = [[f"{one} + {other}", points(interplay, True)] for one, other, interplay in side.itertuples()]
        listings.append(Listing(title, ["Pair", "Points"], rows, TOP // 2, "pairs.csv: interplay_pp"))
    text = "The points are what a pair gains together, less what its two gain apart."
    tried = len({*tried_pairs.index, *tried_pairs["other"]})
    if tried < len(projects):
        text += f" The pairs among the {tried} projects that matter most were tried."
    return [Section("Projects that help or replace one another", [text], [], listings)]


def _difference(row: Any) -> str:
    """How a set differs from the chosen one, for a row with `adds` and `drops`."""
    parts = [f"{word} {listed(names, 3)}" for word, names in (("with", row.adds), ("without", row.drops)) if names]
    return sentence_case("; ".join(parts) or "the chosen projects")


def runners_up_section(runners_up: pd.DataFrame, aim: Aim) -> list[Section]:
    """A section on the next best sets, if any were solved."""
    if runners_up.empty:
        return []
    rows = []
    for row in runners_up.itertuples():
        spent = money(aim.study, row.decision_spent)
        rows.append([_difference(row), spent, aim.score(row), aim.loss(row)])
    header = ["Set", "Spent", sentence_case(aim.name), "Behind by"]
    text = "These are the next best of the sets solved. A close one may win on grounds that the model leaves out."
    source = f"runners_up.csv: decision_spent, {aim.column}, behind"
    return [Section("The runners-up", [text], [], [Listing("Next best", header, rows, TOP // 2, source)])]


def budgets_section(curve: pd.DataFrame, aim: Aim) -> list[Section]:
    """A section on the best choice for other budgets, if any were tried."""
    if len(curve) < 2:
        return []
    heading = sentence_case(aim.name)
    scores = curve[aim.column]

    def draw(figure: Any) -> None:
        label = heading if "npv" in curve else f"{heading}, %"
        axes = chart_axes(figure, "The best choice for each budget", "money for projects", label)
        axes.plot(curve["new_budget"], scores, "o-", color="#1c5a99")
        axes.plot(curve["new_budget"][1.0], scores[1.0], "D", color="#cf7422")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda amount, _: number(amount, 4))

    rows = [[_difference(row), money(aim.study, row.new_budget), aim.score(row)] for row in curve.itertuples()]
    text = "The money for projects runs from half to one and a half times. The other budgets get a shorter search."
    picture = Picture("The orange mark is this case's budget.", draw)
    source = f"by_budget.csv: new_budget, {aim.column}"
    listing = Listing("Choices", ["Set", "For projects", heading], rows, source=source)
    return [Section("With another budget", [text], [picture], [listing])]
