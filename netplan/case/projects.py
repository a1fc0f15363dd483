"""From a table or a layer of projects to what each builds and costs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.project_rules import read_prerequisites, read_rules
from netplan.case.study import ProjectList, Study
from netplan.inputs.files import Files
from netplan.inputs.options.sources import Source
from netplan.inputs.roads.directions import directions_of
from netplan.inputs.tables.mapping import with_missing
from netplan.inputs.tables.table import Table
from netplan.inputs.values.units import PER_HOUR
from netplan.network.network import Network
from netplan.planner.projects.rules import Projects
from netplan.runtime.errors import InputError, counted, listed
from spatial.arrays import Bools, Floats, Ints

BUILT = 2.0
"""The quality of a candidate link as it was designed."""
_AIMS = ("quality", "speed", "capacity")


def with_projects(study: Study, files: Files, source: Source, start: Floats | None = None) -> Study:
    """New lines become candidate links. With a `start` of its own, the only rule that is read is `requires`."""
    investment, with_rules = study.investment_for("a list of projects"), start is None
    start = investment.budget.lower if start is None else start
    table, lines = files.table_with_lines(source, ("project", "id", *_AIMS))
    table = with_missing(table, {"project": "name", "cost": "price"})
    owner, names = pd.factorize(np.array(table.text("project"), object))
    names = pd.Index(names, name="project")
    table = _with_totals_shared(table, owner)
    if (alike := names.str.casefold().duplicated(keep=False)).any():
        table.log.warn(f"{table.name}: {listed(names[alike])} differ only in letter case, and are separate projects.")
    row: Ints
    if lines is None or _names_units(table, investment.ids):
        remedy = "Correct the id, or remove the row."
        row, unit = (
            np.arange(len(table)),
            table.positions("id", investment.ids, f"the case's {investment.unit}s", remedy),
        )
        repeated = pd.MultiIndex.from_arrays([owner, unit]).duplicated()
        table.check(~repeated, "id", "which this project lists twice", "Keep one row.")
        target = _targets(study, table, row, unit, start, strict=True)
    else:
        table = table.with_column("id", table.column("project"))  # by which errors name a row
        study, row, unit, target = _drawn(study, table, lines, start)
        start = np.append(start, np.ones(len(study.unimproved) - len(start)))
    entries = pd.Series(target).groupby([owner[row], unit]).max()
    project, unit = (entries.index.get_level_values(level).to_numpy() for level in (0, 1))
    added = study.investment_for().budget.unit_cost[unit] * (entries.to_numpy() - start[unit])
    rules = read_rules(table, names, owner) if with_rules else read_prerequisites(table, names, owner)
    cost, priced = _prices(
        table, names, owner, np.bincount(project, added, len(names)).astype(float), rules[2], lines is not None
    )
    table.log.tell(table.name, counted(len(names), "project"))
    projects = Projects(start, project, unit, entries.to_numpy(), cost, *rules)
    return replace(study, projects=ProjectList(names, projects, table, np.unique(owner, return_index=True)[1], priced))


def _with_totals_shared(table: Table, owner: Ints) -> Table:
    """A `project_cost` takes the place of the rows' own."""
    if "project_cost" not in table:
        return table
    stated = pd.Series(table.numbers("project_cost", required=False))
    total = stated.groupby(owner).transform("first")
    problem = "and an earlier row of this project differs"
    table.check(
        ~(abs(stated - total) > 0).to_numpy(), "project_cost", problem, 'If each row has its own, call it "cost".'
    )
    shares = [share if share >= 0 else "" for share in total / np.bincount(owner)[owner]]
    return table.with_column("cost", shares, "an equal share of project_cost")


def _names_units(layer: Table, ids: pd.Index) -> bool:
    """Most layers have an id of their own, so one that comes with lines counts only beside a quality."""
    if named := "id" in layer and "quality" in layer and bool(pd.Index(layer.text("id", False)).isin(ids).all()):
        layer.log.note(
            f'{layer.name}: each "id" is one of the case\'s, so the lines are not used. To go by them, give '
            f"{layer.source.option(columns={'id': chr(39) * 2})}."
        )
    return named


