"""The chosen projects on a selection's page: their table and their map."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.questions.decision.effects import Decision
from netplan.questions.money.appraisal import Appraisal
from netplan.questions.select.aim import Aim
from netplan.reports.atlas import Atlas
from netplan.reports.listings import Column, listing_of
from netplan.reports.maps import project_map
from netplan.reports.page import Listing, Picture, Section
from netplan.reports.phrases import TOP, budget_step, money
from netplan.reports.scales import BETTER, Scale
from netplan.reports.text import percent, ratio
from netplan.runtime.errors import listed
from spatial.arrays import Floats, Ints


@dataclass(frozen=True)
class Programme:
    """The projects of a `Selection`, and the figures of the chosen ones together."""

    projects: pd.DataFrame
    links: dict[str, Ints]
    """The positions of each project's links."""
    decision: Decision
    appraisal: Appraisal | None
    aim: Aim


def _by_value(programme: Programme) -> pd.DataFrame:
    """The projects, with the most gain for the money first."""
    value = programme.projects["within_pp"] / programme.projects["cost"]
    return programme.projects.assign(value=value).sort_values("value", ascending=False, kind="stable")


def project_listing(title: str, study: Study, table: pd.DataFrame, shown: int = 2 * TOP) -> Listing:
    """Some rows of `Selection.projects`, with money figures if the case has them."""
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


def _total_row(programme: Programme, study: Study) -> list[str]:
    """The last row of the table of chosen projects. It is of the set as a whole, and no sum of their gains."""
    row = ["Together", *([""] if programme.aim.is_schedule else []), money(study, programme.decision.spent)]
    gain = percent(programme.decision.gain_pct)
    if programme.appraisal is None:
        return [*row, "", gain]
    return [*row, gain, money(study, programme.appraisal.npv), ratio(programme.appraisal.bcr)]


def _programme_map(atlas: Atlas, links: dict[str, Ints], chosen: pd.DataFrame, flow: Floats) -> Picture:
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
    draw = project_map(atlas, f"{study.title}: the chosen projects", built, left_out, shown, scale, flow)
    caption = f"Numbered as in the table. Wider {study.wording.roads} carry more {study.wording.traffic}."
    return Picture(caption, draw, "map.png")


def programme_section(programme: Programme, atlas: Atlas, flow: Floats) -> Section:
    """The chosen projects and the best of the others, on a map with the `flow` of each link."""
    study = atlas.study
    links = programme.links
    table = _by_value(programme)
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
    numbered = chosen.set_axis([f"{at}. {name}" for at, name in enumerate(chosen.index, 1)])
    built = project_listing("Chosen", study, numbered)
    others = project_listing("The best of those left out", study, left_out, TOP // 2)
    listings = [
        replace(built, spots=[links[name] for name in chosen.index], total=_total_row(programme, study)),
        replace(others, spots=[links[name] for name in left_out.index]),
    ]
    return Section("The programme", [text], [_programme_map(atlas, links, chosen, flow)], listings)
