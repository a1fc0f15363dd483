"""What the page of each bundled case says, recomputed from its files and from an evaluation of doing nothing."""

import re
from pathlib import Path

import pandas as pd
import pytest

import netplan
from netplan.case.case_file import bundled_cases
from tests.support.corridors import assert_corridors_are_routes
from tests.support.reports import Report, assert_figures_are_in_the_files, shows
from tests.support.samples import ROOT, warnings_in


def quick_plan(case):
    return netplan.optimize(case, search=0)


def even_plan(case):
    """For a case whose best plan takes minutes to find."""
    return netplan.evaluate(case, case.networks["built_1950"] + 4)


# The question that each case is asked, the network that doing nothing leaves, and the folder of its tables.
ASKED = {
    "westgermany1974": (quick_plan, "built_1950", "germany"),
    "westgermany1974-open": (lambda case: netplan.evaluate(case, "plan_1934"), "base", None),
    "westgermany1974-congested": (even_plan, "built_1950", None),
    "westgermany-projects": (lambda case: netplan.select(case, time_limit=1.5, workers=1), "built_1950", None),
    "germany1938": (quick_plan, "base", "germany"),
    "remoteness1939": (quick_plan, "base", "germany"),
    "berlin": (quick_plan, "base", "berlin"),
    "rhine-ruhr": (quick_plan, "base", "rhine-ruhr"),
}
WITH_TESTS_OF_THEIR_OWN = {"germany1934-hedged", "berlin-inherited", "berlin-divided"}


def saved(result):
    report = Report(result.save("out"))
    assert warnings_in(report.summary["notes"]) == []
    assert_figures_are_in_the_files(report)
    return report


def tables_in(folder):
    nodes = pd.read_csv(ROOT / "cases" / folder / "nodes.csv", dtype=str, index_col="id")
    regions = pd.read_csv(next((ROOT / "cases" / folder).glob("[rz]*s.csv")), dtype=str, index_col="id")
    return nodes, regions


def gain_over(summary, nothing):
    """From the figures against quality 1. For fixed trips it is the share of their cost that is saved."""
    if nothing.total_cost is not None:
        return 100 * (1 - summary["total_cost"] / nothing.total_cost)
    return 100 * ((100 + summary["welfare_gain_pct"]) / (100 + nothing.welfare_gain_pct) - 1)


def assert_leads_with(report, gain, spent):
    said = re.search(r"by ([\d.]+%) against (doing nothing|a network with no improvements)", report.finding)
    assert shows(said[1], gain)
    assert shows(re.search(r"For (.*?) in new money", report.finding)[1], spent)
    assert report.summary["decision"]["gain_pct"] == pytest.approx(gain, rel=1e-6)
    assert report.summary["decision"]["spent"] == pytest.approx(spent)


def assert_winners_are(report, after, before):
    """The page's tables of places, and its first answer, follow from the levels `after` and `before`."""
    names = after["name"].where(~after["name"].duplicated(keep=False), after["name"] + " (" + after.index + ")")
    best, worst = (table for table in report.tables if table.source.startswith("regions.csv"))
    columns = [heading.lower().replace(" ", "_") for heading in best.header[1:]]
    change = (100 * (after[columns] / before[columns] - 1)).set_axis(names)
    key = re.match(r"Where (.*) (rises|falls)", best.title)[1].replace(" ", "_")
    order = change[key].dropna().sort_values(ascending=key == "trip_cost")
    assert [row[0] for row in best.rows[:5]] == order.index[:5].tolist()
    assert [row[0] for row in worst.rows] == order.index[::-1][:5].tolist()
    for name, *cells in [*best.rows, *worst.rows]:
        assert all(map(shows, cells, change.loc[name])), name
    answer = next(text for question, text in report.answers.items() if question.startswith("Who gains"))
    assert shows(answer.partition(f"most in {order.index[0]} by ")[2], abs(order.iloc[0]))


def test_every_case_is_here():
    assert ASKED.keys() | WITH_TESTS_OF_THEIR_OWN == set(bundled_cases())


