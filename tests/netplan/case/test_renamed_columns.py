"""No column that matters can go unread in silence, whatever it is called.

Each layout is a clean case in which every column affects the result. Each of its columns is given a name that no
vocabulary has, in turn. The result must stay the same, or a warning or refusal must name that column.
"""

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.case.case import study_of
from tests.support.samples import warnings_in

SIDE = 3
ZONES = [1, 3, 7, 9]


def roads():
    """The ends of a grid's two-way roads."""
    nodes = range(1, SIDE**2 + 1)
    return np.array([(at, at + 1) for at in nodes if at % SIDE] + [(at, at + SIDE) for at in nodes[:-SIDE]])


def whole(rng, low, high, size):
    return rng.integers(low, high, size, endpoint=True)


def some(rng, size, count):
    return np.isin(np.arange(size), rng.choice(size, count, replace=False))


def our_own(rng):
    ends = roads()
    size = len(ends)
    return {
        "id": [f"r{at}" for at in range(size + 2)],
        "from": [*ends[:, 0], 1, 3],
        "to": [*ends[:, 1], 5, 5],
        "cost": rng.uniform(3, 9, size + 2).round(2),
        "fixed_cost": whole(rng, 0, 2, size + 2),
        "oneway": [False] * size + [True, False],
        "candidate": [False] * size + [False, True],
        "capacity": 100 * whole(rng, 5, 20, size + 2),
        "b": rng.choice([0.3, 0.8], size + 2),
        "power": whole(rng, 2, 3, size + 2),
        "length_km": rng.uniform(2, 5, size + 2).round(1),
        "unit_cost": whole(rng, 2, 9, size + 2),
        "max_quality": whole(rng, 30, 40, size + 2),
        "improvable": [True] * (size - 1) + [False, True, True],
    }


def one_row_each_way():
    ends = roads()
    return np.vstack([ends, ends[:, ::-1], [(1, 5)]])


def gmns(rng):
    ends = one_row_each_way()
    size = len(ends)
    return {
        "link_id": [f"r{at}" for at in range(size)],
        "from_node_id": ends[:, 0],
        "to_node_id": ends[:, 1],
        "directed": [True] * (size - 1) + [False],
        "length": rng.uniform(2, 5, size).round(1),
        "free_speed": 10 * whole(rng, 3, 6, size),
        "lanes": whole(rng, 1, 2, size),
        "capacity": 100 * whole(rng, 5, 9, size) + whole(rng, 1, 99, size),
        "vdf_alpha": rng.choice([0.3, 0.8], size),
        "vdf_beta": whole(rng, 2, 3, size),
    }


def dtalite(rng):
    links = gmns(rng)
    size = len(links["link_id"])
    times = np.where(some(rng, size, 3), np.nan, rng.uniform(3, 9, size).round(2))
    capacities = np.where(some(rng, size, 3), np.nan, 100 * whole(rng, 5, 20, size))
    return links | {"VDF_fftt1": times, "VDF_cap1": capacities, "VDF_plf1": rng.choice([0.5, 0.9], size)}


def aequilibrae(rng):
    ends = np.vstack([roads(), [(1, 5), (3, 5)]])
    size = len(ends)
    return {
        "link_id": [f"r{at}" for at in range(size)],
        "a_node": ends[:, 0],
        "b_node": ends[:, 1],
        "direction": [0] * (size - 2) + [1, -1],
        **{f"travel_time_{way}": rng.uniform(3, 9, size).round(2) for way in ("ab", "ba")},
        **{f"capacity_{way}": 100 * whole(rng, 5, 20, size) for way in ("ab", "ba")},
        "alpha": rng.choice([0.3, 0.8], size),
        "beta": whole(rng, 2, 3, size),
    }


def cube(rng):
    ends = one_row_each_way()
    size = len(ends)
    return {
        "id": [f"r{at}" for at in range(size)],
        "A": ends[:, 0],
        "B": ends[:, 1],
        "DISTANCE": rng.uniform(2, 5, size).round(1),
        "SPEED": 10 * whole(rng, 3, 6, size),
        "CAPACITY": 100 * whole(rng, 5, 20, size),
    }


