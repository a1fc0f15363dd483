"""Where transport money does the most good, once people, prices and routes have adjusted.

    case = netplan.load_case("westgermany1974")
    plan = netplan.optimize(case)

The names listed here are the public interface. They are imported on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netplan.version import __version__ as __version__

if TYPE_CHECKING:
    from netplan.analyses.evaluation import Evaluation, evaluate
    from netplan.analyses.planning import Comparison, Plan, compare, optimize
    from netplan.analyses.result import Progress
    from netplan.case.case import Case
    from netplan.case.loading import load_case, make_case
    from netplan.errors import InputError
    from netplan.interrupts import Interrupted
    from netplan.problem import PlanningProblem
    from spatial.interface import ConvergenceError, Economy, Equilibrium

_HOMES = {
    "netplan.analyses.evaluation": ("Evaluation", "evaluate"),
    "netplan.analyses.planning": ("Comparison", "Plan", "compare", "optimize"),
    "netplan.analyses.result": ("Progress",),
    "netplan.case.case": ("Case",),
    "netplan.case.loading": ("load_case", "make_case"),
    "netplan.errors": ("InputError",),
    "netplan.interrupts": ("Interrupted",),
    "netplan.problem": ("PlanningProblem",),
    "spatial.interface": ("ConvergenceError", "Economy", "Equilibrium"),
}
__all__ = [
    "Case",
    "Comparison",
    "ConvergenceError",
    "Economy",
    "Equilibrium",
    "Evaluation",
    "InputError",
    "Interrupted",
    "Plan",
    "PlanningProblem",
    "Progress",
    "compare",
    "evaluate",
    "load_case",
    "make_case",
    "optimize",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'netplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
