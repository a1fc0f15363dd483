import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import netplan
from tests.release import surface
from tests.release.second import program
from tests.release.test_release import assert_holds, assert_offers
from tests.support.samples import run, run_json

HERE = Path(__file__).parent
SAVED = HERE / "saved"

# These are wording, or say how an answer was reached. A later version may change them.
FREE = {"account", "subject", "against", "band", "relative_gap", "solved_sets", "bounds"}


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


SURFACE = read_json(HERE / "surface.json")
FIGURES = read_json(HERE / "figures.json")


def pinned(figures):
    """The figures without the keys in `FREE`, at any depth."""
    if isinstance(figures, dict):
        return {key: pinned(value) for key, value in figures.items() if key not in FREE}
    if isinstance(figures, list):
        return [pinned(value) for value in figures]
    return figures


def pinned_summary(path):
    summary = pinned(read_json(path))
    if summary["command"] == "sweep":
        # Each run has its own total cost. The release repeats one of them here, which means nothing.
        summary.pop("total_cost", None)
    return summary


def pinned_columns(path):
    """A saved table by column, without the names that netplan makes up or an order that rounding decides."""
    table = pd.read_csv(path)
    if path.name == "pairs.csv":
        # All pairs with a committed project tie at 0.
        table = table.sort_values(["project", "other"])
    if path.name == "projects.csv" and path.parent.name.startswith("optimize"):
        # How a plan is cut into corridors is free, as long as they add up to it.
        table = table.drop(columns="project").sort_values("id")
    return pinned(table.drop(columns="name", errors="ignore").to_dict("list"))


def test_every_name_and_argument_is_still_there():
    for name, old in SURFACE["names"].items():
        new = surface.describe(surface.look_up(name), surface.is_constructed(name))
        assert_offers(new, old, name)


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_every_flag_is_still_there(command):
    old_flags = SURFACE["commands"][command]
    new_flags = surface.commands()[command]
    for flag, old in old_flags.items():
        assert new_flags[flag]["values"] == old["values"], flag
        if not old["required"]:
            assert new_flags[flag] == old, flag
    required = {flag for flag, new in new_flags.items() if new["required"]}
    assert required <= old_flags.keys()


@pytest.mark.parametrize("part", program.PARTS, ids=lambda part: part.__name__)
def test_a_program_computes_what_it_did(part):
    assert_holds(json.loads(json.dumps(part())), FIGURES[part.__name__])


@pytest.mark.parametrize("name", program.COMMANDS)
def test_a_command_replaces_its_old_results_with_the_same(name):
    old, new = SAVED / name, Path(name)
    shutil.copytree(old, new)
    result = run(*program.command_line(name), "--out", new)
    assert result.exit_code == 0, result.stderr

    assert_holds(read_json(new / "summary.json"), pinned_summary(old / "summary.json"))
    for path in old.glob("*.csv"):
        assert_holds(pinned_columns(new / path.name), pinned_columns(path), path.name)
    written = (old / ".netplan").read_text(encoding="utf-8").split()
    assert [file for file in written if not (new / file).exists()] == []


@pytest.mark.parametrize(
    ("name", "case", "figures"),
    [
        ("select", "gmns", ["welfare_gain_pct", "total_cost", "spent", "npv", "bcr"]),
        # A plan does not hold the years of its schedule, so its money figures are not the schedule's.
        ("select-schedule", "schedule", ["welfare_gain_pct", "spent"]),
        ("optimize-capacity", "tntp", ["welfare_gain_pct", "total_cost", "spent"]),
        ("optimize-congested", "congested", ["welfare_gain_pct", "spent", "npv", "bcr"]),
    ],
)
def test_a_saved_plan_opens_and_gives_its_figures(name, case, figures):
    summary = read_json(SAVED / name / "summary.json")
    result = netplan.evaluate(program.load(case), SAVED / name / "plan.csv")
    for figure in figures:
        assert getattr(result, figure) == pytest.approx(summary[figure], rel=1e-6), figure


def test_traffic_is_assigned_to_a_saved_plan():
    folder = SAVED / "optimize-capacity"
    assigned = run_json("assign", program.CASES / "tntp.toml", "--plan", folder / "plan.csv")
    assert assigned["total_cost"] == pytest.approx(read_json(folder / "summary.json")["total_cost"], rel=1e-6)


def test_saved_corridors_open_as_projects_that_add_up_to_their_plan():
    folder = SAVED / "optimize-congested"
    corridors = {"file": folder / "projects.csv", "columns": {"committed": 1}}
    found = netplan.select(program.load("congested", {"budget": 5}), corridors, workers=1)
    assert found.welfare_gain_pct == pytest.approx(read_json(folder / "summary.json")["welfare_gain_pct"], rel=1e-6)


def figures_of_case(folder):
    case = netplan.load_case(folder)
    return {
        "regions": program.plain(case.regions),
        "land": case.economy.land.tolist(),
        "costs": program.plain(case.path_costs()),
    }


@pytest.mark.parametrize("name", program.BUILDS)
def test_a_case_that_the_release_built_opens_as_one_built_now(name):
    result = run(*program.command_line(name), "--out", name)
    assert result.exit_code == 0, result.stderr
    assert_holds(figures_of_case(Path(name)), figures_of_case(SAVED / name))
