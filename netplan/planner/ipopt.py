"""IPOPT, for a smooth objective under linear limits.

It is reached through a *binding*, cyipopt or casadi, whichever is installed. Both get the same options.
"""

import logging
import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from netplan.runtime.errors import InputError
from spatial.arrays import Floats

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
    "hessian_approximation": "limited-memory",
    "limited_memory_max_history": 12,
    "limited_memory_aug_solver": "extended",
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
    "nlp_scaling_method": "none",
    # Link costs are undefined below the bounds.
    "bound_relax_factor": 0.0,
    "tol": 1e-8,
    "acceptable_tol": 1e-6,
    "acceptable_iter": 5,
}
# A small barrier, and a start that is hardly pushed off its bounds, keep IPOPT by the optimum that it is close to.
_FROM_NEARBY = {
    "bound_push": 1e-7,
    "bound_frac": 1e-7,
    "slack_bound_push": 1e-7,
    "slack_bound_frac": 1e-7,
    "bound_mult_init_method": "mu-based",
    "mu_init": 1e-7,
    "mu_strategy": "monotone",
    # The cheap step follows, and takes the last digits far sooner.
    "tol": 1e-5,
}


def maximise(
    objective: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    upper: Floats,
    rows: Any,
    row_bounds: tuple[Floats, Floats],
    nearby: bool,
    max_iterations: int = 300,
) -> Floats:
    """Maximise over 0 ≤ x ≤ `upper` with `rows` @ x within `row_bounds`. `rows` is a scipy COO array.

    The caller scales the problem so that x and the gradient are near 1, and judges the result itself. With
    `nearby`, the barrier starts small, so that IPOPT stays by the optimum that `start` is close to.
    """
    callbacks = _Callbacks(objective, rows)
    options = _OPTIONS | (_FROM_NEARBY if nearby else {}) | {"max_iter": max_iterations}
    solution = _BINDINGS[binding()](callbacks, start, upper, row_bounds, options)
    if callbacks.failure is not None:
        raise callbacks.failure
    return solution


def binding() -> str:
    """The package through which IPOPT is reached: NETPLAN_IPOPT, or else the first that is installed."""
    asked = os.environ.get("NETPLAN_IPOPT")
    if asked and asked not in _BINDINGS:
        raise InputError(f'NETPLAN_IPOPT is "{asked}". Set it to cyipopt or casadi, or unset it.')
    for name in [asked] if asked else _BINDINGS:
        if find_spec(name):
            return name
    raise InputError(f"IPOPT is missing. Run: pip install {asked or 'casadi'}")


class _Callbacks:
    """The problem as IPOPT asks for it: a minimisation, with the method names that cyipopt expects.

    An exception must not cross IPOPT's C++, so it is kept, and raised again once IPOPT has stopped.
    """

    def __init__(self, objective: Callable[[Floats], tuple[float, Floats]], rows: Any) -> None:
        self.function = objective
        self.rows = rows
        self.failure: BaseException | None = None

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        if self.failure is None:
            try:
                return self.function(x)
            except BaseException as failure:
                self.failure = failure
        return 0.0, np.zeros(len(x))

    def objective(self, x: Floats) -> float:
        return -self._evaluate(x)[0]

    def gradient(self, x: Floats) -> Floats:
        return -self._evaluate(x)[1]

    def constraints(self, x: Floats) -> Floats:
        return np.atleast_1d(self.rows @ x)

    def jacobianstructure(self) -> Any:
        return self.rows.row, self.rows.col

    def jacobian(self, _: Floats) -> Floats:
        return self.rows.data

    def intermediate(self, *_: Any) -> bool:
        """Whether IPOPT should go on. It asks after each iteration."""
        return self.failure is None


def _by_cyipopt(
    callbacks: _Callbacks, start: Floats, upper: Floats, row_bounds: tuple[Floats, Floats], options: dict[str, Any]
) -> Floats:
    import cyipopt

    def quiet(record: logging.LogRecord) -> bool:
        """cyipopt logs every callback at INFO."""
        return record.levelno > logging.INFO

    logger = logging.getLogger("cyipopt")
    logger.addFilter(quiet)
    try:
        problem = cyipopt.Problem(len(start), len(row_bounds[0]), callbacks, np.zeros(len(start)), upper, *row_bounds)
        for name, value in options.items():
            problem.add_option(name, value)
        return problem.solve(start)[0]
    finally:
        logger.removeFilter(quiet)


def _by_casadi(
    callbacks: _Callbacks, start: Floats, upper: Floats, row_bounds: tuple[Floats, Floats], options: dict[str, Any]
) -> Floats:
    import casadi

    class Wrapped(casadi.Callback):
        """A Python function of x with `size` outputs, in a form that casadi can call."""

        def __init__(self, function: Callable[[Floats], Any], size: int) -> None:
            super().__init__()
            self.function = function
            self.size = size
            self.construct(function.__name__)

        def get_sparsity_in(self, _: int) -> Any:
            return casadi.Sparsity.dense(len(start))

        def get_sparsity_out(self, _: int) -> Any:
            return casadi.Sparsity.dense(self.size)

        def eval(self, arguments: Any) -> list[Any]:
            return [self.function(arguments[0].full().ravel())]

    x = casadi.MX.sym("x", len(start))
    no_parameters = casadi.MX.sym("p", 0)
    value = Wrapped(callbacks.objective, 1)
    gradient = Wrapped(callbacks.gradient, len(start))
    rows = callbacks.rows
    matrix = casadi.DM.triplet(rows.row.tolist(), rows.col.tolist(), casadi.DM(rows.data), *rows.shape)
    settings: Any = {
        "grad_f": casadi.Function("nlp_grad_f", [x, no_parameters], [value(x), gradient(x)]),
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
        "ipopt": options,
    }
    problem: Any = {"x": x, "f": value(x), "g": matrix @ x}
    solver = casadi.nlpsol("planner", "ipopt", problem, settings)
    found = solver(x0=start, lbx=0, ubx=upper, lbg=row_bounds[0], ubg=row_bounds[1])
    # casadi catches a Ctrl-C that arrives between two callbacks, and reports it so.
    if solver.stats()["return_status"] == "NonIpopt_Exception_Thrown":
        raise KeyboardInterrupt
    return found["x"].full().ravel()


_BINDINGS = {"cyipopt": _by_cyipopt, "casadi": _by_casadi}
