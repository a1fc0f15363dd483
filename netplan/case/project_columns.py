"""Which columns of a table of projects say what each is called, where it lies and what it builds.

A project may have several rows, and `owner` is each row's project. A unit is what gets a quality: a link or a region.
Where we choose a column or assume a value, `Table.assume` records that with a test, `fits`, by which the review finds
any unused column that could have served instead.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.inputs.networks.ends import known_ends
from netplan.inputs.networks.two_directions import WAY_BACK
from netplan.inputs.tables.mapping import mapped, renamed
from netplan.inputs.tables.recognition import known_column, known_columns, with_known
from netplan.inputs.tables.review import review
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_word, is_counter
from netplan.inputs.values.contents import Contents
from netplan.inputs.values.labels import find, tidy_spaces
from netplan.inputs.values.units import KM, has_speed_unit
from netplan.inputs.vocabulary import projects as roles
from netplan.inputs.vocabulary.projects import PROJECTS
from netplan.network.network import Network
from netplan.runtime.errors import counted, listed
from spatial.arrays import Bools, Ints

AIMS = ("quality", "speed", "capacity")
"""The columns that say what a project builds. The first that a row fills decides."""

_NOT_STATED = "not stated"
_BY_ENDS = "the link between from and to"


def with_names(table: Table) -> tuple[Table, pd.Index, Ints]:
    """The table with a column `project`, the projects' names, and the project of each row."""
    was_chosen = "project" not in table
    complete = [column for column in known_columns(table, roles.PROJECT) if "" not in column.cells]
    if was_chosen and complete:
        table = table.with_column("project", renamed(complete[0], "project"))
    table = with_known(table, roles.PROJECT)
    written = table.text("project")
    owner, tidied = pd.factorize(np.array([tidy_spaces(name) for name in written], object))
    spellings = pd.Series(written).groupby(owner)
    is_respelled = (spellings.nunique() > 1).to_numpy()
    names = pd.Index(np.where(is_respelled, tidied, spellings.first()), name="project")
    if is_respelled.any():
        table.log.note(
            f"{table.name}: names that differ only in spaces, such as a no-break one, are one project: "
            f"{listed(names[is_respelled])}."
        )
        table = table.with_column("project", replace(table.column("project"), cells=names[owner].tolist()))
    alike = names.str.casefold().duplicated(keep=False)
    if alike.any():
        table.log.warn(f"{table.name}: {listed(names[alike])} differ only in letter case, and are separate projects.")
    if was_chosen:

        def groups_rows_otherwise(contents: Contents) -> bool:
            if not _could_be_labels(contents) or "" in contents.texts:
                return False
            other_owner, _ = pd.factorize(np.array(contents.texts))
            return bool((other_owner != owner).any())

        header = table.column("project").header
        if len(names) < len(table):
            table.log.note(f'{table.name}: rows with the same "{header}" are one project, and their prices add up.')
        table.assume("project", f'"{header}"', fits=groups_rows_otherwise, is_choice=True)
    return table, names, owner


def _could_be_labels(contents: Contents) -> bool:
    return contents.is_whole or not contents.is_numeric


def with_aims(table: Table, study: Study) -> Table:
    """The table with `speed`, `speed_before` and `capacity` from known names, and speeds in km/h."""
    if not any(aim in table for aim in AIMS):
        table = with_known(with_known(table, roles.SPEED), roles.CAPACITY)
    if "speed" in table:
        table = with_known(table, roles.SPEED_BEFORE)
    for role in (roles.SPEED, roles.SPEED_BEFORE):
        unit = role.unit_of(table.column(role.key).header) if role.key in table else None
        if unit not in (None, "km/h"):
            served_by = f'"{table.column(role.key).header}" in {unit}'
            table = table.with_column(role.key, table.as_input().speeds_kmh(role.key, str(unit)).tolist(), served_by)
    _warn_of_the_networks_conventions(table, study)
    return table


def _warn_of_the_networks_conventions(table: Table, study: Study) -> None:
    """A project's speed is in km/h and its capacity for the whole period, whatever the links' files have."""
    conventions = study.conventions

    def is_bare(key: str) -> bool:
        named = key in table.source.options.columns
        return key in table and not named and not table.column(key).is_renamed

    if conventions.in_miles and is_bare("speed") and "speed_before" not in table:
        cells = table.column("speed").cells
        if any(as_word(cell) and not has_speed_unit(cell) for cell in cells):
            in_kmh = table.source.option(columns={"speed": f"{KM['mi']} * speed"})
            table.log.warn(
                f'{table.name}: "speed" is read as km/h, though the network is in miles. If it is in mph, give '
                f'{in_kmh}. If it is km/h, call the column "speed_kmh".'
            )
    if conventions.scales_capacities and is_bare("capacity"):
        table.log.warn(
            f'{table.name}: "capacity" is read as that of all lanes for the whole period of the trips, to which the '
            "links' hourly capacities were scaled. If it is hourly, give it a formula under `columns`. If not, give "
            f"{table.source.option(columns={'capacity': 'capacity'})}."
        )


