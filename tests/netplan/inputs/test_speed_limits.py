"""OpenStreetMap's ways of writing a speed limit, in a cell, a table and a graph."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from netplan.inputs.files import Files
from netplan.inputs.log import Log
from netplan.inputs.networks.graphs import tables_from_graph
from netplan.inputs.options.sources import Source
from netplan.inputs.values.units import speed_kmh


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("none", 140),
        ("walk", 7),
        ("DE:rural", 100),
        ("de:urban", 50),
        ("DE:motorway", 140),
        ("DE:living_street", 7),
        ("FR:rural", 80),
        ("RU:urban", 60),
        ("BE-VLG:rural", 70),
        ("BE-VLG:motorway", 120),
        ("GB:nsl_single", 96.56064),
        ("UK:nsl_dual", 112.65408),
        ("DE:zone30", 30),
        ("AT:zone:30", 30),
        ("DE:30", 30),
        ("GB:zone20", 32.18688),
        ("['DE:rural', '50']", 75),
        ("0;50", 50),
        ("0 mph", 0),
    ],
)
def test_a_limit_in_words(text, kmh):
    assert speed_kmh(text) == pytest.approx(kmh)


@pytest.mark.parametrize("text", ["", "0", "None", "signals", "variable", "BE:rural", "XX:urban", "DE:zone"])
def test_an_unknown_limit_is_not_guessed(text):
    assert np.isnan(speed_kmh(text))


def test_limits_in_a_table():
    Path("a.csv").write_text("id,maxspeed\na,DE:rural\nb,none\nc,130\n")
    assert Files().table("a.csv", ["id"]).number_column("maxspeed").tolist() == [100, 140, 130]


def test_limits_in_a_graph():
    graph = nx.DiGraph([("a", "b", {"maxspeed": "RO:urban"}), ("b", "c", {"maxspeed": ["none", "120"]})])
    _, links = tables_from_graph(graph, Source.of("graph"), Log())
    assert links.number_column("maxspeed").tolist() == [50, 130]
