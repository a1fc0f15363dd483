"""Corridors as tables: for files, and for pages."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.questions.corridors.tracing import Corridor, corridors_of
from netplan.reports.listings import Column
from netplan.reports.page import Spot
from netplan.reports.text import number
from spatial.arrays import Bools, Floats, Ints

SCATTERED = "Scattered works"
"""The name for all that lies on no corridor."""


def corridor_names(corridors: Sequence[Corridor], has_money: Bools) -> np.ndarray:
    """(units,): the corridor that each unit belongs to, `SCATTERED` if none, or "" if it has no money."""
    names = np.where(has_money, SCATTERED, "").astype(object)
    for corridor in corridors:
        names[corridor.units] = corridor.name
    return names


def corridor_table(study: Study, corridors: Sequence[Corridor], has_money: Bools, **sums: Floats) -> pd.DataFrame:
    """A row for each corridor, and one for any scattered works, with the arrays `sums` added up over its units."""
    network = study.network_for()
    columns = {
        "number": pd.array(range(1, len(corridors) + 1), "Int64"),
        "via": [corridor.via for corridor in corridors],
        "km": lengths_km(study, corridors),
        "nodes": ["; ".join(network.node_ids[corridor.route.nodes]) for corridor in corridors],
    }
    table = pd.DataFrame(columns, pd.Index([corridor.name for corridor in corridors], object, name="corridor"))
    names = corridor_names(corridors, has_money)
    if SCATTERED in names:
        table = table.reindex(table.index.append(pd.Index([SCATTERED], name="corridor"))).fillna(
            {"via": "", "nodes": ""}
        )
    return table.assign(**pd.DataFrame(sums).groupby(names).sum().reindex(table.index))


def projects_table(study: Study, corridors: Sequence[Corridor], quality: Floats, money: Floats) -> pd.DataFrame:
    """The corridors as a table of projects for `select` and `rank`: rows of `id`, `quality` and `cost`."""
    names = corridor_names(corridors, money > 0)
    units = np.concatenate([*(corridor.units for corridor in corridors), np.flatnonzero(names == SCATTERED)])
    columns = {"id": study.investment_for().ids[units], "quality": quality[units], "cost": money[units]}
    return pd.DataFrame(columns, pd.Index(names[units], name="project"))


def row_titles(table: pd.DataFrame) -> list[str]:
    """What pages call each row of a `corridor_table`."""
    titles = []
    for name, count, via in table[["number", "via"]].itertuples():
        title = name if pd.isna(count) else f"{count}. {name}"
        titles.append(f"{title}, via {via}" if via else title)
    return titles


def km_column(table: pd.DataFrame) -> list[Column]:
    """The lengths of a `corridor_table` for a page, if they are known."""
    return [Column("km", "km", number, adds_up=True)] if table["km"].notna().any() else []


def row_spots(corridors: Sequence[Corridor], table: pd.DataFrame) -> list[Spot]:
    """What each row of a `corridor_table` lights up on a map."""
    nowhere = [np.empty(0, np.int64)] * (len(table) - len(corridors))
    return [*(corridor.route.links for corridor in corridors), *nowhere]


def main_roads(study: Study, corridors: Sequence[Corridor], built: Bools, flow: Floats) -> Ints:
    """The links by which a map shows the units that are `built`, whose `corridors` these are.

    A region's quality is that of all its roads, but drawing them all would show an area. So a region is shown by the
    corridors through it, or else by its busiest road.
    """
    instrument = study.instrument
    if study.investment_for().unit == "link":
        return np.flatnonzero(instrument.links_within(np.flatnonzero(built)))
    on_corridors = np.concatenate([np.empty(0, np.int64), *(corridor.route.links for corridor in corridors)])
    busiest = np.full(len(built) + 1, -1)
    quiet_first = np.argsort(flow, kind="stable")
    # The busiest link is written last, and so it stays.
    busiest[instrument.ends[:, quiet_first].T.ravel()] = np.repeat(quiet_first, 2)
    others = busiest[np.setdiff1d(np.flatnonzero(built), instrument.ends[:, on_corridors])]
    return np.union1d(on_corridors, others[others >= 0])


def standing_roads(study: Study, quality: Floats, cost: Floats, flow: Floats) -> Ints:
    """The `main_roads` of a network that has this quality, and whose links have these costs and flows."""
    investment = study.investment_for()
    money = investment.budget.unit_cost * (quality - 1)
    corridors = corridors_of(study, money, cost, flow) if investment.unit == "region" else []
    return main_roads(study, corridors, money > 0, flow)


def lengths_km(study: Study, corridors: Sequence[Corridor]) -> Floats:
    """Each corridor's length. A link without one counts its straight distance, or NaN if it has no coordinates."""
    network = study.network_for()
    lengths = []
    for corridor in corridors:
        nodes, links = corridor.route
        km = network.length_km[links]
        if network.lonlat is not None and np.isnan(km).any():
            from netplan.inputs.geo.places import distance_km

            km = np.where(np.isnan(km), distance_km(network.lonlat[nodes[:-1]], network.lonlat[nodes[1:]]), km)
        lengths.append(km.sum())
    return np.array(lengths, float)
