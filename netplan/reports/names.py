"""What pages call a case's regions, nodes and links, and where those are on a map."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netplan.case.study import Study
from netplan.reports.atlas import short_name
from netplan.reports.page import Spot

_LONGEST_PLACE = 60


def region_names(study: Study) -> pd.Series:
    """The name of each region, with its id added where two regions share a name."""
    return _told_apart(study.regions["name"])


def unit_names(study: Study) -> pd.Series:
    return region_names(study) if study.investment_for().unit == "region" else link_names(study)


def unit_spots(study: Study, ids: pd.Index) -> list[Spot]:
    """What the units with these ids light up on a map."""
    return region_spots(study, ids) if study.investment_for().unit == "region" else link_spots(study, ids)


def region_spots(study: Study, ids: pd.Index) -> list[Spot]:
    return list(study.regions.index.get_indexer(ids).tolist())


def link_spots(study: Study, ids: pd.Index) -> list[Spot]:
    return list(study.network_for().link_ids.get_indexer(ids)[:, None])


def node_places(study: Study) -> NDArray[np.object_]:
    """(nodes,): each node's own name, or else that of the region in which it lies, or else ""."""
    network = study.network_for()
    regions = study.regions["name"].map(lambda name: short_name(name, _LONGEST_PLACE))
    places = np.append(regions.to_numpy(object), "")[network.node_region]
    places[network.graph.sites] = regions[study.sites].to_numpy(object)
    return np.where(network.node_names != network.node_ids.to_numpy(object), network.node_names, places)


def link_names(study: Study) -> pd.Series:
    """The name of each link: its street, and the places at its ends. Links that share a name get their ids too."""
    network = study.network_for()
    places = node_places(study)
    ids = network.node_ids.to_numpy(object)
    tail, head = network.graph.tail, network.graph.head
    ends = zip(network.street, places[tail], places[head], ids[tail], ids[head], strict=True)
    return _told_apart(pd.Series([_link_name(*parts) for parts in ends], network.link_ids, object))


def _link_name(street: str, start: str, end: str, start_id: str, end_id: str) -> str:
    if start and end and start != end:
        return f"{street}: {start} – {end}" if street else f"{start} – {end}"
    place = start or end
    if street:
        return f"{street}, {place}" if place else street
    if start == end and place:
        return f"Within {place}"
    # No place tells this link from others, so a node without one goes by its id.
    return f"{start or f'node {start_id}'} – {end or f'node {end_id}'}"


def _told_apart(names: pd.Series) -> pd.Series:
    return names.where(~names.duplicated(keep=False), names + " (" + names.index + ")")
