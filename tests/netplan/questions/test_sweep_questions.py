"""Sweeps of `compare`, `select` and `evaluate`, held against those questions asked one at a time."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.questions.sweep.influence import influence
from tests.support.projects import random_projects
from tests.support.reports import Report, assert_figures_are_in_the_files, shows
from tests.support.samples import grid_case, refusal, run_json

MONEY = {"appraisal": {"income": 60, "discount_rate": 0.05, "years": 20}}


def report_of(result):
    report = Report(result.save("out"))
    assert_figures_are_in_the_files(report)
    return report


def test_path_dependence_and_what_the_central_plan_loses():
    case = grid_case(seed=1, inherited=True)
    result = netplan.sweep(case, {"gamma": [0.3, 1.5], "sigma": [6, 7]}, question="compare", search=0, workers=1)
    central = netplan.compare(case, search=0)
    other = case.with_settings({"gamma": 1.5, "sigma": 6})
    there = netplan.compare(other, search=0)
    row = result.table.loc[3]

    assert result.decision == central.decision
    assert row["path_dependence_pp"] == there.path_dependence_pp
    carried_over = netplan.evaluate(other, central.constrained.quality).decision.gain_pct
    assert row["regret_pp"] == pytest.approx(there.decision.gain_pct - carried_over)
    report = report_of(result)
    assert shows(report.finding.partition("path dependence ranges from")[2], result.table["path_dependence_pp"].min())
    assert "gamma moves it" in report.answers["Which setting matters most?"].partition(", and")[0]
    assert "single start" in report.answers["How sure is each run?"]


@pytest.mark.parametrize("schedule", [None, {2030: 5, 2034: 5}])
def test_how_often_each_project_is_chosen(schedule):
    case = grid_case(
        seed=1, budget=10, settings=MONEY | {"appraisal.income": 600, "appraisal.budget_by_year": schedule}
    )
    projects = random_projects(case, 6, 1, rules=False)
    gammas = [0.1, 0.84, 3]
    result = netplan.sweep(case, {"gamma": gammas}, question="select", projects=projects, workers=1)
    each = [netplan.select(case.with_settings({"gamma": gamma}), projects) for gamma in gammas]

    assert result.table["npv"].tolist() == pytest.approx([found.npv for found in each])
    shares = 100 * sum(found.projects["chosen"].astype(int) for found in each) / 3
    assert result.projects["chosen_pct"].to_dict() == pytest.approx(shares.to_dict())
    assert set(result.projects.index[result.projects["central"]]) == set(each[1].chosen)
    assert result.table.loc[2, ["regret_pp", "regret_npv"]].tolist() == pytest.approx([0, 0], abs=1e-8)
    assert (result.table["regret_npv" if schedule else "regret_pp"] > -1e-8).all()
    assert len(report_of(result).table("The projects").rows) == 6


def test_the_share_of_runs_with_a_loss(case_file):
    Path("plan.csv").write_text("id,quality\n" + "".join(f"{at:02d},4\n" for at in range(1, 10)))
    terms = "appraisal={ income = 60, discount_rate = 0.05, years = 20 }"
    given = [case_file, "--plan", "plan.csv", "--set", terms]
    incomes = (1, 5, 100, 1000)
    vary = f"appraisal.income={','.join(map(str, incomes))}"
    summary = run_json("sweep", *given, "--question", "evaluate", "--vary", vary, "--workers", 1, "--out", "out")
    values = np.array(
        [run_json("evaluate", *given, "--set", f"appraisal.income={income}")["npv"] for income in incomes]
    )

    assert [run["npv"] for run in summary["runs"]] == pytest.approx(values)
    assert summary["loss_pct"] == 100 * (values < 0).mean() == 50
    assert "given/plan.csv" in summary["inputs"]
    report = Report(Path("out"))
    assert "below 0 in 50% of the runs" in report.answers["Could it be a loss?"]
    assert_figures_are_in_the_files(report)
    assert Report(Path("out/central")).summary["decision"] == summary["decision"]


def test_runs_are_not_resumed_after_the_given_plan_has_changed():
    case = grid_case(seed=1)

    def swept(quality):
        pd.DataFrame({"quality": quality}, case.regions.index).to_csv("plan.csv")
        options = {"question": "evaluate", "quality": Path("plan.csv"), "workers": 1, "checkpoints": "kept"}
        return netplan.sweep(case, {"sigma": [5, 7]}, **options)

    assert [swept(quality).resumed for quality in (2, 2, 3)] == [0, 2, 0]


@pytest.mark.parametrize("is_sample", [False, True])
def test_a_swing_is_a_settings_own_effect(is_sample):
    points = pd.DataFrame([(a, b) for a in (0, 1, 2) for b in (10, 30)], columns=["a", "b"], dtype=float)
    if is_sample:
        points = points.drop(index=1)
    table = influence(points, 3 * points["a"] - 0.1 * points["b"], is_sample)
    assert table["swing"].to_dict() == pytest.approx({"a": 6, "b": 2})
    assert table["most_at"].tolist() == [2, 10]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--question", "selct"], 'Did you mean "select"?'),
        (["--question", "compare", "--unconstrained"], '"unconstrained" is for the question optimize'),
        (["--network", "old"], "A network or a plan is for the question evaluate"),
        (["--question", "evaluate"], "Give exactly one of --network"),
    ],
)
def test_an_option_of_another_question_is_refused(case_file, options, expected):
    assert expected in refusal("sweep", case_file, "--vary", "sigma=5,7", *options)
