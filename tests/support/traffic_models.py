"""A small traffic model in files, and ways to read the remedies that its warnings offer."""

import re
import tomllib
from pathlib import Path

import pandas as pd

import netplan
from netplan.case.case import study_of
from tests.support.samples import warnings_in

NODES = pd.DataFrame({"node_id": [1, 2, 3], "zone_id": [1, 2, 3]})
LINKS = pd.DataFrame({"from": [1, 2], "to": [2, 3], "cost": [10.0, 20.0], "capacity": [1000, 1800]})
GMNS = pd.DataFrame(
    {"from_node_id": [1, 2], "to_node_id": [2, 3], "directed": 0, "length": [5, 8], "free_speed": 60, "capacity": 900}
)
TRIPS = pd.DataFrame({"origin": [1, 3], "destination": [3, 1], "trips": [1000, 500]})
MINUTES = {"economy.cost_unit": "minutes"}


def model(links=LINKS, nodes=NODES, trips=TRIPS, settings=None, **files):
    """A traffic model in files. Each of `files` is a table or a text."""
    for name, table in ({"links": links, "nodes": nodes, "trips": trips} | files).items():
        if table is not None:
            Path(f"{name}.csv").write_text(table if isinstance(table, str) else table.to_csv(index=False))
    network = 'links = "links.csv"\n' + ("" if nodes is None else 'nodes = "nodes.csv"\n')
    economy = '[economy]\nmodel = "fixed-trips"\ntrips = "trips.csv"\n'
    Path("case.toml").write_text(f"format = 1\n[network]\n{network}[congestion]\n{economy}")
    return netplan.load_case("case.toml", settings)


def with_projects(projects, links=LINKS, **investment):
    investment = {"unit": "link", "gamma": 1, "budget": 100} | investment
    return model(links, projects=projects, settings=MINUTES | {"projects": "projects.csv", "investment": investment})


def network_of(case):
    return study_of(case).network


def only_warning(case):
    (warning,) = warnings_in(case.notes)
    return warning


def offers(message):
    """Every file with options that a message offers."""
    return [tomllib.loads(f"offer = {text}")["offer"] for text in re.findall(r"\{ file = .*?\}(?= in place)", message)]


def named_in(message):
    """The entry of link_columns that a message offers."""
    return tomllib.loads(re.search(r'\w+ = "[^"]*"(?= (under|to) \[network\] link_columns)', message)[0])
