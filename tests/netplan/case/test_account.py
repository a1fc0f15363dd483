"""The account of what was read, the warnings that come from it, and the remedies that they offer."""

import pickle
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.case.case import study_of
from netplan.inputs.vocabulary.words import is_density
from tests.support.samples import TRADE, grid_tables, offered, warnings_in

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


# The account


def test_every_column_is_used_or_listed_and_every_role_is_read_or_assumed():
    links = LINKS.rename(columns={"cost": "FFTIME"}).assign(name="High Street", aadt=[9000, 4000])
    line = model(links).account["links.csv"]
    assert 'cost is "FFTIME"' in line
    assert "columns from, to, capacity" in line
    assert "b (0.15), power (4)" in line
    assert line.endswith("not used: name, aadt")


def test_a_column_with_no_header_is_in_the_account():
    case = model("from,to,cost,capacity,\n1,2,10,1000,7\n2,3,20,1800,3\n")
    assert case.account["links.csv"].endswith("not used: column_5")
    assert '"column_5" is not used' in only_warning(case)


def test_a_case_goes_to_a_worker_with_its_account():
    case = with_projects("project,id,quality,cost\na,1-2,2,30\n")
    assert pickle.loads(pickle.dumps(study_of(case))).files.log.account() == case.account


@pytest.mark.parametrize(
    "columns",
    [
        {"name": "A1", "road_class": [3, 4], "County": ["Kent", "Avon"], "YearBuilt": [1970, 1988], "osm_id": [71, 92]},
        {"ref_volume": [800, 950], "AADT": [9000, 4000], "grade": [0.02, 0.01], "geometry": "LINESTRING (0 0, 1 1)"},
        {"toll": 0, "vdf_toll": 0.0, "lanes": 1, "peak_hour_factor": 1, "closed": False, "empty": np.nan},
        {"travel_time": [10.0, 20.01], "volume_over_capacity": [0.8, 1.2], "toll_booth_id": [4, 5]},
        {"direction": ["NB", "E"], "allowed_uses": ["c", "auto;bike"], "cap_am": [1000, 1800]},
    ],
)
def test_columns_that_could_change_nothing_raise_no_warning(columns):
    assert warnings_in(model(LINKS.assign(**columns)).notes) == []


def test_a_numbering_of_the_rows_raises_no_warning():
    assert warnings_in(model(LINKS.to_csv(), trips=TRIPS.to_csv()).notes) == []


@pytest.mark.parametrize(
    ("column", "values", "role"),
    [
        ("bpr_alpha_am", [0.5, 0.6], "b"),
        ("VDF Exponent", [2, 3], "power"),
        ("Toll (cents)", [0, 150], "toll"),
        ("border_wait", [0, 30], "fixed_cost"),
        ("cap_pm", [2000, 3000], "capacity"),
        ("FreeFlowTime", [4, 5], "time"),
        ("NumLanes", [2, 3], "lanes"),
        ("PHF", [0.9, 0.8], "period_factor"),
        ("preload", [200, 0], "preload"),
        ("proposed", ["no", "yes"], "candidate"),
        ("active", [1, 0], "closed"),
        ("zzq", [0.5, 0.6], "b"),
    ],
)
def test_an_assumption_is_set_beside_a_column_that_could_replace_it(column, values, role):
    links = LINKS.assign(**{column: values})
    warning = only_warning(model(links))
    assert f'"{column}" is not used' in warning
    assert re.search(rf"\b{role} (is|\()", warning)
    settled = model(links, settings={"network.links": offers(warning)[-1]})
    assert warnings_in(settled.notes) == []
    assert settled.account["links.csv"].endswith(f"not used: {column}")


def test_naming_the_column_as_advised_uses_it():
    links = LINKS.assign(bpr_alpha_am=[0.5, 0.6])
    case = model(links, settings={"network.link_columns": named_in(only_warning(model(links)))})
    assert network_of(case).congestion.b.tolist() == [0.5, 0.6]
    assert warnings_in(case.notes) == []


