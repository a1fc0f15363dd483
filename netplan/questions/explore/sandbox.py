"""One person's edits to a plan. Each step either ends in an equilibrium, or raises and changes nothing."""

import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case
from netplan.case.investment import BASE
from netplan.inputs.formats.delimited import write_csv
from netplan.inputs.log import WARNING
from netplan.planner.budget import Budget
from netplan.questions.case_solver import CaseSolver
from netplan.questions.evaluate import evaluate
from netplan.questions.explore.situation import Choices, Pick, Situation
from netplan.questions.given import files_beside, read_quality
from netplan.questions.optimize.planner import Planner
from netplan.questions.prices import Prices, read_prices
from netplan.questions.rank import marginal_values
from netplan.questions.result import Progress
from netplan.reports.text import number
from netplan.runtime.errors import InputError
from netplan.runtime.interrupts import check_interrupt
from spatial.arrays import Floats

INHERITED, SAVED = "#inherited", "#saved"
"""With the names of the case's networks, what a plan can be compared with."""

# Equilibria are kept for so many of the latest steps, of cases up to so many sites.
_KEPT, _KEPT_UP_TO = 8, 1_000
_SECONDS_BETWEEN_PREVIEWS = 0.3


def first_situation(case: Case) -> Situation:
    """The inherited network, with the projects that are committed."""
    study = (solver := CaseSolver(case)).study
    budget, built = (
        study.investment_for().budget,
        study.projects.projects.committed if study.projects else np.zeros(0, bool),
    )
    _ = solver.baseline
    return Situation.of(Choices(solver, budget.total, budget.lower, built, "the start"))


