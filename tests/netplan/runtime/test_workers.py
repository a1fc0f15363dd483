import logging
import os
import signal
import time
from operator import add

import psutil
import pytest

from netplan.runtime.workers import head_start, open_pool


def test_a_cluster_without_workers_is_reported_and_waited_for(caplog):
    from distributed import LocalCluster

    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=0, silence_logs=50, **options) as cluster:

        def start_one(_record):
            cluster.scale(1)
            return True

        logger = logging.getLogger("netplan")
        logger.addFilter(start_one)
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
        assert answer.result(120) == 32
        assert len(started) == 1


def test_a_worker_gets_what_tasks_share_once_and_begins_before_it_is_asked(tmp_path):
    def leave_a_mark(shared, item):
        shared["tasks"].append(item)
        (shared["folder"] / str(item)).touch()
        return os.getpid(), len(shared["tasks"])

    with open_pool(2) as pool:
        for name in ("first", "second"):
            folder = tmp_path / name
            folder.mkdir()
            running = pool.run(leave_a_mark, {"folder": folder, "tasks": []}, range(3))
            deadline = time.time() + 120
            while not (folder / "2").exists() and time.time() < deadline:
                time.sleep(0.01)
            workers, counts = zip(*dict(running).values(), strict=True)
            assert os.getpid() not in workers
            assert sorted(counts) == [1, 2, 3]


def test_the_tasks_of_workers_that_always_die_are_done_here(caplog):
    def die_unless_in(parent, item):
        if os.getpid() != parent:
            os._exit(1)
        return item

    with open_pool(3) as pool:
        running = pool.run(die_unless_in, os.getpid(), range(9))
        deadline = time.time() + 120
        while len(pool.notes) < 2 and time.time() < deadline:
            time.sleep(0.01)
        assert dict(running) == {item: item for item in range(9)}
        assert pool.map(die_unless_in, os.getpid(), range(9)) == list(range(9))
    assert "went on with 2 processes" in pool.notes[0]
    assert "went on with one process" in pool.notes[1]
    assert caplog.text.count("A worker process failed") == 2


def test_fewer_workers_take_over_from_one_that_dies(tmp_path):
    def die_once(mark, _):
        if not mark.exists():
            mark.touch()
            os._exit(1)
        return os.getpid()

    with open_pool(3) as pool:
        worker = pool.submit(die_once, tmp_path / "died", None).result(120)
        assert worker != os.getpid()
    assert len(pool.notes) == 1
    assert not psutil.pid_exists(worker)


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
