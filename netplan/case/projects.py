"""From a table or a layer of projects to what each builds and costs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case import supplies
from netplan.case.project_columns import AIMS, review_projects, units_of_rows, with_aims, with_names, with_units
from netplan.case.project_prices import read_prices, warn_of_another_scale, with_prices
from netplan.case.project_rules import read_prerequisites, read_rules
from netplan.case.study import ProjectList, Study
from netplan.inputs.files import Files
from netplan.inputs.options.sources import Source
from netplan.inputs.roads.directions import directions_of
from netplan.inputs.tables.mapping import sought_keys
from netplan.inputs.tables.review import note_unknown
from netplan.inputs.tables.table import Table
from netplan.inputs.values.units import PER_HOUR
from netplan.inputs.vocabulary.projects import PROJECTS
from netplan.network.network import Network
from netplan.planner.projects.rules import Projects
from netplan.runtime.errors import InputError, counted
from netplan.runtime.limits import require_memory
from spatial.arrays import Bools, Floats, Ints

BUILT = 2.0
"""The quality of a candidate link as it was designed."""
MOST_TO_SELECT = 2_000
# The rules hold a byte for each pair of projects, and are copied as they are checked.
_BYTES_A_PAIR = 3


def with_projects(
    study: Study, files: Files, source: Source, start: Floats | None = None, most: int | None = None
) -> Study:
    """The study with the projects of a table or a layer, whose new lines become candidate links.

    With a `start` of its own, the only rule that is read is `requires`. A list of over `most` projects is refused.
    """
    investment = study.investment_for("a list of projects")
    all_rules = start is None
    start = investment.budget.lower if start is None else start
    table, lines = files.table_with_lines(source, ("project", "id", "link_id", "cost", *AIMS))
    note_unknown(table, PROJECTS, sought_keys(source.options.columns.values()))
    table, names, owner = with_names(table)
    require_few_enough(table.name, len(names), most)
    table = with_prices(with_aims(table, study), owner, investment)

    drawn = lines is not None and not _names_units(table, investment.ids)
    if drawn:
        table = table.with_column("id", table.column("project"))  # by which errors name a row
        study, row, unit, target = _drawn(study, table, lines, start)
        start = np.append(start, np.ones(len(study.unimproved) - len(start)))
    else:
        table = with_units(table, study)
        row, unit = units_of_rows(table, study, owner)
        target = _targets(study, table, row, unit, start, strict=True)
    entries = pd.Series(target).groupby([owner[row], unit]).max()
    project, unit = (entries.index.get_level_values(level).to_numpy() for level in (0, 1))
    added = study.investment_for().budget.unit_cost[unit] * (entries.to_numpy() - start[unit])
    by_unit_cost = np.bincount(project, added, len(names)).astype(float)

    group, needs, committed = (read_rules if all_rules else read_prerequisites)(table, names, owner)
    cost, priced = read_prices(table, names, owner, by_unit_cost, committed, lines is not None)
    if all_rules:
        warn_of_another_scale(table, cost, priced, investment)
    table.log.tell(table.name, counted(len(names), "project"))
    review_projects(table, study, names, owner, drawn=drawn, all_rules=all_rules)
    projects = Projects(start, project, unit, entries.to_numpy(), cost, group, needs, committed)
    return replace(study, projects=ProjectList(names, projects, table, np.unique(owner, return_index=True)[1], priced))


def require_few_enough(name: str, count: int, most: int | None) -> None:
    """Refuse a list that is too long, before anything is made for each pair of its projects."""
    remedy = "Join small ones, or keep some rows only with `where`."
    if most is not None and count > most:
        raise InputError(f"{name} has {count:,} projects, and the limit is {most:,}. {remedy}")
    require_memory(
        f"{name} has {count:,} projects, and the limit is {MOST_TO_SELECT:,} for `select`. Reading them",
        _BYTES_A_PAIR * count**2,
        remedy,
    )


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
    ends, size = investment.instrument.ends, len(investment.ids)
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
    """The study on a `network` that has further candidate links, at these `prices`."""
    investment = study.investment_for()
    ones = np.ones(len(prices))
    budget = replace(
        investment.budget,
        unit_cost=np.append(investment.budget.unit_cost, prices),
        lower=np.append(investment.budget.lower, ones),
        upper=np.append(investment.budget.upper, BUILT * ones),
    )
    instrument = supplies.instrument_for(network, investment.technology.gamma)
    return replace(
        study,
        network=network,
        investment=replace(investment, ids=network.link_ids, instrument=instrument, budget=budget),
        networks={name: known.reindex(network.link_ids, fill_value=1.0) for name, known in study.networks.items()},
    )


def _targets(study: Study, table: Table, row: Ints, unit: Ints, start: Floats, strict: bool) -> Floats:
    """The quality that each row asks of its unit. Unless `strict`, a unit that is better already stays as it is."""
    investment, target = study.investment_for(), np.full(len(row), np.nan)
    absent, aim = investment.instrument.absent[unit], np.full(len(row), "quality", object)
    for key in (key for key in AIMS if key in table):
        if (open_ := np.isnan(target)).any():
            if key == "quality":
                target = table.numbers(key, least=1.0, required=False)[row]
            else:
                target[open_], aim[open_] = absent[open_] + _stocks(study, table, key, row[open_], unit[open_]), key
    target[np.isnan(target) & (absent > 0)] = BUILT
    if (unknown := np.isnan(target)).any():
        if not any(key in table for key in AIMS):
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
