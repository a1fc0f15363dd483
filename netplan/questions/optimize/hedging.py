"""Finding the hedged plan, beside the plans of those who bet on one future or foresee it."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case
from netplan.case.change import gain_pct, gains_pct
from netplan.case.scenarios import read_scenarios
from netplan.inputs.log import Log
from netplan.planner.budget import Budget
from netplan.planner.methods import AnySearch
from netplan.planner.moves import Candidate
from netplan.planner.two_stage import Future, Stages, TwoStage, anneal_together
from netplan.questions.case_solver import CaseSolver
from netplan.questions.decision.effects import Decision
from netplan.questions.evaluation import effects_of
from netplan.questions.fields import network_fields
from netplan.questions.given import Given
from netplan.questions.optimize.hedged_plan import HedgedPlan
from netplan.questions.optimize.planner import Planner, require_optimum
from netplan.questions.optimize.record import SearchRecord
from netplan.questions.result import Progress
from netplan.runtime.interrupts import Interrupted
from netplan.runtime.workers import Pool, worker_count
from spatial.arrays import Floats


class _Hedger:
    """Runs the searches of a hedged plan. Each gives the others somewhere to start.

    A plan has a first stage, built before the scenario is known, and a final network in each scenario. With
    *foresight* the scenario is known from the start. A *bet* builds the first stage for one scenario, and then meets
    whichever comes. The *hedge* has the first stage with the best expected gain. The *interim* is the time before the
    scenario is known, which counts with the case's `interim_weight`.
    """

    def __init__(self, planner: Planner, budget: Budget) -> None:
        self.planner = planner
        self.log = Log()
        router = planner.solver.router
        investment = planner.study.investment_for()
        first_total, scenarios = read_scenarios(planner.study, budget, self.log)
        self.names = list(scenarios)
        self.planners = [
            Planner(CaseSolver(Case(of), router), planner.rounds, planner.seed, planner.progress)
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
        self.baselines = np.array([each.solver.baseline_value for each in self.planners])
        self.foresight = [self.search(at, budget.lower, "Foreseeing {}: ") for at in range(len(futures))]
        self.bets: dict[str, Floats] = {}
        """For the bet on each scenario, its log gain in every scenario."""
        self.sure = np.full(len(futures), -np.inf)
        """With an interim, the log gain of a planner who knows each scenario from the start."""
        if planner.study.terms:
            self.log.note("A hedged plan has no money figures, since [scenarios] has no dates. Use `evaluate --plan`.")
        self.runs: list[Stages] = []
        self.best = Stages(-np.inf, budget.lower, [budget.lower[future.units] for future in futures])
        self.searches = list(self.foresight)

    def search(self, at: int, first: Floats, stage: str) -> AnySearch:
        """A search for the second stage in scenario `at`, after `first`. The scenario's name goes into `stage`."""
        budget = self.problem.later_budget(self.problem.futures[at], first)
        return self.planners[at].search(budget, stage.format(self.names[at]))

    def log_gains(self, first: Floats, finals: Any, at: int | slice = slice(None)) -> Any:
        """The log gain in the scenarios `at`, from the log objectives of their `finals` and of the interim."""
        gains = (1 - self.weight) * (np.asarray(finals) - self.baselines[at])
        interim = self.problem.interim
        if interim:
            gains += self.weight * (interim.welfare.at(first).value - self.planner.solver.baseline_value)
        return gains

    def foresee(self, at: int, starts: list[tuple[Floats, Floats]], pool: Pool, rounds: int) -> Stages:
        """Where the interim counts, even a planner who is sure of the scenario has two stages to plan."""
        problem = self.problem.sure_of(self.problem.futures[at])
        seeds = [(self.planner.seed, 1, run) for run in range(rounds)]
        runs = pool.map(anneal_together, problem, seeds)
        if runs:
            _, first, (final,) = max(runs, key=lambda stages: stages.value)
            starts = [*starts, (first, final)]
        best = max((problem.settle(first, [final]) for first, final in starts), key=lambda stages: stages.value)
        value = problem.futures[0].welfare.at(best.finals[0]).value
        self.sure[at] = max(self.sure[at], self.log_gains(best.first, value, at))
        return best

    def offer(self, first: Floats, finals: list[Floats]) -> None:
        """Climb from these stages, and keep the result if it is the best hedge so far."""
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
            search = self.search(at, first, stage)
            self.searches.append(search)
            search.run(self.planner.rounds, self.planner.seed, pool)
            for plan in plans:
                search.start_from(plan)
            finals.append(search.best)
        return finals

    def run(self, pool: Pool) -> None:
        """Search with foresight, then for each bet, and then for the hedge."""
        for search in self.foresight:
            self.planner.run(search, pool)
        self._search_for_bets(pool)
        if len(self.names) > 1:
            self._search_for_the_hedge(pool)

    def _search_for_bets(self, pool: Pool) -> None:
        planner = self.planner
        problem = self.problem
        for at, (name, future) in enumerate(zip(self.names, problem.futures, strict=True)):
            first = problem.first_stage_of(future, self.foresight[at].best.quality)
            starts = [[search.best.quality] for search in self.foresight]
            foreseen = at
            if problem.interim:
                _, first, own = self.foresee(at, [(first, starts[at][0])], pool, planner.rounds)
                starts[at] += own
                foreseen = -1
            finals = self.complete(first, starts, f"Built for {name}, met with {{}}: ", pool, foreseen)
            self.bets[name] = self.log_gains(first, [final.value for final in finals])
            self.sure[at] = max(self.sure[at], self.bets[name][at])
            self.offer(first, [final.quality for final in finals])

    def _search_for_the_hedge(self, pool: Pool) -> None:
        planner = self.planner
        problem = self.problem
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

    def outcome_table(self, hedged: Floats, foreseen: Floats, added: Floats) -> pd.DataFrame:
        table = pd.DataFrame({"probability": self.probabilities}, pd.Index(self.names, name="scenario"))
        table["welfare_gain_pct"], table["foresight_gain_pct"] = gains_pct([hedged, foreseen])
        regret = table["foresight_gain_pct"] - table["welfare_gain_pct"]
        return table.assign(regret_pp=regret, decision_gain_pct=gains_pct(added))

    def bet_table(self, hedged_gain_pct: float) -> pd.DataFrame:
        gains = np.reshape(list(self.bets.values()), (-1, len(self.names)))
        columns = [f"gain_pct_if_{name}" for name in self.names]
        table = pd.DataFrame(gains_pct(gains), pd.Index(list(self.bets), name="built_for"), columns)
        table.insert(0, "expected_gain_pct", [self.expected_pct(row) for row in gains])
        # Where the bet is the hedged plan, rounding must not make its cost negative.
        table.insert(1, "cost_pp", (hedged_gain_pct - table["expected_gain_pct"]).round(10) + 0.0)
        return table

    def result(self, finished: bool) -> HedgedPlan:
        """The best hedge so far, solved anew. If `finished`, it must be an optimum."""
        planner = self.planner
        problem = self.problem
        first = self.best.first
        plans = {}
        outcomes = []
        for at, (name, final) in enumerate(zip(self.names, self.best.finals, strict=True)):
            search = self.search(at, first, "")
            search.best, search.single_start = Candidate(math.nan, final), math.nan
            outcomes.append(problem.futures[at].welfare.verified(final))
            plans[name] = self.planners[at].plan(search, finished, outcomes[-1])
        now = planner.study.welfare(planner.solver.router).verified(first)
        hedged = self.log_gains(first, [outcome.value for outcome in outcomes])
        if problem.interim:
            outcomes.append(now)
        residual = problem.kkt_residual(first, outcomes)
        if finished:
            require_optimum(residual)

        # The hedged plan is open to a planner with foresight too, which matters if its search was cut short.
        foreseen = self.sure if problem.interim else [search.best.value for search in self.foresight] - self.baselines
        foreseen = np.maximum(foreseen, hedged)
        gain = self.expected_pct(hedged)

        fields = network_fields(planner.solver, now, "the first stage", problem.budget.lower)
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
        effects = fields["_effects"]
        inherited = np.log1p([effects_of(plan).nothing.gain_pct / 100 for plan in plans.values()])
        added = hedged - (1 - self.weight) * inherited - self.weight * np.log1p(effects.nothing.gain_pct / 100)
        decision = Decision(effects.nothing.name, self.expected_pct(added), fields["spent"] - effects.nothing.spent)
        fields["_effects"] = replace(effects, decision=decision)
        baseline = (1 - self.weight) * self.probabilities @ self.baselines + self.weight * planner.solver.baseline_value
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
            outcomes=self.outcome_table(hedged, foreseen, added),
            bets=self.bet_table(gain),
            foresight_value_pp=self.expected_pct(foreseen) - gain,
        )


def hedge(planner: Planner, budget: Budget, workers: int | None, scheduler: str | None) -> HedgedPlan:
    """The first stage with the best expected gain over a case's scenarios."""
    with planner.study.working(worker_count(workers)):
        hedger = _Hedger(planner, budget)
        finished = False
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
