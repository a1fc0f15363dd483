"""The plans that can be afforded, and the test of whether one of them is a local optimum."""

from dataclasses import dataclass, replace

import numpy as np

from spatial.arrays import Floats
from spatial.compiled import compiled


@dataclass(frozen=True, eq=False)
class Budget:
    """Σ unit_cost · (quality - 1) ≤ total, and lower ≤ quality ≤ upper."""

    total: float
    unit_cost: Floats
    lower: Floats
    upper: Floats

    def spent(self, quality: Floats) -> float:
        return float(self.unit_cost @ (quality - 1))

    @property
    def inherited(self) -> float:
        return self.spent(self.lower)

    @property
    def free(self) -> float:
        """What is left after the inherited network."""
        return max(self.total - self.inherited, 0.0)

    def allows(self, quality: Floats) -> bool:
        within_bounds = bool(((self.lower <= quality) & (quality <= self.upper)).all())
        return within_bounds and self.spent(quality) <= self.total * (1 + 1e-12)

    def unconstrained(self) -> "Budget":
        return replace(self, lower=np.ones_like(self.lower))

    def spend(self, weights: Floats, base: Floats | float = 0.0) -> Floats:
        """clip(base + t · weights, lower, upper), with the t that spends the budget or as much of it as can be."""
        wanted = (weights > 1e-100 * weights.max()) & (weights > 0) & (self.upper > self.lower)
        quality = self.lower.copy()
        if wanted.any() and self.free > 0:
            lower, upper = (self.lower - base)[wanted], (self.upper - base)[wanted]
            t = _multiple(weights[wanted], self.unit_cost[wanted], lower, upper, self.free)
            quality[wanted] = np.clip(base + np.where(wanted, t, 0.0) * weights, self.lower, self.upper)[wanted]
        return quality

    def affordable(self, quality: Floats) -> Floats:
        """What `quality` adds to the inherited network, scaled to the budget."""
        return self.spend(np.maximum(quality - self.lower, 0), self.lower)

    def best_corner(self, gradient: Floats) -> Floats:
        """The affordable plan that maximises gradient · quality."""
        order = np.argsort(-gradient / self.unit_cost, kind="stable")
        room = np.where(gradient > 0, np.minimum(self.unit_cost * (self.upper - self.lower), self.free), 0.0)[order]
        money = np.clip(self.free - (np.cumsum(room) - room), 0, room)
        return self.lower + money[np.argsort(order)] / self.unit_cost

    def shadow_price(self, quality: Floats, gradient: Floats) -> float:
        """What one more unit of budget would add to the objective: the multiplier that fits `gradient` best."""
        if self.spent(quality) < self.total * (1 - 1e-9):
            return 0.0
        value = gradient / self.unit_cost
        best_use = value[quality < self.upper].max(initial=0.0)
        worst_use = value[quality > self.lower].min(initial=np.inf)
        return float(max((best_use + min(worst_use, best_use)) / 2, 0.0))

    def kkt_residual(self, quality: Floats, gradient: Floats) -> float:
        """The largest violation of the first-order conditions, relative to the shadow price.

        A unit of money must be worth at most the shadow price wherever more can be built, and at least that
        wherever less could be. A unit counts as at a bound only if it is exactly there.
        """
        value, price = gradient / self.unit_cost, self.shadow_price(quality, gradient)
        too_little = (value - price)[quality < self.upper].max(initial=0.0)
        too_much = (price - value)[quality > self.lower].max(initial=0.0)
        scale = price or np.abs(value[self.upper > self.lower]).max(initial=0.0) or 1.0
        overspent = (self.spent(quality) - self.total) / (self.total or 1.0)
        outside = np.maximum(self.lower - quality, quality - self.upper).max()
        return float(max(too_little / scale, too_much / scale, overspent, outside))


@compiled()
def _multiple(weights: Floats, cost: Floats, lower: Floats, upper: Floats, money: float) -> float:
    """Solve Σ cost · (clip(t · weights, lower, upper) - lower) = money, or return infinity if the caps come first."""
    if (cost * (upper - lower)).sum() <= money:
        return np.inf
    low, high = -500.0, 500.0
    for _ in range(200):
        # Outlay is piecewise linear in t. Bisect ln t until the piece is found, then solve on it.
        t = np.exp((low + high) / 2)
        outlay = slope = 0.0
        below, above = 0.0, np.inf
        for i in range(len(weights)):
            joins, leaves = lower[i] / weights[i], upper[i] / weights[i]
            if t < joins:
                above = min(above, joins)
            elif t < leaves:
                outlay -= cost[i] * lower[i]
                slope += cost[i] * weights[i]
                below, above = max(below, joins), min(above, leaves)
            else:
                outlay += cost[i] * (upper[i] - lower[i])
                below = max(below, leaves)
        if slope > 0 and below <= (money - outlay) / slope <= above:
            return (money - outlay) / slope
        if outlay + slope * t > money:
            high = (low + high) / 2
        else:
            low = (low + high) / 2
    return np.exp(low)
