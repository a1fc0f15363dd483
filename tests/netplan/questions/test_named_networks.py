"""A named network that is a share of the budget keeps its size when the budget changes, or the result says so."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import netplan
from netplan.questions.explore.sandbox import Sandbox, first_situation
from tests.support.samples import edit, grid_case, refusal, run, run_json


def inherited_by_run(plans):
    return (plans["lower_bound"] - 1).groupby(plans["run"]).sum().tolist()


def test_a_sweep_of_the_budget_keeps_the_autobahn_of_1950():
    summary = run_json(
        "sweep", "westgermany1974", "--vary", "budget=400:1200:2", "--search", 0, "--workers", 1, "--out", "out"
    )
    assert inherited_by_run(pd.read_csv("out/plans.csv")) == pytest.approx([0.414 * 818] * 2)
    assert any("stay as the case has them: the Autobahn of 1950 (338.7)" in note for note in summary["notes"])


def test_a_network_without_a_stated_share_is_held_too(case_file):
    edit(case_file, "budget_share = 0.5", "")
    swept = netplan.sweep(netplan.load_case(case_file), {"budget": [18, 30]}, search=0, workers=1)
    assert inherited_by_run(swept.plans) == pytest.approx([18, 18])


def test_a_share_that_is_swept_is_of_the_cases_own_budget():
    values = {"networks.old.budget_share": [0.25, 0.5], "budget": [18, 30]}
    swept = netplan.sweep(grid_case(3, 1, inherited=True), values, search=0, workers=1)
    assert inherited_by_run(swept.plans) == pytest.approx([4.5, 4.5, 9, 9])


def test_a_budget_below_what_is_inherited_is_refused_unless_nothing_is_kept(case_file):
    command = ("sweep", case_file, "--vary", "budget=4,18", "--search", 0, "--workers", 1)
    assert re.search("With investment.budget = 4: .* less than the 9 that the inherited", refusal(*command))
    assert [row["spent"] for row in run_json(*command, "--unconstrained")["runs"]] == pytest.approx([4, 18])


def test_an_overridden_budget_warns_of_the_resizing_and_its_remedy_works(case_file):
    result = run("evaluate", case_file, "--network", "old", "--set", "budget=30", "--out", "out")
    assert re.search('Warning: .* inherited network "old" .* resizes it from 9 to 15', result.stderr)
    assert "resizes it" in Path("out/report.html").read_text(encoding="utf-8").partition("</header>")[0]
    remedy = shlex.split(re.search(r"Give (--set .*) to keep", result.stderr)[1])
    held = run_json("check", case_file, "--set", "budget=30", *remedy)
    assert held["inherited"] == pytest.approx(9)
    assert held["notes"] == []


def test_with_settings_says_so_for_as_long_as_the_network_is_resized():
    case = grid_case(3, 1, inherited=True)
    assert case.notes == ()
    resized = case.with_settings({"budget": 30}).with_settings({"sigma": 6})
    assert "resizes it from 9 to 15" in resized.notes[0]
    assert resized.with_settings({"budget": 18}).notes == ()
    assert case.with_settings({"budget": 30, "networks.old.budget_share": 0.3}).notes == ()
    (note,) = resized.with_settings({"investment.inherited": None}).notes
    assert not note.startswith("Warning")


def test_the_live_maps_budget_leaves_the_inherited_network_alone():
    sandbox = Sandbox(first_situation(grid_case(3, 1, inherited=True)))
    sandbox.set_budget(30)
    sandbox.set_parameter("economy.sigma", 6)
    assert sandbox.now.choices.study.investment_for().budget.inherited == pytest.approx(9)
    assert sandbox.now.choices.left == pytest.approx(21)
