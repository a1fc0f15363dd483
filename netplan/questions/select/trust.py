"""What a selection's page says about how far the choice can be trusted."""

import math
from typing import Any

from netplan.planner.projects.search import BOUND
from netplan.questions.select.aim import Aim
from netplan.questions.select.record import SelectionRecord
from netplan.reports.page import Section
from netplan.reports.phrases import most_saved
from netplan.runtime.errors import counted


def certainty(record: SelectionRecord, aim: Aim, proven: bool, figures: dict[str, Any]) -> str:
    """Whether the choice is proven, in a sentence or two."""
    if proven and aim.is_schedule:
        return "It is proven that no other schedule has a higher net present value."
    if proven:
        return "It is proven that no other set does better."
    starts = len(record.runs)
    effort = counted(starts, "start") if starts > 1 else "a single start"
    text = f"It is the best that a search found from {effort}, and is not proven."
    if "decision_bound_pct" in figures:
        text += f" No set can save more than {most_saved(figures['decision_bound_pct'])}."
    return text


def trust_section(record: SelectionRecord, aim: Aim, figures: dict[str, Any]) -> Section:
    """A section on what the search did, and on its proof or the lack of one."""
    solved = counted(record.solved_sets, "set")
    allowed = "Too many sets fit the budget and the rules for a proof to go through them."
    if record.allowed_sets is not None:
        allowed = f"{counted(record.allowed_sets, 'set')} of projects fit the budget and the rules."
    text = [f"{allowed} The economy was solved for {solved}, counting those that explain the choice."]
    if record.proof == BOUND:
        text.append(
            "Each of the others is ruled out, since it would cost more even if every trip took the route that is best "
            "for all. The choice is proven."
        )
    elif record.proof:
        text.append("Every allowed set is among them, so the choice is proven.")
    else:
        reason = {
            None: "",
            "time limit": "The time limit ended the work. ",
            "interrupt": "The work was interrupted. ",
            "lost workers": "The loss of the cluster's workers ended the work. ",
        }
        text.append(f"{reason[record.stopped]}The choice is not proven, and a better one may exist.")
        runs = figures.get("start_gains_pct", record.runs)
        if runs:
            low, high = (aim.written(run) for run in (min(runs), max(runs)))
            reached = sum(math.isclose(run, max(runs), rel_tol=1e-7) for run in runs)
            text[-1] += f" Of {counted(len(runs), 'start')} of the search, {reached} reached {high}"
            text[-1] += f", and the poorest {low}." if reached < len(runs) else "."
        if record.allowed_sets and not (record.stopped or record.failed_sets):
            text[-1] += " With --prove, netplan goes on for as long as a proof takes."
    if record.failed_sets:
        text.append(f"For {counted(record.failed_sets, 'set')} no equilibrium was found, and nothing is known of them.")
    return Section("How sure is this?", text, source="search" if aim.is_schedule else "search, start_gains_pct")
