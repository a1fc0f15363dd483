"""What a kind of instrument must offer. CONTRIBUTING.md shows how to add one.

An instrument is what the planner can change. It has *units*, such as regions or links, and a decision gives each unit
a *quality*. Quality 1 leaves a unit as it is. The prices and bounds of quality are in `Budget`.
"""

from abc import ABC, abstractmethod

import numpy as np

from netplan.network.supply.interface import LinkGradient, Links
from spatial.arrays import Bools, Floats, Ints


class Instrument(ABC):
    """Turns the quality of the units into the state of the links, and a gradient by link back into one by unit."""

    ends: Ints
    """(2, links): the unit that improves each half of a link, or the number of units where none does."""
    absent: Floats
    """(units,): 1 for a candidate, which at quality 1 does not exist, and otherwise 0."""

    @abstractmethod
    def links(self, quality: Floats) -> Links:
        """The state of the links at `quality` (units,)."""

    @abstractmethod
    def pull_back(self, quality: Floats, by_link: LinkGradient) -> Floats:
        """The chain rule through `links`: the derivative with respect to each unit's quality."""

    def cost_factor(self, quality: float) -> float | None:
        """For reports: the factor by which a quality multiplies a link's cost, if it does."""
        return None

    def capacity_factor(self, quality: float) -> float | None:
        """For reports: the factor by which a quality multiplies a link's capacity, if it does."""
        return None

    def halves(self, by_unit: Floats, elsewhere: float) -> Floats:
        """(2, links): the value of the unit at each end of a link, or `elsewhere` if there is none."""
        return np.append(by_unit, elsewhere)[self.ends]

    def spread(self, by_unit: Floats, elsewhere: float) -> Floats:
        """(links,): the mean of `halves`."""
        return self.halves(by_unit, elsewhere).mean(0)

    def gather(self, by_link: Floats) -> Floats:
        """(units,): the sum over each unit's half links of half of `by_link`."""
        return np.bincount(self.ends.ravel(), np.tile(by_link / 2, 2), len(self.absent) + 1)[:-1].astype(float)

    def links_touching(self, units: Ints) -> Bools:
        """(links,): whether any of `units` improves a part of the link."""
        return np.isin(self.ends[0], units) | np.isin(self.ends[1], units)

    def links_within(self, units: Ints) -> Bools:
        """(links,): whether `units` improve the whole of the link."""
        return np.isin(self.ends[0], units) & np.isin(self.ends[1], units)

    def units_of(self, links: Ints) -> Ints:
        """The units that improve any of `links`, in order."""
        units = np.unique(self.ends[:, links])
        return units[units < len(self.absent)]
