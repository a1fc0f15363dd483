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
    # An entry is one unit of one project, at the highest quality that any of its rows asks for.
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
    """Whether a layer's rows name the case's units. Most layers have an id of their own, so it needs a quality too."""
    named = "id" in layer and "quality" in layer and bool(pd.Index(layer.text("id", False)).isin(ids).all())
    if named:
        layer.log.note(
            f'{layer.name}: each "id" is one of the case\'s, so the lines are not used. To go by them, give '
            f"{layer.source.option(columns={'id': chr(39) * 2})}."
        )
    return named


def _drawn(study: Study, table: Table, lines: Any, start: Floats) -> tuple[Study, Ints, Ints, Floats]:
    """What the `lines` of a layer build.

    Returns:
        The study with any new links. Then, for each thing that is built, its row of `table`, its unit and its quality.
    """
    from netplan.case.project_lines import Drawing

    investment = study.investment_for()
    drawing = Drawing(study, table, lines, directions_of(table))
    new = table.flags("new", False)
    if "new" not in table:
        table.log.note(f'{table.name} has no column "new", so every line is an upgrade of the links that it follows.')
    row, unit = _upgraded_units(study, *drawing.followed(~new, _links_to_follow(study)))
    target = _targets(study, table, row, unit, start, strict=False)
    if not new.any():
        return study, row, unit, target

    if investment.unit != "link":
        table.reject(np.flatnonzero(new), 'New links are built one by one. Set [investment] unit = "link".')
    row_price = table.optional_numbers("cost", np.nan, required=False)
    project_price = pd.Series(row_price).groupby(table.text("project")).transform("sum").to_numpy()
    unpriced = np.flatnonzero(new & (project_price == 0))
    if len(unpriced):
        table.reject(unpriced, 'A new link has no unit_cost to go by. Give its price in "cost".')
    network, new_rows = drawing.with_new_links(study, new, table.text("project"))
    # A row that becomes several links shares its price among them.
    link_prices = np.where(row_price > 0, row_price, project_price)[new_rows] / np.bincount(new_rows)[new_rows]
    new_units = len(investment.ids) + np.arange(len(new_rows))
    return (
        _with_candidates(study, network, link_prices),
        np.append(row, new_rows),
        np.append(unit, new_units),
        np.append(target, np.full(len(new_units), BUILT)),
    )


def _links_to_follow(study: Study) -> Bools:
    """The links that a drawn upgrade may follow: those that can be improved, and are not a zone's connectors."""
    investment = study.investment_for()
    graph = study.network_for().graph
    improvable = investment.instrument.links_touching(np.flatnonzero(investment.budget.upper > 1))
    return improvable & graph.through[graph.tail] & graph.through[graph.head]


def _upgraded_units(study: Study, row: Ints, link: Ints) -> tuple[Ints, Ints]:
    """From pairs of a row and a link that it follows, to pairs of a row and a unit that it can improve, each once."""
    investment = study.investment_for()
    row, unit = np.unique([np.tile(row, 2), investment.instrument.ends[:, link].ravel()], axis=1)
    improvable = np.isin(unit, np.flatnonzero(investment.budget.upper > 1))
    return row[improvable], unit[improvable]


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
    investment = study.investment_for()
    absent = investment.instrument.absent[unit]
    target = np.full(len(row), np.nan)
    # The column that each target came from, for errors. The first of `AIMS` that a row fills in counts.
    aim = np.full(len(row), "quality", object)
    aims = [key for key in AIMS if key in table]
    for key in aims:
        unset = np.isnan(target)
        if not unset.any():
            break
        if key == "quality":
            target = table.numbers(key, least=1.0, required=False)[row]
        else:
            target[unset] = absent[unset] + _stocks(study, table, key, row[unset], unit[unset])
            aim[unset] = key
    target[np.isnan(target) & (absent > 0)] = BUILT
    unset = np.isnan(target)
    if unset.any():
        if not aims:
            table.column("quality")  # raises the error for a missing column
        table.reject(
            np.unique(row[unset]),
            'It does not say what is built. Give a "quality", a "speed" if gamma is above 0, or a "capacity" if the '
            "link congests.",
        )

    def refuse(bad: Bools, problem: str, remedy: str) -> None:
        if bad.any():
            table.fail(np.isin(np.arange(len(table)), row[bad]), aim[bad][0], problem, remedy)

    low = target < start[unit] * (1 - 1e-12)
    upper = investment.budget.upper[unit]
    refuse(low & strict, "which is below what is there", "Give what is to be reached.")
    refuse(target > upper * (1 + 1e-12), "which is above its cap", "Lower it, or raise max_quality.")
    if low.any():
        table.log.note(
            f"{table.name}: its lines pass {counted(int(low.sum()), investment.unit)} better than they ask for."
        )
    return np.clip(target, start[unit], upper)


def _stocks(study: Study, table: Table, key: str, row: Ints, link: Ints) -> Floats:
    """The stock that gives each link the speed or the capacity in the column `key`. NaN if money cannot buy that."""
    network = study.network_for()
    investment = study.investment_for()
    asked = table.numbers(key, required=False, positive=True)[row]
    if investment.unit != "link" and np.isfinite(asked).any():
        raise InputError(f'{table.name}: a {key} is for links. Set [investment] unit = "link", or give a "quality".')
    congestion = network.congestion
    capacity_elasticity = congestion.capacity_elasticity if congestion else 0
    elasticity = investment.technology.gamma if key == "speed" else capacity_elasticity
    if not elasticity or np.isnan(asked).all():
        return np.full(len(row), np.nan)
    if key == "capacity":
        assert congestion is not None
        capacity = congestion.capacity[link]
        return np.where(np.isfinite(capacity), asked / capacity, np.nan) ** (1 / elasticity)
    with np.errstate(divide="ignore", invalid="ignore"):
        today = PER_HOUR.get(study.wording.cost, np.nan) * network.length_km[link] / network.cost[link]
    stated = table.optional_numbers("speed_before", np.nan, required=False, positive=True)[row]
    today = np.where(np.isnan(stated), today, stated)
    unknown = np.isfinite(asked) & ~(today > 0)
    if unknown.any():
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
