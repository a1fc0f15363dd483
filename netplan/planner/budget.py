"""The plans that can be afforded, and the test of whether one of them is a local optimum."""

from dataclasses import dataclass, replace

import numpy as np

from spatial.arrays import Bools, Floats
from spatial.compiled import compiled

# A plan may overspend by this share, which is rounding.
_ROUNDING = 1e-12
# A plan that leaves less than this share of the budget has spent it.
_LEFT_OVER = 1e-9
# A weight below this share of the largest counts as 0, so that no multiple of the weights overflows.
_NEGLIGIBLE = 1e-100
# The logarithm of that multiple is sought within plus and minus this much.
_LOG_RANGE = 500.0
_MOST_BISECTIONS = 200


@dataclass(frozen=True, eq=False)
class Budget:
    """The limits on a plan: Σ unit_cost · (quality - 1) ≤ total, and lower ≤ quality ≤ upper.

    The arrays are by unit. `lower` is the inherited network, whose cost counts against `total`.
    """

    total: float
    unit_cost: Floats
    lower: Floats
    upper: Floats

    def spent(self, quality: Floats) -> float:
        return float(self.unit_cost @ (quality - 1))

    @property
    def inherited(self) -> float:
        """What the inherited network has cost."""
        return self.spent(self.lower)

    @property
    def free(self) -> float:
        """What is left after the inherited network."""
        return max(self.total - self.inherited, 0.0)

    @property
    def movable(self) -> Bools:
        """The units whose quality a plan can choose."""
        return self.upper > self.lower

    def allows(self, quality: Floats) -> bool:
        within_bounds = bool(((self.lower <= quality) & (quality <= self.upper)).all())
        return within_bounds and self.spent(quality) <= self.total * (1 + _ROUNDING)

    def is_spent_by(self, quality: Floats) -> bool:
        return self.spent(quality) >= self.total * (1 - _LEFT_OVER)

    def unconstrained(self) -> "Budget":
        """The same total, with nothing inherited."""
        return replace(self, lower=np.ones_like(self.lower))

    def spend(self, weights: Floats, base: Floats | float = 0.0) -> Floats:
        """The plan clip(base + t · weights, lower, upper), with the t that spends the budget or as much as can be."""
        wanted = (weights > _NEGLIGIBLE * weights.max()) & (weights > 0) & self.movable
        quality = self.lower.copy()
        if wanted.any() and self.free > 0:
            lower = (self.lower - base)[wanted]
            upper = (self.upper - base)[wanted]
            t = _multiple(weights[wanted], self.unit_cost[wanted], lower, upper, self.free)
            # t may be infinite, and must not meet a weight of 0.
            quality[wanted] = np.clip(base + np.where(wanted, t, 0.0) * weights, self.lower, self.upper)[wanted]
        return quality

    def affordable(self, quality: Floats) -> Floats:
        """The plan that adds to the inherited network what `quality` does, scaled to the budget."""
        return self.spend(np.maximum(quality - self.lower, 0), self.lower)

    def best_corner(self, gradient: Floats) -> Floats:
        """The affordable plan that maximises gradient · quality. It fills the units up, best value for money first."""
        order = np.argsort(-gradient / self.unit_cost, kind="stable")
        cost_to_fill = np.minimum(self.unit_cost * (self.upper - self.lower), self.free)
        room = np.where(gradient > 0, cost_to_fill, 0.0)[order]
        spent_before = np.cumsum(room) - room
        money = np.clip(self.free - spent_before, 0, room)
        return self.lower + money[np.argsort(order)] / self.unit_cost

    def shadow_price(self, quality: Floats, gradient: Floats) -> float:
        """What one more unit of budget would add to the objective: the multiplier that fits `gradient` best."""
        if not self.is_spent_by(quality):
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
        value = gradient / self.unit_cost
        price = self.shadow_price(quality, gradient)
        too_little = (value - price)[quality < self.upper].max(initial=0.0)
        too_much = (price - value)[quality > self.lower].max(initial=0.0)
        scale = price or np.abs(value[self.movable]).max(initial=0.0) or 1.0
        overspent = (self.spent(quality) - self.total) / (self.total or 1.0)
        outside = np.maximum(self.lower - quality, quality - self.upper).max()
        return float(max(too_little / scale, too_much / scale, overspent, outside))


@compiled()
def _multiple(weights: Floats, cost: Floats, lower: Floats, upper: Floats, money: float) -> float:
    """Solve Σ cost · (clip(t · weights, lower, upper) - lower) = money, or return infinity if the caps come first.

    The left side is piecewise linear in t. This bisects ln t until the piece is found, and then solves on it.
    """
    if (cost * (upper - lower)).sum() <= money:
        return np.inf
    low, high = -_LOG_RANGE, _LOG_RANGE
    for _ in range(_MOST_BISECTIONS):
        middle = (low + high) / 2
        t = np.exp(middle)
        # From `below` to `above`, the left side is intercept + slope · t.
        intercept = slope = 0.0
        below, above = 0.0, np.inf
        for i in range(len(weights)):
            leaves_floor = lower[i] / weights[i]
            reaches_cap = upper[i] / weights[i]
            if t < leaves_floor:
                above = min(above, leaves_floor)
            elif t < reaches_cap:
                intercept -= cost[i] * lower[i]
                slope += cost[i] * weights[i]
                below = max(below, leaves_floor)
                above = min(above, reaches_cap)
            else:
                intercept += cost[i] * (upper[i] - lower[i])
                below = max(below, reaches_cap)
        if slope > 0 and below <= (money - intercept) / slope <= above:
            return (money - intercept) / slope
        if intercept + slope * t > money:
            high = middle
        else:
            low = middle
    return np.exp(low)