def pairs(rng):
    origins, destinations = np.array([(o, d) for o in ZONES for d in ZONES if o != d]).T
    return {"o_zone_id": origins, "d_zone_id": destinations, "volume": whole(rng, 50, 900, len(origins))}


def listed_trips(rng):
    ends = np.array([rng.choice(ZONES, 2, replace=False) for _ in range(6)])
    return {"trip_id": 500 + rng.choice(400, 6, replace=False), "origin": ends[:, 0], "destination": ends[:, 1]}


def with_rules(rng):
    return {
        "project": ["North", "North", "South", "East", "West"],
        "id": ["r0", "r1", "r2", "r3", "r4"],
        "quality": whole(rng, 2, 3, 5),
        "cost": rng.permutation([11, 12, 13, 14, 15]),
        "group": ["", "", "ring", "ring", ""],
        "requires": ["", "", "", "", "North"],
        "committed": [False, False, False, True, False],
    }


def by_speed_or_capacity(rng):
    return {
        "name": ["North", "North", "South"],
        "link_id": ["r0", "r1", "r2"],
        "speed": [*(10 * whole(rng, 9, 11, 2)), np.nan],
        "speed_before": [50, 60, np.nan],
        "capacity": [*(100 * whole(rng, 30, 40, 3))],
        "project_cost": [25, 25, 17],
    }


def numbered_rows(rng):
    return {"id": [1, 2], "project": ["North", "South"], "link_id": ["r5", "r2"], "quality": 2, "Total Cost": [21, 8]}


LAYOUTS = {
    "our own": (our_own, pairs, with_rules),
    "GMNS": (gmns, listed_trips, by_speed_or_capacity),
    "DTALite": (dtalite, pairs, numbered_rows),
    "AequilibraE": (aequilibrae, pairs, with_rules),
    "Cube": (cube, pairs, numbered_rows),
}


def load(tables):
    zones = pd.DataFrame({"id": ZONES, "node": ZONES})
    return netplan.make_case(
        zones,
        nodes=pd.DataFrame({"id": range(1, SIDE**2 + 1)}),
        economy={"model": "fixed-trips", "cost_unit": "minutes"},
        congestion={},
        investment={"unit": "link", "gamma": 0.5, "budget": 50},
        settings={"network.length_unit": "km", "network.through_zones": True},
        **tables,
    )


def all_that_was_read(case):
    """Everything from which any result is worked out."""
    study = study_of(case)
    network, budget, projects = study.network, study.investment.budget, study.projects.projects
    parts = {
        "ids": network.link_ids,
        "ends": [network.graph.tail, network.graph.head, network.graph.oneway],
        "costs": [network.cost, network.fixed_cost, network.candidate, np.nan_to_num(network.length_km)],
        "curves": [network.congestion.capacity, network.congestion.b, network.congestion.power],
        "investment": [budget.unit_cost, budget.upper],
        "trips": study.economy.trips,
        "names": study.projects.names,
    } | vars(projects)
    return {name: np.asarray(part).tolist() for name, part in parts.items()}


def strange_name(rng):
    return "zq" + "".join(rng.choice(list("jkqwxz"), 5))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_renamed_column_changes_nothing_or_is_named(layout, seed):
    rng = np.random.default_rng(seed)
    makers = dict(zip(("links", "trips", "projects"), LAYOUTS[layout], strict=True))
    tables = {name: pd.DataFrame(make(rng)) for name, make in makers.items()}
    clean = load(tables)
    assert warnings_in(clean.notes) == []
    expected, silent, pointed_out = all_that_was_read(clean), [], 0
    for name, table in tables.items():
        for column in table:
            strange = strange_name(rng)
            try:
                case = load(tables | {name: table.rename(columns={column: strange})})
            except netplan.InputError as error:
                is_same, said = False, str(error)
            else:
                is_same, said = all_that_was_read(case) == expected, " ".join(warnings_in(case.notes))
            pointed_out += strange in said
            if not is_same and strange not in said:
                silent.append((name, column, said))
    assert silent == []
    assert pointed_out > len(tables["links"].columns)
