"""Commuting in changes from an observed matrix: Dingel and Tintelnot, as in eq. 1 to 6 of Dingel's slides.

A commute of τ minutes costs d = exp(κτ) · exp(disutility · τ). The first factor is working time lost.

A change is a new value over its observed one. The unknown is the change in each workplace's wage, in logs. Rents
follow from wages.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spatial.arrays import Bools, Floats
from spatial.decay import decay, mean_minutes, ratio
from spatial.fixed_point import fixed_point
from spatial.interface import TOLERANCE, Economy, Equilibrium, centred, multiplied, require, require_each


@dataclass(frozen=True, eq=False, kw_only=True)
class HatCommuting(Economy):
    """A commuting city that starts from its observed flows, and so needs no inversion.

    Goods are the numeraire. The objective is expected utility over its observed level.
    """

    sigma: float
    """The elasticity of substitution between the goods of different workplaces. It may be infinite."""
    epsilon: float
    """The Fréchet shape of the taste for commutes."""
    beta: float
    """The share of spending that is not on land."""
    kappa: float
    """The share of working time that is lost for each minute of commuting."""
    disutility: float = 0.0
    """The further share of utility that is lost for each minute, with no loss of pay."""
    commuters: Floats
    """The observed commuters, of shape (zones, zones), with homes in rows. A pair without any stays empty."""
    minutes: Floats
    """The observed travel times, of shape (zones, zones)."""
    wage: Floats
    """The observed wage at each workplace, of shape (zones,)."""
    rent: Floats
    """The observed rent, of shape (zones,). It only gives the results their units."""
    productivity: Floats
    """The factor by which productivity differs from what was observed, of shape (zones,): 1 without a shock."""
    land: Floats
    """The factor by which land differs from what was observed, of shape (zones,): 1 without a shock."""

    def __post_init__(self) -> None:
        require(self.sigma > 1, f"sigma is {self.sigma:g}. It must be above 1.")
        require(self.epsilon > 0 and 0 < self.beta <= 1, "epsilon must be above 0, and beta in (0, 1].")
        require(min(self.kappa, self.disutility) >= 0, "Neither kappa nor disutility may be negative.")
        require(self.commuters.min() >= 0 and self.commuters.any(), "Commuters must be ≥ 0, and not all 0.")
        require_each(
            (np.isfinite(self.minutes) | (self.commuters == 0)).all(1),
            "Some of its residents commute to a place that has no travel time. Give that pair a time.",
        )
        require_each((self.wage > 0) | ~self.commuters.any(0), "It has jobs, so it needs a wage above 0.")

    def fundamentals(self) -> dict[str, Floats]:
        return {"productivity": self.productivity, "land": self.land}

    def shocked(self, **factors: Floats) -> "HatCommuting":
        return replace(self, **multiplied(self.fundamentals(), factors))

    def restricted(self, keep: Bools) -> "HatCommuting":
        """Cut some zones off.

        Args:
            keep: Whether each zone stays, of shape (zones,).

        Returns:
            The economy of those who both live and work in zones that stay. They have all of those zones' land, and
            all the demand for their goods.
        """
        pairs = np.ix_(keep, keep)
        earnings = self.earnings
        remaining = earnings[pairs]
        demand = ratio(earnings.sum(0)[keep], remaining.sum(0), 1.0)
        return replace(
            self,
            commuters=self.commuters[pairs],
            minutes=self.minutes[pairs],
            wage=self.wage[keep],
            rent=self.rent[keep],
            productivity=self.productivity[keep] * demand ** (1 / (self.sigma - 1)),
            land=self.land[keep] * ratio(earnings.sum(1)[keep], remaining.sum(1), 1.0),
        )

    @cached_property
    def earnings(self) -> Floats:
        """y: the observed earnings of each pair (eq. 3), of shape (zones, zones)."""
        return self.commuters * decay(self.kappa, self.minutes) * np.nan_to_num(self.wage)

    @property
    def rates(self) -> tuple[float, float]:
        """By what share a pair's commuters, and their earnings, fall for one more minute."""
        commuters = self.epsilon * (self.kappa + self.disutility)
        return commuters, commuters + self.kappa

    @property
    def responses(self) -> tuple[float, float]:
        """Minus the elasticity of residents to rent, and that of the wage to the supply of labour."""
        return self.epsilon * (1 - self.beta), 1 / (self.sigma + self.epsilon)

    def solve(self, costs: Floats, start: Equilibrium | None = None, tolerance: float = TOLERANCE) -> "HatEquilibrium":
        epsilon = self.epsilon
        to_rent, to_supply = self.responses
        commuters_rate, earnings_rate = self.rates

        # Each pair's commuters and earnings at the new travel times, before wages and rents respond.
        longer = np.subtract(costs, self.minutes, out=np.zeros(costs.shape), where=self.commuters > 0)
        trips = self.commuters * decay(commuters_rate, longer)
        earnings = self.earnings * decay(earnings_rate, longer)
        at_home, at_work = self.earnings.sum(1), self.earnings.sum(0)
        require_each(earnings.any(1) | (at_home == 0), "Its residents cannot reach any of their jobs.")
        require_each(earnings.any(0) | (at_work == 0), "None of its workers can reach it.")
        log_productivity = np.log(self.productivity)

        # Eq. 6 put into eq. 5 and 4. Their common factors only set the numeraire, and are restored below.
        def rent_at(log_wage: Floats) -> Floats:
            demand = ratio(earnings @ np.exp((1 + epsilon) * log_wage), at_home * self.land, 1.0)
            return demand ** (1 / (1 + to_rent))

        def step(log_wage: Floats) -> Floats:
            supply = ratio(rent_at(log_wage) ** -to_rent @ earnings, at_work, 1.0)
            return (1 - (1 + epsilon) * to_supply) * log_productivity - to_supply * np.log(supply)

        guess = start.log_wage if isinstance(start, HatEquilibrium) else log_productivity
        log_wage, residual = fixed_point(step, guess, "The commuting equilibrium", tolerance)
        wage = np.exp(log_wage)
        rent = rent_at(log_wage)

        # Eq. 6: each pair draws commuters by its wage and rent, and their total is fixed.
        pull = np.outer(rent**-to_rent, wage**epsilon)
        trips *= pull
        gain = trips.sum() / self.commuters.sum()
        price = self._price_of_goods(log_wage - log_productivity, at_work)
        return HatEquilibrium(
            log_objective=(1 + to_rent) / epsilon * math.log(gain) - self.beta * math.log(price),
            residual=residual,
            commuters=trips / gain,
            earnings=earnings * pull * (wage / gain / price),
            wage_change=wage / price,
            rent_change=np.where(at_home > 0, rent / gain / price, 1.0),
            economy=self,
            minutes=costs,
            log_wage=log_wage,
            tolerance=tolerance,
        )

    def _price_of_goods(self, log_unit_cost: Floats, sales: Floats) -> float:
        """The change in the CES price index, from the change in each workplace's cost and its observed `sales`."""
        if not math.isfinite(self.sigma):
            return 1.0
        sells = sales > 0
        log_terms = np.log(sales[sells] / sales.sum()) + (1 - self.sigma) * log_unit_cost[sells]
        return math.exp(np.logaddexp.reduce(log_terms) / (1 - self.sigma))


