"""Small made-up cases."""

import json
import re
import tomllib
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import netplan
from netplan.cli import app

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT.parent / "shared" / "data" / "reference"
needs_reference = pytest.mark.skipif(not REFERENCE.is_dir(), reason="the reference data is not beside this checkout")

TRADE = {"model": "krugman-redding", "sigma": 7, "alpha": 0.7, "epsilon": 3}
SPILLOVERS = {"lambda": 0.071, "delta": 0.3617, "eta": 0.1553, "rho": 0.7595}
CITY = {"model": "arsw", "epsilon": 6.6941, "nu": 0.0987}


def grid_tables(side=3, seed=None, cost=0.1):
    """A square grid with a region at each node: all alike as in the paper's figure III, or else at random."""
    rng, size = np.random.default_rng(seed), side * side

    def varied(count, spread):
        return np.ones(count) if seed is None else rng.lognormal(0, spread, count)

    ids = [f"{at + 1:02d}" for at in range(size)]
    regions = pd.DataFrame({"id": ids, "name": [f"Place {i}" for i in ids], "node": [f"n{i}" for i in ids]})
    regions = regions.assign(population=np.round(1000 * varied(size, 0.8)), area=np.round(10 * varied(size, 0.3), 2))
    regions = regions.assign(residents=regions["population"], jobs=rng.permutation(regions["population"]))
    regions = regions.assign(floor_price=np.round(varied(size, 0.2), 4), wage=np.round(varied(size, 0.1), 4))
    regions["zone"] = np.where(np.arange(size) % side < side - 1, "west", "east")
    regions["old_km"] = (np.arange(size) < side) * 1.0
    nodes = pd.DataFrame(
        {
            "id": regions["node"],
            "region": ids,
            "lon": 8 + np.arange(size) % side / 3,
            "lat": 52 - np.arange(size) // side / 5,
        }
    )
    pairs = [(at, at + 1) for at in range(size) if (at + 1) % side] + [(at, at + side) for at in range(size - side)]
    links = pd.DataFrame([(f"n{ids[a]}", f"n{ids[b]}") for a, b in pairs], columns=["from", "to"])
    return regions, nodes, links.assign(cost=np.round(cost * varied(len(links), 0.3), 6))


def grid_case(side=3, seed=None, economy=TRADE, cost=0.1, inherited=False, settings=None, **investment):
    regions, nodes, links = grid_tables(side, seed, cost)
    investment = {"gamma": 0.84, "budget": 2.0 * side**2} | investment | ({"inherited": "old"} if inherited else {})
    networks = {"old": {"km": "old_km", "budget_share": 0.5}} if inherited else {}
    return netplan.make_case(
        regions, nodes=nodes, links=links, economy=economy, investment=investment, networks=networks, settings=settings
    )


CASE_TEXT = """\
format = 1
name = "A small country"

[regions]
file = "regions.csv"

[network]
nodes = "nodes.csv"
links = "links.csv"

[economy]
model = "krugman-redding"
sigma = 7
alpha = 0.7
epsilon = 3

[investment]
unit = "region"
gamma = 0.84
budget = 18
inherited = "old"

[networks.old]
km = "old_km"
budget_share = 0.5
"""


def write_case(folder, tables=None, text=CASE_TEXT):
    for name, table in zip(("regions", "nodes", "links"), tables or grid_tables(3, seed=1), strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "case.toml").write_text(text, encoding="utf-8")
    return folder / "case.toml"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


_built_once = cache(get_command)


def run(*arguments):
    """The command line, in this process. An exception that would be a traceback fails the test."""
    with patch("typer.testing._get_command", _built_once):
        return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def run_json(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def distances(size, seed, one_way=0.0):
    """Between random points in the unit square, each direction stretched by up to `one_way`."""
    rng = np.random.default_rng(seed)
    points = rng.random((size, 2))
    return np.linalg.norm(points[:, None] - points, axis=2) * (1 + one_way * rng.random((size, size)))


def refusal(*arguments):
    result = run(*arguments)
    assert result.exit_code == 2, result.stdout
    return result.stderr.partition("Error: ")[2]


def offered(message):
    """The file with options that a message offers as its remedy."""
    return tomllib.loads("offer = " + re.search(r"\{ file = .*\}(?= in place of)", str(message))[0])["offer"]


def warnings_in(notes):
    return [note for note in notes if note.startswith("Warning: ")]
