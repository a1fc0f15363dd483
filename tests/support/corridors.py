"""A check of a result's corridors, from its files alone."""

import re
from itertools import pairwise

import networkx as nx
import pytest


def assert_corridors_are_routes(report, file, nodes, regions):
    """Each corridor can be driven, spends only along its way, and passes the places in its name.

    `nodes` and `regions` are the case's own tables, by id.
    """
    corridors = report.file(file).dropna(subset="number")
    folder = "" if (report.folder / "links.csv").exists() else "constrained/"
    links = report.file(f"{folder}links.csv").astype({"from": str, "to": str})
    roads = nx.DiGraph([*zip(links["from"], links["to"], strict=True)])
    roads.add_edges_from(links.loc[~links["oneway"], ["to", "from"]].to_numpy())
    assert corridors["number"].tolist() == list(range(1, len(corridors) + 1))
    for name, corridor in corridors.iterrows():
        route = corridor["nodes"].split("; ")
        assert nx.is_simple_path(roads, route), name
        passed = set(regions["name"].reindex(nodes.loc[route, "region"]).dropna().str.split(", ").str[0])
        passed |= set(nodes.loc[route, "name"]) if "name" in nodes else set()
        places = re.sub(r"^[^:]*: |^\w+ in | \(\d+\)$", "", name).split(" to ")
        assert {*places, *([corridor["via"]] if isinstance(corridor["via"], str) else [])} <= passed, name
        if file == "corridors.csv":
            _assert_spends_on_its_way(report, name, route, links, nodes)


def _assert_spends_on_its_way(report, name, route, links, nodes):
    project = report.file("projects.csv").loc[[name]]
    assert project["cost"].sum() == pytest.approx(report.file("corridors.csv").at[name, "spent"])
    if "name" in report.file("plan.csv"):
        on_the_way = {region.lstrip("0") for region in nodes.loc[route, "region"]}
    else:
        steps = {frozenset(step) for step in pairwise(route)}
        on_the_way = {link for link, *ends in links[["from", "to"]].itertuples() if frozenset(ends) in steps}
    assert set(project["id"].astype(str)) <= on_the_way, name