@dataclass(eq=False, kw_only=True)
class HatEquilibrium(Equilibrium):
    """The equilibrium of a `HatCommuting` economy."""

    log_objective: float
    """The logarithm of expected utility over its observed level."""
    residual: float
    """The largest error that is left in `log_wage`."""
    commuters: Floats
    """(zones, zones): the commuters from each home to each workplace."""
    earnings: Floats
    """(zones, zones): their total pay."""
    wage_change: Floats
    """(zones,): each wage over the observed one."""
    rent_change: Floats
    """(zones,): each rent over the observed one."""
    economy: HatCommuting = field(repr=False)
    """The economy that was solved."""
    minutes: Floats = field(repr=False)
    """(zones, zones): the travel times."""
    log_wage: Floats = field(repr=False)
    """(zones,): the solver's unknown, which is ln `wage_change` before goods are made the numeraire."""
    tolerance: float = field(repr=False)
    """The tolerance of the solution, which its adjoints use too."""

    def _real_earnings(self) -> Floats:
        """(zones,): the pay of each zone's residents, over their cost of living."""
        return self.earnings.sum(1) / (self.economy.rent * self.rent_change) ** (1 - self.economy.beta)

    def table(self) -> dict[str, Floats]:
        residents = self.commuters.sum(1)
        return {
            "residents": residents,
            "jobs": self.commuters.sum(0),
            "floor_price": self.economy.rent * self.rent_change,
            "wage": self.economy.wage * self.wage_change,
            "real_income": ratio(self._real_earnings(), residents, np.nan),
            "commute_minutes": mean_minutes(self.commuters, self.minutes),
        }

    @property
    def log_real_income(self) -> float:
        return math.log(np.nansum(self._real_earnings()))

    def flows(self) -> Floats:
        return self.commuters

    def direct_gradient(self) -> Floats:
        return -(self.economy.kappa + self.economy.disutility) * self.commuters / self.commuters.sum()

    def gradient(self, two_way: bool = False) -> Floats:
        economy = self.economy
        to_rent, _ = economy.responses
        at_work = self.earnings.sum(0)
        by_log_commuters = (1 + to_rent) / economy.epsilon * self.commuters / self.commuters.sum()
        by_log_wage = -economy.beta * at_work / at_work.sum()
        return self._by_minutes(by_log_commuters, by_log_wage)

    def flows_gradient(self, weights: Floats) -> Floats:
        by_log_commuters, size = centred(weights, self.commuters)
        return size * self._by_minutes(by_log_commuters, 0.0)

    def _by_minutes(self, by_log_commuters: Floats, by_log_wage: Floats | float) -> Floats:
        """An outcome's derivative with respect to each travel time, once wages and rents adjust.

        The arguments are its direct derivatives for each pair's ln commuters, and for each workplace's ln wage.
        """
        economy = self.economy
        earnings = self.earnings
        to_rent, to_supply = economy.responses
        commuters_rate, earnings_rate = economy.rates
        at_home, at_work = earnings.sum(1), earnings.sum(0)
        wage_direct = economy.epsilon * by_log_commuters.sum(0) + by_log_wage
        rent_direct = -to_rent * by_log_commuters.sum(1)

        # The two steps of `HatCommuting.solve`, in reverse.
        def by_rent(by_wage: Floats) -> Floats:
            return rent_direct + to_supply * to_rent * (earnings @ ratio(by_wage, at_work))

        def step(by_wage: Floats) -> Floats:
            return wage_direct + (1 + economy.epsilon) / (1 + to_rent) * (ratio(by_rent(by_wage), at_home) @ earnings)

        by_wage, _ = fixed_point(step, wage_direct, "The commuting adjoint", self.tolerance / len(earnings) ** 0.5)
        through_prices = ratio(by_rent(by_wage), at_home)[:, None] / (1 + to_rent) - to_supply * ratio(by_wage, at_work)
        return -commuters_rate * by_log_commuters - earnings_rate * earnings * through_prices
