"""A city of commuters: Ahlfeldt, Redding, Sturm and Wolf (2015). Equation numbers are theirs.

Path costs are minutes, with homes in rows and workplaces in columns. The unknowns are the logarithms of
the commercial floor price q and of the two spillovers, Υ and Ω. The wage follows from zero profit.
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
    """A zone with productivity 0 has no jobs, and one with amenity 0 has no residents."""

    parameters: CityParameters
    productivity: Floats
    amenity: Floats
    floor_space: Floats
    area: Floats
    wedge: Floats
    """ξ: the commercial over the residential floor price, where a zone has both uses."""
    residents: Floats
    """As observed. A closed city keeps their total."""
    observed: Floats
    """(3, zones): the observed ln q, ln Υ and ln Ω, from which a cold start adjusts."""
    log_utility: float
    """As observed. An open city keeps it."""

    def fundamentals(self) -> dict[str, Floats]:
        return {"productivity": self.productivity, "amenity": self.amenity, "floor_space": self.floor_space}

    def restricted(self, keep: Bools) -> "CommutingCity":
        names = (*self.fundamentals(), "area", "wedge", "residents", "observed")
        return replace(self, **{name: getattr(self, name)[..., keep] for name in names})

    def shocked(self, **factors: Floats) -> "CommutingCity":
        return replace(self, **multiplied(self.fundamentals(), factors))

    def choices(self, unknowns: Floats, commute: Floats) -> Choices:
        p = self.parameters
        log_price, production, residential = unknowns
        productivity = self.productivity * np.exp(p.lambda_ * production)  # eq. 20
        amenity = self.amenity * np.exp(p.eta * residential)  # eq. 21
        price = np.exp(log_price)
        wage = p.alpha * productivity ** (1 / p.alpha) * ((1 - p.alpha) / price) ** p.floor_per_wage  # eq. 12
        home, work = (amenity * (price / self.wedge) ** (p.beta - 1)) ** p.epsilon, wage**p.epsilon  # eq. 4
        job_access, pay_access, worker_access = three_products(commute, work, work * wage, home)
        total = home @ job_access
        scale = self.residents.sum() / total
        earnings, jobs = scale * home * pay_access, scale * work * worker_access  # eq. 5 and 8
        by_residents, by_firms = self.wedge * (1 - p.beta) * earnings, p.floor_per_wage * wage * jobs
        spending = by_residents + by_firms  # eq. 17 to 19
        of_jobs, of_residents = p.price_response
        response = by_firms * (of_jobs + p.floor_per_wage) + by_residents * of_residents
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
        """Move each price to clear its own zone, and renew the spillovers from the densities that result."""
        choices = self.choices(unknowns, kernels.commute)
        value = np.exp(unknowns[0]) * self.floor_space
        rise = choices.patience * np.log(ratio(choices.spending, value, 1.0))
        stepped = np.zeros_like(unknowns)
        stepped[0] = unknowns[0] + rise
        for row, people, fundamental in ((1, choices.jobs, self.productivity), (2, choices.residents, self.amenity)):
            if (kernel := kernels[row]) is not None:
                density = people * np.exp(-self.parameters.price_response[row - 1] * rise) / self.area
                nearby = symmetric_product(kernel, density) if symmetric else kernel @ density
                np.log(nearby, out=stepped[row], where=fundamental > 0)
        return stepped

    def solve(self, costs: Floats, start: Equilibrium | None = None, tolerance: float = TOLERANCE) -> "CityEquilibrium":
        p = self.parameters
        kernels = Kernels.at(p, costs)
        require_reach(kernels.commute, self.amenity > 0, self.productivity > 0)
        warm = start if isinstance(start, CityEquilibrium) else None
        # With spillovers, where the city ends depends on where it starts, and it must start as observed.
        several = bool(p.lambda_ or p.eta)
        symmetric = several and is_symmetric(costs)
        flat, residual = fixed_point(
            lambda flat: self.step(flat.reshape(3, -1), kernels, symmetric).ravel(),
            (warm.unknowns if warm and not several else self.observed).ravel(),
            "The city's equilibrium",
            tolerance,
            memory=20,
            accelerate_below=_NEAR if several else np.inf,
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
    """The objective is expected utility in a closed city, and population in an open one.

    It keeps no decay matrices: at 12,000 zones each takes over a gigabyte.
    """

    log_objective: float
    residual: float
    growth: float
    """The city's population over the observed one. `unknowns` and `choices` are at the observed one."""
    city: CommutingCity = field(repr=False)
    minutes: Floats = field(repr=False)
    unknowns: Floats = field(repr=False)
    choices: Choices = field(repr=False)
    tolerance: float = field(repr=False)
    multipliers: Floats | None = field(repr=False)
    flow_multipliers: Floats | None = field(default=None, repr=False)
    """The latest adjoints, from which the next ones start."""

    def _prices(self) -> tuple[Floats, Floats, Floats]:
        """The commercial floor price, the wage, and residents' real income."""
        city, choices, p = self.city, self.choices, self.city.parameters
        dearer = self.growth ** (p.alpha + p.lambda_)
        price, pay = dearer * np.exp(self.unknowns[0]), dearer / self.growth
        income = pay * ratio(choices.earnings, choices.residents, np.nan)
        return price, pay * choices.wage, income / (price / city.wedge) ** (1 - p.beta)

    def floor_income(self) -> Floats:
        """What each zone's floor space earns, from residents and firms together."""
        p, choices = self.city.parameters, self.choices
        spent = (1 - p.beta) * choices.earnings + p.floor_per_wage * choices.wage * choices.jobs
        return self.growth ** (p.alpha + p.lambda_) * spent

    def table(self) -> dict[str, Floats]:
        city, choices = self.city, self.choices
        price, wage, real_income = self._prices()
        by_firms = city.parameters.floor_per_wage * choices.wage * choices.jobs
        return {
            "residents": self.growth * choices.residents,
            "jobs": self.growth * choices.jobs,
            "floor_price": np.where(choices.jobs > 0, price, price / city.wedge),  # eq. 14
            "wage": wage,
            "real_income": real_income,
            "commercial_share": ratio(by_firms, choices.spending),
            "commute_minutes": mean_minutes(self.flows(), self.minutes),
        }

    @property
    def log_real_income(self) -> float:
        return math.log(self.growth * np.nansum(self.choices.residents * self._prices()[2]))

    def flows(self) -> Floats:
        """Commuters."""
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
        p, flows = self.city.parameters, self.flows()
        by_log_commuters, size = centred(weights, flows)
        # An open city grows with its utility, and all its flows with it.
        by_log_utility = float(np.vdot(weights, flows)) / p.crowding if p.open_city else 0.0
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
    require_each(~homes | (commute @ workplaces.astype(float) > 0), "Its residents cannot reach any job.")
    require_each(~workplaces | (homes.astype(float) @ commute > 0), "No resident can reach its jobs.")
