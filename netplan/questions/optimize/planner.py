"""Running searches on a case, and turning them into plans."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.congested.search import DEFAULT_ROUNDS as CONGESTED_ROUNDS
from netplan.planner.congested.search import CongestedSearch
from netplan.planner.journal import Journal, fingerprint
from netplan.planner.local import KKT_TOLERANCE
from netplan.planner.search import DEFAULT_ROUNDS, Search
from netplan.planner.welfare import Outcome
from netplan.questions.appraiser import AnyOutcome, Appraiser
from netplan.questions.given import Given
from netplan.questions.optimize.plan import Plan, SearchRecord
from netplan.questions.result import OnProgress, Progress, summary_of
from netplan.reports.phrases import told
from netplan.runtime.checkpoints import Checkpoints
from netplan.runtime.errors import InputError
from netplan.runtime.interrupts import deferred_interrupts
from netplan.runtime.workers import Pool, open_pool, worker_count
from spatial.arrays import Floats
from spatial.compiled import load_compiler
from spatial.interface import ConvergenceError

# Below this many pairs and links, a search is over before worker processes have started.
_WORTH_WORKERS = 2_000


AnySearch = Search | CongestedSearch


class Planner:
    def __init__(
        self,
        appraiser: Appraiser,
        search: int | None,
        seed: int,
        progress: OnProgress,
        checkpoints: str | Path | None = None,
    ) -> None:
        self.appraiser, self.study = appraiser, appraiser.study
        self.budget, self.seed, self.progress = self.study.investment_for().budget, seed, progress
        self.congested = self.study.congested() if self.study.settings.congestion else None
        if self.congested and not self.congested.roads.congests.any():
            self.congested = None
        self.rounds = (CONGESTED_ROUNDS if self.congested else DEFAULT_ROUNDS) if search is None else search
        # Someone's own economy cannot be hashed, so its plans could not be told from another's.
        self.store = Checkpoints()
        if checkpoints and not self.study.custom_economy:
            options = {"search": self.rounds, "router": appraiser.router}
            self.store = Checkpoints(checkpoints, summary_of(appraiser.case, "optimize", options, seed))
        self.worker_notes: list[str] = []
        if self.rounds < 0 or seed < 0:
            raise InputError(f"search is {search} and seed is {seed}. Neither may be negative.")

    @contextmanager
    def pool(self, workers: int | None, scheduler: str | None) -> Iterator[Pool]:
        graph = self.study.network_for("planning").graph
        count = worker_count(workers, self.study.memory_needed)
        if not self.rounds or (workers is None and len(graph.sites) ** 2 + len(graph.tail) < _WORTH_WORKERS):
            count = 1
        with open_pool(min(count, max(self.rounds, 8)), scheduler) as pool, deferred_interrupts():
            pool.prepare(load_compiler, None)
            # igraph checks the final plan, and takes a second to import.
            pool.chores.append(partial(import_module, "igraph"))
            self.worker_notes = pool.notes
            yield pool

    def search(self, budget: Budget, prefix: str = "") -> AnySearch:
        search = self.free_flow_search(budget, prefix)
        if not self.congested:
            return search
        return CongestedSearch(self.congested, search.welfare, budget, search.baseline, search.report, search.journal)

    def free_flow_search(self, budget: Budget, prefix: str = "") -> Search:
        def report(stage: str, done: int, total: int, best: float) -> None:
            if self.progress:
                gain = told(self.study, self.appraiser.gain_pct(best)) if best > -np.inf else np.nan
                resumed = ", resumed" if self.store.reused else ""
                self.progress(Progress(prefix + stage + resumed, done, total, gain))

        self._refuse_free_candidates(budget)
        journal = Journal(self.store, [prefix, budget.total, fingerprint(budget.lower)])
        return Search(self.study.welfare(self.appraiser.router), budget, self.appraiser.baseline[0], report, journal)

    def plan(self, search: AnySearch, finished: bool = True, outcome: AnyOutcome | None = None) -> Plan:
        budget, outcome = search.budget, outcome or self.appraiser.verified(search.best.quality)
        gradient, smoothing = self._tested_gradient(search, outcome), dict[str, Any]()
        if isinstance(search, CongestedSearch):
            smoothing["band"] = search.width
            if search.bound:
                smoothing["bound_pct"] = self.appraiser.gain_pct(-math.log(search.bound.total_cost))
        residual = budget.kkt_residual(outcome.quality, gradient)
        if finished:
            require_optimum(residual)
        constrained = bool((budget.lower > 1).any())
        is_freed = not constrained and bool((self.budget.lower > 1).any())
        subject = "the unconstrained plan" if is_freed else "the plan"
        gains = tuple(self.appraiser.gain_pct(run.value) for run in search.runs)
        return Plan(
            **self.appraiser.fields(outcome, "the best plan", budget.lower, gradient),
            **smoothing,
            appraisal=self.appraiser.in_money(outcome, subject),
            seed=self.seed,
            finished=finished,
            resumed=self.store.reused,
            _given=Given(notes=tuple(self.worker_notes)),
            budget=budget.total,
            constrained=constrained,
            converged=finished,
            kkt_residual=residual,
            budget_value_pp=(100 + self.appraiser.gain_pct(outcome.value))
            * budget.shadow_price(outcome.quality, gradient),
            search=SearchRecord(self.rounds, search.evaluations, self.appraiser.gain_pct(search.single_start), gains),
        )

    def _tested_gradient(self, search: AnySearch, outcome: AnyOutcome) -> Floats:
        """That of the objective which `search` has climbed."""
        if isinstance(search, CongestedSearch):
            return outcome.gradient if search.slope is None else search.slope
        return (outcome if isinstance(outcome, Outcome) else search.welfare.at(outcome.quality)).gradient

    def _refuse_free_candidates(self, budget: Budget) -> None:
        technology = self.study.investment_for().technology
        if technology.gamma == 0 and technology.absent.any():
            congests = self.study.congested().roads.congests * self.study.congested().roads.congestion.power > 0
            if (free := (technology.absent > 0) & (budget.upper > 1) & ~congests).any():
                raise self.study.case_file.error(
                    ["investment", "gamma"],
                    f"is 0, so any sum would buy the whole of a candidate that never congests, such as "
                    f'"{self.study.investment_for().ids[free.argmax()]}". Give it a capacity, and a b above 0.',
                )


def require_optimum(kkt_residual: float) -> None:
    if not kkt_residual <= KKT_TOLERANCE:
        raise ConvergenceError(
            f"The planner did not reach an optimum: the KKT residual is {kkt_residual:.1e}, and it must be under "
            f"{KKT_TOLERANCE:.0e}. Try another --seed or a longer --search. With your own economy, check its gradient "
            "against central differences."
        )
