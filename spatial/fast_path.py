"""The planner's short cut between a router and an economy. It is internal.

Every economy takes and returns plain matrices. The bundled trade economies can also work on the `Strips` that the
fast router produces, which saves converting the costs on the way in and the gradient on the way out. These two
functions take the short cut where it exists, so that their caller need not know which economy it has.
"""

from typing import Any

from spatial.interface import Economy, Equilibrium
from spatial.pairs import PairMatrix, dense
from spatial.strips import Strips
from spatial.trade import Helpman, KrugmanRedding, TradeEquilibrium

# Subclasses do not count, since someone's own methods may expect a plain matrix.
_TAKE_STRIPS = (KrugmanRedding, Helpman)


def costs_for(economy: Economy, found: PairMatrix) -> Any:
    """The path costs that a router has `found`, in the quickest form that `economy.solve` accepts."""
    return found if type(economy) in _TAKE_STRIPS else dense(found)


def gradient_to_load(equilibrium: Equilibrium, two_way: bool) -> PairMatrix:
    """`equilibrium.gradient(two_way)`, in the quickest form that a router can load onto its links."""
    if two_way and isinstance(equilibrium, TradeEquilibrium) and isinstance(equilibrium.costs, Strips):
        economy = equilibrium.economy
        multipliers = equilibrium.welfare_multipliers(two_way)
        return equilibrium.gravity.cost_gradient_in_strips(
            multipliers, equilibrium.costs, economy.log_iceberg_slope, 1 - economy.sigma
        )
    return equilibrium.gradient(two_way)
