import logging

import numpy as np
import pytest
from scipy.sparse import coo_array

from netplan import InputError
from netplan.planner.ipopt import binding, maximise

WEIGHTS = np.array([1.0, 2.0, 9.0, 0.1])


def solve(objective):
    row, bounds = coo_array(np.ones((1, 4))), (np.array([-np.inf]), np.array([7.0]))
    return maximise(objective, np.ones(4), np.array([9, 9, 3, 9.0]), row, bounds, nearby=False)


def test_it_finds_the_optimum_in_silence(each_ipopt, caplog, capfd):
    caplog.set_level(logging.INFO)
    assert binding() == each_ipopt
    assert solve(lambda x: (WEIGHTS @ np.log1p(x), WEIGHTS / (1 + x))) == pytest.approx([1, 3, 3, 0], abs=1e-6)
    assert not caplog.records
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("failure", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_in_the_objective_reaches_the_caller(each_ipopt, failure):
    def objective(x):
        if x[2] > 2:
            raise failure
        return WEIGHTS @ x, WEIGHTS

    with pytest.raises(failure):
        solve(objective)


def test_an_unknown_binding_is_refused(monkeypatch):
    monkeypatch.setenv("NETPLAN_IPOPT", "ipyopt")
    with pytest.raises(InputError, match="cyipopt or casadi"):
        binding()