def _drawn(study: Study, table: Table, lines: Any, start: Floats) -> tuple[Study, Ints, Ints, Floats]:
    """The case with any new links; and a row, a unit and its quality for each thing that is built."""
    from netplan.case.project_lines import Drawing

    investment, network = study.investment_for(), study.network_for()
    drawing, new = Drawing(study, table, lines, directions_of(table)), table.flags("new", False)
    if "new" not in table:
        table.log.note(f'{table.name} has no column "new", so every line is an upgrade of the links that it follows.')
    ends, size = investment.technology.ends, len(investment.ids)
    improvable, through = np.append(investment.budget.upper > 1, False), network.graph.through
    usable = improvable[ends[0]] | improvable[ends[1]]
    row, link = drawing.followed(~new, usable & through[network.graph.tail] & through[network.graph.head])
    row, unit = np.unique([np.tile(row, 2), ends[:, link].ravel()], axis=1)
    row, unit = row[improvable[unit]], unit[improvable[unit]]
    target = _targets(study, table, row, unit, start, strict=False)
    if not new.any():
        return study, row, unit, target
    if investment.unit != "link":
        table.reject(np.flatnonzero(new), 'New links are built one by one. Set [investment] unit = "link".')
    price = table.optional_numbers("cost", np.nan, required=False)
    whole = pd.Series(price).groupby(table.text("project")).transform("sum").to_numpy()
    if len(unpriced := np.flatnonzero(new & (whole == 0))):
        table.reject(unpriced, 'A new link has no unit_cost to go by. Give its price in "cost".')
    network, new_rows = drawing.with_new_links(study, new, table.text("project"))
    share = np.where(price > 0, price, whole)[new_rows] / np.bincount(new_rows)[new_rows]
    unit, target = np.append(unit, size + np.arange(len(share))), np.append(target, np.full(len(share), BUILT))
    return _with_candidates(study, network, share), np.append(row, new_rows), unit, target


def _with_candidates(study: Study, network: Network, prices: Floats) -> Study:
    investment, ones, size = study.investment_for(), np.ones(len(prices)), len(network.cost)
    budget = replace(
        investment.budget,
        unit_cost=np.append(investment.budget.unit_cost, prices),
        lower=np.append(investment.budget.lower, ones),
        upper=np.append(investment.budget.upper, BUILT * ones),
    )
    technology = replace(
        investment.technology,
        cost=network.cost,
        fixed_cost=network.fixed_cost,
        ends=np.tile(np.arange(size), (2, 1)),
        absent=network.candidate.astype(float),
    )
    return replace(
        study,
        network=network,
        investment=replace(investment, ids=network.link_ids, technology=technology, budget=budget),
        networks={name: known.reindex(network.link_ids, fill_value=1.0) for name, known in study.networks.items()},
    )


def _targets(study: Study, table: Table, row: Ints, unit: Ints, start: Floats, strict: bool) -> Floats:
    """The quality that each row asks of its unit. Unless `strict`, a unit that is better already stays as it is."""
    investment, target = study.investment_for(), np.full(len(row), np.nan)
    absent, aim = investment.technology.absent[unit], np.full(len(row), "quality", object)
    for key in (key for key in _AIMS if key in table):
        if (open_ := np.isnan(target)).any():
            if key == "quality":
                target = table.numbers(key, least=1.0, required=False)[row]
            else:
                target[open_], aim[open_] = absent[open_] + _stocks(study, table, key, row[open_], unit[open_]), key
    target[np.isnan(target) & (absent > 0)] = BUILT
    if (unknown := np.isnan(target)).any():
        if not any(key in table for key in _AIMS):
            table.column("quality")
        table.reject(
            np.unique(row[unknown]),
            'It does not say what is built. Give a "quality", a "speed" if gamma is above 0, or a "capacity" if the '
            "link congests.",
        )

    def refuse(bad: Bools, problem: str, remedy: str) -> None:
        if bad.any():
            table.fail(np.isin(np.arange(len(table)), row[bad]), aim[bad][0], problem, remedy)

    low, upper = target < start[unit] * (1 - 1e-12), investment.budget.upper[unit]
    refuse(low & strict, "which is below what is there", "Give what is to be reached.")
    refuse(target > upper * (1 + 1e-12), "which is above its cap", "Lower it, or raise max_quality.")
    if low.any():
        table.log.note(
            f"{table.name}: its lines pass {counted(int(low.sum()), investment.unit)} better than they ask for."
        )
    return np.clip(target, start[unit], upper)


