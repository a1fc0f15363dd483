"""One browser tab: from its controls to the sandbox, and back to the page.

A control asks for a *step*, which the tab's worker takes in the sandbox. The page is then redrawn from the sandbox:
the map, the controls, and the *panels*, which are pieces of HTML that live.js puts into the elements of index.html.
"""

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
from netplan.reports.improvement import quality_explained
from netplan.reports.writing import templates

_HERE = Path(__file__).parent
# Only a slow step is said to be under way, so that quick ones do not flicker.
_MILLISECONDS_UNTIL_SLOW = 250
_NO_LINKS = np.empty(0, np.int64)


class Tab:
    """The page that one visitor sees, and their own edits."""

    sandbox: Sandbox
    """It exists once the case is solved, and the tab is then `ready`."""

    def __init__(self, document: Any, geography: Geography, opening: Opening, worker: Worker) -> None:
        self.document = document
        self.geography = geography
        self.opening = opening
        self.worker = worker
        self.canvas = Canvas(geography)
        self.controls = Controls(geography)
        self.panels = _channel_to("fill")
        self.download = _channel_to("save")

        self.places: list[int] = []
        """The regions that were clicked or typed: one, or the two ends of a corridor."""
        self.pick: Pick | None = None
        """What the buttons raise and lower."""
        self.under_way: list[str] = []
        """What each unfinished step is doing, with the running one first."""
        self.message = ""
        self.failed = False
        """Whether the message is about a failure."""
        self.ready = False
        self.slow = False
        self.optimising = False
        self.redrawing = False

        self._connect()
        self._fill_document()
        document.on_event(events.DocumentReady, lambda _: self._run("Solving the case", self._open))

    def _fill_document(self) -> None:
        document, study = self.document, self.geography.study
        # Bokeh sends only the models that a root refers to. This callback does nothing but refer to the channels.
        self.canvas.plot.js_on_event("reset", models.CustomJS(args={"kept": [self.panels, self.download]}, code=""))
        for root in (self.canvas.plot, *self.controls.all):
            document.add_root(root)
        page = templates(_HERE).get_template("index.html")
        warnings = [note.removeprefix(WARNING) for note in study.notes if note.startswith(WARNING)]
        document.title = f"{study.title}: live map"
        document.template = get_env().from_string(_FRAME)
        document.template_variables.update(
            page=partial(page.render, study=study, warnings=warnings, atlas=self.geography.atlas)
        )

    def _connect(self) -> None:
        """Say what each control does."""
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
        """Act on a control. One that is empty, or that the page itself has set, asks for nothing."""
        if self.ready and not self.redrawing and all(given is not None for given in arguments):
            action(*arguments)

    def _run(self, doing: str, work: Callable[[], str | None]) -> None:
        """Take a step on the worker, and then redraw. `work` may return a message for the user."""

        def job() -> str | None:
            message = work()
            if self.controls.links.value == shading.NEXT and self._next_money is None:
                self.sandbox.find_next_money()
            return message

        def done(message: str | None, problem: str) -> None:
            self.under_way.pop(0)
            if not self.under_way:
                self.slow = False
            self.message = problem or message or ""
            self.failed = bool(problem)
            self.ready = hasattr(self, "sandbox")
            self._redraw()

        def say_so() -> None:
            if self.under_way and not self.slow:
                self.slow = True
                self._redraw(with_map=False)

        self.under_way.append(doing)
        self.document.add_timeout_callback(say_so, _MILLISECONDS_UNTIL_SLOW)
        self.worker.submit(job, done)

    def _open(self) -> None:
        if not hasattr(self, "sandbox"):
            self.sandbox = Sandbox(self.opening())

    def _tap(self, point: Any) -> None:
        mode = self.controls.mode.active
        if mode == LINK:
            self._choose([], self.sandbox.now.link(self.geography.link_at(point)))
        else:
            earlier = self.places if mode == CORRIDOR and len(self.places) == 1 else []
            self._choose([*earlier, self.geography.region_at(point, mode == CORRIDOR)])

    def _typed(self, _: str) -> None:
        names = self.geography.region_names[self.geography.sites].tolist()
        typed = [field.value for field in (self.controls.start, self.controls.end) if field.value in names]
        self._choose([self.geography.sites[names.index(name)] for name in typed])

    def _choose(self, places: list[int], pick: Pick | None = None) -> None:
        """Select `pick`, or else the region or corridor that `places` give. One place given twice is that region."""
        now = self.sandbox.now
        self.places = list(dict.fromkeys(places))
        self.pick = pick
        if len(self.places) == 2:
            self.pick = now.corridor(*self.places)
        elif places and (len(places) == 2 or self.controls.mode.active != CORRIDOR):
            self.pick = now.region(places[0])
        with self._all_at_once():
            self.canvas.mark(self.pick.links if self.pick else _NO_LINKS, self.places)
            names = self.geography.region_names[self.places]
            self.controls.start.value = names[0] if len(names) else ""
            self.controls.end.value = names[1] if len(names) > 1 else ""
            self.message = ""
            self.failed = False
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
        """Show where more money does most. The best unit is selected, so that one more click improves it."""

        def work() -> str | None:
            self.sandbox.find_next_money()
            best = views.best_units(self._next_money)
            if not len(best):
                return "No improvement would help."
            self.worker.on_page(partial(self._choose, [], self.sandbox.now.unit(best[0])))
            return None

        with self._all_at_once():
            self.controls.links.value = shading.NEXT
        self._run("Looking for the best uses", work)

    def _optimise(self) -> str:
        def show(stage: str) -> None:
            self.under_way[0] = f"Optimising. {stage}"
            self.slow = True
            self._redraw()

        self.worker.on_page(self._show_quality)
        self.optimising = True
        try:
            finished = self.sandbox.optimise(lambda stage: self.worker.on_page(partial(show, stage)))
        finally:
            self.optimising = False
        if not finished:
            return "Stopped at the best so far."
        return "The rest of the budget is spent as well as the search could."

    def _show_quality(self) -> None:
        with self._all_at_once():
            if self.controls.links.value == shading.NEXT:
                self.controls.links.value = "quality"
        self._choose([])

    def _send(self, name: str) -> None:
        """Have the browser download a file."""
        content = base64.b64encode(self.sandbox.file(name)).decode()
        # The count makes the data differ, so that the same file can be downloaded twice.
        turn = self.download.data.get("turn", [0])[0] + 1
        self.worker.on_page(lambda: self.download.update(data={"name": [name], "content": [content], "turn": [turn]}))

    @property
    def _next_money(self) -> Any:
        """Each unit's marginal value, if it has been found for the present equilibrium."""
        if self.sandbox.next_money is None:
            return None
        situation, values = self.sandbox.next_money
        return values if situation.solution is self.sandbox.now.solution else None

    @contextmanager
    def _all_at_once(self) -> Iterator[None]:
        """Changes to the page inside are sent together, and are not taken for the user's."""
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
        """Draw the map, and return the panels that go with it."""
        controls, now, reference = self.controls, self.sandbox.now, self.sandbox.reference
        if not controls.regions.options:
            options = shading.region_views(now)
            controls.regions.update(options=list(options.items()), value=next(iter(options)))
        next_money = self._next_money
        links = shading.shade_links(controls.links.value, now, reference, next_money)
        regions = shading.shade_regions(controls.regions.value, now, reference)
        drawn = shading.map_of(self.geography.atlas, now, links, regions)
        self.canvas.show(drawn, now.links)
        macros = _panel_macros()
        return {
            "figures": macros.figures(views.figures(now, reference)),
            "legends": macros.legends(drawn, thinned=len(self.canvas.drawn) < len(now.links)),
            "winners": macros.table(views.winners(now, reference)),
            "best": macros.table(None if next_money is None else views.next_listing(now, next_money)),
            "units": macros.text(quality_explained(now.choices.study, 2.0)),
            "changes": macros.command(now.choices.changes),
        }

    def _fill_in(self, map_panels: dict[str, str] | None = None) -> None:
        """Send the status, the selection and any further panels, and bring the controls up to date."""
        doing = self.under_way[0] if self.slow else ""
        panels = dict(map_panels or {})
        panels["status"] = _panel_macros().status(doing, self.message, self.failed)
        self.controls.stop.disabled = not (doing and self.ready)
        if self.ready:
            panels["picked"] = self._selection_panel()
            self._enable_controls(self.slow and self.optimising)
            # While a step is under way, the sandbox does not yet hold what the user has entered.
            if not self.under_way:
                self._set_control_values()
        self.panels.data = {"id": list(panels), "html": list(map(str, panels.values()))}

    def _selection_panel(self) -> str:
        label = description = first_end = ""
        if self.pick:
            label = self.pick.label
            description = views.describe(self.pick, self.sandbox.now)
        elif self.places:
            first_end = self.geography.region_names[self.places[0]]
        place = self.geography.study.wording.place
        return _panel_macros().picked(label, description, first_end, self.controls.mode.active, place)

    def _enable_controls(self, optimising: bool) -> None:
        controls = self.controls
        editable = bool(self.pick and len(self.pick.units))
        for widget in (controls.more, controls.less, controls.quality):
            widget.disabled = optimising or not editable
        buttons = (controls.reset, controls.next, controls.optimise, controls.adopt, controls.plan, controls.report)
        fields = (controls.projects, controls.budget, controls.value, controls.against, controls.saved)
        for widget in (*buttons, *fields):
            widget.disabled = optimising
        controls.undo.disabled = optimising or len(self.sandbox.steps) < 2

    def _set_control_values(self) -> None:
        controls, sandbox, choices = self.controls, self.sandbox, self.sandbox.now.choices
        if sandbox.saved and SAVED not in dict(controls.against.options):
            controls.against.options = [*controls.against.options, (SAVED, "The saved plan")]
        controls.against.value = sandbox.against
        controls.budget.value = choices.budget
        controls.quality.value = None
        controls.projects.active = np.flatnonzero(choices.built).tolist()
        parameters = sandbox.parameters
        controls.parameter.options = [(key, key.partition(".")[2]) for key in parameters]
        controls.parameter.value = controls.parameter.value or next(iter(parameters))
        controls.value.value = parameters[controls.parameter.value]


def _channel_to(function: str) -> Any:
    """A data source whose every new content is handed to that function of live.js."""
    source = models.ColumnDataSource()
    source.js_on_change("data", models.CustomJS(code=f"netplan.{function}(cb_obj.data)"))
    return source


def _panel_macros() -> Any:
    return templates(_HERE).get_template("panels.html").module


# Bokeh's own frame, which loads its scripts. Ours escapes users' text, and is given Bokeh's roots to place.
_FRAME = """{% extends base %}
{% block preamble %}<meta name="viewport" content="width=device-width, initial-scale=1">{% endblock %}
{% block contents %}{{ page(root=embed, roots=roots) }}{% endblock %}"""
