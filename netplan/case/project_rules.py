"""Which projects exclude or need one another, and which are decided already."""

import re

import numpy as np
import pandas as pd

from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_word
from netplan.inputs.values.labels import near_miss, tidy, tidy_spaces
from netplan.runtime.errors import InputError, listed, suggest
from spatial.arrays import Bools, Ints


def no_rules(count: int) -> tuple[Ints, Bools, Bools]:
    return np.arange(count), np.eye(count, dtype=bool), np.zeros(count, bool)


def read_rules(table: Table, names: pd.Index, owner: Ints) -> tuple[Ints, Bools, Bools]:
    """`group`, `needs` and `committed`, as `Projects` has them. `owner` is each row's project."""
    group, needs, committed = no_rules(len(names))
    first_row = np.unique(owner, return_index=True)[1]
    if "group" in table:
        labels = _one_each(table, "group", [as_word(tidy_spaces(text)) for text in table.text("group", False)], owner)
        for label in set(labels) - {""}:
            group[labels == label] = np.argmax(labels == label)
    if "committed" not in table:
        table.assume("committed", "false", values=False)
    else:
        said = zip(table.flags("committed", False), table.text("committed", False), strict=True)
        committed = (
            _one_each(table, "committed", [str(flag) * bool(as_word(text)) for flag, text in said], owner) == "True"
        )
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
    """One row may speak for its project."""
    stated = pd.Series(cells).replace("", None).groupby(owner).first().fillna("").to_numpy(object)
    agrees = (np.array(cells, object) == "") | (np.array(cells, object) == stated[owner])
    table.check(
        agrees, column, "and an earlier row of this project differs", "Give a project's rows the same, or blanks."
    )
    return stated


def _needs(table: Table, names: pd.Index, owner: Ints) -> Bools:
    import networkx

    graph = networkx.DiGraph()
    names = pd.Index([tidy_spaces(name) for name in names])
    for row, text in enumerate(table.text("requires", required=False)):
        cell = tidy_spaces(text) if tidy_spaces(text) in names else "\n".join(map(tidy_spaces, text.splitlines()))
        # A name may itself have a comma in it.
        parts = [cell] if cell in names else [part.strip() for part in re.split(r"[;|\n]", cell)]
        parts = [name.strip() for part in parts for name in ([part] if part in names else part.split(","))]
        for name in (name for name in parts if name in names or as_word(name)):
            name = name if name in names else tidy(name)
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
    """Two of a group, or nothing."""
    crowded = among & (group == np.bincount(group[among], minlength=1).argmax())
    return '"{}" and "{}"'.format(*names[crowded]) if crowded.sum() > 1 else ""
