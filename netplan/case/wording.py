"""The words in which results speak of an economy: its objective, its places and its gains."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from netplan.inputs.values.units import PER_HOUR
from netplan.inputs.vocabulary.pairs import COSTS, MINUTES, Quantity


@dataclass(frozen=True)
class Wording:
    """For an economy whose objective should rise, such as welfare."""

    model: str
    objective: str = "welfare"
    place: str = "region"
    people: str = "population"
    """The column that counts who lives in a place."""
    winners: str = "real_income"
    """The column whose change says which places gain."""
    columns: tuple[str, ...] = ("population", "real_income")
    """The outcomes that a report lists by place."""
    traffic: str = "traffic"
    cost: str = "cost"
    cost_unit: str = ""
    """What follows the number of a path's cost."""
    dearest: float = math.inf
    """More than a typical path can plausibly cost."""
    roads: str = "links"
    method: str = "The economy was supplied by the user."

    verb: ClassVar[str] = "gain"
    """What a plan does, as in "the plan gains 2%"."""
    gain_key: ClassVar[str] = "welfare_gain_pct"
    """The name in the files of a gain over quality 1, as pages show it."""
    signed: ClassVar[bool] = True
    """Whether the headline figure is shown with a plus sign."""
    higher_is_better: ClassVar[bool] = True
    """Whether a place gains when its `winners` column rises."""
    has_households: ClassVar[bool] = True
    """Whether there are people who move and have a real income."""

    @property
    def quantity(self) -> Quantity:
        """What a matrix of path costs holds."""
        return MINUTES if self.cost == "minutes" else COSTS

    @property
    def time_unit(self) -> str | None:
        """The unit of the path costs, if they are times."""
        return self.cost if self.cost in PER_HOUR else None

    @property
    def gain(self) -> str:
        """The name of the headline figure."""
        return f"{self.objective} gain"

    @property
    def whole(self) -> str:
        """What the headline figure is a percentage of."""
        return self.objective

    @property
    def ratio(self) -> str:
        """The name of the ratio between two plans' objectives."""
        return f"Ratio of {self.objective} levels"

    def improves_by(self, amount: str) -> str:
        """The predicate of a sentence whose subject is a plan."""
        return f"raises {self.objective} by {amount}"

    def worsens_by(self, amount: str) -> str:
        """The same for a plan that does harm."""
        return f"lowers {self.objective} by {amount}"

    def shown_pct(self, gain_pct: Any) -> Any:
        """A gain in the objective, or an array of them, as pages show it."""
        return gain_pct

    def shown_rate(self, gain_pct: float) -> float:
        """The derivative of `shown_pct`."""
        return 1.0


@dataclass(frozen=True)
class SavingWording(Wording):
    """For fixed trips. The objective is one over their total cost, and pages show the share of that cost saved."""

    verb: ClassVar[str] = "save"
    gain_key: ClassVar[str] = "cost_saved_pct"
    signed: ClassVar[bool] = False
    higher_is_better: ClassVar[bool] = False
    has_households: ClassVar[bool] = False

    @property
    def gain(self) -> str:
        return self.objective

    @property
    def whole(self) -> str:
        return "the trips' cost"

    @property
    def ratio(self) -> str:
        return "Ratio of total costs"

    def improves_by(self, amount: str) -> str:
        return f"cuts the cost of all trips by {amount}"

    def worsens_by(self, amount: str) -> str:
        return f"raises the cost of all trips by {amount}"

    def shown_pct(self, gain_pct: Any) -> Any:
        return 100 * gain_pct / (100 + gain_pct)

    def shown_rate(self, gain_pct: float) -> float:
        return (100 / (100 + gain_pct)) ** 2


CUSTOM = Wording("custom")
TRADE = Wording("", traffic="trade", roads="roads")
COMMUTING = Wording(
    "",
    place="zone",
    people="residents",
    winners="floor_price",
    columns=("residents", "jobs", "floor_price", "real_income", "commute_minutes"),
    traffic="commuters",
    cost="minutes",
    cost_unit=" minutes",
    dearest=900.0,
)
FIXED_TRIPS = SavingWording(
    "fixed-trips",
    objective="cost saved",
    place="zone",
    people="trips",
    winners="trip_cost",
    columns=("trip_cost",),
    traffic="trips",
    roads="roads",
    method="A fixed table of trips takes the cheapest routes. Nobody travels more, less or elsewhere when costs "
    "change, and a plan is judged by the total cost of all trips.",
)
