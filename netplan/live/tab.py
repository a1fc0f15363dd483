"""One browser tab: from its controls to the sandbox, and back to the page."""

import base64
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.core.templates import get_env

from netplan.inputs.log import WARNING
from netplan.live.canvas import Canvas
from netplan.live.controls import CORRIDOR, LINK, Controls
from netplan.live.geography import Geography
from netplan.live.worker import Opening, Worker
from netplan.questions.explore import shading, views
from netplan.questions.explore.sandbox import SAVED, Sandbox
from netplan.questions.explore.situation import Pick
from netplan.reports.phrases import units_explained
from netplan.reports.writing import templates

_HERE = Path(__file__).parent
# Milliseconds before a step is said to be under way, so that quick ones do not flicker.
_PATIENCE = 250
_NO_LINKS = np.empty(0, np.int64)


class Tab:
    sandbox: Sandbox

    def __init__(self, document: Any, geography: Geography, opening: Opening, worker: Worker) -> None:
        self.document, self.geography, self.opening, self.worker = document, geography, opening, worker
        self.canvas, self.controls = Canvas(geography), Controls(geography)
        self.pick: Pick | None = None
        self.places, self.under_way = list[int](), list[str]()
        self.message, self.failed, self.ready, self.slow, self.redrawing = "", False, False, False, False
        self.optimising = False
        self.panels, self.download = (models.ColumnDataSource() for _ in range(2))
        for source, function in ((self.panels, "fill"), (self.download, "save")):
            source.js_on_change("data", models.CustomJS(code=f"netplan.{function}(cb_obj.data)"))
        self.canvas.plot.js_on_event("reset", models.CustomJS(args={"kept": [self.panels, self.download]}, code=""))
        self._connect()
        for root in (self.canvas.plot, *self.controls.all):
            document.add_root(root)
        study, page = geography.study, templates(_HERE).get_template("index.html")
        warnings = [note.removeprefix(WARNING) for note in study.notes if note.startswith(WARNING)]
        document.title, document.template = f"{study.title}: live map", get_env().from_string(_FRAME)
        document.template_variables.update(
            page=partial(page.render, study=study, warnings=warnings, atlas=geography.atlas)
        )
        document.on_event(events.DocumentReady, lambda _: self._run("Solving the case", self._open))

    def _connect(self) -> None:
        controls = self.controls
        # A second click soon after the first comes as a double one, wherever it lands.
        for kind in (events.Tap, events.DoubleTap):
            self.canvas.plot.on_event(kind, lambda at: self._if_ready(self._tap, np.array([at.x, at.y], float)))
        clicks: dict[Any, Callable[[], None]] = {
            controls.more: lambda: self._edit(Sandbox.add_quality, 1.0),
            controls.less: lambda: self._edit(Sandbox.add_quality, -1.0),
            controls.undo: lambda: self._run("Undoing", self.sandbox.undo),
            controls.reset: lambda: self._run("Resetting", self.sandbox.reset),
            controls.next: self._where_next,
            controls.optimise: lambda: self._run("Optimising", self._optimise),
            controls.adopt: lambda: self._run("Solving", self.sandbox.adopt_reference),
            controls.plan: lambda: self._run("Writing the plan", partial(self._send, "plan.csv")),
            controls.report: lambda: self._run("Writing the report", partial(self._send, "report.html")),
        }
        for button, action in clicks.items():
            button.on_click(lambda action=action: self._if_ready(action))
        controls.stop.on_click(lambda: self.worker.stop.set())
        changes: list[tuple[Any, str, Callable[[Any], None]]] = [
            (controls.mode, "active", lambda _: self._choose([])),
            (controls.start, "value", self._typed),
            (controls.end, "value", self._typed),
            (controls.quality, "value", partial(self._edit, Sandbox.set_quality)),
            (controls.links, "value", lambda view: self._where_next() if view == shading.NEXT else self._redraw()),
            (controls.regions, "value", lambda _: self._redraw()),
            (controls.parameter, "value", lambda _: self._redraw()),
            (controls.against, "value", lambda name: self._run("Solving", partial(self.sandbox.compare_with, name))),
            (controls.saved, "value", self._upload),
            (controls.budget, "value", lambda total: self._run("Solving", partial(self.sandbox.set_budget, total))),
            (controls.value, "value", self._set_parameter),
        ]
        for widget, name, handler in changes:
            widget.on_change(name, lambda attr, old, new, handler=handler: self._if_ready(handler, new))
        controls.projects.on_change("active", lambda attr, old, new: self._if_ready(self._switch, set(old) ^ set(new)))

    def _if_ready(self, action: Callable[..., None], *arguments: Any) -> None:
        """A control that is empty, or that the page itself has set, asks for nothing."""
        if self.ready and not self.redrawing and all(given is not None for given in arguments):
            action(*arguments)

    def _run(self, doing: str, work: Callable[[], str | None]) -> None:
        """`work` runs on the worker, and may return something to say."""

        def job() -> str | None:
            message = work()
            if self.controls.links.value == shading.NEXT and self._next_money is None:
                self.sandbox.find_next_money()
            return message

        def done(message: str | None, problem: str) -> None:
            self.under_way.pop(0)
            self.slow &= bool(self.under_way)
            self.message, self.failed, self.ready = problem or message or "", bool(problem), hasattr(self, "sandbox")
            self._redraw()

        def say_so() -> None:
            if self.under_way and not self.slow:
                self.slow = True
                self._redraw(with_map=False)

        self.under_way.append(doing)
        self.document.add_timeout_callback(say_so, _PATIENCE)
        self.worker.submit(job, done)

    def _open(self) -> None:
        if not hasattr(self, "sandbox"):
            self.sandbox = Sandbox(self.opening())

    def _tap(self, point: Any) -> None:
        if (mode := self.controls.mode.active) == LINK:
            self._choose([], self.sandbox.now.link(self.geography.link_at(point)))
        else:
            earlier = self.places if mode == CORRIDOR and len(self.places) == 1 else []
            self._choose([*earlier, self.geography.region_at(point, mode == CORRIDOR)])

    def _typed(self, _: str) -> None:
        names = self.geography.region_names[self.geography.sites].tolist()
        typed = [field.value for field in (self.controls.start, self.controls.end) if field.value in names]
        self._choose([self.geography.sites[names.index(name)] for name in typed])

    def _choose(self, places: list[int], pick: Pick | None = None) -> None:
        self.places, self.pick, now = list(dict.fromkeys(places)), pick, self.sandbox.now
        if len(self.places) == 2:
            self.pick = now.corridor(*self.places)
        elif places and (len(places) == 2 or self.controls.mode.active != CORRIDOR):
            self.pick = now.region(places[0])
        with self._all_at_once():
            self.canvas.mark(self.pick.links if self.pick else _NO_LINKS, self.places)
            self.controls.start.value, self.controls.end.value = [
                *self.geography.region_names[self.places],
                "",
                "",
            ][:2]
            self.message, self.failed = "", False
            self._fill_in()

    def _edit(self, change: Callable[[Sandbox, Pick, float], None], amount: float) -> None:
        if self.pick:
            self._run("Solving", partial(change, self.sandbox, self.pick, amount))

    def _switch(self, projects: set[int]) -> None:
        for project in projects:
            self._run("Solving", partial(self.sandbox.switch_project, project))

    def _set_parameter(self, value: float) -> None:
        self._run("Calibrating anew", partial(self.sandbox.set_parameter, self.controls.parameter.value, value))

    def _upload(self, content: str) -> None:
        self._run("Solving", lambda: self.sandbox.load("the saved plan", base64.b64decode(content)))

    def _where_next(self) -> None:
        """The best unit is selected, so that one more click improves it."""

        def work() -> str | None:
            self.sandbox.find_next_money()
            if not len(best := views.best_units(self._next_money)):
                return "No improvement would help."
            self.worker.on_page(partial(self._choose, [], self.sandbox.now.unit(best[0])))
            return None

        with self._all_at_once():
            self.controls.links.value = shading.NEXT
        self._run("Looking for the best uses", work)

    def _optimise(self) -> str:
        def show(stage: str) -> None:
            self.under_way[0], self.slow = f"Optimising. {stage}", True
            self._redraw()

        self.worker.on_page(self._show_quality)
        self.optimising = True
        try:
            finished = self.sandbox.optimise(lambda stage: self.worker.on_page(partial(show, stage)))
        finally:
            self.optimising = False
        return (
            "The rest of the budget is spent as well as the search could."
            if finished
            else "Stopped at the best so far."
        )

    def _show_quality(self) -> None:
        with self._all_at_once():
            self.controls.links.value = (
                "quality" if self.controls.links.value == shading.NEXT else self.controls.links.value
            )
        self._choose([])

    def _send(self, name: str) -> None:
        content = base64.b64encode(self.sandbox.file(name)).decode()
        turn = self.download.data.get("turn", [0])[0] + 1
        self.worker.on_page(lambda: self.download.update(data={"name": [name], "content": [content], "turn": [turn]}))

    @property
    def _next_money(self) -> Any:
        known = self.sandbox.next_money
        return known[1] if known and known[0].solution is self.sandbox.now.solution else None

    @contextmanager
    def _all_at_once(self) -> Iterator[None]:
        self.redrawing = True
        self.document.hold("combine")
        try:
            yield
        finally:
            self.document.unhold()
            self.redrawing = False

    def _redraw(self, with_map: bool = True) -> None:
        # Each change travels by itself, and the browser would otherwise paint after each.
        self.canvas.plot.hold_render = True
        try:
            with self._all_at_once():
                self._fill_in(self._show_map() if with_map and self.ready else {})
        finally:
            self.canvas.plot.hold_render = False

    def _show_map(self) -> dict[str, str]:
        """Returns the panels that go with it."""
        controls, now, reference = self.controls, self.sandbox.now, self.sandbox.reference
        if not controls.regions.options:
            controls.regions.update(options=(options := list(shading.region_views(now).items())), value=options[0][0])
        links = shading.shade_links(controls.links.value, now, reference, next_money := self._next_money)
        regions = shading.shade_regions(controls.regions.value, now, reference)
        drawn = shading.map_of(self.geography.atlas, now, links, regions)
        self.canvas.show(drawn, now.links)
        parts: Any = templates(_HERE).get_template("panels.html").module
        return {
            "figures": parts.figures(views.figures(now, reference)),
            "legends": parts.legends(drawn, thinned=len(self.canvas.drawn) < len(now.links)),
            "winners": parts.table(views.winners(now, reference)),
            "best": parts.table(None if next_money is None else views.next_listing(now, next_money)),
            "units": parts.text(units_explained(now.choices.study, 2.0)),
            "changes": parts.command(now.choices.changes),
        }

    def _fill_in(self, panels: dict[str, str] | None = None) -> None:
        parts: Any = templates(_HERE).get_template("panels.html").module
        doing, panels = self.under_way[0] if self.slow else "", dict(panels or {})
        panels["status"] = parts.status(doing, self.message, self.failed)
        self.controls.stop.disabled = not (doing and self.ready)
        if self.ready:
            told = views.describe(self.pick, self.sandbox.now) if self.pick else ""
            waiting = self.geography.region_names[self.places[0]] if self.places and not self.pick else ""
            panels["picked"] = parts.picked(
                self.pick and self.pick.label,
                told,
                waiting,
                self.controls.mode.active,
                self.geography.study.wording.place,
            )
            self._set_controls(self.slow and self.optimising)
        self.panels.data = {"id": list(panels), "html": list(map(str, panels.values()))}

    def _set_controls(self, optimising: bool) -> None:
        controls, sandbox, choices = self.controls, self.sandbox, self.sandbox.now.choices
        editable = bool(self.pick and len(self.pick.units))
        for widget in (controls.more, controls.less, controls.quality):
            widget.disabled = optimising or not editable
        for name in (
            "reset",
            "next",
            "optimise",
            "adopt",
            "plan",
            "report",
            "projects",
            "budget",
            "value",
            "against",
            "saved",
        ):
            getattr(controls, name).disabled = optimising
        controls.undo.disabled = optimising or len(sandbox.steps) < 2
        if self.under_way:
            return
        if sandbox.saved and SAVED not in dict(controls.against.options):
            controls.against.options = [*controls.against.options, (SAVED, "The saved plan")]
        controls.against.value, controls.budget.value, controls.quality.value = sandbox.against, choices.budget, None
        controls.projects.active = np.flatnonzero(choices.built).tolist()
        parameters = sandbox.parameters
        controls.parameter.options = [(key, key.partition(".")[2]) for key in parameters]
        controls.parameter.value = controls.parameter.value or next(iter(parameters))
        controls.value.value = parameters[controls.parameter.value]


# Bokeh's own frame, which loads its scripts. Ours escapes users' text, and is given Bokeh's roots to place.
_FRAME = """{% extends base %}
{% block preamble %}<meta name="viewport" content="width=device-width, initial-scale=1">{% endblock %}
{% block contents %}{{ page(root=embed, roots=roots) }}{% endblock %}"""