def with_units(table: Table, study: Study) -> Table:
    """The table with an `id` that names each row's link or region."""
    investment = study.investment_for()
    if "id" in table.source.options.columns:
        return table
    role = roles.LINK if investment.unit == "link" else roles.REGION

    def names_units(contents: Contents) -> bool:
        return bool((find(contents.texts, investment.ids) >= 0).all())

    specific = known_column(table.without("id"), role)
    if "id" not in table:
        if specific is None and investment.unit == "link":
            return _with_links_by_ends(table, study.network_for())
        return with_known(table, role)
    own = Contents(table.column("id").cells)
    counts_rows = is_counter(own.texts) or own.texts in (["0"], ["1"])
    is_doubtful = counts_rows or not names_units(own)
    if specific and is_doubtful and specific.cells != own.cells and names_units(Contents(specific.cells)):
        table.log.note(f'{table.name}: "{specific.header}" names the {investment.unit}s, and "id" is not used.')
        return table.with_column("id", renamed(specific, "id"))

    def names_other_units(contents: Contents) -> bool:
        return contents.texts != own.texts and names_units(contents)

    table.assume("id", '"id"', fits=names_other_units, is_choice=True, by_name_only=not counts_rows)
    return table


def _with_links_by_ends(table: Table, network: Network) -> Table:
    """The table with the id of the link between each row's two nodes, if it names nodes."""
    table = mapped(table, known_ends(table))
    if "from" not in table or "to" not in table:
        return table
    remedy = "Correct it, or name the link in a column `id`."
    tail, head = (table.positions(end, network.node_ids, "the case's nodes", remedy) for end in ("from", "to"))
    arcs, link_of_arc = network.graph.arcs()
    pairs = list(zip(tail.tolist(), head.tolist(), strict=True))
    links_of: dict[tuple[int, int], list[int]] = {pair: [] for pair in pairs}
    for at in np.flatnonzero(np.isin(arcs[:, 0], tail) & np.isin(arcs[:, 1], head)):
        pair = (int(arcs[at, 0]), int(arcs[at, 1]))
        if pair in links_of:
            links_of[pair].append(int(link_of_arc[at]))
    found = [links_of[pair] for pair in pairs]
    counts = np.array([len(links) for links in found])
    table.check(counts > 0, "to", "and no link runs there", "Correct it, or add the link to the case as a candidate.")
    table.check(counts < 2, "to", "and several links run there", "Name the one that is meant in a column `id`.")
    ids = [network.link_ids[links[0]] for links in found]
    return table.with_column("id", ids, _BY_ENDS)


def units_of_rows(table: Table, study: Study, owner: Ints) -> tuple[Ints, Ints]:
    """A row and a unit for each thing that is built. A link that was split by direction is built both ways."""
    investment = study.investment_for()
    remedy = f"Correct the id, or remove the row. The case's are {listed(investment.ids, 3)}."
    unit = table.positions("id", investment.ids, f"the case's {investment.unit}s", remedy)
    listed_pairs = pd.MultiIndex.from_arrays([owner, unit])
    _check_repeats(table, listed_pairs.duplicated(), listed_pairs)
    row = np.arange(len(table))
    back = investment.ids.get_indexer(investment.ids[unit] + WAY_BACK)
    goes_back = (back >= 0) & ~pd.MultiIndex.from_arrays([owner, back]).isin(listed_pairs)
    if table.column("id").served_by == _BY_ENDS:
        goes_back[:] = False
    return np.append(row, row[goes_back]), np.append(unit, back[goes_back])


def _check_repeats(table: Table, repeated: Bools, pairs: pd.MultiIndex) -> None:
    """A project may list a unit once for each phase of its funding. Rows that agree in everything are a mistake."""
    if not repeated.any():
        return
    own = [column.cells for column in table.columns.values() if column.origin[1]]
    copies = pd.Index(list(zip(pairs, *own, strict=True)), tupleize_cols=False).duplicated()
    is_mistake = copies if "cost" in table else repeated
    remedy = "Keep one row." if "cost" in table else "If they are phases, name their prices as `cost`. Or keep one."
    table.check(~is_mistake, "id", "which this project lists twice", remedy)
    table.log.warn(
        f"{table.where(int(repeated.argmax()))}: this project lists it more than once, as in "
        f"{counted(int(repeated.sum()), 'row')} in all. It is built once, and the rows' prices add up, as for phases."
    )


def review_projects(table: Table, study: Study, names: pd.Index, owner: Ints, *, drawn: bool, all_rules: bool) -> None:
    """Set what was assumed of the projects beside the columns that were not used."""
    investment = study.investment_for()
    by_link = investment.unit == "link"
    lacks_quality = "quality" not in table or np.isnan(Contents(table.column("quality").cells).values).any()
    unstated = ["quality"]
    if by_link and lacks_quality and (investment.technology.gamma or drawn):
        unstated += ["speed", "speed_before"] if "speed" in table else ["speed"]
    if by_link and (lacks_quality or drawn) and study.settings.congestion:
        unstated.append("capacity")
    if drawn:
        unstated += ["within_km", "link_cost"] if "new" in table else ["within_km"]
    for key in unstated:
        if key not in table:
            table.assume(key, _NOT_STATED)
    table.assume(roles.TOLL.key, "none")

    def puts_projects_together(contents: Contents) -> bool:
        """Whether each project has at most one label in the column, and some two share theirs."""
        if not _could_be_labels(contents):
            return False
        labels = pd.Series(map(as_word, contents.cells)).replace("", None).groupby(owner)
        return bool((labels.nunique() <= 1).all() and labels.first().dropna().duplicated().any())

    def names_projects(contents: Contents) -> bool:
        """Whether some cell, or a part of one, is the name of another project than its row's."""
        cells = [(text, names[project]) for text, project in zip(contents.texts, owner, strict=True) if text]
        parts = [part for text, own in cells for part in (text, *re.split(r"\s*[;|,\n]\s*", text)) if part != own]
        return bool((find(parts, names) >= 0).any())

    if "requires" not in table:
        table.assume("requires", "none", fits=names_projects)
    if all_rules and "group" not in table:
        table.assume("group", "none", fits=puts_projects_together)
    review(table, PROJECTS)
