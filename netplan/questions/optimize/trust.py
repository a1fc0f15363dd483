"""What a page says about how far a search can be trusted."""

from typing import Any

import numpy as np
import pandas as pd

from netplan.planner.search import NOTABLE
from netplan.questions.optimize.record import GOOD_ENOUGH, SearchRecord
from netplan.reports.figures import chart_axes
from netplan.reports.page import Listing, Picture, Section
from netplan.reports.text import percent, sentence_case
from netplan.runtime.errors import counted

ONE_START = (
    "This rests on a single start, with no global search. A search may well find a better plan, in other places, so "
    "run the default search before you rely on it."
)

_MARKS = {
    "single start": ("x", "#6a7280", "single start"),
    "run": ("o", "#1c5a9950", "independent runs"),
    "pass": ("s", "#1c5a99", "passes"),
    "best": ("D", "#cf7422", "the plan"),
}


def search_sentence(record: SearchRecord) -> str:
    """The evidence that no better plan is to be found."""
    passes = len(record.pass_gains_pct)
    if not record.rounds:
        return ONE_START
    if not passes:
        return "No pass of the global search was finished, so nothing confirms this plan."
    if record.confirmed:
        return (
            f"The search made {passes} independent passes, and the last {record.fruitless_passes} found nothing "
            "notably better. That is no proof, and another seed may still do a little better."
        )
    if passes == 1:
        return "The search made one pass, and no second one confirms it. The default search makes at least three."
    return f"The search was still finding better plans when it ended after {passes} passes, so more may well exist."


def firmness_sentence(record: SearchRecord) -> str:
    """How far the good plans agree on the places, if any were found."""
    if record.firm_pct is None:
        return ""
    if record.good_plans == 1:
        return f"All plans found that gain {GOOD_ENOUGH:.1%} as much build in the same places."
    return (
        f"The search found {record.good_plans} plans that gain at least {GOOD_ENOUGH:.1%} as much as the best, "
        f"and all spend {record.firm_pct:.0f}% of the new money in the same places."
    )


def search_section(
    records: dict[str, SearchRecord], stages: dict[str, pd.Series], measure: str, source: str
) -> Section:
    """A section on what the search for each named plan found. `stages` has the gains, which are the `measure`."""
    text = [
        "Good roads attract traffic and traffic justifies good roads, so many plans are each the best among those that "
        "are like them. The search tries many. It cannot prove that it has found the best of all. A single start is "
        "one attempt. A pass is a whole search, which begins afresh from many attempts, its runs."
    ]
    for name, record in records.items():
        sentences = " ".join(filter(None, [search_sentence(record), firmness_sentence(record)]))
        text.append(f"{name}: {sentences}" if len(records) > 1 else sentences)
    if not any(record.run_gains_pct for record in records.values()):
        return Section("How sure is this?", list(dict.fromkeys([text[0], *map(search_sentence, records.values())])))
    several = any(len(record.pass_gains_pct) > 1 for record in records.values())
    rows = []
    for name, gains in stages.items():
        passes = gains[gains.index == "pass"]
        cells = [gains["single start"], *([passes.min()] if several else []), passes.max(), gains["best"]]
        rows.append([name, *map(percent, cells)])
    header = ["Plan", "Single start", *(["Worst pass", "Best pass"] if several else ["Its one pass"]), "Reported"]
    listing = Listing(sentence_case(measure), header, rows, source=source)
    keys = "search" if len(records) == 1 else "constrained.search, unconstrained.search"
    return Section("How sure is this?", text, [_stages_picture(stages, measure)], [listing], source=keys)


def method_paragraphs(searches: list[tuple[SearchRecord, float, float | None]]) -> list[str]:
    """The search in the solver's terms. Each entry has a plan's record, its KKT residual and any band."""
    records, residuals, bands = zip(*searches, strict=True)
    text = (
        f"The search tried {counted(sum(record.evaluations for record in records), 'plan')}. The KKT residual, which "
        f"measures what a small transfer of money could still gain, is {max(residuals):.0e} (kkt_residual). Below "
        "1e-05, a plan counts as a local optimum."
    )
    if any(record.pass_gains_pct for record in records):
        text += f" A plan is notably better if it adds {NOTABLE:.1%} of the gain over no improvements."
    if any(bands):
        text += (
            " Under congestion the gain has a kink wherever a route comes into use. The search therefore lets demand "
            f"vary by {max(band or 0 for band in bands):.0%} either way (band), and the KKT residual tests that "
            "smoothed problem. All gains are those of the true one."
        )
    return [text]


def _stages_picture(stages: dict[str, pd.Series], measure: str) -> Picture:
    def draw(figure: Any) -> None:
        axes = chart_axes(figure, "What each stage of the search found", f"{measure}, %", "", 1.9 + 0.5 * len(stages))
        for row, gains in enumerate(stages.values()):
            for stage, (marker, colour, label) in _MARKS.items():
                found = gains[gains.index == stage]
                axes.plot(found, [-row] * len(found), marker, color=colour, label=None if row else label)
        axes.set_yticks(-np.arange(len(stages)), list(stages))
        axes.set_ylim(0.5 - len(stages), 0.5)
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.figure.legend(loc="outside lower center", ncols=len(_MARKS), frameon=False)

    return Picture("Each mark is a plan that was found.", draw)