def test_many_strange_columns_are_settled_at_once_and_a_telling_one_still_warns():
    links = LINKS.assign(**{f"zq{letter}": [3, 4] for letter in "abcdefgh"})
    warning = only_warning(model(links))
    assert all(f'"zq{letter}"' in warning for letter in "abcdefgh")
    settings = {"network.links": offers(warning)[-1]}
    tolled = only_warning(model(links.assign(toll=2), settings=settings))
    assert '"toll" is not used' in tolled
    assert warnings_in(model(links.assign(toll=2), settings={"network.links": offers(tolled)[-1]}).notes) == []


def test_unused_passes_over_a_known_name_and_refuses_a_typo():
    links = LINKS.assign(alpha=[0.9, 0.9])
    case = model(links, settings={"network.links.unused": ["alpha"]})
    assert network_of(case).congestion.b.tolist() == [0.15, 0.15]
    with pytest.raises(netplan.InputError, match=r'`unused` names "alpah".*Did you mean "alpha"'):
        model(links, settings={"network.links.unused": ["alpah"]})


def test_a_remedy_keeps_the_options_that_the_file_has():
    links = pd.concat([LINKS, LINKS[:1].assign(to=3)] * 2).assign(
        **{"Model year": [2020] * 3 + [2040] * 3, "allowed_uses": ["auto", "auto", "walk, bike"] * 2}
    )
    first = {"file": "links.csv", "decimal": ".", "where": {"Model year": 2020}}
    remedy = offered(only_warning(model(links, settings={"network.links": first})))
    assert remedy["decimal"] == "."
    assert network_of(model(links, settings={"network.links": remedy})).link_ids.tolist() == ["1-2", "2-3"]


def test_statistics_of_regions_raise_no_warning_but_a_price_does():
    regions, nodes, links = grid_tables(3, seed=1)
    options = {"nodes": nodes, "links": links, "economy": TRADE, "investment": {"gamma": 1, "budget": 3}}
    assert warnings_in(netplan.make_case(regions.assign(zzq=range(3, 12)), **options).notes) == []
    priced = netplan.make_case(regions.assign(**{"Construction cost": range(3, 12)}), **options)
    assert '[regions] columns = { unit_cost = "Construction cost" }' in only_warning(priced)


@pytest.mark.parametrize("name", ["pop_density", "PopDens", "Einwohner je km²", "people/km2", "rwa_pd_2020", "pph"])
def test_there_is_one_idea_of_a_density(name):
    assert is_density(name)
    regions = pd.DataFrame({"id": list("abc"), "area": 1, name: [5, 3, 2]})
    settings = {"regions.columns": {"population": name}}
    case = netplan.make_case(regions, matrix=0.1 * (1 - np.eye(3)), economy=TRADE, settings=settings)
    assert "is read as a count" in only_warning(case)


# One role for each column


@pytest.mark.parametrize("names", [None, {"from": "A", "to": "B"}, {"from": "A * 1", "to": "B * 1"}])
def test_a_links_end_is_not_its_delay_curve(names):
    links = LINKS.rename(columns={"from": "A", "to": "B"})
    case = model(links, settings=names and {"network.link_columns": names})
    assert network_of(case).congestion.b.tolist() == [0.15, 0.15]


def test_a_price_of_building_is_not_also_a_cost_of_travel():
    settings = {"network.link_columns": {"unit_cost": "fixed_cost"}}
    assert network_of(model(LINKS.assign(fixed_cost=5e6), settings=settings)).fixed_cost.tolist() == [0, 0]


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


# Projects


