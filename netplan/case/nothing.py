"""Doing nothing: the network that a decision is measured against."""

from dataclasses import dataclass
from typing import Any

from netplan.case.study import Study
from spatial.arrays import Floats


@dataclass(frozen=True, eq=False)
class DoingNothing:
    """The inherited network, if the case has one and the decision keeps it. Otherwise quality 1 everywhere."""

    study: Study
    name: str
    quality: Floats
    """(units,), or empty for a case without a network."""
    spent: float = 0.0
    """What it has cost."""
    gain_pct: float = 0.0
    """Its own gain over quality 1."""
    link_cost: Floats | None = None
    """(links,): with any delays, once it has been solved."""
    flow: Floats | None = None
    """(links,): its traffic, once it has been solved. At quality 1 nothing needs that."""
    dropped: tuple[str, ...] = ()
    """The ids of the units in which the decision has less than is inherited."""
    label: str = ""
    """What pages call it, if it is not one of the case's networks."""

    @property
    def title(self) -> str:
        return self.label or self.study.network_title(self.name)

    def shown_pct(self, gain_pct: Any) -> Any:
        """A gain over quality 1, or an array of them, as pages show it against doing nothing."""
        return self.study.wording.shown_pct(self._gain_over(gain_pct))

    def shown_rate(self, gain_pct: float) -> float:
        """The derivative of `shown_pct`."""
        return 100 / (100 + self.gain_pct) * self.study.wording.shown_rate(self._gain_over(gain_pct))

    def _gain_over(self, gain_pct: Any) -> Any:
        return 100 * (gain_pct - self.gain_pct) / (100 + self.gain_pct)
