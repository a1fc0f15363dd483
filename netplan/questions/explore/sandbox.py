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
from netplan.questions.rank.valuing import marginal_values
from netplan.questions.result import Progress
from netplan.reports.text import number
from netplan.runtime.errors import InputError
from netplan.runtime.interrupts import check_interrupt
from spatial.arrays import Floats

# A plan can be compared with these, as with the case's named networks.
INHERITED = "#inherited"
SAVED = "#saved"

# The equilibria of the latest steps are kept, so that undoing them needs no solve. A large case has no room for them.
_STEPS_KEPT = 8
_MOST_SITES_TO_KEEP_STEPS = 1_000
_SECONDS_BETWEEN_PREVIEWS = 0.3
# The search also runs at least this many times as long as a preview took, before the next one.
_SEARCH_PER_PREVIEW = 4
# By section of the case file, the keys whose numbers may be changed. None means all of them.
_CHANGEABLE = {"economy": None, "investment": {"gamma"}, "network": {"cost_per_km"}, "congestion": None}


def first_situation(case: Case) -> Situation:
    """The inherited network, with the projects that are committed."""
    solver = CaseSolver(case)
    study = solver.study
    budget = study.investment_for().budget
    built = study.projects.projects.committed if study.projects else np.zeros(0, bool)
    # Solved here, so that the page does not have to wait for it while it is drawn.
    _ = solver.baseline
    return Situation.of(Choices(solver, budget.total, budget.lower, built, "the start"))


