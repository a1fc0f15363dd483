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
    from netplan import estimate
    from netplan.analyses.calibrating import Calibration, calibrate
    from netplan.analyses.evaluation import Evaluation, evaluate
    from netplan.analyses.hedging import HedgedPlan
    from netplan.analyses.planning import Comparison, Plan, compare, optimize
    from netplan.analyses.ranking import Ranking, rank
    from netplan.analyses.result import Progress
    from netplan.analyses.sweeping import Sweep, sweep
    from netplan.case.case import Case
    from netplan.case.loading import load_case, make_case
    from netplan.errors import InputError
    from netplan.interrupts import Interrupted
    from netplan.problem import PlanningProblem
    from spatial.interface import ConvergenceError, Economy, Equilibrium

_HOMES = {
    "netplan.analyses.calibrating": ("Calibration", "calibrate"),
    "netplan.analyses.evaluation": ("Evaluation", "evaluate"),
    "netplan.analyses.hedging": ("HedgedPlan",),
    "netplan.analyses.planning": ("Comparison", "Plan", "compare", "optimize"),
    "netplan.analyses.ranking": ("Ranking", "rank"),
    "netplan.analyses.result": ("Progress",),
    "netplan.analyses.sweeping": ("Sweep", "sweep"),
    "netplan.case.case": ("Case",),
    "netplan.case.loading": ("load_case", "make_case"),
    "netplan.errors": ("InputError",),
    "netplan.interrupts": ("Interrupted",),
    "netplan.problem": ("PlanningProblem",),
    "spatial.interface": ("ConvergenceError", "Economy", "Equilibrium"),
}
__all__ = [
    "Calibration",
    "Case",
    "Comparison",
    "ConvergenceError",
    "Economy",
    "Equilibrium",
    "Evaluation",
    "HedgedPlan",
    "InputError",
    "Interrupted",
    "Plan",
    "PlanningProblem",
    "Progress",
    "Ranking",
    "Sweep",
    "calibrate",
    "compare",
    "estimate",
    "evaluate",
    "load_case",
    "make_case",
    "optimize",
    "rank",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "estimate":
        return import_module("netplan.estimate")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'netplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
