"""The record of a search among projects."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SelectionRecord:
    """What the search for a `Selection` did."""

    proof: str | None
    """How the choice was proven, if it was: "enumeration" or "bound"."""
    stopped: str | None
    """Why the search ended early, if it did: "time limit", "interrupt" or "lost workers"."""
    allowed_sets: int | None
    """How many sets fit the budget and the rules, or None if there are too many to list."""
    solved_sets: int
    """For how many sets the economy was solved."""
    failed_sets: int
    """For how many of those no equilibrium was found."""
    bounds: int
    """How many lower bounds on the total cost were computed, to rule sets out."""
    runs: tuple[float, ...]
    """What each start of the search reached: its `welfare_gain_pct`, or for a schedule its NPV."""
