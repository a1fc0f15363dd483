"""The best plan, and what the inherited network costs it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.analyses.evaluation import Appraiser, Evaluation, network_title, working_on
from netplan.analyses.result import CaseResult, OnProgress, Progress
from netplan.case.case import Case
from netplan.errors import InputError
from netplan.interrupts import Interrupted, deferred_interrupts
from netplan.planner.budget import Budget
from netplan.planner.local import KKT_TOLERANCE
from netplan.planner.search import DEFAULT_ROUNDS, Search
from netplan.planner.welfare import Outcome
from netplan.problem import welfare_of
from netplan.workers import Pool, open_pool, worker_count
from spatial.interface import ConvergenceError

# Below this many pairs and links, a search is over before worker processes have started.
_WORTH_WORKERS = 2_000


@dataclass(frozen=True)
class SearchRecord:
    rounds: int
    evaluations: int
    single_start_gain_pct: float
    run_gains_pct: tuple[float, ...]
    """Each independent run's, before the runs were recombined."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plan(Evaluation):
    budget: float
    constrained: bool
    """Whether it had to keep an inherited network."""
    converged: bool
    kkt_residual: float
    budget_value_pp: float
    """The points of gain that one more unit of budget would add."""
    search: SearchRecord

    _command = "optimize"

    def _figures(self) -> dict[str, Any]:
        names = ("budget", "constrained", "converged", "kkt_residual", "budget_value_pp")
        return super()._figures() | {name: getattr(self, name) for name in names} | {"search": asdict(self.search)}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison(CaseResult):
    constrained: Plan
    unconstrained: Plan
    networks: Mapping[str, Evaluation]

    _command = "compare"

    @property
    def path_dependence_pp(self) -> float:
        """The unconstrained gain less the constrained one, in percentage points."""
        return self.unconstrained.welfare_gain_pct - self.constrained.welfare_gain_pct

    @property
    def welfare_ratio(self) -> float:
        """The level of welfare without the constraint over the level with it."""
        return (100 + self.unconstrained.welfare_gain_pct) / (100 + self.constrained.welfare_gain_pct)

    @property
    def real_income_pp(self) -> float:
        return self.unconstrained.real_income_gain_pct - self.constrained.real_income_gain_pct

    @property
    def real_income_ratio(self) -> float:
        return (100 + self.unconstrained.real_income_gain_pct) / (100 + self.constrained.real_income_gain_pct)

    @property
    def stranded(self) -> pd.DataFrame:
        """The units where less would be built than was inherited, dearest first.

        `shadow_price` is the points gained for each unit of money that could be moved out, and `cost_pp` that
        price times the money inherited there. The latter is a first-order figure, and does not add up.
        """
        table = self.constrained.table
        price = (self.constrained.budget_value_pp - table["marginal_value"]).clip(lower=0)
        stranded = pd.DataFrame(
            {
                "inherited_quality": table["lower_bound"],
                "unconstrained_quality": self.unconstrained.quality,
                "shadow_price": price,
                "cost_pp": price * table["spent"],
            }
        )
        bound = (table["quality"] == table["lower_bound"]) & (stranded["cost_pp"] > 0)
        return stranded[bound].sort_values("cost_pp", ascending=False)

    def _figures(self) -> dict[str, Any]:
        names = ("path_dependence_pp", "welfare_ratio", "real_income_pp", "real_income_ratio")
        return {name: getattr(self, name) for name in names} | {
            "constrained": self.constrained._figures(),
            "unconstrained": self.unconstrained._figures(),
            "networks": {name: network._figures() for name, network in self.networks.items()},
        }


