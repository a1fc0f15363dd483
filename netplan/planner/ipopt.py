"""IPOPT, for a smooth objective under linear limits."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spatial.arrays import Floats

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
    "hessian_approximation": "limited-memory",
    "limited_memory_max_history": 12,
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
    "nlp_scaling_method": "none",
    # Link costs are undefined below the bounds.
    "bound_relax_factor": 0.0,
    "tol": 1e-8,
    "acceptable_tol": 1e-6,
    "acceptable_iter": 5,
}
_FROM_NEARBY = {
    "bound_push": 1e-6,
    "bound_frac": 1e-6,
    "slack_bound_push": 1e-6,
    "slack_bound_frac": 1e-6,
    "bound_mult_init_method": "mu-based",
    "mu_init": 1e-6,
    "mu_strategy": "monotone",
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
    import cyipopt

    callbacks = _Callbacks(objective, rows)
    problem = cyipopt.Problem(len(start), rows.shape[0], callbacks, np.zeros(len(start)), upper, *row_bounds)
    for name, value in (_OPTIONS | (_FROM_NEARBY if nearby else {}) | {"max_iter": max_iterations}).items():
        problem.add_option(name, value)
    solution, _ = problem.solve(start)
    if callbacks.failure is not None:
        raise callbacks.failure
    return solution


class _Callbacks:
    """An exception must not cross IPOPT's C++, so it is kept, and raised again once IPOPT has stopped."""

    def __init__(self, objective: Callable[[Floats], tuple[float, Floats]], rows: Any) -> None:
        self.function, self.rows = objective, rows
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
        return self.failure is None