def _stocks(study: Study, table: Table, key: str, row: Ints, link: Ints) -> Floats:
    """Those that give the links a speed or a capacity. NaN where money cannot buy that."""
    network, investment = study.network_for(), study.investment_for()
    asked = table.numbers(key, required=False, positive=True)[row]
    if investment.unit != "link" and np.isfinite(asked).any():
        raise InputError(f'{table.name}: a {key} is for links. Set [investment] unit = "link", or give a "quality".')
    congestion = network.congestion
    elasticity = investment.technology.gamma if key == "speed" else congestion.capacity_elasticity if congestion else 0
    if not elasticity or np.isnan(asked).all():
        return np.full(len(row), np.nan)
    if key == "capacity":
        assert congestion is not None
        return np.where(np.isfinite(congestion.capacity[link]), asked / congestion.capacity[link], np.nan) ** (
            1 / elasticity
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        today = PER_HOUR.get(study.wording.cost, np.nan) * network.length_km[link] / network.cost[link]
    stated = table.optional_numbers("speed_before", np.nan, required=False, positive=True)[row]
    today = np.where(np.isnan(stated), today, stated)
    if (unknown := np.isfinite(asked) & ~(today > 0)).any():
        table.reject(
            np.unique(row[unknown]),
            'Today\'s speed is not known, since the links lack a length or a cost in time. Give it as "speed_before", '
            f"or for all rows as {table.source.option(columns={'speed_before': 60})}.",
        )
    if congestion and "capacity" in table:
        table.log.note(
            f'{table.name}: one quality sets both speed and capacity, so an upgrade with a "speed" goes by that.'
        )
    return (asked / today) ** (1 / elasticity)


def _prices(
    table: Table, names: pd.Index, owner: Ints, by_unit_cost: Floats, committed: Bools, drawn: bool
) -> tuple[Floats, Bools]:
    """Each project's cost, and whether the table states it."""
    stated = pd.Series(table.optional_numbers("cost", np.nan)).groupby(owner)
    blank, some = (stated.count() == 0).to_numpy(), (stated.count() < stated.size()).to_numpy()
    if "cost" in table:
        table.log.note(
            *(f'{table.name}: project "{name}" has no cost, so it is priced by unit_cost.' for name in names[blank])
        )
        for name in names[some & ~blank]:
            table.log.note(f'{table.name}: "cost" is blank in some rows of project "{name}", and is read there as 0.')
    if "project_cost" not in table and (several := stated.count() > 1).any() and (stated.nunique() == 1)[several].all():
        # A GIS copies a project's fields to each of its features.
        (table.log.warn if drawn else table.log.note)(
            f'{table.name}: the rows of {listed(names[several])} repeat one "cost", and are added up. If it is the '
            'project\'s total, call it "project_cost".'
        )
    cost = np.where(blank, by_unit_cost, stated.sum())
    for project in np.flatnonzero((cost <= 0) & ~committed)[:1]:
        message = f'Project "{names[project]}" costs nothing, so it has no value for money. Give it a cost.'
        table.reject([int(np.argmax(owner == project))], message)
    return cost, ~blank
