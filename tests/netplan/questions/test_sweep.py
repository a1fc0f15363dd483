import os
from pathlib import Path

import pandas as pd
import pytest

import netplan
from netplan.questions.sweep import sweeping
from tests.support.samples import edit, grid_case, run, run_json

GRID = {"budget": [10, 14, 18], "economy.sigma": [5, 7]}


def test_each_run_is_the_plan_of_its_settings():
    result = netplan.sweep(grid_case(seed=1), GRID, search=1, workers=1)
    assert result.table[["investment.budget", "economy.sigma"]].to_numpy().tolist() == [
        [b, s] for b in GRID["budget"] for s in (5, 7)
    ]
    plan = netplan.optimize(grid_case(seed=1, budget=14, settings={"economy.sigma": 5}), search=1)
    assert result.table.at[3, "welfare_gain_pct"] == plan.welfare_gain_pct
    assert result.plans.query("run == 3")["quality"].tolist() == plan.quality.tolist()
    assert result.robust["robust_quality"].equals(result.plans.groupby("id")["quality"].min().rename("robust_quality"))


def test_a_sample_covers_each_range_evenly_and_can_drop_one_run_in_ten():
    result = netplan.sweep(grid_case(seed=1), {"gamma": (0.5, 1.5), "budget": (10, 20)}, sample=10, search=0, workers=1)
    assert sorted(result.table["investment.budget"].astype(int)) == list(range(10, 20))
    assert result.robust.at["05", "robust_quality"] == sorted(result.plans.query("id == '05'")["quality"])[1]


def test_the_command_resumes_unless_an_input_has_changed(case_file, monkeypatch):
    command = [
        "sweep",
        case_file,
        "--vary",
        "budget=10:18:3",
        "--vary",
        "sigma=5,7",
        "--search",
        0,
        "--workers",
        1,
        "--out",
        "out",
    ]
    expected, calls, real = run_json(*command)["runs"], [], sweeping.run_at

    def count(shared, point):
        calls.append(point)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return real(shared, point)

    monkeypatch.setattr(sweeping, "run_at", count)
    assert run(*command).exit_code == 130
    assert run_json(*command)["runs"] == expected and len(calls) == 5 + 2
    assert {"sweep.csv", "curve.png", "map.png", "robust.csv"} <= set(os.listdir("out"))  # noqa: PTH208
    assert not list(Path().glob(".out-*"))

    calls.clear()
    assert run(*command).exit_code == 130
    edit(case_file.with_name("links.csv"), "n01,n02,0.", "n01,n02,0.0")
    assert run_json(*command)["runs"] != expected and len(calls) == 5 + 6


@pytest.mark.parametrize(
    ("vary", "expected"),
    [
        ("economy.sigmma=5,7", 'Did you mean "sigma"?'),
        ("sigma=7,1.5", "With economy.sigma = 1.5: "),
        ("sigma=5:9", "LOW:HIGH:COUNT"),
    ],
)
def test_bad_values_are_named(case_file, vary, expected):
    result = run("sweep", case_file, "--vary", vary, "--search", 0, "--workers", 1)
    assert result.exit_code == 2 and expected in result.stderr


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_result():
    import dask
    import psutil
    from distributed import Client, LocalCluster

    case, killed = grid_case(4, seed=1), []
    values = {"budget": [10, 14, 18, 22], "sigma": [5, 7]}
    # Where it can, a worker starts from a process that has Dask imported already.
    start = "forkserver" if os.name == "posix" else "spawn"
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": start}),
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
        ) as cluster,
        Client(cluster) as client,
    ):
        processes = client.run(os.getpid)

        def kill_a_busy_worker(progress):
            busy = [worker for worker, tasks in client.processing().items() if tasks]
            if progress.done and busy and not killed:
                killed.append(psutil.Process(processes[busy[0]]))
                killed[0].kill()

        remote = netplan.sweep(case, values, search=1, scheduler=cluster.scheduler_address, progress=kill_a_busy_worker)
        plan = netplan.optimize(case, search=2, scheduler=cluster.scheduler_address)
        gamma = netplan.estimate.gamma(regions=9, draws=3, target=0.5, scheduler=cluster.scheduler_address)
    assert len(set(processes.values())) == 2 and len(killed) == 1
    local = netplan.sweep(case, values, search=1, workers=1)
    pd.testing.assert_frame_equal(remote.table, local.table, check_exact=True)
    pd.testing.assert_frame_equal(remote.plans, local.plans, check_exact=True)
    assert plan.quality.equals(netplan.optimize(case, search=2, workers=1).quality)
    assert gamma.value == netplan.estimate.gamma(regions=9, draws=3, target=0.5, workers=1).value
