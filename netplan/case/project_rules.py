"""Which projects exclude or need one another, and which are decided already.

The rules are three arrays. `group` has a number for each project, and at most one project of a group can be built.
`needs[p, q]` says that p cannot be built without q, directly or by way of others, and every project needs itself.
`committed` marks those that will be built in any case. A project may have several rows, and `owner` is each row's.
"""

import re

import numpy as np
import pandas as pd

from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_word
from netplan.inputs.values.labels import near_miss, tidy, tidy_spaces
from netplan.runtime.errors import InputError, listed, suggest
from spatial.arrays import Bools, Ints


def no_rules(count: int) -> tuple[Ints, Bools, Bools]:
    """`group`, `needs` and `committed` for projects that are all free and independent."""
    return np.arange(count), np.eye(count, dtype=bool), np.zeros(count, bool)


def read_rules(table: Table, names: pd.Index, owner: Ints) -> tuple[Ints, Bools, Bools]:
    """`group`, `needs` and `committed` from a table. What a committed project needs is committed too."""
    group, needs, committed = no_rules(len(names))
    first_row = np.unique(owner, return_index=True)[1]
    if "group" in table:
        labels = _one_each(table, "group", [as_word(tidy_spaces(text)) for text in table.text("group", False)], owner)
        for label in set(labels) - {""}:
            group[labels == label] = np.argmax(labels == label)
    if "committed" not in table:
        table.assume("committed", "false", values=False)
    else:
        flags = table.flags("committed", False)
        texts = table.text("committed", required=False)
        # A blank says nothing, so it cannot contradict another row.
        stated = [str(flag) if as_word(text) else "" for flag, text in zip(flags, texts, strict=True)]
        committed = _one_each(table, "committed", stated, owner) == "True"
    if "requires" in table:
        needs = _needs(table, names, owner)
    elif not committed.any():
        return group, needs, committed
    for project in np.flatnonzero(needs.sum(1) > 1):
        if rivals := _rivals(names, group, needs[project]):
            table.reject(
                [first_row[project]],
                f'Project "{names[project]}" could never be built, since it takes both {rivals}, which are in one '
                "group. Change the group, or what it requires.",
            )
    implied = committed @ needs
    if rivals := _rivals(names, group, implied):
        table.reject(
            [first_row[np.flatnonzero(committed)[-1]]],
            f"The commitments take both {rivals}, which are in one group. Commit to one of them, or change the group.",
        )
    if (implied & ~committed).any():
        table.log.note(f"{table.name}: the commitments also require {listed(names[implied & ~committed])}.")
    return group, needs, implied


def read_prerequisites(table: Table, names: pd.Index, owner: Ints) -> tuple[Ints, Bools, Bools]:
    """The rules for a ranking, which has no use for groups and commitments, and can go on without prerequisites."""
    group, needs, committed = no_rules(len(names))
    if "requires" in table:
        try:
            needs = _needs(table, names, owner)
        except InputError as error:
            table.log.warn(f"{error} Until that is mended, every project is valued without its prerequisites.")
    return group, needs, committed


def _one_each(table: Table, column: str, cells: list[str], owner: Ints) -> np.ndarray:
    """Each project's value in a column. One row may speak for its project, and no two may differ."""
    stated = pd.Series(cells).replace("", None).groupby(owner).first().fillna("").to_numpy(object)
    agrees = (np.array(cells, object) == "") | (np.array(cells, object) == stated[owner])
    table.check(
        agrees, column, "and an earlier row of this project differs", "Give a project's rows the same, or blanks."
    )
    return stated


def _names_in(text: str, names: pd.Index) -> list[str]:
    """The projects that a cell lists. A name may itself hold a separator, so a known one is never split."""
    if tidy_spaces(text) in names:
        return [tidy_spaces(text)]
    lines = "\n".join(map(tidy_spaces, text.splitlines()))
    parts = [lines] if lines in names else [part.strip() for part in re.split(r"[;|\n]", lines)]
    found = []
    for part in parts:
        pieces = [part] if part in names else part.split(",")
        for name in map(str.strip, pieces):
            if name in names:
                found.append(name)
            elif as_word(name):
                found.append(tidy(name))
    return found


def _needs(table: Table, names: pd.Index, owner: Ints) -> Bools:
    """`needs`, from the column `requires`. An unknown project or a circle is an error."""
    import networkx

    graph = networkx.DiGraph()
    names = pd.Index([tidy_spaces(name) for name in names])
    for row, text in enumerate(table.text("requires", required=False)):
        for name in _names_in(text, names):
            if name not in names:
                hint = near_miss(name, names) or suggest(name, names, "projects")
                table.reject([row], f'It requires "{name}", which is no project. {hint} Put ; between several.')
            graph.add_edge(owner[row], names.get_loc(name), row=row)
    if not networkx.is_directed_acyclic_graph(graph):
        circle = networkx.find_cycle(graph)
        chain = ", which requires ".join(f'"{names[needed]}"' for _, needed in circle)
        table.reject(
            [graph.edges[circle[0]]["row"]],
            f'The prerequisites run in a circle: "{names[circle[0][0]]}" requires {chain}. Remove one of them, or give '
            "projects that only go together one name.",
        )
    needs = np.eye(len(names), dtype=bool)
    for project in reversed(list(networkx.topological_sort(graph))):
        needs[project] |= needs[list(graph[project])].any(0)
    return needs


def _rivals(names: pd.Index, group: Ints, among: Bools) -> str:
    """The names of two projects `among` these that are in one group, for a message. Blank if no two are."""
    fullest_group = np.bincount(group[among], minlength=1).argmax()
    rivals = names[among & (group == fullest_group)]
    return f'"{rivals[0]}" and "{rivals[1]}"' if len(rivals) > 1 else ""
