"""The equilibrium at quality 1, which the released gains are measured against."""

from dataclasses import dataclass

from netplan.case.study import Study
from netplan.network.supply.interface import solved
from spatial.arrays import Floats
from spatial.interface import Equilibrium


class Baseline:
    """A `State` that is kept for a whole run. It lets its matrices go, since on a large case they take gigabytes."""

    def __init__(self, study: Study, router: str = "auto") -> None:
        self._study = study
        self._router = router
        whole = solved(study.economy, self.costs)
        self.equilibrium = _Summary(whole.log_objective, whole.residual, whole.log_real_income, whole.table())

    @property
    def costs(self) -> Floats:
        """The path costs, which are found anew."""
        return self._study.base_costs(self._router)


@dataclass(eq=False)
class _Summary(Equilibrium):
    """What gains and winners need of an equilibrium."""

    log_objective: float
    residual: float
    _log_real_income: float
    _table: dict[str, Floats]

    @property
    def log_real_income(self) -> float:
        return self._log_real_income

    def table(self) -> dict[str, Floats]:
        return self._table

    def gradient(self, two_way: bool = False) -> Floats:
        raise TypeError("The baseline keeps no matrices. For money figures, solve the network at quality 1.")
