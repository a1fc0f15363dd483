"""Finding the hedged plan, beside the plans of those who bet on one future or foresee it."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case
from netplan.case.scenarios import read_scenarios
from netplan.inputs.log import Log
from netplan.planner.budget import Budget
from netplan.planner.moves import Candidate
from netplan.planner.search import Search
from netplan.planner.two_stage import Future, Stages, TwoStage, anneal_together
from netplan.questions.appraiser import Appraiser
from netplan.questions.given import Given
from netplan.questions.optimize.hedged_plan import HedgedPlan
from netplan.questions.optimize.plan import SearchRecord
from netplan.questions.optimize.planner import Planner, require_optimum
from netplan.questions.result import Progress, gain_pct
from netplan.runtime.interrupts import Interrupted
from netplan.runtime.workers import Pool, worker_count
from spatial.arrays import Floats


class _Hedger:
    """Searches for foresight, for each bet and for the hedge. Each gives the others somewhere to start."""

    def __init__(self, planner: Planner, budget: Budget) -> None:
        self.planner, self.log, router = planner, Log(), planner.appraiser.router
        investment = planner.study.investment_for()
        first_total, scenarios = read_scenarios(planner.study, budget, self.log)
        self.names = list(scenarios)
        self.planners = [
            Planner(Appraiser(Case(of), router), planner.rounds, planner.seed, planner.progress)
            for _, of in scenarios.values()
        ]
        for each in self.planners:
            # A scenario's own settings lack its shocks, so only the whole case tells its checkpoints from stale ones.
            each.store = planner.store
        assert planner.study.settings.scenarios is not None
        self.weight = planner.study.settings.scenarios.interim_weight
        interim = Future(self.weight, planner.study.welfare(router), np.arange(len(investment.ids)))
        futures = [
            Future(
                (1 - self.weight) * probability, of.welfare(router), investment.ids.get_indexer(of.investment_for().ids)
            )
            for probability, of in scenarios.values()
        ]
        technology = investment.technology
        self.problem = TwoStage(
            futures,
            budget,
            replace(budget, total=first_total),
            technology.gamma,
            technology.absent,
            interim if self.weight else None,
        )
        self.probabilities = np.array([probability for probability, _ in scenarios.values()])
        self.baselines = np.array([each.appraiser.baseline[0] for each in self.planners])
        self.foresight = [self.search(at, budget.lower, "Foreseeing {}: ") for at in range(len(futures))]
        self.bets: dict[str, Floats] = {}
        """Log gains in each scenario."""
        self.sure = np.full(len(futures), -np.inf)
        """With an interim, the log gain of a planner who knows each scenario from the start."""
        if planner.study.terms:
            self.log.note("A hedged plan has no money figures, since [scenarios] has no dates. Use `evaluate --plan`.")
        self.runs: list[Stages] = []
        self.best = Stages(-np.inf, budget.lower, [budget.lower[future.units] for future in futures])
        self.searches = list(self.foresight)

    def search(self, at: int, first: Floats, stage: str) -> Search:
        return self.planners[at].free_flow_search(
            self.problem.later_budget(self.problem.futures[at], first), stage.format(self.names[at])
        )

    def log_gains(self, first: Floats, finals: Any, at: int | slice = slice(None)) -> Any:
        """In each scenario, from the objectives of its finished networks and with the years before."""
        gains, interim = (1 - self.weight) * (np.asarray(finals) - self.baselines[at]), self.problem.interim
        if interim:
            gains += self.weight * (interim.welfare.at(first).value - self.planner.appraiser.baseline[0])
        return gains

    def foresee(self, at: int, starts: list[tuple[Floats, Floats]], pool: Pool, rounds: int) -> Stages:
        """Where the interim counts, even a planner who is sure of the scenario has two stages to plan."""
        problem, seeds = (
            self.problem.sure_of(self.problem.futures[at]),
            [(self.planner.seed, 1, run) for run in range(rounds)],
        )
        if runs := pool.map(anneal_together, problem, seeds):
            _, first, (final,) = max(runs, key=lambda stages: stages.value)
            starts = [*starts, (first, final)]
        best = max((problem.settle(first, [final]) for first, final in starts), key=lambda stages: stages.value)
        value = problem.futures[0].welfare.at(best.finals[0]).value
        self.sure[at] = max(self.sure[at], self.log_gains(best.first, value, at))
        return best

    def offer(self, first: Floats, finals: list[Floats]) -> None:
        self.best = max(self.best, self.problem.settle(first, finals), key=lambda stages: stages.value)

    def complete(
        self, first: Floats, starts: list[list[Floats]], stage: str, pool: Pool, foreseen: int = -1
    ) -> list[Candidate]:
        """Each scenario's best second stage, from a full search and from the given `starts`.

        The scenario `foreseen` needs no search, because `first` is part of its own best plan.
        """
        finals = []
        for at, plans in enumerate(starts):
            if at == foreseen:
                finals.append(self.foresight[at].best)
                continue
            self.searches.append(search := self.search(at, first, stage))
            search.run(self.planner.rounds, self.planner.seed, pool)
            for plan in plans:
                search.start_from(plan)
            finals.append(search.best)
        return finals

    def run(self, pool: Pool) -> None:
        planner, problem = self.planner, self.problem
        for search in self.foresight:
            search.run(planner.rounds, planner.seed, pool)
        for at, (name, future) in enumerate(zip(self.names, problem.futures, strict=True)):
            first = problem.first_stage_of(future, self.foresight[at].best.quality)
            starts, foreseen = [[search.best.quality] for search in self.foresight], at
            if problem.interim:
                _, first, own = self.foresee(at, [(first, starts[at][0])], pool, planner.rounds)
                starts[at], foreseen = starts[at] + own, -1
            finals = self.complete(first, starts, f"Built for {name}, met with {{}}: ", pool, foreseen)
            self.bets[name] = self.log_gains(first, [final.value for final in finals])
            self.sure[at] = max(self.sure[at], self.bets[name][at])
            self.offer(first, [final.quality for final in finals])
        if len(self.names) == 1:
            return
        finished = {}
        for at, stages in pool.run(anneal_together, problem, [(planner.seed, 0, run) for run in range(planner.rounds)]):
            finished[at] = stages
            if planner.progress:
                planner.progress(Progress("Hedging", len(finished), planner.rounds))
        self.runs = [finished[at] for at in sorted(finished)]
        if self.runs:
            self.offer(*max(self.runs, key=lambda stages: stages.value)[1:])
        finals = self.complete(self.best.first, [[final] for final in self.best.finals], "Hedged, met with {}: ", pool)
        self.offer(self.best.first, [final.quality for final in finals])
        for at, final in enumerate(self.best.finals):
            if problem.interim:
                self.foresee(at, [(self.best.first, final)], pool, 0)
            else:
                self.foresight[at].start_from(final)

    def expected_pct(self, log_gains: Any) -> float:
        return gain_pct(float(self.probabilities @ np.asarray(log_gains)))

    def outcome_table(self, hedged: Floats, foreseen: Floats) -> pd.DataFrame:
        table = pd.DataFrame({"probability": self.probabilities}, pd.Index(self.names, name="scenario"))
        table["welfare_gain_pct"], table["foresight_gain_pct"] = 100 * np.expm1([hedged, foreseen])
        return table.assign(regret_pp=table["foresight_gain_pct"] - table["welfare_gain_pct"])

    def bet_table(self, hedged_gain_pct: float) -> pd.DataFrame:
        gains = np.reshape(list(self.bets.values()), (-1, len(self.names)))
        columns = [f"gain_pct_if_{name}" for name in self.names]
        table = pd.DataFrame(100 * np.expm1(gains), pd.Index(list(self.bets), name="built_for"), columns)
        table.insert(0, "expected_gain_pct", [self.expected_pct(row) for row in gains])
        # Where the bet is the hedged plan, rounding must not make its cost negative.
        table.insert(1, "cost_pp", (hedged_gain_pct - table["expected_gain_pct"]).round(10) + 0.0)
        return table

    def result(self, finished: bool) -> HedgedPlan:
        planner, problem, first = self.planner, self.problem, self.best.first
        plans, outcomes = {}, []
        for at, (name, final) in enumerate(zip(self.names, self.best.finals, strict=True)):
            search = self.search(at, first, "")
            search.best, search.single_start = Candidate(math.nan, final), math.nan
            outcomes.append(self.planners[at].appraiser.at_free_flow(final))
            plans[name] = self.planners[at].plan(search, finished, outcomes[-1])
        now = planner.appraiser.at_free_flow(first)
        hedged = self.log_gains(first, [outcome.value for outcome in outcomes])
        outcomes += [now] * bool(problem.interim)
        residual = problem.kkt_residual(first, outcomes)
        if finished:
            require_optimum(residual)

        # The hedged plan is open to a planner with foresight too, which matters if its search was cut short.
        foreseen = self.sure if problem.interim else [search.best.value for search in self.foresight] - self.baselines
        foreseen = np.maximum(foreseen, hedged)
        gain = self.expected_pct(hedged)

        fields = planner.appraiser.fields(now, "the first stage", problem.budget.lower)
        worth = problem.first_gradient(first, self.best.finals, [outcome.gradient for outcome in outcomes])
        fields["table"]["marginal_value"] = (100 + gain) * worth / problem.budget.unit_cost
        for name, plan in plans.items():
            fields["table"][f"quality_if_{name}"] = plan.quality
        later = [
            plan.spent - problem.later_budget(future, first).spent(first[future.units])
            for plan, future in zip(plans.values(), problem.futures, strict=True)
        ]
        prices = [plan.budget_value_pp / (100 + plan.welfare_gain_pct) for plan in plans.values()]
        fields |= {
            "welfare_gain_pct": gain,
            "real_income_gain_pct": self.expected_pct(
                (1 - self.weight) * np.log1p([plan.real_income_gain_pct / 100 for plan in plans.values()])
                + self.weight * np.log1p(fields["real_income_gain_pct"] / 100)
            ),
            "spent": fields["spent"] + float(self.probabilities @ later),
        }
        baseline = (1 - self.weight) * self.probabilities @ self.baselines + self.weight * planner.appraiser.baseline[0]
        runs = tuple(gain_pct(run.value - baseline) for run in self.runs)
        return HedgedPlan(
            **fields,
            seed=planner.seed,
            finished=finished,
            budget=problem.budget.total,
            constrained=bool((problem.budget.lower > 1).any()),
            converged=finished,
            kkt_residual=residual,
            budget_value_pp=(100 + gain) * (1 - self.weight) * float(self.probabilities @ prices),
            search=SearchRecord(planner.rounds, sum(search.evaluations for search in self.searches), math.nan, runs),
            resumed=planner.store.reused,
            _given=Given(notes=(*self.log.notes, *planner.worker_notes)),
            first_budget=problem.first_budget.total,
            scenarios=plans,
            outcomes=self.outcome_table(hedged, foreseen),
            bets=self.bet_table(gain),
            foresight_value_pp=self.expected_pct(foreseen) - gain,
        )


def hedge(planner: Planner, budget: Budget, workers: int | None, scheduler: str | None) -> HedgedPlan:
    with planner.study.working(worker_count(workers)):
        hedger, finished = _Hedger(planner, budget), False
        with suppress(KeyboardInterrupt), planner.pool(workers, scheduler) as pool:
            hedger.run(pool)
            finished = True
        if finished:
            return hedger.result(True)
        if hedger.best.value == -np.inf:
            problem = hedger.problem
            first = problem.first_stage_of(problem.futures[0], hedger.foresight[0].best.quality)
            hedger.best = problem.settle(first, [first[future.units] for future in problem.futures], max_steps=5)
        raise Interrupted(hedger.result(False))
