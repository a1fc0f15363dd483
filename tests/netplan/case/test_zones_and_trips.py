"""How a traffic model's zones and trips are read, and the warnings where that is in doubt."""

import pandas as pd
import pytest

import netplan
from tests.support.samples import offered, warnings_in
from tests.support.traffic_models import NODES, TRIPS, model, offers, only_warning

# Zones

STAR = pd.DataFrame({"from": [1, 2, 3, 3, 4], "to": [4, 5, 4, 5, 5], "cost": [1, 1, 1, 1, 10], "capacity": 1e5})
ACROSS = pd.DataFrame({"origin": [1, 3], "destination": [2, 2], "trips": 1})


@pytest.mark.parametrize("nodes", [None, pd.DataFrame({"N": range(1, 6)}), "node_id,taz\n1,1\n2,2\n3,3\n4,0\n5,0\n"])
def test_zones_that_are_the_first_nodes_are_not_passed(nodes):
    assert model(STAR, nodes, ACROSS).path_costs().at["1", "2"] == pytest.approx(12)
    allowed = model(STAR, nodes, ACROSS, {"network.through_zones": True})
    assert allowed.path_costs().at["1", "2"] == pytest.approx(4)


def test_zones_on_connectors_are_pointed_out():
    links = STAR.assign(capacity=900, link_type=["connector"] * 4 + ["arterial"])
    nodes, trips = "node_id,zone_id\n1,11\n2,12\n3,13\n4,\n5,\n", ACROSS.add([10, 10, 0])
    assert "through_zones = false" in only_warning(model(links, nodes, trips))
    barred = model(links, nodes, trips, {"network.through_zones": False})
    assert barred.path_costs().at["11", "12"] == pytest.approx(12)
    assert warnings_in(barred.notes) == []


def test_zones_may_count_from_0():
    case = model(nodes=NODES.assign(zone_id=[0, 1, 2]), trips=TRIPS.sub([1, 1, 0]))
    assert case.regions["trips"].to_dict() == {"0": 1000, "1": 0, "2": 500}


def test_trips_whose_zones_are_all_one_off_are_not_dropped():
    trips = pd.DataFrame({"origin": [0, 1], "destination": [1, 2], "trips": [7, 9]})
    with pytest.raises(netplan.InputError, match="moved by one") as error:
        model(trips=trips)
    assert model(trips=trips, settings={"economy.trips": offered(error.value)}).regions["trips"].tolist() == [7, 9, 0]


def test_dropping_zones_is_not_offered_where_most_trips_would_go():
    with pytest.raises(netplan.InputError, match="check that the file is for these regions") as error:
        model(trips=pd.DataFrame({"origin": [101, 102, 1], "destination": [102, 103, 2], "trips": 5}))
    assert "drop_others" not in str(error.value)


# Trips


def test_another_class_of_vehicle_is_pointed_out():
    trips = TRIPS.assign(trucks=[100, 50], distance=[30, 30])
    warning = only_warning(model(trips=trips))
    assert '"trucks" is not used' in warning
    assert model(trips=trips, settings={"economy.trips": offers(warning)[0]}).regions["trips"].sum() == 1650


def test_a_list_of_trips_with_modes_and_weights():
    trips = pd.DataFrame({"trip_id": [7, 8, 9], "otaz": [1, 1, 3], "dtaz": [3, 3, 1], "depart": [7, 8, 8]})
    assert model(trips=trips).regions["trips"].tolist() == [2, 0, 1]
    assert model(trips=trips.assign(weight=[10, 20, 5])).regions["trips"].tolist() == [30, 0, 5]
    assert "DRIVE, WALK" in only_warning(model(trips=trips.assign(trip_mode=["DRIVE", "WALK", "DRIVE"])))


def test_rows_for_several_periods_are_not_simply_added_up():
    trips = pd.concat([TRIPS.assign(period="AM"), TRIPS.assign(period="PM")])
    with pytest.raises(netplan.InputError, match="Keep some rows only") as error:
        model(trips=trips)
    assert model(trips=trips, settings={"economy.trips": offers(str(error.value))[0]}).regions["trips"].sum() == 1500


def test_blank_trips_have_a_remedy():
    trips = TRIPS.assign(trips=[1000, None])
    with pytest.raises(netplan.InputError, match="if a blank means none") as error:
        model(trips=trips)
    assert model(trips=trips, settings={"economy.trips": offered(error.value)}).regions["trips"].sum() == 1000
