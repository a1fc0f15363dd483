"""The account of what was read, the warnings that come from it, and the remedies that they offer."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.case.case import study_of
from netplan.inputs.vocabulary.words import is_density
from tests.support.samples import TRADE, grid_tables, offered, warnings_in
from tests.support.traffic_models import (
    LINKS,
    TRIPS,
    model,
    named_in,
    network_of,
    offers,
    only_warning,
    with_projects,
)

# The account


def test_every_column_is_used_or_listed_and_every_role_is_read_or_assumed():
    links = LINKS.rename(columns={"cost": "FFTIME"}).assign(surface="paved", aadt=[9000, 4000])
    line = model(links).account["links.csv"]
    assert 'cost is "FFTIME"' in line
    assert "columns from, to, capacity" in line
    assert "b (0.15), power (4)" in line
    assert line.endswith("not used: surface, aadt")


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
