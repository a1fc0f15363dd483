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

_STYLE = """
:host { font: inherit; --font-size: 14px; --base-font: inherit; --primary-color: #1d4f91; }
.bk-btn-primary { background: #1d4f91; border-color: #1d4f91; }
.bk-btn:focus-visible, .bk-input:focus-visible, input:focus-visible { outline: 2px solid #1c2430; outline-offset: 1px; }
.bk-btn.bk-active { font-weight: 600; }
label { white-space: normal; }
"""


def _priced(study: Study) -> list[str]:
    priced = zip(study.projects.names, study.projects.projects.cost, strict=True) if study.projects else ()
    return [f"{name} ({money(study, cost)})" for name, cost in priced]


class Controls:
    def __init__(self, geography: Geography) -> None:
        study, self.all = geography.study, list[Any]()
        place, inherited = sentence_case(study.wording.place), study.investment_for().inherited
        self.mode = self._add("mode", widgets.RadioButtonGroup(labels=["Corridor", place, "Link"], active=CORRIDOR))
        names = {
            "completions": geography.region_names[geography.sites].tolist(),
            "case_sensitive": False,
            "max_completions": 8,
        }
        self.start, self.end = (
            self._add(
                name, widgets.AutocompleteInput(title=title, min_characters=1, search_strategy="includes", **names)
            )
            for name, title in (("start", "From"), ("end", "To"))
        )
        self.quality = self._add("quality", widgets.NumericInput(title="Or set it to", mode="float", disabled=True))
        self.more, self.less = self._button("more", "Raise", "primary"), self._button("less", "Lower")
        self.undo, self.reset = self._button("undo", "Undo"), self._button("reset", "Reset")
        self.next, self.optimise = self._button("next", "Where next?"), self._button("optimise", "Optimise", "primary")
        self.stop, self.adopt = self._button("stop", "Stop"), self._button("adopt", "Start from that network")
        self.plan, self.report = (
            self._button("plan", "Download the plan"),
            self._button("report", "Download its report"),
        )

        others: list[Any] = [
            (name, sentence_case(study.network_title(name))) for name in study.networks if name != inherited
        ]
        networks: list[Any] = [(INHERITED, "The inherited network")] * bool(inherited) + [
            (BASE if inherited else INHERITED, "No improvements")
        ]
        self.against = self._add(
            "against", widgets.Select(title="Compare with", options=[*networks, *others], value=INHERITED)
        )
        views: list[Any] = [*link_views(study).items()]
        self.links = self._add("links", widgets.Select(title="Links by", options=views, value="quality"))
        self.regions = self._add("regions", widgets.Select(title=f"{place}s by"))
        self.saved = self._add("saved", widgets.FileInput(title="Compare with a saved plan.csv", accept=".csv"))
        self.projects = self._add("projects", widgets.CheckboxGroup(labels=_priced(study)))
        self.budget = self._add("budget", widgets.NumericInput(title="Budget, with what is inherited", mode="float"))
        self.parameter = self._add("parameter", widgets.Select(title="Parameter"))
        self.value = self._add("value", widgets.NumericInput(title="Its value", mode="float"))

    def _button(self, name: str, label: str, kind: Any = "default") -> Any:
        return self._add(name, widgets.Button(label=label, button_type=kind, disabled=True))

    def _add(self, name: str, widget: Any) -> Any:
        widget.update(name=name, sizing_mode="stretch_width", margin=0, stylesheets=[_STYLE])
        self.all.append(widget)
        return widget
