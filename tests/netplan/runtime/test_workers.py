import logging
import os
import signal
import time
from operator import add

import psutil
import pytest

from netplan.runtime.errors import InputError
from netplan.runtime.workers import head_start, open_pool


def test_a_cluster_without_workers_is_reported_and_waited_for(caplog):
    from distributed import LocalCluster

    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=0, silence_logs=50, **options) as cluster:
        (logger := logging.getLogger("netplan")).addFilter(start_one := lambda _: cluster.scale(1) or True)
        try:
            with open_pool(1, cluster.scheduler_address) as pool:
                assert pool.map(add, 1, [1, 2]) == [2, 3]
        finally:
            logger.removeFilter(start_one)
    assert caplog.text.count("has no workers") == 1


@pytest.mark.skipif(os.name == "nt", reason="signals cannot be blocked there")
def test_ctrl_c_does_not_kill_a_worker_that_is_still_starting():
    before = set(psutil.Process().children())
    with open_pool(2) as pool:
        answer = pool.submit(pow, 2, 5)
        started = []
        while not started:
            started = [
                child for child in set(psutil.Process().children()) - before if "LokyProcess" in str(child.cmdline())
            ]
        for child in started:
            child.send_signal(signal.SIGINT)
        assert answer.result(120) == 32 and len(started) == 1


def test_a_worker_gets_what_tasks_share_once_and_begins_before_it_is_asked(tmp_path):
    def leave_a_mark(shared, item):
        shared["tasks"].append(item)
        (shared["folder"] / str(item)).touch()
        return os.getpid(), len(shared["tasks"])

    with open_pool(2) as pool:
        for name in ("first", "second"):
            (folder := tmp_path / name).mkdir()
            running, deadline = pool.run(leave_a_mark, {"folder": folder, "tasks": []}, range(3)), time.time() + 120
            while not (folder / "2").exists() and time.time() < deadline:
                time.sleep(0.01)
            workers, counts = zip(*dict(running).values(), strict=True)
            assert os.getpid() not in workers and sorted(counts) == [1, 2, 3]


def test_a_worker_that_dies_is_reported_with_a_remedy():
    def die_unless_in(parent, _):
        time.sleep(0.2) if os.getpid() == parent else os._exit(1)

    with pytest.raises(InputError, match="Use fewer --workers"), open_pool(2) as pool:
        pool.map(die_unless_in, os.getpid(), range(600))


@pytest.mark.parametrize(("wanted", "taken_over"), [(2, True), (1, False)])
def test_workers_that_start_early_are_taken_over_or_stopped(wanted, taken_over, tmp_path):
    with head_start(2, lambda *_: (tmp_path / str(os.getpid())).touch()):
        deadline = time.time() + 120
        while not (marks := list(tmp_path.glob("[0-9]*"))) and time.time() < deadline:
            time.sleep(0.01)
        worker = int(marks[0].name)
        with open_pool(wanted) as pool:
            assert psutil.pid_exists(worker) == taken_over
            assert not taken_over or pool.submit(lambda *_: os.getpid(), 0, 0).result(120) == worker
        assert not psutil.pid_exists(worker)
