"""How the prices and links of an office's list of projects are read, and the warnings where that is in doubt."""

import pandas as pd
import pytest

import netplan
from netplan.case.case import study_of
from tests.support.samples import offered, warnings_in
from tests.support.traffic_models import LINKS, TRIPS, model, offers, only_warning, with_projects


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
