"""A city of commuters: Ahlfeldt, Redding, Sturm and Wolf (2015). Equation numbers are theirs.

Path costs are minutes, with homes in rows and workplaces in columns. The unknowns are the logarithms of
the commercial floor price q and of the two spillovers: Υ, the density of jobs nearby, and Ω, that of residents.
They are the three rows of `unknowns`. The wage follows from zero profit.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from spatial.arrays import Bools, Floats
from spatial.city import Choices, CityParameters, Kernels
from spatial.commuting_adjoint import utility_gradient
from spatial.decay import decay, mean_minutes, ratio
from spatial.fixed_point import fixed_point
from spatial.interface import TOLERANCE, Economy, Equilibrium, centred, multiplied, require_each
from spatial.products import is_symmetric, symmetric_product, three_products

# With spillovers, the city adjusts by plain steps until it is this close to an equilibrium, so that
# acceleration cannot carry it to another one.
_NEAR = 0.01
# A zone that tips from mixed use to a single one does so slowly.
_MOST_STEPS = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class CommutingCity(Economy):
    """A city whose people choose where to live and where to work, and compete with firms for floor space.

    The objective is expected utility in a closed city, and population in an open one. `calibration.invert_city` fits
    a city to data.
    """

    parameters: CityParameters
    """The elasticities and rates of decay."""
    productivity: Floats
    """a: each zone's productivity apart from spillovers, of shape (zones,). A zone with 0 has no jobs."""
    amenity: Floats
    """b: each zone's amenity apart from spillovers, of shape (zones,). A zone with 0 has no residents."""
    floor_space: Floats
    """Each zone's fixed stock of floor space, of shape (zones,)."""
    area: Floats
    """Each zone's land area, over which densities are measured, of shape (zones,)."""
    wedge: Floats
    """ξ: the commercial over the residential floor price where a zone has both uses, of shape (zones,)."""
    residents: Floats
    """The observed residents, of shape (zones,). A closed city keeps their total."""
    observed: Floats
    """The observed ln q, ln Υ and ln Ω, of shape (3, zones), from which a cold start adjusts."""
    log_utility: float
    """The logarithm of the observed expected utility. An open city keeps it."""

    def fundamentals(self) -> dict[str, Floats]:
        return {"productivity": self.productivity, "amenity": self.amenity, "floor_space": self.floor_space}

    def restricted(self, keep: Bools) -> "CommutingCity":
        names = (*self.fundamentals(), "area", "wedge", "residents", "observed")
        return replace(self, **{name: getattr(self, name)[..., keep] for name in names})

    def shocked(self, **factors: Floats) -> "CommutingCity":
        return replace(self, **multiplied(self.fundamentals(), factors))

    def choices(self, unknowns: Floats, commute: Floats) -> Choices:
        """What firms and workers do at given prices and spillovers, which need not be an equilibrium.

        Args:
            unknowns: The logarithms of the commercial floor price and of the two spillovers, of shape (3, zones).
            commute: exp(-ν · minutes), of shape (zones, zones).

        Returns:
            The wages, residents, jobs and spending of each zone, at the observed total population.
        """
        p = self.parameters
        log_price, log_production, log_residential = unknowns
        productivity = self.productivity * np.exp(p.lambda_ * log_production)  # eq. 20
        amenity = self.amenity * np.exp(p.eta * log_residential)  # eq. 21
        price = np.exp(log_price)
        wage = p.alpha * productivity ** (1 / p.alpha) * ((1 - p.alpha) / price) ** p.floor_per_wage  # eq. 12

        # Eq. 4: a pair's share of commuters is home · commute · work, over the total of all pairs.
        home = (amenity * (price / self.wedge) ** (p.beta - 1)) ** p.epsilon
        work = wage**p.epsilon
        job_access, pay_access, worker_access = three_products(commute, work, work * wage, home)
        total = home @ job_access
        scale = self.residents.sum() / total
        jobs = scale * work * worker_access  # eq. 5
        earnings = scale * home * pay_access  # eq. 8

        # Eq. 17 to 19: spending on floor space, and how fast it falls with the zone's own log price.
        residents_spending = self.wedge * (1 - p.beta) * earnings
        firms_spending = p.floor_per_wage * wage * jobs
        spending = residents_spending + firms_spending
        jobs_response, residents_response = p.price_response
        response = firms_spending * (jobs_response + p.floor_per_wage) + residents_spending * residents_response
        return Choices(
            wage=wage,
            home=scale * home,
            work=work,
            residents=scale * home * job_access,
            jobs=jobs,
            earnings=earnings,
            spending=spending,
            patience=ratio(spending, spending + response, 1.0),
            log_utility=math.lgamma(1 - 1 / p.epsilon) + float(np.log(total)) / p.epsilon,  # eq. 9
        )

    def step(self, unknowns: Floats, kernels: Kernels, symmetric: bool) -> Floats:
        """Move each price to clear its own zone, and renew the spillovers from the densities that result.

        Args:
            unknowns: The logarithms of the commercial floor price and of the two spillovers, of shape (3, zones).
            kernels: How commuting and the spillovers decay between each pair of zones.
            symmetric: Whether travel times are the same in both directions, which allows a quicker product.

        Returns:
            The next unknowns, of shape (3, zones). At an equilibrium they are the same.
        """
        choices = self.choices(unknowns, kernels.commute)
        floor_value = np.exp(unknowns[0]) * self.floor_space
        rise = choices.patience * np.log(ratio(choices.spending, floor_value, 1.0))
        stepped = np.zeros_like(unknowns)
        stepped[0] = unknowns[0] + rise

        jobs_response, residents_response = self.parameters.price_response
        spillovers = (
            (stepped[1], kernels.production, choices.jobs, jobs_response, self.productivity),
            (stepped[2], kernels.residential, choices.residents, residents_response, self.amenity),
        )
        for log_spillover, kernel, people, response, fundamental in spillovers:
            if kernel is not None:
                density = people * np.exp(-response * rise) / self.area
                nearby = symmetric_product(kernel, density) if symmetric else kernel @ density
                np.log(nearby, out=log_spillover, where=fundamental > 0)
        return stepped

    def solve(self, costs: Floats, start: Equilibrium | None = None, tolerance: float = TOLERANCE) -> "CityEquilibrium":
        p = self.parameters
        kernels = Kernels.at(p, costs)
        require_reach(kernels.commute, self.amenity > 0, self.productivity > 0)
        warm = start if isinstance(start, CityEquilibrium) else None
        # With spillovers, where the city ends depends on where it starts, and it must start as observed.
        has_spillovers = bool(p.lambda_ or p.eta)
        guess = warm.unknowns if warm and not has_spillovers else self.observed
        symmetric = has_spillovers and is_symmetric(costs)
        flat, residual = fixed_point(
            lambda flat: self.step(flat.reshape(3, -1), kernels, symmetric).ravel(),
            guess.ravel(),
            "The city's equilibrium",
            tolerance,
            memory=20,
            accelerate_below=_NEAR if has_spillovers else np.inf,
            max_steps=_MOST_STEPS,
        )
        unknowns = flat.reshape(3, -1)
        choices = self.choices(unknowns, kernels.commute)
        # The model is homogeneous in population, so the open city is the closed one at another scale.
        log_growth = (choices.log_utility - self.log_utility) / p.crowding if p.open_city else 0.0
        return CityEquilibrium(
            log_objective=math.log(self.residents.sum()) + log_growth if p.open_city else choices.log_utility,
            residual=residual,
            city=self,
            minutes=costs,
            unknowns=unknowns,
            choices=choices,
            growth=math.exp(log_growth),
            tolerance=tolerance,
            multipliers=warm.multipliers if warm else None,
            flow_multipliers=warm.flow_multipliers if warm else None,
        )


