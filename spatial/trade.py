"""Regions that trade varieties: Krugman-Redding (Santamaria 2021, section III) and Helpman.

Both are one model. Helpman's has no taste shocks (ε = ∞), equal productivity and another cost of distance.
Equation numbers are Santamaria's. docs/models.md derives the reduction to a gravity system. Throughout, theta
is σ - 1, the elasticity of trade to its iceberg cost.

In the gravity system, trade from i to n is supply[i] · freeness[i, n] · demand[n]. Its unknowns are two *log sums* for
each region: ln Σ supply · freeness over its sellers, and ln Σ freeness · demand over its buyers. These are
`access[0] + scale` and `access[1] + scale`, where each row of `access` has mean zero and `scale` is one number.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spatial.arrays import Bools, Floats
from spatial.gravity import Gravity, solve_gravity
from spatial.interface import TOLERANCE, Economy, Equilibrium, centred, multiplied, require
from spatial.pairs import PairMatrix, SameLayout, dense, power_of

# The rows of `TradeEconomy.log_linear`.
_SUPPLY_AND_DEMAND = slice(0, 2)
_POPULATION_AND_WAGE = slice(2, 4)
_POPULATION = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class TradeEconomy(Economy):
    """Regions that each make their own varieties, and whose workers choose where to live.

    A subclass says what a path cost does to shipping, through `iceberg` and `log_iceberg_slope`.
    """

    sigma: float
    """The elasticity of substitution between varieties. It must be above 1."""
    alpha: float
    """The share of spending on traded goods. The rest goes to land."""
    epsilon: float
    """The Fréchet shape of the taste for places."""
    productivity: Floats
    """A: the productivity of each region's workers, of shape (regions,)."""
    land: Floats
    """H: each region's fixed stock of land, or of another good that is not traded, of shape (regions,)."""
    residents: Floats
    """Who lived where when the economy was calibrated, of shape (regions,). Only the total enters the equilibrium."""

    def __post_init__(self) -> None:
        check_parameters(self.sigma, self.alpha, self.epsilon)
        require(self.productivity.shape == self.land.shape, "productivity and land differ in length.")
        for name in ("productivity", "land", "residents"):
            values = getattr(self, name)
            require(np.all(np.isfinite(values) & (values > 0)), f"{name} must be positive and finite.")

    @abstractmethod
    def iceberg(self, costs: Floats) -> Floats:
        """T, the units shipped for each that arrives.

        Args:
            costs: Path costs, of any shape.

        Returns:
            A new array of the same shape.
        """

    @abstractmethod
    def log_iceberg_slope(self, costs: Floats) -> Floats:
        """d ln T / d cost.

        Args:
            costs: Path costs, of any shape.

        Returns:
            A new array of the same shape.
        """

    def fundamentals(self) -> dict[str, Floats]:
        return {"productivity": self.productivity, "land": self.land}

    def restricted(self, keep: Bools) -> "TradeEconomy":
        return replace(self, productivity=self.productivity[keep], land=self.land[keep], residents=self.residents[keep])

    def shocked(self, **factors: Floats) -> "TradeEconomy":
        return replace(self, **multiplied(self.fundamentals(), factors))

    def freeness(self, costs: SameLayout) -> SameLayout:
        """The freeness of trade, T^(1-σ): 1 where shipping is free, and 0 where it is impossible.

        Args:
            costs: The path costs, of shape (regions, regions).

        Returns:
            The freeness of each pair, of the same shape.
        """
        return power_of(self.iceberg, costs, 1 - self.sigma)

    def market_access(self, costs: Floats) -> Floats:
        """MA_i = Σ_j T_ij^(1-σ) L_j / MA_j, with the population L as calibrated (eq. 29).

        Args:
            costs: The path costs, of shape (regions, regions).

        Returns:
            Each region's market access, of shape (regions,). With one-way costs it is the seller's.
        """
        # Supply is L over outward access, and demand is L over inward access.
        level = np.tile(np.log(self.residents), (2, 1))
        response = np.array([[0, -1.0], [-1, 0]])
        gravity = solve_gravity(self.freeness(costs), level, response, None, "Market access", TOLERANCE)
        return np.exp(gravity.access[1] + gravity.scale / 2)

    @property
    def dispersion(self) -> float:
        """How fast the real income that would keep a region's people there must rise with their number."""
        return 1 / self.epsilon + 1 - self.alpha

    @cached_property
    def log_linear(self) -> tuple[Floats, Floats]:
        """The model as a gravity system: ln (supply, demand, population, wage) = levels + responses @ access.

        The levels have shape (4, regions). The responses, to inward and outward access, have shape (4, 2).
        """
        sigma, alpha = self.sigma, self.alpha
        theta = sigma - 1
        log_productivity = np.log(self.productivity) - np.log(self.productivity).mean()
        log_land = np.log(self.land) - np.log(self.land).mean()
        inward, outward = np.eye(2)

        # Eq. 18: the wage at which a region's sales pay its workers.
        wage_level = theta * log_productivity / sigma
        wage = outward / sigma
        # Eq. 13 and 14: the population at which land clears, given where people choose to live.
        people_level = (alpha * wage_level + (1 - alpha) * log_land) / self.dispersion
        people = (alpha * wage + alpha / theta * inward) / self.dispersion
        # Supply is income over outward access, and demand is income over inward access.
        income_level = people_level + wage_level
        supply = people - theta * wage
        demand = people + wage - inward
        levels = np.array([income_level, income_level, people_level, wage_level])
        return levels, np.array([supply, demand, people, wage])

    def solve(
        self, costs: PairMatrix, start: Equilibrium | None = None, tolerance: float = TOLERANCE
    ) -> "TradeEquilibrium":
        levels, responses = self.log_linear
        warm = start if isinstance(start, TradeEquilibrium) else None
        gravity = solve_gravity(
            self.freeness(costs),
            levels[_SUPPLY_AND_DEMAND],
            responses[_SUPPLY_AND_DEMAND],
            warm.gravity.access if warm else None,
            "The trade equilibrium",
            tolerance,
        )
        people, wage = np.exp(levels[_POPULATION_AND_WAGE] + responses[_POPULATION_AND_WAGE] @ gravity.access)
        share = people / people.sum()
        population = self.residents.sum() * share
        wage = wage / (wage @ share)

        # Eq. 12: the gravity system's supply is in proportion to L (w / A)^(1-σ). Any one region gives the factor.
        theta = self.sigma - 1
        log_factor = np.log(population[0] / gravity.supply[0]) - theta * np.log(wage[0] / self.productivity[0])
        price_index = np.exp(-(gravity.access[0] + gravity.scale + log_factor) / theta)
        rent = (1 - self.alpha) / self.alpha * wage * population / self.land  # eq. 13
        real_income = wage / self.alpha / (price_index**self.alpha * rent ** (1 - self.alpha))
        # Eq. 6 with eq. 14: welfare is Γ · u_n · share_n^(-1/ε) in every region.
        log_welfare = share @ (np.log(real_income) - np.log(share) / self.epsilon)
        return TradeEquilibrium(
            log_objective=math.lgamma(1 - 1 / self.epsilon) + float(log_welfare),
            residual=gravity.residual,
            population=population,
            wage=wage,
            price_index=price_index,
            rent=rent,
            real_income=real_income,
            economy=self,
            costs=costs,
            gravity=gravity,
            tolerance=tolerance,
            multipliers=warm.multipliers if warm else None,
            flow_multipliers=warm.flow_multipliers if warm else None,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class KrugmanRedding(TradeEconomy):
    """The trade economy of Santamaria (2021), in which the iceberg cost is T = 1 + path cost (eq. 10).

    The objective is a worker's expected utility. `calibration.invert_krugman_redding` fits one to data.
    """

    def iceberg(self, costs: Floats) -> Floats:
        return 1.0 + costs

    def log_iceberg_slope(self, costs: Floats) -> Floats:
        values = 1.0 + costs
        return np.reciprocal(values, out=values)


@dataclass(frozen=True, eq=False, kw_only=True)
class Helpman(TradeEconomy):
    """The trade economy of Redding and Sturm (2008), whose path costs are distances. Their μ is `alpha`.

    The iceberg cost is T = distance^φ, and 1 within a unit of distance. Between distances of 1 and 2 a cubic joins
    the two, since a planner would otherwise come to rest on the corner. `calibration.invert_helpman` fits one to data.
    """

    phi: float = 1 / 3
    """The elasticity of the iceberg cost to distance."""
    epsilon: float = field(default=math.inf, init=False)
    """Always infinite: workers have no taste for particular places."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.phi > 0, f"phi is {self.phi:g}. It must be above 0.")

    def iceberg(self, costs: Floats) -> Floats:
        return self._distance(costs) ** self.phi

    def log_iceberg_slope(self, costs: Floats) -> Floats:
        along_cubic = np.clip(costs - 1, 0, 1)
        return self.phi * along_cubic * (4 - 3 * along_cubic) / self._distance(costs)

    @staticmethod
    def _distance(costs: Floats) -> Floats:
        """max(costs, 1), with the corner smoothed."""
        along_cubic = np.clip(costs - 1, 0, 1)
        return np.where(costs < 2, 1 + along_cubic**2 * (2 - along_cubic), costs)


@dataclass(eq=False, kw_only=True)
class TradeEquilibrium(Equilibrium):
    """The equilibrium of a `TradeEconomy`. Each outcome has shape (regions,), and wages average 1 across workers."""

    log_objective: float
    """The logarithm of a worker's expected utility."""
    residual: float
    """The largest relative error that is left in access."""
    population: Floats
    """L: the workers who live in each region."""
    wage: Floats
    """w: what each of them earns."""
    price_index: Floats
    """P: the price of the bundle of traded goods."""
    rent: Floats
    """r: the price of a unit of land."""
    real_income: Floats
    """A worker's wage and share of local rents, over the cost of living."""
    economy: TradeEconomy = field(repr=False)
    """The economy that was solved."""
    costs: PairMatrix = field(repr=False)
    """The path costs, as they were given."""
    gravity: Gravity = field(repr=False)
    """The solved gravity system."""
    tolerance: float = field(repr=False)
    """The tolerance of the solution, which its adjoints use too."""
    multipliers: Floats | None = field(repr=False)
    """(2, regions): the latest adjoint of welfare, from which the next one starts."""
    flow_multipliers: Floats | None = field(default=None, repr=False)
    """(2, regions): the latest adjoint of the flows, from which the next one starts."""

    def table(self) -> dict[str, Floats]:
        return {
            "population": self.population,
            "wage": self.wage,
            "price_index": self.price_index,
            "rent": self.rent,
            "real_income": self.real_income,
            "market_access": self.economy.market_access(dense(self.costs)),
        }

    @property
    def log_real_income(self) -> float:
        return math.log(self.population @ self.real_income)

    def flows(self) -> Floats:
        """(regions, regions): the value of goods shipped, in units of the average wage."""
        return self.gravity.trade(self.wage * self.population)

    def direct_gradient(self) -> Floats:
        income = self.wage @ self.population / self.economy.alpha
        return -self.flows() * self.economy.log_iceberg_slope(dense(self.costs)) / income

    def gradient(self, two_way: bool = False) -> Floats:
        return self._through_access(self.welfare_multipliers(two_way))

    def welfare_multipliers(self, two_way: bool) -> Floats:
        """(2, regions): the derivative of ln welfare for a shift in each of the gravity system's log sums."""
        economy = self.economy
        # ln welfare = variety · scale + (dispersion - variety) · ln Σ people + a constant.
        variety = economy.alpha / (economy.sigma - 1)
        share = self.population / self.population.sum()
        _, responses = economy.log_linear
        by_access = (economy.dispersion - variety) * np.outer(responses[_POPULATION], share)
        self.multipliers = self.gravity.adjoint(by_access, variety, two_way, self.multipliers, self.tolerance)
        return self.multipliers

    def flows_gradient(self, weights: Floats) -> Floats:
        # A cost moves its own flow directly, and every flow through supply and demand.
        by_log_flow, size = centred(weights, self.flows())
        by_access = self.gravity.response.T @ [by_log_flow.sum(1), by_log_flow.sum(0)]
        self.flow_multipliers = self.gravity.adjoint(by_access, 0.0, False, self.flow_multipliers, self.tolerance)
        by_log_flow *= self.economy.log_iceberg_slope(dense(self.costs))
        return size * (self._through_access(self.flow_multipliers) - (self.economy.sigma - 1) * by_log_flow)

    def _through_access(self, multipliers: Floats) -> Floats:
        """(regions, regions): what each path cost does to an outcome by changing access."""
        economy = self.economy
        return self.gravity.cost_gradient(multipliers, self.costs, economy.log_iceberg_slope, 1 - economy.sigma)


def check_parameters(sigma: float, alpha: float, epsilon: float) -> None:
    """Raise `ParameterError` unless the equilibrium is unique (eq. 15)."""
    require(sigma > 1, f"sigma is {sigma:g}. It must be above 1.")
    require(0 < alpha <= 1, f"The share of traded goods is {alpha:g}. It must be above 0 and at most 1.")
    require(epsilon > 1, f"epsilon is {epsilon:g}. It must be above 1, or expected utility is infinite.")
    agglomeration = 1 / (sigma - 1)
    # Eq. 15 is `TradeEconomy.dispersion` ≥ α / (σ - 1), with both sides divided by α.
    dispersion = 1 / (alpha * epsilon) + (1 - alpha) / alpha
    # Without taste shocks the inequality is strict: σ(1 - μ) > 1.
    slack = 1e-12 if math.isfinite(epsilon) else -1e-12
    remedy = f"Raise sigma above {1 + 1 / dispersion:.4g}, or lower" if dispersion else "Lower"
    require(
        agglomeration <= dispersion + slack,
        f"These parameters have no unique equilibrium: agglomeration, 1/(sigma - 1) = {agglomeration:.4g}, outweighs "
        f"dispersion, {dispersion:.4g}. {remedy} the share of traded goods.",
    )
