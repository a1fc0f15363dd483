"""The public face of a case, and the two ways to make one."""

from collections.abc import Mapping
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from netplan.case.appraisal import read_terms
from netplan.case.case_file import CaseFile, find_case
from netplan.case.economy import CUSTOM
from netplan.case.loading import assemble, reassemble
from netplan.case.matrices import LAID_OUT
from netplan.case.money import ByIncome
from netplan.case.settings import FORMAT
from netplan.case.study import CustomEconomy, Study
from netplan.inputs.files import Files, has_options, hash_file
from netplan.inputs.log import WARNING, Log
from spatial.interface import Economy


class Case:
    """Make one with `load_case` or `make_case`."""

    def __init__(self, study: Study) -> None:
        self._study = study

    @property
    def name(self) -> str:
        return self._study.name

    @property
    def title(self) -> str:
        return self._study.title

    @property
    def regions(self) -> pd.DataFrame:
        """By id: `name`, `lon`, `lat`, and the observed data that the economy was calibrated to."""
        return self._study.regions

    @property
    def sites(self) -> pd.Index:
        """The regions that the economy sees, in the order of its arrays. Trade leaves out those without people."""
        return self._study.sites

    @property
    def economy(self) -> Economy:
        return self._study.economy

    @property
    def networks(self) -> Mapping[str, pd.Series]:
        """The quality of each named network, by unit."""
        return self._study.networks

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed while reading the input."""
        return self._study.notes

    @property
    def account(self) -> Mapping[str, str]:
        """What was read: a line for each file, for the network and for its path costs."""
        return self._study.account

    def path_costs(self) -> pd.DataFrame:
        """Between the sites, with origins in rows, at quality 1. With congestion they include the delays."""
        with self._study.working():
            costs = pd.DataFrame(self._study.base_costs(), self.sites, self.sites)
        costs.attrs.update(LAID_OUT)
        return costs

    def with_economy(self, economy: Economy) -> "Case":
        """The same network and budget, with your own economy on `sites`."""
        study = replace(self._study, economy=economy, regions=self.regions[["name", "lon", "lat"]], wording=CUSTOM)
        case_file = study.case_file.changed({"economy": None})
        custom = CustomEconomy(economy, self.sites)
        terms = read_terms(case_file, ByIncome(), study.table, study.site_rows, Log())
        return Case(replace(study, case_file=case_file, custom_economy=custom, usual_trips=None, terms=terms))

    def with_settings(self, changes: Mapping[str, Any]) -> "Case":
        """The case with keys such as "economy.sigma" changed, and calibrated anew. None removes a key."""
        return Case(reassemble(self._study, changes))

    def __repr__(self) -> str:
        return f"<Case {self.name}: {len(self.regions)} regions, {self._study.wording.model}>"

    def _repr_html_(self) -> str:
        facts = [("Case", self.title), ("Economy", f"{self._study.wording.model}, on {len(self.regions):,} regions")]
        facts += [*self.account.items(), *(("Note", note) for note in self.notes)]
        cell = '<td style="text-align: left">{}</td>'.format
        return f"<table>{''.join(f'<tr>{cell(escape(key))}{cell(escape(text))}</tr>' for key, text in facts)}</table>"


def study_of(case: Case) -> Study:
    """The one way in, for netplan's own code."""
    return case._study


def undivided(case: Case) -> Case:
    """The case as it was calibrated: with every region, and nothing to plan."""
    if study_of(case).kept.all() or study_of(case).custom_economy:
        return case
    whole = reassemble(
        study_of(case), dict.fromkeys(("regions.keep", "investment", "networks", "scenarios", "projects"))
    )
    # The columns that only planning reads go unused there, which is no news to the user.
    notes = tuple(note for note in whole.notes if note in case.notes or not note.startswith(WARNING))
    return Case(replace(whole, notes=notes))


def load_case(case: str | Path, settings: Mapping[str, Any] | None = None) -> Case:
    """Read a case file, or a bundled case by name. `settings` overrides keys, as {"economy.sigma": 5}."""
    path = find_case(case)
    name = path.resolve().parent.name if path.stem == "case" else path.stem
    files = Files(path.absolute().parent, hashes={path.name: hash_file(path)})
    return Case(assemble(name or "case", CaseFile.read(path).changed(settings or {}), files))


def make_case(
    regions: pd.DataFrame,
    *,
    economy: Mapping[str, Any] | Economy,
    nodes: pd.DataFrame | None = None,
    links: pd.DataFrame | None = None,
    graph: Any = None,
    matrix: Any = None,
    commuters: Any = None,
    trips: Any = None,
    congestion: Mapping[str, Any] | None = None,
    investment: Mapping[str, Any] | None = None,
    networks: Mapping[str, Mapping[str, Any]] | None = None,
    projects: Any = None,
    appraisal: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    name: str = "case",
) -> Case:
    """A case without files. Give `nodes` and `links`, or a networkx `graph`, or a `matrix` of path costs.

    `economy`, `congestion`, `investment`, `networks` and `appraisal` hold the keys of those sections of a case file,
    and `settings` any others, as {"network.cost_per_km": 0.0034}. `economy` may instead be your own, on the rows of
    `regions`.
    """
    given: dict[str, Any] = {}

    def named(label: str, table: Any) -> Any:
        """The name that stands for it in the case, with any options that it came with."""
        options = dict(table) if has_options(table) else {"file": table}
        if not isinstance(options["file"], str | Path):
            given[label], options["file"] = options["file"], label
        return options | {"file": str(options["file"])} if len(options) > 1 else str(options["file"])

    sources = {"nodes": nodes, "links": links, "graphml": graph, "matrix": matrix}
    labels = {key: named(key.removesuffix("ml"), table) for key, table in sources.items() if table is not None}
    file = named("regions", regions)
    content: dict[str, Any] = {"format": FORMAT, "regions": {"file": file} if isinstance(file, str) else file}
    content["network"] = labels
    content["networks"] = {key: dict(value) for key, value in (networks or {}).items()}
    changes = {f"investment.{key}": value for key, value in (investment or {}).items()}
    if isinstance(economy, Mapping):
        changes |= {f"economy.{key}": value for key, value in economy.items()}
    for key, table in (("commuters", commuters), ("trips", trips)):
        if table is not None:
            changes[f"economy.{key}"] = named(key, table)
    content |= {key: dict(of) for key, of in (("congestion", congestion), ("appraisal", appraisal)) if of is not None}
    if projects is not None:
        content["projects"] = named("projects", projects)
    case_file = CaseFile("make_case", content).changed(changes | dict(settings or {}))
    case_file = replace(case_file, stated=None)
    given = {key: value.copy() if hasattr(value, "copy") else value for key, value in given.items()}
    custom = None if isinstance(economy, Mapping) else CustomEconomy(economy, None)
    return Case(assemble(name, case_file, Files(Path.cwd(), given=given), custom))
