"""What a network's files say of themselves, apart from their columns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Conventions:
    """The units and rules under which a table of links is read. None is for what nothing states."""

    length_unit: str | None = None
    speed_unit: str | None = None
    crs: str | None = None
    hours: float | None = None
    """The length of the period that the trips cover, where capacities are for an hour."""
    first_through_node: int | None = None
    """Routes may not pass the nodes that are numbered below it."""
    scales_capacities: bool = False
    """Whether the links' capacities were multiplied by the period's hours or a load factor."""

    @property
    def in_miles(self) -> bool:
        """Whether speeds that go with this network are likely to be in mph."""
        return self.speed_unit == "mph" if self.speed_unit else self.length_unit in ("mi", "ft")
