import numpy as np
import pandas as pd
import pytest

import netplan
from tests.support.corridors import assert_corridors_are_routes
from tests.support.reports import Report
from tests.support.samples import TRADE, grid_tables


def case_of(regions, nodes, links, unit, budget=40):
    investment = {"unit": unit, "gamma": 1.1, "budget": budget}
    return netplan.make_case(regions, nodes=nodes, links=links, economy=TRADE, investment=investment)


@pytest.mark.parametrize(("unit", "oneway"), [("region", False), ("link", False), ("link", True)])
def test_corridors_are_routes_that_add_up_to_the_plan(unit, oneway):
    regions, nodes, links = grid_tables(6, seed=2)
    if oneway:
        back = links.rename(columns={"from": "to", "to": "from"}).iloc[3:]
        links = pd.concat([links, back]).assign(oneway=lambda table: table.index >= 3)
    case = case_of(regions, nodes, links, unit)
    plan = netplan.optimize(case, search=0)
    report = Report(plan.save("plan"))

    assert 3 < len(plan.routes) < 30
    assert_corridors_are_routes(report, "corridors.csv", nodes.set_index("id"), regions.set_index("id"))
    assert report.html.count('class="label badge"') == plan.routes["number"].max()
    found = netplan.select(case, {"file": "plan/projects.csv", "columns": {"committed": 1}})
    assert found.quality.to_numpy() == pytest.approx(plan.quality.to_numpy())
    assert found.spent == pytest.approx(plan.spent)


def test_a_corridor_has_its_length_its_cost_and_its_street():
    regions, nodes, links = grid_tables(4, seed=1)
    top_row = links.index < 3
    links = links.assign(length_km=10.0, fixed_cost=0.01, name=np.where(top_row, "Coast Road", "Lane"))
    regions["population"] = 1000
    result = netplan.evaluate(case_of(regions, nodes, links, "link"), 1.0 + top_row)

    ((name, corridor),) = result.routes.iterrows()
    assert name in ("Coast Road: Place 01 to Place 04", "Coast Road: Place 04 to Place 01")
    cost = links["cost"][top_row].sum()
    expected = [30, 3, cost + 0.03, cost * 2**-1.1 + 0.03]
    assert corridor[["km", "spent", "cost_before", "cost"]].tolist() == pytest.approx(expected)


def test_a_horseshoe_is_no_single_corridor():
    regions, nodes, links = grid_tables(4, cost=0.1)
    left_top_and_right = {"01", "05", "09", "13", "02", "03", "04", "08", "12", "16"}
    improved = links["from"].str[1:].isin(left_top_and_right) & links["to"].str[1:].isin(left_top_and_right)
    routes = netplan.evaluate(case_of(regions, nodes, links, "link"), 1.0 + 50 * improved.to_numpy()).routes
    assert len(routes) == 2
    assert routes["spent"].sum() == 50 * 9


def test_no_corridor_passes_through_a_centroid():
    regions, nodes, links = grid_tables(3, cost=0.1)
    nodes["through"] = nodes["id"] != "n02"
    routes = netplan.evaluate(case_of(regions, nodes, links, "link"), 1.0 + (links.index < 2)).routes
    assert sorted(sorted(route.split("; ")) for route in routes["nodes"]) == [["n01", "n02"], ["n02", "n03"]]