class Sandbox:
    """A plan that is being edited, with its earlier steps and the network that it is compared with."""

    def __init__(self, first: Situation) -> None:
        self.first = first
        self.now = first
        self.steps = [first.choices]
        self.solved = {first.choices: first}
        """The situations of the latest steps."""
        self.saved: dict[str, Any] = {}
        """The fields of `Choices` that an uploaded plan gives, if there is one."""
        self.against = INHERITED
        self.reference = self._reference(first, INHERITED)
        """The situation on the network that `against` names."""
        self.next_money: tuple[Situation, Floats] | None = None
        """A situation, and each unit's marginal value in it."""

    @property
    def parameters(self) -> dict[str, float]:
        """The numbers that may be changed, by their keys in the case file."""
        found: dict[str, float] = {}
        for name, keys in _CHANGEABLE.items():
            section = getattr(self.now.choices.study.settings, name)
            if not section:
                continue
            for key, value in section.model_dump(by_alias=True, include=keys).items():
                if type(value) in (int, float) and np.isfinite(value):
                    found[f"{name}.{key}"] = value
        return found

    def set_quality(self, pick: Pick, quality: Floats | float) -> None:
        """Set the picked units to a quality, as far as their bounds allow."""
        choices, units = self.now.choices, pick.units
        budget = choices.study.investment_for().budget
        own = choices.own.copy()
        own[units] = np.clip(quality, budget.lower[units], budget.upper[units])
        after = replace(choices, own=own, label=pick.label)
        if np.array_equal(after.quality, choices.quality):
            if not len(units):
                reason = "none of it can be improved"
            elif np.any(quality > choices.quality[units]):
                reason = "it is at its cap"
            else:
                reason = "what is inherited or a project has built stays"
            raise InputError(f"Nothing changes on {pick.label}: {reason}.")
        self._step(after)

    def add_quality(self, pick: Pick, step: float) -> None:
        self.set_quality(pick, self.now.choices.quality[pick.units] + step)

    def switch_project(self, project: int) -> None:
        """Build a project, or take it back if it is built."""
        choices = self.now.choices
        listing = choices.study.projects
        assert listing is not None
        built = listing.projects.switched(choices.built, project)
        self._step(replace(choices, built=built, label=listing.names[project]))

    def set_budget(self, total: float) -> None:
        """Change the budget. Named networks that the case gives as a share of its budget keep their size."""
        if not 0 <= total < np.inf:
            raise InputError(f"The budget is {total:g}. Give a number of at least 0.")
        choices = replace(self.now.choices, budget=total, label="the budget")
        self._step(choices, replace(self.now, choices=choices))

    def set_parameter(self, key: str, value: float) -> None:
        """Change one of the `parameters`. The case is calibrated anew, and the plan is kept."""
        if key not in self.parameters:
            raise InputError("That is none of the case's parameters.")
        changes = {**self.now.choices.changes, key: value}
        solver = CaseSolver(self.first.choices.solver.case.with_settings(changes))
        _ = solver.baseline
        self._step(replace(self.now.choices, solver=solver, changes=changes, label=key))

    def undo(self) -> None:
        if len(self.steps) > 1:
            previous = self.steps[-2]
            self._show(self.solved.get(previous) or Situation.of(previous, self.now))
            self.solved.pop(self.steps.pop(), None)

    def reset(self) -> None:
        """Go back to the start. This is a step like any other, and can be undone."""
        choices = replace(self.first.choices, label="the reset")
        self._step(choices, replace(self.first, choices=choices))

    def compare_with(self, name: str) -> None:
        """Compare with a named network, with `INHERITED` or with `SAVED`."""
        self.reference = self._reference(self.now, name)
        self.against = name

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
        """Take over the network that is compared with, on top of the inherited one and within the caps."""
        choices, other = self.now.choices, self.reference.choices
        budget = choices.study.investment_for().budget
        own = np.clip(other.quality, budget.lower, budget.upper)
        self._step(replace(choices, own=own, built=other.built, label=other.label, prices=other.prices))

    def find_next_money(self) -> None:
        """Set `next_money`. A unit at its cap has a value of 0."""
        now = self.now
        values = marginal_values(now.choices.solver, now.solution, lambda *_: check_interrupt())["marginal_value"]
        below_cap = now.choices.quality < now.choices.study.investment_for().budget.upper
        self.next_money = (now, np.where(below_cap, values, 0.0))

    def optimise(self, show: Callable[[str], None]) -> bool:
        """Spend what is left on top of the present plan, and `show` each stage. Returns False if it was stopped."""
        start = self.now
        limits = start.choices.study.investment_for().budget
        left = start.choices.left
        if left <= 0:
            raise InputError("Nothing is left of the budget. Raise it, or lower something first.")
        floor = start.choices.quality
        next_preview = 0.0
        finished = False

        def best() -> Situation:
            if np.array_equal(search.best.quality, self.now.choices.quality):
                return self.now
            own = np.where(search.best.quality > floor, search.best.quality, start.choices.own)
            return Situation.of(replace(start.choices, own=own, label="the optimisation"), self.now)

        def preview(step: Progress) -> None:
            nonlocal next_preview
            began = time.monotonic()
            if began < next_preview:
                return
            self.now = best()
            show(step.stage + (f", {step.done} of {step.total}" if step.total else f", step {number(step.done)}"))
            ended = time.monotonic()
            next_preview = ended + max(_SECONDS_BETWEEN_PREVIEWS, _SEARCH_PER_PREVIEW * (ended - began))

        planner = Planner(start.choices.solver, None, 0, preview)
        search = planner.search(Budget(limits.spent(floor) + left, limits.unit_cost, floor, limits.upper))
        try:
            with suppress(KeyboardInterrupt), planner.pool(None, None) as pool:
                planner.run(search, pool)
                finished = True
            found = best() if finished else self.now
        finally:
            # Previews are no steps. Only the last plan becomes one.
            self.now = start
        if found is not start:
            self._step(found.choices, found)
        return finished

    def file(self, name: str) -> bytes:
        """The content of plan.csv or report.html, as `evaluate --plan` reads the one and writes the other."""
        choices = self.now.choices
        plan = pd.DataFrame({"quality": choices.quality}, choices.study.investment_for().ids)
        if choices.built.any() or choices.prices:
            doubtful = choices.prices.doubtful if choices.prices else False
            plan = plan.assign(**Prices(choices.spending, choices.quality, doubtful).columns())
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.csv")
            write_csv(plan, path)
            if name != path.name:
                path = evaluate(choices.solver.case, path).save(Path(folder, "results")) / "report.html"
            return path.read_bytes()

    def _step(self, choices: Choices, situation: Situation | None = None) -> None:
        """Move on to `choices`, and solve them unless their `situation` is given."""
        situation = situation or Situation.of(choices, self.now)
        self._show(situation)
        self.steps.append(choices)
        count = _STEPS_KEPT if len(choices.study.sites) <= _MOST_SITES_TO_KEEP_STEPS else 1
        kept = self.steps[-count:]
        self.solved = {step: solved for step, solved in (self.solved | {choices: situation}).items() if step in kept}

    def _show(self, situation: Situation) -> None:
        """Make a situation the present one. If its parameters are other ones, the reference is solved with them."""
        if situation.choices.solver is not self.reference.choices.solver:
            self.reference = self._reference(situation, self.against)
        self.now = situation

    def _reference(self, near: Situation, name: str) -> Situation:
        """The situation on the network `name`, with the parameters of `near`."""
        study = near.choices.study
        if name == SAVED:
            network = self.saved
        else:
            if name == INHERITED:
                name = study.investment_for().inherited or BASE
            _, own, label = read_quality(study, files_beside(study), name)
            network = {"own": own, "label": "no improvements" if name == BASE else label, "prices": None}
        choices = replace(near.choices, built=np.zeros_like(near.choices.built), **network)
        same = np.array_equal(choices.quality, near.choices.quality)
        return replace(near, choices=choices) if same else Situation.of(choices, near)
