"""Which columns hold a link's two end nodes, and whether a row is one direction or both.

Our names for these columns are `from`, `to` and `oneway`. A row from A to B is called reversed if the table also has a
row from B to A. GMNS is the General Modeling Network Specification.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from netplan.inputs.networks import gmns
from netplan.inputs.roads.directions import BOTH, directions_of, known_coding
from netplan.inputs.tables.mapping import mapped, with_missing
from netplan.inputs.tables.recognition import known_column, with_known
from netplan.inputs.tables.table import Table
from netplan.inputs.values.labels import numbered_repeats
from netplan.inputs.vocabulary.links import ENDS, ONEWAY

# Shares of the rows that are reversed. Few are in a table of two-way roads, and most in one with a row per direction.
_FEW_REVERSED = 0.25
_MOST_REVERSED = 0.5
_ALL_REVERSED = 1.0


def with_ends(links: Table, obey_direction: bool = False) -> Table:
    """The table with `from` and `to` where it has known names for them, and with `oneway` where that can be inferred.

    If the ends have another tool's names, such as "a_node" and "b_node", a column such as "direction" becomes `oneway`,
    provided that its codes are known. Failing that, each row is one direction if at least half are reversed.

    If the table has `from` and `to` already, such a column is used only with `obey_direction`, and each row is one
    direction only if all are reversed. A GMNS table whose directions cannot be settled is an error.
    """
    if gmns.is_gmns(links):
        links = gmns.with_directions(with_missing(_with_link_ids(links), gmns.LINKS))
        links = _with_rows_as_directions(links, _MOST_REVERSED)
        if "oneway" not in links:
            raise gmns.missing_directions(links)
        return links
    foreign_ends = known_ends(links)
    links = mapped(links, foreign_ends)
    if foreign_ends:
        links = _with_link_ids(links)
    if foreign_ends or obey_direction:
        column = known_column(links, ONEWAY)
        if column is not None and known_coding(links, column.header, booleans=True) is not None:
            links = with_known(links, ONEWAY)
    return _with_rows_as_directions(links, _MOST_REVERSED if foreign_ends else _ALL_REVERSED)


def _with_link_ids(links: Table) -> Table:
    """The table with `link_id` as any missing `id`. Repeats are numbered, as some tools give both directions one id."""
    if "id" in links or "link_id" not in links:
        return links
    links = with_missing(links, {"id": "link_id"})
    labels = pd.Series(links.text("id"))
    if labels.is_unique:
        return links
    ids = numbered_repeats(labels)
    links.log.note(
        f'{links.name}: some links share a "link_id", so repeats are numbered, as "{ids[ids != labels].iloc[0]}".'
    )
    return links.with_column("id", replace(links.column("id"), cells=ids.tolist()))


def warn_of_doubled_roads(links: Table) -> None:
    """Warn if at least half of the rows are two-way by the file's own column and yet reversed, so roads count twice."""
    if "oneway" not in links:
        return
    column = links.column("oneway")
    _, key_in_file = column.origin
    is_computed = column.header == "oneway" and not key_in_file
    if is_computed:
        return
    two_way = np.flatnonzero(directions_of(links) == BOTH)
    ends = replace(links, columns={end: links.column(end) for end in ("from", "to")}, aliases={})
    share = _share_reversed(ends.rows(two_way)) * len(two_way) / len(links)
    if share >= _MOST_REVERSED:
        links.log.warn(
            f'{links.name}: {share:.0%} of the rows are two-way by "{column.header}", and yet have another '
            "for the way back, so those roads count twice. If each row is one direction, add oneway = 1 to [network] "
            "link_columns, and otherwise oneway = 0."
        )


def known_ends(links: Table) -> dict[str, str]:
    """The header for each of `from` and `to` that the table lacks, if it has a known pair."""
    headers = {key.replace("_", ""): links.columns[key].header for key in links.keys}
    for pair in ENDS:
        found = {ours: headers.get(theirs.replace("_", "")) for ours, theirs in zip(("from", "to"), pair, strict=True)}
        lacking = {ours: header for ours, header in found.items() if ours not in links}
        if all(lacking.values()):
            return {ours: str(header) for ours, header in lacking.items()}
    return {}


def _with_rows_as_directions(links: Table, least_share: float) -> Table:
    """Make every row one-way, if there is no `oneway` and the share of reversed rows is at least `least_share`.

    A smaller share leaves the table as it is, with a warning from `_FEW_REVERSED` up, unless the table is GMNS.
    """
    if "oneway" in links or "from" not in links or "to" not in links:
        return links
    share = _share_reversed(links)
    if share >= least_share:
        links.log.note(
            f"{links.name}: {'every row has' if share == 1 else f'{share:.0%} of the rows have'} another for the way "
            "back, so each is read as one direction. If each is a two-way road, add oneway = 0 to "
            "[network] link_columns."
        )
        return links.with_column("oneway", [True] * len(links), "true")
    if share >= _FEW_REVERSED and not gmns.is_gmns(links):
        links.log.warn(
            f"{links.name}: there is no `oneway`, so each row is a two-way road, though {share:.0%} of them have "
            "another for the way back. If each row is one direction, add oneway = 1 to [network] link_columns, and "
            "otherwise oneway = 0."
        )
    return links


def _share_reversed(links: Table) -> float:
    """The share of rows from A to B for which there is also a row from B to A. Loops from A to A are not counted."""
    node_numbers, node_ids = pd.factorize(np.array([*links.cells("from"), *links.cells("to")], object))
    tail, head = node_numbers.reshape(2, -1)
    is_loop = tail == head
    tail, head = tail[~is_loop], head[~is_loop]
    if not len(tail):
        return 0.0
    pairs = tail * len(node_ids) + head
    reversed_pairs = head * len(node_ids) + tail
    return float(np.isin(reversed_pairs, pairs).mean())
