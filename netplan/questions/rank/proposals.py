"""What each project would build and cost, if it were added to a given network with all that it requires."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netplan.case.study import Study
from netplan.inputs.log import Log
from netplan.questions.rounding import rounding_error
from netplan.runtime.errors import listed
from spatial.arrays import Floats


class Proposal(NamedTuple):
    """One project as an addition to a given network."""

    quality: Floats
    """(units,): the network with the project and its prerequisites."""
    cost: float
    """The cost of the project and its prerequisites."""
    own_cost: float
    """The cost of the project alone."""
    includes: list[str]
    """The prerequisites that are not built yet."""


def proposals_of(study: Study, start: Floats, label: str, log: Log) -> dict[str, Proposal]:
    """Each of the study's projects, as an addition to the network `start`, which notes call `label`.

    A project that is built already costs nothing. Otherwise a stated price stands, and a project without one costs
    what it adds to `start`, by `unit_cost`.
    """
    if study.projects is None:
        return {}
    listing, names = study.projects, study.projects.names
    projects = replace(listing.projects, start=start)
    unit_cost = study.investment_for().budget.unit_cost

    def by_project(by_entry: Floats) -> Floats:
        return np.bincount(projects.owner, by_entry, len(names)).astype(float)

    error = rounding_error(start)[projects.unit]
    rise = projects.target - start[projects.unit]
    rise[rise <= error] = 0.0
    built = by_project(rise) == 0
    own_cost = np.where(listing.priced, projects.cost, by_project(unit_cost[projects.unit] * rise))
    own_cost[built] = 0.0

    # The table's prices are for the network that it was read against.
    head_start = np.minimum(start[projects.unit], projects.target) - listing.projects.start[projects.unit]
    begun = ~built & (by_project((head_start > error).astype(float)) > 0)
    if built.any():
        log.note(f"These projects add nothing to {label}, so they cost and gain nothing: {listed(names[built])}.")
    if (begun & listing.priced).any():
        log.note(
            f"These projects are partly built in {label}, and still cost their whole stated price: "
            f"{listed(names[begun & listing.priced])}. Give the price of what remains, or a blank to go by unit_cost."
        )
    if (projects.committed & ~built).any():
        log.note(
            f"These projects are committed but not in {label}, so they are ranked like any other: "
            f"{listed(names[projects.committed & ~built])}."
        )

    proposals = {}
    for at, name in enumerate(names):
        package = projects.needs[at] & ~built
        if built[at]:
            package[:] = False
        includes = [other for other in names[package] if other != name]
        cost = float(own_cost @ package)
        proposals[name] = Proposal(projects.quality(package), cost, float(own_cost[at]), includes)
    return proposals