@pytest.mark.parametrize("name", ASKED)
def test_the_page_is_against_doing_nothing(name):
    ask, against, folder = ASKED[name]
    case = netplan.load_case(name)
    report = saved(ask(case))
    nothing = netplan.evaluate(case, against)

    assert report.summary["decision"]["against"] == against
    assert_leads_with(report, gain_over(report.summary, nothing), report.summary["spent"] - nothing.spent)
    assert_winners_are(report, report.file("regions.csv"), nothing.regions)
    assert report.summary["settings"]["data"]["credit"] in report.text
    if folder:
        assert "single start" in report.answers["How sure?"]
        assert_corridors_are_routes(report, "corridors.csv", *tables_in(folder))
        assert report.file("corridors.csv")["spent"].sum() == pytest.approx(report.summary["decision"]["spent"])
    if name == "westgermany1974":
        assert "never congest and quality has no cap" in report.text
        assert "Real incomes are modelled" in report.text
    if name == "berlin":
        links = pd.read_csv(ROOT / "cases/berlin/links.csv")
        assert (report.file("plan.csv")["quality"].to_numpy()[links["line"].isin(["walk", "access"])] == 1).all()
        # Quality 4 halves the time between two stops, but not the stop itself.
        cuts = (100 * links["cost"] / 2 / (links["cost"] + links["fixed_cost"]))[
            report.file("plan.csv")["quality"].to_numpy() > 1
        ]
        assert f"At a quality of 4, travel there takes {cuts.min():.0f} to {cuts.max():.0f}% less time" in report.text


def test_the_page_on_path_dependence():
    case = netplan.load_case("berlin-inherited")
    report = saved(netplan.compare(case, search=0))
    nothing = netplan.evaluate(case, "s1")
    kept, afresh = (Report(Path("out", name)) for name in ("constrained", "unconstrained"))

    assert_leads_with(report, gain_over(kept.summary, nothing), 200)
    gap = afresh.summary["welfare_gain_pct"] - kept.summary["welfare_gain_pct"]
    assert shows(report.finding.partition("Having to keep that costs")[2], gap)
    assert report.file("stranded.csv")["share_pp"].sum() == pytest.approx(gap)
    assert report.file("stranded_corridors.csv")["share_pp"].sum() == pytest.approx(gap)
    assert report.table("The inherited corridors").rows[0][0].startswith("1. S1: Oranienburg to Wannsee")
    assert_corridors_are_routes(report, "stranded_corridors.csv", *tables_in("berlin"))
    assert_winners_are(kept, kept.file("regions.csv"), nothing.regions)
    for inner in (kept, afresh):
        assert_figures_are_in_the_files(inner)
    assert all("single start" in page.answers["How sure?"] for page in (report, kept, afresh))


def test_the_page_of_the_hedged_plan():
    case = netplan.load_case("germany1934-hedged")
    report = saved(netplan.optimize(case, search=0))
    united, divided = (Report(Path("out", name)) for name in ("if-united", "if-divided"))
    today = case.with_settings({"scenarios": None})
    west = today.with_settings({"regions.keep": {"zone": "west"}})

    levels = [
        100 + netplan.evaluate(future, page.folder / "plan.csv").welfare_gain_pct
        for future, page in ((today, united), (west, divided))
    ]
    expected = (levels[0] * levels[1]) ** 0.5 - 100
    assert shows(report.finding.partition("expected to raise welfare by")[2], expected)
    assert_winners_are(report, report.file("regions.csv"), netplan.evaluate(today).regions)
    assert all("single start" in page.answers["How sure?"] for page in (report, united, divided))


def test_the_page_of_the_divided_city():
    report = saved(netplan.evaluate(netplan.load_case("berlin-divided"), "base"))
    after = report.file("regions.csv")
    before = netplan.evaluate(netplan.load_case("berlin")).regions.loc[after.index]

    for column, words in (("real_income", "real income per head falls"), ("commute_minutes", "average commute falls")):
        means = [table[column] @ table["residents"] / table["residents"].sum() for table in (before, after)]
        assert shows(report.finding.partition(words)[2], 100 * (1 - means[1] / means[0]))
    assert_winners_are(report, after, before)
    assert '<path class="cut" d="M' in report.html
