"""Which columns hold a link's two ends, and whether a row is one direction or both."""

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

# A table of two-way roads has few rows that repeat another's ends in reverse. In one of directions, most do.
_FEW_REVERSED, _MOST_REVERSED = 0.25, 0.5


def with_ends(links: Table, obey_direction: bool = False) -> Table:
    """The table with `from` and `to`, and with `oneway` wherever its form settles that.

    A table in another tool's names is read by that tool's rules. One that has our names for its ends, or whose ends
    the case names, has its `direction` obeyed only with `obey_direction`.
    """
    if gmns.is_gmns(links):
        links = gmns.with_directions(with_missing(_with_link_ids(links), gmns.LINKS))
        links = _with_rows_as_directions(links, _MOST_REVERSED)
        if "oneway" not in links:
            raise gmns.missing_directions(links)
        return links
    names = known_ends(links)
    links = mapped(links, names)
    if names:
        links = _with_link_ids(links)
    if names or obey_direction:
        column = known_column(links, ONEWAY)
        if column is not None and known_coding(links, column.header, booleans=True) is not None:
            links = with_known(links, ONEWAY)
    return _with_rows_as_directions(links, _MOST_REVERSED if names else 1.0)


def _with_link_ids(links: Table) -> Table:
    """Some tools give both directions of a road one `link_id`."""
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
    """For a file whose own column calls its rows two-way, though they come in pairs."""
    column = links.column("oneway") if "oneway" in links else None
    is_worked_out = column is not None and column.header == "oneway" and not column.origin[1]
    if column is None or is_worked_out:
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


def _with_rows_as_directions(links: Table, enough: float) -> Table:
    """With no `oneway`, each row is one direction if at least a share of `enough` have a row for the way back."""
    if "oneway" in links or "from" not in links or "to" not in links:
        return links
    share = _share_reversed(links)
    if share >= enough:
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
    nodes, names = pd.factorize(np.array([*links.cells("from"), *links.cells("to")], object))
    tail, head = nodes.reshape(2, -1)
    tail, head = tail[tail != head], head[tail != head]
    return float(np.isin(head * len(names) + tail, tail * len(names) + head).mean()) if len(tail) else 0.0
