import logging
import os
import signal
from operator import add

import psutil
import pytest

from netplan.runtime.workers import open_pool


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
