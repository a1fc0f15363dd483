"""How other tools' links give times, capacities and directions, and the warnings where that is in doubt."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netplan
from tests.support.samples import offered, warnings_in
from tests.support.traffic_models import GMNS, LINKS, MINUTES, model, named_in, network_of, only_warning, with_projects

# Times and units


@pytest.mark.parametrize(
    "columns",
    [
        {"free_flow_time": [6, 12]},
        {"Travel time (s)": [360, 720]},
        {"time_hours": [0.1, 0.2]},
        {"Length (m)": [5000, 10000], "speed_kmh": 50},
        {"distance_mi": [3, 6], "Speed": 30},
        {"DISTANCE": [3, 6], "SPEED": 30},
        {"length": ["3 mi", "6 miles"], "speed": ["30 mph", "30mph"]},
        {"length_ft": [3 * 5280, 6 * 5280], "speed (ft/s)": 44},
        {"cost": [0, 0], "fftt": [6, 12]},
    ],
)
def test_times_come_from_other_tools_columns(columns):
    case = model(LINKS.drop(columns="cost").assign(**columns), settings=MINUTES)
    assert network_of(case).cost == pytest.approx([6, 12])
    assert warnings_in(case.notes) == []


def test_a_bare_speed_beside_miles_is_in_mph():
    links = LINKS.drop(columns="cost").assign(length=[3, 6], speed=30)
    case = model(links, settings={"network.length_unit": "mi"})
    assert network_of(case).cost == pytest.approx([6, 12])
    assert '"speed" is read as mph' in " ".join(case.notes)


def test_the_minutes_of_gmns_become_the_economys_unit():
    assert network_of(model(GMNS, settings={"economy.cost_unit": "seconds"})).cost == pytest.approx([300, 480])


def test_a_named_time_in_another_unit_is_pointed_out():
    links = LINKS.rename(columns={"cost": "time_sec"})
    warning = only_warning(model(links, settings=MINUTES | {"network.link_columns": {"cost": "time_sec"}}))
    mended = model(links, settings=MINUTES | {"network.link_columns": named_in(warning)})
    assert network_of(mended).cost == pytest.approx([10 / 60, 20 / 60])


def test_metres_with_no_coordinates_are_pointed_out():
    assert "length_unit" in only_warning(model(GMNS.assign(length=[5000, 8000])))


def test_a_cost_of_gmns_that_is_not_its_time_is_pointed_out():
    assert warnings_in(model(GMNS.assign(cost=[5, 8])).notes) == []
    warning = only_warning(model(GMNS.assign(cost=[2.5, 1.5])))
    mended = model(GMNS.assign(cost=[2.5, 1.5]), settings={"network.links": offered(warning)})
    assert network_of(mended).cost == pytest.approx([5, 8])


# Capacities


def test_the_period_of_dtalite_scales_capacities_unless_the_case_does():
    period = "sep=,\nnumber_of_iterations,demand_period_starting_hours,demand_period_ending_hours\n20,7,10\n"
    links = GMNS.assign(lanes=2, vdf_plf=0.5)
    Path("settings.csv").write_text(period)
    assert network_of(model(links)).congestion.capacity.tolist() == [2700, 2700]
    own = model(links, settings={"congestion.trips_per_flow": 1 / 3})
    assert network_of(own).congestion.capacity.tolist() == [900, 900]
    assert "whole period" in only_warning(with_projects("project,id,capacity,cost\na,1-2,4000,30\n", links))


def test_capacities_that_grow_with_the_lanes_are_for_all_of_them():
    assert warnings_in(model(LINKS.assign(capacity=[900, 1800], lanes=[1, 2])).notes) == []
    links = GMNS.assign(capacity=[3600, 5400], lanes=[2, 3])
    mended = model(links, settings={"network.link_columns": named_in(only_warning(model(links)))})
    assert network_of(mended).congestion.capacity.tolist() == [3600, 5400]
    assert warnings_in(mended.notes) == []


def test_a_capacity_of_0_for_no_limit_has_a_remedy_that_keeps_the_lanes():
    links = GMNS.assign(capacity=[0, 900], lanes=2)
    with pytest.raises(netplan.InputError, match="nothing could pass") as error:
        model(links)
    mended = model(links, settings={"network.link_columns": named_in(str(error.value))})
    assert network_of(mended).congestion.capacity.tolist() == [np.inf, 1800]


def test_a_stated_curve_is_not_replaced_by_a_column_in_silence():
    case = model(LINKS.assign(alpha=0.8), settings={"congestion.b": 0.5})
    assert network_of(case).congestion.b.tolist() == [0.5, 0.5]
    assert '"alpha" is not used' in only_warning(case)


# Directions

BOTH_WAYS = pd.DataFrame(
    {
        "id": ["w", "e", "back"],
        "from": [1, 2, 1],
        "to": [2, 3, 3],
        "Dir": [0, 0, -1],
        "AB_Time": [10, 20, np.nan],
        "BA_Time": [14, 20, 90],
        "ABCapacity": [2000, 900, np.nan],
        "BACapacity": [500, 900, 700],
        "unit_cost": 8,
    }
)


@pytest.mark.parametrize("names", [{}, {"cost": "AB_Time * 1", "capacity": "ABCapacity", "oneway": "Dir"}])
def test_each_direction_has_its_own_columns(names):
    case = model(BOTH_WAYS, settings={"network.link_columns": names})
    network = network_of(case)
    assert network.link_ids.tolist() == ["w", "e", "back", "w:back"]
    assert network.graph.oneway.tolist() == [True, False, True, True]
    assert network.node_ids[network.graph.tail].tolist() == ["1", "2", "3", "2"]
    assert network.cost.tolist() == [10, 20, 90, 14]
    assert network.congestion.capacity.tolist() == [2000, 900, 700, 500]
    assert warnings_in(case.notes) == []


def test_a_road_that_was_split_is_still_one_to_pay_for_and_to_plan():
    case = with_projects("project,id,quality\na,w,3\n", BOTH_WAYS)
    selection = netplan.select(case, workers=1)
    assert selection.quality.to_dict() == {"w": 3, "e": 1, "back": 1, "w:back": 3}
    assert selection.spent == 2 * 8
    again = netplan.evaluate(case, {"w": 3, "e": 1, "back": 1})
    assert again.welfare_gain_pct == pytest.approx(selection.welfare_gain_pct)


def test_a_way_back_that_cannot_be_followed_is_pointed_out():
    links = LINKS.drop(columns="cost").assign(zq_ab=[10, 20], zq_ba=[14, 20])
    case = model(links, settings={"network.links.columns": {"cost": "zq_ab * 1"}})
    assert '"zq_ba" is not used, so the way back has "zq_ab" too' in warnings_in(case.notes)[0]


def test_rows_of_which_most_have_a_reverse():
    links = pd.DataFrame({"from": [1, 2, 2, 3, 1], "to": [2, 1, 3, 2, 3], "cost": 5, "capacity": 900})
    ours = model(links)
    assert not network_of(ours).graph.oneway.any()
    assert "80% of them have another for the way back" in only_warning(ours)
    cube = model(links.rename(columns={"from": "A", "to": "B"}))
    assert network_of(cube).graph.oneway.all()


# Which rows are links


def test_two_way_rows_that_come_in_pairs_are_pointed_out():
    links = pd.concat([GMNS, GMNS.rename(columns={"from_node_id": "to_node_id", "to_node_id": "from_node_id"})])
    assert "those roads count twice" in only_warning(model(links))
    for oneway in (0, 1):
        assert warnings_in(model(links, settings={"network.link_columns": {"oneway": oneway}}).notes) == []


def test_gmns_with_shared_ids_and_railways_of_no_speed():
    links = pd.concat([GMNS, GMNS[:1].assign(to_node_id=3, free_speed=np.nan)])
    case = model(links.assign(link_id=[7, 7, 8], link_type_name=["primary", "primary", "tram"]))
    assert network_of(case).link_ids.tolist() == ["7", "7#2"]
    with pytest.raises(netplan.InputError, match=r'row 4.*"free_speed" is missing'):
        model(links.assign(link_type_name="primary"))


def test_a_filter_is_offered_only_if_it_keeps_the_links():
    with pytest.raises(netplan.InputError, match="Give each row its own id") as error:
        model(
            pd.concat([LINKS, LINKS.assign(to=1, cost=[1, 2])]).assign(id=["a", "b", "a", "c"]).assign(to=[2, 3, 3, 1])
        )
    assert "where" not in str(error.value)
