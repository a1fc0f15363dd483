"""The page's widgets. index.html places each by its name."""

from typing import Any

from bokeh.models import widgets

from netplan.case.investment import BASE
from netplan.case.study import Study
from netplan.live.geography import Geography
from netplan.questions.explore.sandbox import INHERITED
from netplan.questions.explore.shading import link_views
from netplan.reports.phrases import money
from netplan.reports.text import sentence_case

CORRIDOR, PLACE, LINK = range(3)
"""What a click on the map chooses: the positions of the buttons in `Controls.mode`."""

_STYLE = """
:host { font: inherit; --font-size: 14px; --base-font: inherit; --primary-color: #1d4f91; }
.bk-btn-primary { background: #1d4f91; border-color: #1d4f91; }
.bk-btn:focus-visible, .bk-input:focus-visible, input:focus-visible { outline: 2px solid #1c2430; outline-offset: 1px; }
.bk-btn.bk-active { font-weight: 600; }
label { white-space: normal; }
"""


class Controls:
    """One tab's buttons and fields. `Tab` says what each does, and when it is enabled."""

    def __init__(self, geography: Geography) -> None:
        self.all: list[Any] = []
        self._add_choosing(geography)
        self._add_buttons()
        self._add_views(geography.study)
        self._add_settings(geography.study)

    def _add_choosing(self, geography: Geography) -> None:
        """What a click on the map chooses, and the fields that choose places by name."""
        place = sentence_case(geography.study.wording.place)
        self.mode = self._add("mode", widgets.RadioButtonGroup(labels=["Corridor", place, "Link"], active=CORRIDOR))
        completion: dict[str, Any] = {
            "completions": geography.region_names[geography.sites].tolist(),
            "case_sensitive": False,
            "max_completions": 8,
            "min_characters": 1,
            "search_strategy": "includes",
        }
        self.start = self._add("start", widgets.AutocompleteInput(title="From", **completion))
        self.end = self._add("end", widgets.AutocompleteInput(title="To", **completion))
        self.quality = self._add("quality", widgets.NumericInput(title="Or set it to", mode="float", disabled=True))

    def _add_buttons(self) -> None:
        self.more = self._button("more", "Raise", "primary")
        self.less = self._button("less", "Lower")
        self.undo = self._button("undo", "Undo")
        self.reset = self._button("reset", "Reset")
        self.next = self._button("next", "Where next?")
        self.optimise = self._button("optimise", "Optimise", "primary")
        self.stop = self._button("stop", "Stop")
        self.adopt = self._button("adopt", "Start from that network")
        self.plan = self._button("plan", "Download the plan")
        self.report = self._button("report", "Download its report")

    def _add_views(self, study: Study) -> None:
        """What the map shows, and what it is compared with. The views of regions are known once the case is solved."""
        networks = _networks(study)
        self.against = self._add("against", widgets.Select(title="Compare with", options=networks, value=INHERITED))
        views: list[Any] = [*link_views(study).items()]
        self.links = self._add("links", widgets.Select(title="Links by", options=views, value="quality"))
        self.regions = self._add("regions", widgets.Select(title=f"{sentence_case(study.wording.place)}s by"))
        self.saved = self._add("saved", widgets.FileInput(title="Compare with a saved plan.csv", accept=".csv"))

    def _add_settings(self, study: Study) -> None:
        self.projects = self._add("projects", widgets.CheckboxGroup(labels=_project_labels(study)))
        self.budget = self._add("budget", widgets.NumericInput(title="Budget, with what is inherited", mode="float"))
        self.parameter = self._add("parameter", widgets.Select(title="Parameter"))
        self.value = self._add("value", widgets.NumericInput(title="Its value", mode="float"))

    def _button(self, name: str, label: str, kind: Any = "default") -> Any:
        return self._add(name, widgets.Button(label=label, button_type=kind, disabled=True))

    def _add(self, name: str, widget: Any) -> Any:
        widget.update(name=name, sizing_mode="stretch_width", margin=0, stylesheets=[_STYLE])
        self.all.append(widget)
        return widget


def _networks(study: Study) -> list[Any]:
    """The key and the label of each network that a plan can be compared with."""
    inherited = study.investment_for().inherited
    others = [(name, sentence_case(study.network_title(name))) for name in study.networks if name != inherited]
    if inherited:
        return [(INHERITED, "The inherited network"), (BASE, "No improvements"), *others]
    return [(INHERITED, "No improvements"), *others]


def _project_labels(study: Study) -> list[str]:
    if not study.projects:
        return []
    priced = zip(study.projects.names, study.projects.projects.cost, strict=True)
    return [f"{name} ({money(study, cost)})" for name, cost in priced]
