"""The public face of a case, and the two ways to make one."""

from collections.abc import Mapping
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from netplan.case.appraisal import read_terms
from netplan.case.case_file import CaseFile, find_case
from netplan.case.custom import CustomEconomy
from netplan.case.loading import assemble, reassemble
from netplan.case.matrices import LAID_OUT
from netplan.case.settings import FORMAT
from netplan.case.study import Study
from netplan.inputs.files import Files, has_options
from netplan.inputs.formats.hashes import hash_file
from netplan.inputs.log import WARNING, Log
from spatial.interface import Economy


class Case:
    """A place to plan for: its regions, its network, its calibrated economy and its budget.

    Make one with `load_case` or `make_case`, and pass it to a question such as `optimize`. It never changes:
    `with_settings` and `with_economy` return a new one.

    Args:
        study: The case's insides, which only netplan makes.
    """

    def __init__(self, study: Study) -> None:
        self._study = study

    @property
    def name(self) -> str:
        """A short name, which is that of the case file or its folder."""
        return self._study.name

    @property
    def title(self) -> str:
        """The name that reports show."""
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
        """The economy, calibrated to the data of the regions."""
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
        """The cost of the cheapest route between each pair of sites, on the unimproved network.

        Returns:
            A table with origins in rows. With congestion, the costs include the delays.
        """
        with self._study.working():
            costs = pd.DataFrame(self._study.base_costs(), self.sites, self.sites)
        costs.attrs.update(LAID_OUT)
        return costs

    def with_economy(self, economy: Economy) -> "Case":
        """The same network and budget, with an economy of your own.

        Args:
            economy: An instance of a subclass of `Economy`, whose arrays follow the order of `sites`. With
                `spatial.FixedTrips`, the case behaves as one whose model is "fixed-trips".

        Returns:
            A new case.
        """
        study = self._study
        custom = CustomEconomy(economy, self.sites, study.wording.time_unit)
        case_file = study.case_file
        if not custom.shares_section_with(case_file):
            case_file = case_file.changed({"economy": None})
        recipe = custom.recipe(case_file, study.table.ids())
        observed = {name: values[study.kept] for name, values in recipe.observed.items()}
        changed = replace(
            study,
            economy=economy,
            regions=self.regions[["name", "lon", "lat"]].assign(**observed),
            wording=recipe.wording,
            case_file=case_file,
            custom_economy=custom,
            usual_trips=None,
            terms=read_terms(case_file, recipe.valuation, study.table, study.site_rows, Log()),
        )
        return Case(changed)

    def with_settings(self, changes: Mapping[str, Any]) -> "Case":
        """The case with some keys of its case file changed, read and calibrated anew.

        Args:
            changes: The new value of each key, such as `{"economy.sigma": 5}`. None removes a key or a section.

        Returns:
            A new case.
        """
        return Case(reassemble(self._study, changes))

    def __repr__(self) -> str:
        return f"<Case {self.name}: {len(self.regions)} regions, {self._study.wording.model}>"

    def _repr_html_(self) -> str:
        facts = [("Case", self.title), ("Economy", f"{self._study.wording.model}, on {len(self.regions):,} regions")]
        facts += [*self.account.items(), *(("Note", note) for note in self.notes)]
        cell = '<td style="text-align: left">{}</td>'.format
        return f"<table>{''.join(f'<tr>{cell(escape(key))}{cell(escape(text))}</tr>' for key, text in facts)}</table>"


def study_of(case: Case) -> Study:
    """The inside of a case. This is the one way to it, and is for netplan's own code."""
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
    """Read a case, check it, and calibrate its economy.

    Args:
        case: The path of a case file or of its folder, or the name of a bundled case such as "westgermany1974".
        settings: Keys of the case file to override, such as `{"economy.sigma": 5}`. None removes a key.

    Returns:
        The case. Its `notes` say what was assumed.

    Raises:
        InputError: If the input cannot be used. The message names the file, the row and a remedy.
    """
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
    """Make a case from tables in memory, check it, and calibrate its economy.

    The network is given by `nodes` and `links`, or by `graph`, or by `matrix`. Each table has the columns of the
    corresponding file of a case. It may also be a file's path, or a dict of `file` and the options for reading it.

    Args:
        regions: One row for each region, with its `id` and the data that the economy needs.
        economy: The keys of [economy], or an `Economy` of your own on the rows of `regions`.
        nodes: One row for each junction.
        links: One row for each link, with `from`, `to` and a cost or a length.
        graph: A networkx graph whose nodes and edges have those columns as attributes.
        matrix: The path costs between the regions, where there is no network. Nothing can then be planned.
        commuters: The commuters between each pair of zones, for the economies that need them.
        trips: The trips between each pair of zones, for the model "fixed-trips".
        congestion: The keys of [congestion]. An empty dict turns congestion on, with its defaults.
        investment: The keys of [investment], such as `gamma` and `budget`.
        networks: For each named network, the keys of its section.
        projects: A table or a layer of projects, for `select` and `rank`.
        appraisal: The keys of [appraisal], which turn on the money figures.
        settings: Any other keys, such as `{"network.cost_per_km": 0.0034}`.
        name: The case's name in results.

    Returns:
        The case. Its `notes` say what was assumed.

    Raises:
        InputError: If the input cannot be used. The message names the table, the row and a remedy.
    """
    tables = _TablesInMemory()
    network = {}
    for key, table in {"nodes": nodes, "links": links, "graphml": graph, "matrix": matrix}.items():
        if table is not None:
            network[key] = tables.entry("graph" if key == "graphml" else key, table)
    regions_entry = tables.entry("regions", regions)
    content: dict[str, Any] = {
        "format": FORMAT,
        "regions": {"file": regions_entry} if isinstance(regions_entry, str) else regions_entry,
        "network": network,
        "networks": {key: dict(section) for key, section in (networks or {}).items()},
    }
    changes = {f"investment.{key}": value for key, value in (investment or {}).items()}
    if isinstance(economy, Mapping):
        changes |= {f"economy.{key}": value for key, value in economy.items()}
    for key, table in (("commuters", commuters), ("trips", trips)):
        if table is not None:
            changes[f"economy.{key}"] = tables.entry(key, table)
    for key, section in (("congestion", congestion), ("appraisal", appraisal)):
        if section is not None:
            content[key] = dict(section)
    if projects is not None:
        content["projects"] = tables.entry("projects", projects)

    case_file = CaseFile("make_case", content).changed(changes | dict(settings or {}))
    # Nothing here overrides a file, so the settings count as stated.
    case_file = replace(case_file, stated=None)
    custom = None if isinstance(economy, Mapping) else CustomEconomy(economy)
    return Case(assemble(name, case_file, Files(Path.cwd(), given=tables.given), custom))


class _TablesInMemory:
    """Copies of the tables that `make_case` is given, each under a name that stands for it in the case file."""

    def __init__(self) -> None:
        self.given: dict[str, Any] = {}

    def entry(self, label: str, table: Any) -> str | dict[str, Any]:
        """What the case file says for `table`: its path or `label`, with any options that it came with."""
        options = dict(table) if has_options(table) else {"file": table}
        source = options["file"]
        if not isinstance(source, str | Path):
            self.given[label] = source.copy() if hasattr(source, "copy") else source
            source = label
        return options | {"file": str(source)} if len(options) > 1 else str(source)