@dataclass(eq=False, kw_only=True)
class CityEquilibrium(Equilibrium):
    """The equilibrium of a `CommutingCity`.

    It keeps no decay matrices: at 12,000 zones each takes over a gigabyte.
    """

    log_objective: float
    """The logarithm of expected utility in a closed city, and of population in an open one."""
    residual: float
    """The largest error that is left in `unknowns`."""
    growth: float
    """The city's population over the observed one. `unknowns` and `choices` are at the observed one."""
    city: CommutingCity = field(repr=False)
    """The city that was solved."""
    minutes: Floats = field(repr=False)
    """(zones, zones): the travel times."""
    unknowns: Floats = field(repr=False)
    """(3, zones): ln q, ln Υ and ln Ω."""
    choices: Choices = field(repr=False)
    """What firms and workers do at those."""
    tolerance: float = field(repr=False)
    """The tolerance of the solution, which its adjoints use too."""
    multipliers: Floats | None = field(repr=False)
    """The latest adjoint of utility, from which the next one starts."""
    flow_multipliers: Floats | None = field(default=None, repr=False)
    """The latest adjoint of the flows, from which the next one starts."""

    def _prices(self) -> tuple[Floats, Floats, Floats]:
        """The commercial floor price, the wage, and residents' real income, once the city has grown."""
        p = self.city.parameters
        price_factor = self.growth ** (p.alpha + p.lambda_)
        wage_factor = price_factor / self.growth
        price = price_factor * np.exp(self.unknowns[0])
        income = wage_factor * ratio(self.choices.earnings, self.choices.residents, np.nan)
        real_income = income / (price / self.city.wedge) ** (1 - p.beta)
        return price, wage_factor * self.choices.wage, real_income

    def floor_income(self) -> Floats:
        """(zones,): what each zone's floor space earns, from residents and firms together."""
        p = self.city.parameters
        choices = self.choices
        spent = (1 - p.beta) * choices.earnings + p.floor_per_wage * choices.wage * choices.jobs
        return self.growth ** (p.alpha + p.lambda_) * spent

    def table(self) -> dict[str, Floats]:
        city, choices = self.city, self.choices
        price, wage, real_income = self._prices()
        firms_spending = city.parameters.floor_per_wage * choices.wage * choices.jobs
        return {
            "residents": self.growth * choices.residents,
            "jobs": self.growth * choices.jobs,
            "floor_price": np.where(choices.jobs > 0, price, price / city.wedge),  # eq. 14
            "wage": wage,
            "real_income": real_income,
            "commercial_share": ratio(firms_spending, choices.spending),
            "commute_minutes": mean_minutes(self.flows(), self.minutes),
        }

    @property
    def log_real_income(self) -> float:
        _, _, real_income = self._prices()
        return math.log(self.growth * np.nansum(self.choices.residents * real_income))

    def flows(self) -> Floats:
        """(zones, zones): the commuters from each home to each workplace."""
        trips = decay(self.city.parameters.nu, self.minutes)
        trips *= self.growth * self.choices.home[:, None]
        trips *= self.choices.work
        return trips

    def direct_gradient(self) -> Floats:
        p = self.city.parameters
        return self.flows() * (-p.nu / p.epsilon / (self.growth * self.city.residents.sum()))

    def gradient(self, two_way: bool = False) -> Floats:
        kernels = Kernels.at(self.city.parameters, self.minutes)
        gradient, self.multipliers = utility_gradient(
            self.city, self.unknowns, self.choices, kernels, self.multipliers, self.tolerance
        )
        if self.city.parameters.open_city:
            gradient /= self.city.parameters.crowding
        return gradient

    def flows_gradient(self, weights: Floats) -> Floats:
        p = self.city.parameters
        flows = self.flows()
        by_log_commuters, size = centred(weights, flows)
        # An open city grows with its utility, and all its flows with it.
        by_log_utility = float(np.vdot(weights, flows)) / p.crowding if p.open_city else 0.0
        # The adjoint is solved at a size of 1, so that its tolerance is relative.
        whole = size + abs(by_log_utility)
        gradient, self.flow_multipliers = utility_gradient(
            self.city,
            self.unknowns,
            self.choices,
            Kernels.at(p, self.minutes),
            self.flow_multipliers,
            self.tolerance,
            by_log_utility / whole,
            by_log_commuters * (size / whole),
        )
        return whole * gradient


def require_reach(commute: Floats, homes: Bools, workplaces: Bools) -> None:
    """Raise `ParameterError` unless each of the `homes` can reach one of the `workplaces`, and the reverse."""
    require_each(~homes | (commute @ workplaces.astype(float) > 0), "Its residents cannot reach any job.")
    require_each(~workplaces | (homes.astype(float) @ commute > 0), "No resident can reach its jobs.")
