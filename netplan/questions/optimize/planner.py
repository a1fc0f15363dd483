"""Running searches on a case, and turning them into plans."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.journal import Journal, fingerprint
from netplan.planner.local import KKT_TOLERANCE
from netplan.planner.methods import AnySearch, method_for
from netplan.planner.objective import Solution
from netplan.questions.case_solver import CaseSolver
from netplan.questions.fields import network_fields
from netplan.questions.given import Given
from netplan.questions.optimize.plan import Plan
from netplan.questions.optimize.record import good_plans, record_of
from netplan.questions.result import OnProgress, Progress, summary_of
from netplan.runtime.checkpoints import Checkpoints
from netplan.runtime.errors import InputError
from netplan.runtime.interrupts import deferred_interrupts
from netplan.runtime.workers import Pool, open_pool, worker_count
from spatial.compiled import load_compiler
from spatial.interface import ConvergenceError

# Below this many pairs and links, a search is over before worker processes have started.
_WORTH_WORKERS = 2_000
# A search of few rounds has no use for more workers than this.
_WORKERS_OF_A_SHORT_SEARCH = 8


class Planner:
    """Holds the options of one call of `optimize` or `compare`, starts its searches, and makes their plans."""

    def __init__(
        self,
        solver: CaseSolver,
        search: int | None,
        seed: int,
        progress: OnProgress,
        checkpoints: str | Path | None = None,
    ) -> None:
        self.solver = solver
        self.study = solver.study
        self.budget = self.study.investment_for().budget
        self.seed = seed
        self.progress = progress
        self.method = method_for(self.study.objective(solver.router))
        self.rounds = self.method.default_rounds if search is None else search
        self.confirm = search is None
        """Whether searches go on until they have evidence that they are done. Given rounds make one pass."""
        self.worker_notes: list[str] = []
        self.store = Checkpoints()
        # Someone's own economy cannot be hashed, so its plans could not be told from another's.
        if checkpoints and not self.study.custom_economy:
            options = {"search": search, "router": solver.router}
            self.store = Checkpoints(checkpoints, summary_of(solver.case, "optimize", options, seed))
        if self.rounds < 0 or seed < 0:
            raise InputError(f"search is {search} and seed is {seed}. Neither may be negative.")

    @contextmanager
    def pool(self, workers: int | None, scheduler: str | None) -> Iterator[Pool]:
        """The workers for the searches. While it is open, Ctrl-C stops a search only where it can leave a plan."""
        graph = self.study.network_for("planning").graph
        count = worker_count(workers, self.study.memory_needed)
        is_small = len(graph.sites) ** 2 + len(graph.tail) < _WORTH_WORKERS
        if not self.rounds or (workers is None and is_small):
            count = 1
        with (
            open_pool(min(count, max(self.rounds, _WORKERS_OF_A_SHORT_SEARCH)), scheduler) as pool,
            deferred_interrupts(),
        ):
            pool.prepare(load_compiler, None)
            # igraph checks the final plan, and takes a second to import.
            pool.chores.append(partial(import_module, "igraph"))
            self.worker_notes = pool.notes
            yield pool

    def search(self, budget: Budget, prefix: str = "") -> AnySearch:
        """A search within `budget` that has not run yet. `prefix` goes before the names of its stages."""

        def report(stage: str, done: int, total: int, best: float) -> None:
            if self.progress:
                gain = self.study.wording.shown_pct(self.solver.gain_pct(best)) if best > -np.inf else np.nan
                resumed = ", resumed" if self.store.reused else ""
                self.progress(Progress(prefix + stage + resumed, done, total, gain))

        self._refuse_costless_candidates(budget)
        journal = Journal(self.store, [prefix, budget.total, fingerprint(budget.lower)])
        return self.method.search(budget, self.solver.baseline_value, report, journal)

    def run(self, search: AnySearch, pool: Pool) -> None:
        """Run a search with this call's options."""
        search.run(self.rounds, self.seed, pool, self.confirm)

    def plan(self, search: AnySearch, finished: bool = True, best: Solution | None = None) -> Plan:
        """The best plan of `search`, solved anew unless it is given as `best`. If `finished`, it must be an optimum."""
        solver = self.solver
        budget = search.budget
        best = best or solver.verified(search.best.quality)
        evidence = self.method.evidence(search, best)
        residual = budget.kkt_residual(best.quality, evidence.gradient)
        if finished:
            require_optimum(residual)

        constrained = bool((budget.lower > 1).any())
        case_inherits = bool((self.budget.lower > 1).any())
        subject = "the unconstrained plan" if case_inherits and not constrained else "the plan"
        fields = network_fields(solver, best, "the best plan", budget.lower, evidence.gradient, subject=subject)
        value_of_nothing = solver.baseline_value + math.log1p(fields["_effects"].nothing.gain_pct / 100)
        good = good_plans(search, best.quality, best.value, value_of_nothing)
        if len(good) > 1:
            fields["table"] = fields["table"].assign(firm_quality=good.min(0), highest_quality=good.max(0))
        return Plan(
            **fields,
            seed=self.seed,
            finished=finished,
            resumed=self.store.reused,
            _given=Given(notes=tuple(self.worker_notes)),
            budget=budget.total,
            constrained=constrained,
            converged=finished,
            kkt_residual=residual,
            budget_value_pp=solver.points_per_log(best) * budget.shadow_price(best.quality, evidence.gradient),
            search=record_of(search, self.rounds, solver.gain_pct, good),
            band=evidence.band,
            bound_pct=None if evidence.bound is None else solver.gain_pct(evidence.bound),
        )

    def _refuse_costless_candidates(self, budget: Budget) -> None:
        free = self.method.costless_candidates() & (budget.upper > 1)
        if free.any():
            raise self.study.case_file.error(
                ["investment", "gamma"],
                "is 0, so any sum would buy the whole of a candidate that never congests, such as "
                f'"{self.study.investment_for().ids[free.argmax()]}". Give it a capacity, and a b above 0.',
            )


def require_optimum(kkt_residual: float) -> None:
    """Refuse a plan that a small transfer of money could still improve."""
    if not kkt_residual <= KKT_TOLERANCE:
        raise ConvergenceError(
            f"The planner did not reach an optimum: the KKT residual is {kkt_residual:.1e}, and it must be under "
            f"{KKT_TOLERANCE:.0e}. Try another --seed or a longer --search. With your own economy, check its gradient "
            "against central differences."
        )
