"""A worker that is killed costs time, and not the result."""

import os
import time

import psutil
import pytest

import netplan
from netplan.planner.projects import solved_sets
from netplan.runtime import workers
from tests.support.projects import random_projects
from tests.support.samples import grid_case

CASE_OPTIONS = {"side": 3, "seed": 1, "inherited": True}
QUESTIONS = {
    "select": lambda case, **options: netplan.select(case, random_projects(case, 12, 1, rules=False), **options),
    "optimize": lambda case, **options: netplan.optimize(case, search=2, **options),
    "compare": lambda case, **options: netplan.compare(case, search=2, **options),
    "sweep": lambda case, **options: netplan.sweep(case, {"sigma": [5, 6, 7]}, search=0, **options),
}


@pytest.fixture
def worker_is_killed(monkeypatch):
    """The worker is killed as soon as it has been given its first tasks."""
    others, run = set(psutil.Process().children()), workers.Pool.run

    def run_and_kill(pool, task, shared, items):
        results, deadline = run(pool, task, shared, items), time.time() + 120
        while pool.helpers and len(items) > 1 and not pool.notes and time.time() < deadline:
            for child in set(psutil.Process().children()) - others:
                if "LokyProcess" in str(child.as_dict(["cmdline"])):
                    child.kill()
                    others.add(child)
            time.sleep(0.01)
        return results

    monkeypatch.setattr(workers.Pool, "run", run_and_kill)


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_result_is_the_same_and_says_that_a_worker_died(question, worker_is_killed):
    case = grid_case(**CASE_OPTIONS)
    whole, troubled = (QUESTIONS[question](case, workers=count).summary() for count in (1, 2))
    assert troubled["notes"].pop().startswith("A worker process failed")
    assert troubled == whole


def test_select_returns_its_best_so_far_when_a_cluster_gives_up(monkeypatch):
    from distributed import KilledWorker, LocalCluster

    case, solve = grid_case(**CASE_OPTIONS), solved_sets.SolvedSets.shared_out

    def give_up_later(self, *arguments):
        if self.known:
            raise KilledWorker("a task", os.getpid(), 3)
        return solve(self, *arguments)

    monkeypatch.setattr(solved_sets.SolvedSets, "shared_out", give_up_later)
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, silence_logs=50, **options) as cluster:
        found = QUESTIONS["select"](case, scheduler=cluster.scheduler_address)
    assert found.chosen
    assert not found.proven
    assert found.search.stopped == "lost workers"
    assert "this is the best choice so far" in (found.save("out") / "report.html").read_text(encoding="utf-8")