class Sandbox:
    def __init__(self, first: Situation) -> None:
        self.first = self.now = first
        self.steps, self.solved = [first.choices], {first.choices: first}
        self.against, self.saved = INHERITED, dict[str, Any]()
        self.reference = self._reference(first, INHERITED)
        self.next_money: tuple[Situation, Floats] | None = None
        """Each unit's marginal value, and the situation that it holds for."""

    @property
    def parameters(self) -> dict[str, float]:
        """The numbers that may be changed, by their keys in the case file."""
        settings, found = self.now.choices.study.settings, dict[str, float]()
        for section, keys in (
            ("economy", None),
            ("investment", {"gamma"}),
            ("network", {"cost_per_km"}),
            ("congestion", None),
        ):
            values = (
                getattr(settings, section).model_dump(by_alias=True, include=keys) if getattr(settings, section) else {}
            )
            found |= {f"{section}.{key}": value for key, value in values.items() if type(value) in (int, float)}
        return {key: value for key, value in found.items() if np.isfinite(value)}

    def set_quality(self, pick: Pick, quality: Floats | float) -> None:
        choices, units = self.now.choices, pick.units
        budget, own = choices.study.investment_for().budget, choices.own.copy()
        own[units] = np.clip(quality, budget.lower[units], budget.upper[units])
        if np.array_equal((after := replace(choices, own=own, label=pick.label)).quality, choices.quality):
            reason = (
                "it is at its cap"
                if np.any(quality > choices.quality[units])
                else "what is inherited or a project has built stays"
            )
            raise InputError(
                f"Nothing changes on {pick.label}: {reason if len(units) else 'none of it can be improved'}."
            )
        self._step(after)

    def add_quality(self, pick: Pick, step: float) -> None:
        self.set_quality(pick, self.now.choices.quality[pick.units] + step)

    def switch_project(self, project: int) -> None:
        choices, listing = self.now.choices, self.now.choices.study.projects
        assert listing is not None
        self._step(
            replace(choices, built=listing.projects.switched(choices.built, project), label=listing.names[project])
        )

    def set_budget(self, total: float) -> None:
        """Unlike a case's own, it leaves alone the networks that are given as a share of it."""
        if not 0 <= total < np.inf:
            raise InputError(f"The budget is {total:g}. Give a number of at least 0.")
        choices = replace(self.now.choices, budget=total, label="the budget")
        self._step(choices, replace(self.now, choices=choices))

    def set_parameter(self, key: str, value: float) -> None:
        """The case is calibrated anew, and the plan is kept."""
        if key not in self.parameters:
            raise InputError("That is none of the case's parameters.")
        changes = {**self.now.choices.changes, key: value}
        solver = CaseSolver(self.first.choices.solver.case.with_settings(changes))
        _ = solver.baseline
        self._step(replace(self.now.choices, solver=solver, changes=changes, label=key))

    def undo(self) -> None:
        if len(self.steps) > 1:
            self._show(self.solved.get(self.steps[-2]) or Situation.of(self.steps[-2], self.now))
            self.solved.pop(self.steps.pop(), None)

    def reset(self) -> None:
        """It can be undone too."""
        choices = replace(self.first.choices, label="the reset")
        self._step(choices, replace(self.first, choices=choices))

    def compare_with(self, name: str) -> None:
        self.reference, self.against = self._reference(self.now, name), name

    def load(self, label: str, content: bytes) -> str:
        """Compare with a saved plan, and return any warnings about it. Its `label` is never used as a path."""
        solver = self.now.choices.solver
        study = solver.study
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.csv")
            path.write_bytes(content)
            files, own, _ = read_quality(study, files_beside(study), path)
            prices = read_prices(study, files, path, own, lambda: solver.marginal_values(solver.verified(own)))
        self.saved = {"own": own, "label": label, "prices": prices}
        self.compare_with(SAVED)
        return " ".join(note.replace(str(path), path.name) for note in files.log.notes if note.startswith(WARNING))

    def adopt_reference(self) -> None:
        """As far as it is allowed: on top of the inherited network, and within the caps."""
        choices, other = self.now.choices, self.reference.choices
        budget = choices.study.investment_for().budget
        own = np.clip(other.quality, budget.lower, budget.upper)
        self._step(replace(choices, own=own, built=other.built, label=other.label, prices=other.prices))

    def find_next_money(self) -> None:
        now = self.now
        values = marginal_values(now.choices.solver, now.solution, lambda *_: check_interrupt())["marginal_value"]
        self.next_money = (
            now,
            np.where(now.choices.quality < now.choices.study.investment_for().budget.upper, values, 0.0),
        )

    def optimise(self, show: Callable[[str], None]) -> bool:
        """Spend what is left on top of the present plan, and `show` each stage. Returns False if it was stopped."""
        start, limits = self.now, self.now.choices.study.investment_for().budget
        if (left := start.choices.left) <= 0:
            raise InputError("Nothing is left of the budget. Raise it, or lower something first.")
        floor, due, finished = start.choices.quality, 0.0, False

        def best() -> Situation:
            if np.array_equal(search.best.quality, self.now.choices.quality):
                return self.now
            own = np.where(search.best.quality > floor, search.best.quality, start.choices.own)
            return Situation.of(replace(start.choices, own=own, label="the optimisation"), self.now)

        def preview(step: Progress) -> None:
            nonlocal due
            if (began := time.monotonic()) >= due:
                self.now = best()
                show(step.stage + (f", {step.done} of {step.total}" if step.total else f", step {number(step.done)}"))
                due = time.monotonic() + max(_SECONDS_BETWEEN_PREVIEWS, 4 * (time.monotonic() - began))

        planner = Planner(start.choices.solver, None, 0, preview)
        search = planner.search(Budget(limits.spent(floor) + left, limits.unit_cost, floor, limits.upper))
        try:
            with suppress(KeyboardInterrupt), planner.pool(None, None) as pool:
                search.run(planner.rounds, 0, pool)
                finished = True
            found = best() if finished else self.now
        finally:
            self.now = start
        if found is not start:
            self._step(found.choices, found)
        return finished

    def file(self, name: str) -> bytes:
        """plan.csv or report.html, as `evaluate --plan` reads the one and writes the other."""
        choices, ids = self.now.choices, self.now.choices.study.investment_for().ids
        plan = pd.DataFrame({"quality": choices.quality}, ids)
        if choices.built.any() or choices.prices:
            doubtful = choices.prices.doubtful if choices.prices else False
            plan = plan.assign(**Prices(choices.spending, choices.quality, doubtful).columns())
        with tempfile.TemporaryDirectory() as folder:
            write_csv(plan, path := Path(folder, "plan.csv"))
            if name != path.name:
                path = evaluate(choices.solver.case, path).save(Path(folder, "results")) / "report.html"
            return path.read_bytes()

    def _step(self, choices: Choices, situation: Situation | None = None) -> None:
        self._show(situation := situation or Situation.of(choices, self.now))
        self.steps.append(choices)
        kept = self.steps[-_KEPT if len(choices.study.sites) <= _KEPT_UP_TO else -1 :]
        self.solved = {step: solved for step, solved in (self.solved | {choices: situation}).items() if step in kept}

    def _show(self, situation: Situation) -> None:
        if situation.choices.solver is not self.reference.choices.solver:
            self.reference = self._reference(situation, self.against)
        self.now = situation

    def _reference(self, near: Situation, name: str) -> Situation:
        study = near.choices.study
        if name == SAVED:
            network = self.saved
        else:
            name = study.investment_for().inherited or BASE if name == INHERITED else name
            own, label = read_quality(study, files_beside(study), name)[1:]
            network = {"own": own, "label": "no improvements" if name == BASE else label, "prices": None}
        choices = replace(near.choices, built=np.zeros_like(near.choices.built), **network)
        same = np.array_equal(choices.quality, near.choices.quality)
        return replace(near, choices=choices) if same else Situation.of(choices, near)