class Planner(Appraiser):
    """Runs searches on a case, and turns them into plans."""

    def __init__(self, case: Case, search: int | None, seed: int, router: str, progress: OnProgress) -> None:
        super().__init__(case, router)
        self.rounds, self.seed, self.progress = DEFAULT_ROUNDS if search is None else search, seed, progress
        self.budget = case._planning()[1].budget
        if self.rounds < 0 or seed < 0:
            raise InputError(f"search is {search} and seed is {seed}. Neither may be negative.")

    @contextmanager
    def pool(self, workers: int | None, scheduler: str | None) -> Iterator[Pool]:
        graph = self.case._graph("planning").graph
        count = worker_count(workers, self.case._memory_needed)
        if not self.rounds or (workers is None and len(graph.sites) ** 2 + len(graph.tail) < _WORTH_WORKERS):
            count = 1
        with open_pool(min(count, max(self.rounds, 8)), scheduler) as pool, deferred_interrupts():
            yield pool

    def search(self, budget: Budget, prefix: str = "") -> Search:
        def report(stage: str, done: int, total: int, best: float) -> None:
            if self.progress:
                self.progress(Progress(prefix + stage, done, total, self.gain_pct(best) if best > -np.inf else np.nan))

        return Search(welfare_of(self.case, self.router), budget, self.baseline[0], report)

    def plan(self, search: Search, finished: bool = True, outcome: Outcome | None = None) -> Plan:
        budget, outcome = search.budget, outcome or self.verified(search.best.quality)
        residual = budget.kkt_residual(outcome.quality, outcome.gradient)
        if finished:
            require_optimum(residual)
        constrained = bool((budget.lower > 1).any())
        gains = tuple(self.gain_pct(run.value) for run in search.runs)
        return Plan(
            **self.fields(outcome, "the best plan", budget.lower),
            seed=self.seed,
            finished=finished,
            budget=budget.total,
            constrained=constrained,
            converged=finished,
            kkt_residual=residual,
            budget_value_pp=(100 + self.gain_pct(outcome.value))
            * budget.shadow_price(outcome.quality, outcome.gradient),
            search=SearchRecord(self.rounds, search.evaluations, self.gain_pct(search.single_start), gains),
        )


def require_optimum(kkt_residual: float) -> None:
    if not kkt_residual <= KKT_TOLERANCE:
        raise ConvergenceError(
            f"The planner did not reach an optimum: the KKT residual is {kkt_residual:.1e}, and it must be under "
            f"{KKT_TOLERANCE:.0e}. Try another --seed or a longer --search. With your own economy, check its gradient "
            "against central differences."
        )


def optimize(
    case: Case,
    *,
    unconstrained: bool = False,
    search: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    router: str = "auto",
    scheduler: str | None = None,
    progress: OnProgress = None,
) -> Plan:
    """The plan that maximises the economy's objective within the budget.

    `search` is the number of rounds of the global search; 0 is the paper's single start. The plan depends on
    `seed`, but not on `workers` or `scheduler`. A case with [scenarios] gives a `HedgedPlan`.
    Raises `ConvergenceError` rather than return a plan that is not an optimum.
    """
    planner = Planner(case, search, seed, router, progress)
    budget = planner.budget.unconstrained() if unconstrained else planner.budget
    if case._source.case_file.settings.scenarios:
        from netplan.analyses.hedging import hedge

        return hedge(planner, budget, workers, scheduler)
    with working_on(case, worker_count(workers)):
        work = planner.search(budget)
        try:
            with planner.pool(workers, scheduler) as pool:
                work.run(planner.rounds, seed, pool)
        except KeyboardInterrupt:
            raise Interrupted(planner.plan(work, finished=False)) from None
        return planner.plan(work)


def compare(
    case: Case,
    *,
    search: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    router: str = "auto",
    scheduler: str | None = None,
    progress: OnProgress = None,
) -> Comparison:
    """The best plan that keeps the inherited network, against the best that need not. Options as `optimize`."""
    planner = Planner(case, search, seed, router, progress)
    if case._source.case_file.settings.scenarios:
        raise case._source.case_file.error(["scenarios"], "is for `optimize`, and `compare` has one future. Remove it.")
    with working_on(case, worker_count(workers)):
        bound = free = planner.search(planner.budget, "Constrained: ")
        if (planner.budget.lower > 1).any():
            free = planner.search(planner.budget.unconstrained(), "Unconstrained: ")
        finished = False
        with suppress(KeyboardInterrupt), planner.pool(workers, scheduler) as pool:
            bound.run(planner.rounds, seed, pool)
            if free is not bound:
                free.run(planner.rounds, seed, pool)
                bound.start_from(free.best.quality)
                if free.start_from(bound.best.quality) and bound.start_from(free.best.quality):
                    free.start_from(bound.best.quality)
            finished = True

        constrained = planner.plan(bound, finished)
        unconstrained = constrained if free is bound else planner.plan(free, finished)
        if unconstrained.welfare_gain_pct < constrained.welfare_gain_pct:
            # The constrained plan is open to the free planner too.
            free.best = bound.best
            unconstrained = planner.plan(free, finished)
        networks = {
            name: planner.of_quality(quality.to_numpy(), network_title(case, name))
            for name, quality in case.networks.items()
        }
    comparison = Comparison(
        case=case, seed=seed, finished=finished, constrained=constrained, unconstrained=unconstrained, networks=networks
    )
    if not finished:
        raise Interrupted(comparison)
    return comparison