def prices(case):
    listing = study_of(case).projects
    return dict(zip(listing.names, listing.projects.cost.tolist(), strict=True))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("$1,250,000.00", "$80,000"),
        ("$1,250,000", "$80,000"),
        ("1.250.000 €", "80.000,00 €"),
        ("1\u202f250\u202f000 €", "EUR 80 000"),
        ("£1.25m", "£80k"),
        ("USD 1.25 million", "80000"),
    ],
)
def test_prices_as_spreadsheets_show_them(first, second):
    table = pd.DataFrame({"project": ["a", "b"], "id": ["1-2", "2-3"], "quality": 2, "cost": [first, second]})
    assert prices(with_projects(table, budget=2e6)) == {"a": 1_250_000, "b": 80_000}


@pytest.mark.parametrize(
    ("second", "fault"), [("€70", "one currency"), ("($70)", "negative"), ("$ -", "costs nothing")]
)
def test_prices_that_cannot_be_used(second, fault):
    with pytest.raises(netplan.InputError, match=fault):
        with_projects(f"project,id,quality,cost\na,1-2,2,$50\nb,2-3,2,{second}\n")


def test_prices_in_another_currency_or_scale_are_pointed_out():
    table = "project,id,quality,cost\na,1-2,2,$50\n"
    assert warnings_in(with_projects(table, currency="USD").notes) == []
    assert "the budget in EUR" in only_warning(with_projects(table, currency="EUR"))
    assert "thousands or millions" in only_warning(with_projects(table, budget=5e7))


@pytest.mark.parametrize("header", ["Cost ($M)", "Baukosten in Mio. €", "zzq"])
def test_a_price_that_is_passed_over_is_pointed_out(header):
    case = with_projects(f"project,id,quality,{header}\na,1-2,2,45\nb,2-3,2,60\n")
    remedy = offers(only_warning(case))[0]
    assert prices(case.with_settings({"projects": remedy})) == {"a": 45, "b": 60}


def test_a_total_that_every_row_repeats_is_counted_once():
    assert prices(with_projects("project,id,quality,Total Cost\na,1-2,2,45\na,2-3,2,45\n")) == {"a": 45}


def test_a_project_may_name_its_links_by_their_nodes_and_its_speed_in_mph():
    links = LINKS.assign(length_km=[10 * 1.609344 / 2, 9])
    selection = netplan.select(with_projects("Project,A,B,Speed (mph),cost\na,2,1,60,45\n", links), workers=1)
    assert selection.quality.to_dict() == pytest.approx({"1-2": 2, "2-3": 1})


def test_odd_spaces_part_no_group_and_hide_no_prerequisite():
    rows = ["A 1,1-2,2,5,ring road,", "b,2-3,2,5,ring\u00a0road,", "c,2-3,3,5,,A\u00a01"]
    table = "\n".join(["project,id,quality,cost,group,requires", *rows])
    rules = study_of(with_projects(table)).projects.projects
    assert rules.group.tolist() == [0, 0, 2]
    assert rules.needs[2].tolist() == [True, False, True]


def test_pairs_with_no_values_are_pointed_out():
    assert "each row is read as one trip" in only_warning(model(trips=TRIPS.drop(columns="trips")))


def test_a_project_with_no_price_does_not_head_the_ranking_in_silence():
    case = with_projects("project,id,quality,cost\na,1-2,2,45\nb,2-3,2,\n")
    assert prices(case.with_settings({"projects": offered(only_warning(case))})) == {"a": 45}


def test_the_phases_of_a_project_add_up_and_a_copied_row_is_refused():
    table = 'project,id,quality,phase,cost\na,1-2,2,design,"$0,000"\na,1-2,2,land,$15\na,1-2,2,works,$30\n'
    case = with_projects(table)
    assert prices(case) == {"a": 45}
    assert "the rows' prices add up" in only_warning(case)
    with pytest.raises(netplan.InputError, match="lists twice"):
        with_projects(table + "a,1-2,2,works,$30\n")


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


def test_blank_trips_have_a_remedy():
    trips = TRIPS.assign(trips=[1000, None])
    with pytest.raises(netplan.InputError, match="if a blank means none") as error:
        model(trips=trips)
    assert model(trips=trips, settings={"economy.trips": offered(error.value)}).regions["trips"].sum() == 1000
