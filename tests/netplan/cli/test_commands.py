"""The commands as users run them: their files, their output and their exit codes."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from spatial import fixed_point
from tests.support.samples import run, run_json

RESULTS = {
    "projects.csv",
    "corridors.csv",
    "search.csv",
    "summary.json",
    "plan.csv",
    "regions.csv",
    "links.csv",
    "map.png",
    "report.html",
    "results.gpkg",
    ".netplan",
}


def test_optimize_writes_the_contract_and_evaluate_reads_it_back(case_file):
    summary, out = run_json("optimize", case_file, "--search", 1, "--seed", 3), Path("results/small/optimize")
    assert {path.name for path in out.iterdir()} == RESULTS
    assert summary == json.loads((out / "summary.json").read_text())
    assert (summary["format"], summary["seed"], summary["budget"], summary["converged"]) == (1, 3, 18, True)
    assert summary["kkt_residual"] < 1e-5
    assert summary["spent"] == pytest.approx(18)
    assert set(summary["inputs"]) == {"case.toml", "regions.csv", "nodes.csv", "links.csv"}
    plan = pd.read_csv(out / "plan.csv", dtype={"id": str})
    assert list(plan.columns[:4]) == ["id", "quality", "lower_bound", "marginal_value"]
    assert plan["id"][0] == "01"
    assert {"id", "population", "wage"} <= set(pd.read_csv(out / "regions.csv"))
    assert {"from", "to", "cost", "flow"} <= set(pd.read_csv(out / "links.csv"))

    plan[::-1].to_csv("reversed.csv", index=False)
    again = run_json("evaluate", case_file, "--plan", "reversed.csv")
    for key in ("welfare_gain_pct", "real_income_gain_pct"):
        assert again[key] == pytest.approx(summary[key], abs=1e-10)


def test_compare_writes_both_plans(case_file):
    summary = run_json("compare", case_file, "--search", 1, "--out", "here")
    gap = summary["unconstrained"]["welfare_gain_pct"] - summary["constrained"]["welfare_gain_pct"]
    assert summary["path_dependence_pp"] == pytest.approx(gap)
    assert summary["networks"]["old"]["welfare_gain_pct"] < summary["constrained"]["welfare_gain_pct"]
    for name in ("constrained", "unconstrained"):
        assert {path.name for path in Path("here", name).iterdir()} == RESULTS - {".netplan"}


def test_check_describes_the_case_and_writes_nothing(case_file):
    summary = run_json("check", case_file)
    assert (summary["regions"], summary["links"], summary["inherited"]) == (9, 12, pytest.approx(9))
    assert "The case is valid" in run("check", case_file.parent).stdout
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([], "exactly one"),
        (["--network", "old", "--plan", "x.csv"], "exactly one"),
        (["--network", "odl"], 'no network "odl"'),
    ],
)
def test_evaluate_needs_one_thing_to_evaluate(case_file, arguments, expected):
    result = run("evaluate", case_file, *arguments)
    assert result.exit_code == 2
    assert expected in result.stderr


def test_a_misspelt_bundled_case_gets_a_suggestion():
    assert 'Did you mean "westgermany1974"?' in run("check", "westgermany1947").stderr


def test_a_solver_that_fails_exits_3_and_leaves_the_earlier_results(case_file, monkeypatch):
    run_json("optimize", case_file, "--search", 0, "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    monkeypatch.setattr("spatial.symmetric.part_count", lambda _: 2)
    monkeypatch.setattr(fixed_point, "extrapolate", lambda x, *_: (0.5, x))
    result = run("optimize", case_file, "--search", 0, "--out", "out", "--json")
    assert (result.exit_code, result.stdout) == (3, "")
    assert "did not converge" in result.stderr
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_saves_the_best_plan_so_far_beside_the_earlier_results(case_file):
    finished = run_json("optimize", case_file, "--search", 0, "--out", "out")
    command = [
        sys.executable,
        "-m",
        "netplan",
        "optimize",
        case_file,
        "--search",
        "3000",
        "--workers",
        "2",
        "--out",
        "out",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "Independent runs" in line)
        os.killpg(process.pid, signal.SIGINT)
        errors = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in errors
    summary = json.loads(Path("out-unfinished/summary.json").read_text())
    assert not summary["finished"]
    assert not summary["converged"]
    assert summary["welfare_gain_pct"] >= finished["welfare_gain_pct"] - 1e-9
    assert "Unfinished" in Path("out-unfinished/report.html").read_text()
    assert json.loads(Path("out/summary.json").read_text()) == finished


def test_help_imports_nothing_heavy():
    code = "import sys, netplan.cli; print(*{'numpy', 'pandas', 'numba', 'pydantic', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""


@pytest.mark.parametrize("command", [[], ["optimize"], ["build"], ["estimate", "gamma"]])
def test_help_is_shown(command):
    result = run(*command, "--help")
    assert result.exit_code == 0
    assert "Usage: netplan" in result.stdout
