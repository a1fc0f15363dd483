"""What all results share: a summary, a page, and a way to be saved."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from netplan.case.case import Case, study_of
from netplan.case.study import Study
from netplan.questions.given import Given
from netplan.reports import writing
from netplan.reports.figures import draw
from netplan.reports.fonts import font_notes
from netplan.reports.page import Page
from netplan.reports.phrases import caveat
from netplan.reports.sections import data_section
from netplan.runtime.errors import counted
from netplan.version import __version__
from spatial.interface import Equilibrium

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RESULTS_FORMAT = 1


@dataclass(frozen=True)
class Progress:
    """How far a long question has got. The function given as its `progress` is called with these."""

    stage: str
    """The name of the work in hand."""
    done: int
    """The steps of this stage that are finished."""
    total: int
    """The steps that this stage has, or 0 if that is not known."""
    best_gain_pct: float = math.nan
    """The gain of the best plan so far, as pages show it, or NaN if there is none yet."""


OnProgress = Callable[[Progress], None] | None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(ABC):
    """The answer to any question. It can be summarised, plotted, saved, and shown in a notebook."""

    case: Case | None
    """The case that was asked about. Some estimates need none."""
    seed: int | None = None
    """The seed of any random search."""
    finished: bool = True
    """False if Ctrl-C cut the work short."""
    resumed: int = 0
    """How many finished stages, or runs of a sweep, were taken from the checkpoints of an earlier call."""
    _given: Given = field(default_factory=Given)

    _command: ClassVar[str]
    _resumed_part: ClassVar[str] = "stage"

    @abstractmethod
    def _figures(self) -> dict[str, Any]:
        """The part of the summary that is particular to this kind of result."""

    @abstractmethod
    def _page(self) -> Page:
        """What this kind of result has to say. `page_of` adds what every page has."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed while reading the case, and any file that came with the question, and how the run went."""
        notes = (*(self.case.notes if self.case else ()), *self._given.notes)
        if self.resumed:
            parts = counted(self.resumed, f"finished {self._resumed_part}")
            return (*notes, f"This was resumed from an earlier attempt with the same input, and reused {parts}.")
        return notes

    @property
    def account(self) -> Mapping[str, str]:
        """What was read, a line for each file."""
        return {**(self.case.account if self.case else {}), **self._given.account}

    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        figures = {"finished": self.finished, "resumed": self.resumed, **self._figures()}
        summary = summary_of(self.case, self._command, figures, self.seed, self._given)
        return summary | {"notes": list(self.notes)}

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the result's map, or else its first chart.

        Args:
            ax: The matplotlib Axes to draw on, with the legend and the colour bar, so that several results can
                share a figure. By default, a new pyplot figure is made.

        Returns:
            The figure that was drawn on.
        """
        subject = self._page().main_picture.subject
        if ax is not None:
            draw(subject, ax)
            # The Axes may belong to a subfigure, whose own `figure` is the whole.
            return ax.figure.figure

        from matplotlib import pyplot

        figure = pyplot.figure()
        draw(subject, figure)
        return figure

    def save(self, folder: str | Path) -> Path:
        """Write the summary, the tables, the map and the report: all of them, or none if anything fails.

        Args:
            folder: Where to write. It is made if it does not exist.

        Returns:
            The folder.
        """
        return writing.save(page_of(self), Path(folder))

    def __repr__(self) -> str:
        shown = (f"{key}={value:.6g}" for key, value in self._figures().items() if isinstance(value, float))
        return f"<{type(self).__name__} for {self.case.title if self.case else 'Estimate'}: {', '.join(shown)}>"

    def _repr_html_(self) -> str:
        return writing.notebook_html(page_of(self))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CaseResult(Result):
    """The answer to a question about a case."""

    case: Case
    """The case that was asked about."""


def figures_of(result: Result) -> dict[str, Any]:
    """The part of a result's summary that is particular to its kind, for a result that holds others."""
    return result._figures()


def page_of(result: Result) -> Page:
    """A result's whole page, with its title, its notes and the section on its data."""
    page = result._page()
    study = study_of(result.case) if result.case else None
    notes = (*result.notes, *font_notes(study.regions["name"] if study else ()))
    sections = list(page.sections)
    if result.account:
        sections.append(data_section(study, notes, result.account, page.method))
    page = replace(page, sections=sections, notes=notes, summary=result.summary(), title="Estimate")
    return replace(page, title=study.title, caveat=caveat(study)) if study else page


def summary_of(
    case: Case | None,
    command: str,
    figures: Mapping[str, Any],
    seed: int | None = None,
    given: Given | None = None,
) -> dict[str, Any]:
    """What summary.json holds: a command's `figures`, and all that is needed to repeat it."""
    summary = {"format": RESULTS_FORMAT, "version": __version__, "command": command, **figures, "seed": seed}
    given = given or Given()
    summary["inputs"] = {**(study_of(case).files.hashes if case else {}), **given.hashes}
    summary.setdefault("notes", [*(case.notes if case else ()), *given.notes])
    summary.setdefault("account", {**(case.account if case else {}), **given.account})
    if case:
        study = study_of(case)
        summary |= {"case": study.name, "model": study.wording.model, "objective": study.wording.objective}
        summary |= {"settings": study.case_file.content}
    return _plain(summary)


def present(**figures: Any) -> dict[str, Any]:
    """The figures that are not None."""
    return {name: value for name, value in figures.items() if value is not None}


def traffic_figures(study: Study, equilibrium: Equilibrium) -> dict[str, float]:
    """How well the unimproved network's traffic was solved, and the total cost of fixed trips, where they apply."""
    return study.base_diagnostics() | present(total_cost=study.total_cost(equilibrium))


def _plain(value: Any) -> Any:
    """Strict JSON: no numpy types, and no NaN or infinity."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else str(value)
