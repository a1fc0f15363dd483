"""Warnings about a table of links that has been read, where its columns suggest that it was misread.

For example, every link was taken to be two-way though there is a column "direction", or footpaths count as roads. A
`key` is a header in normal form, as "link_type" is for "Link Type". `naming` is the setting in which the user maps our
columns to theirs, such as "[network] link_columns", and is quoted in the warnings.
"""

import re

import numpy as np

from netplan.inputs.networks import tntp_networks
from netplan.inputs.networks.ends import warn_of_doubled_roads
from netplan.inputs.networks.two_directions import warn_of_unused_opposites
from netplan.inputs.roads.directions import BOTH, PLAIN, direction_fields, known_coding
from netplan.inputs.roads.road_classes import NOT_ROADS, implied_oneway
from netplan.inputs.tables.review import review
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text, as_word
from netplan.inputs.values.units import PER_HOUR, items
from netplan.inputs.vocabulary import links as roles
from netplan.inputs.vocabulary.links import LINKS, is_direction
from netplan.runtime.errors import counted, listed
from spatial.arrays import Bools

_COMPASS = re.compile(r"([nsew]|[ns][ew])b?|(north|south|east|west)\w*|in(bound)?|out(bound)?")
_KINDS_OF_ROAD = ("highway", "fclass", "facility_type", "link_type", "link_type_name", "status")


def review_links(links: Table, naming: str, cost_unit: str | None, congested: bool) -> None:
    """Record that tolls, closures and, if `congested`, background traffic are taken to be absent. Then warn.

    `cost_unit` is the unit of time in which the economy reads the links' costs, or None to skip that check.
    """
    links.assume(roles.TOLL.key, "none")
    links.assume(roles.CLOSED.key, "none")
    if congested:
        links.assume(roles.PRELOAD.key, "none")
    warn_of_unused_opposites(links)
    warn_of_doubled_roads(links)
    direction_keys = _warn_of_directions(links, naming)
    review(links.without(*direction_keys), LINKS, naming)
    _warn_of_non_roads(links)
    _warn_of_another_unit_of_time(links, cost_unit)


def _words(links: Table, key: str) -> list[str]:
    """A column's cells in lower case, or [] if there is no such column. This does not mark the column as used."""
    return [as_word(cell) for cell in links.column(key).cells] if key in links.keys else []


def _warn_of_directions(links: Table, naming: str) -> list[str]:
    """Warn of links that are read as two-way, and may not be. Return the keys of the columns that this has checked.

    With a column `oneway`, the warning is of motorways and roundabouts for which it is blank, and no keys are returned.
    Without one, it is of the first column that may give directions. A column that calls every link two-way, or holds
    only headings such as "NB" and "inbound", is harmless.
    """
    fields = direction_fields(links)
    if "oneway" in links:
        implied = implied_oneway(_words(links, "highway") or "", _words(links, "junction") or "")
        if count := int((implied & np.isin(_words(links, "oneway"), "")).sum()):
            links.log.warn(
                f"{links.name}: {counted(count, 'motorway or roundabout link')} with no `oneway`, read as two-way, "
                f"though OpenStreetMap implies one way. Fill `oneway` in, or give it a formula under {naming}."
            )
        return []
    for key in fields:
        words = set(_words(links, key))
        all_two_way = is_direction(key) and {PLAIN.get(word) for word in words} == {BOTH}
        by_compass = all(_COMPASS.fullmatch(word) for word in words - {""})
        if not (all_two_way or by_compass):
            header = links.column(key).header
            can_be_named = is_direction(key) and known_coding(links, key, booleans=True) is not None
            use = f'set oneway = "{header}"' if can_be_named else "give `oneway` a formula that is true for one way"
            links.log.warn(
                f'{links.name}: "{header}" is not used, so every link is two-way. To use it, {use} under {naming}, or '
                "to pass it over without a word, oneway = 0."
            )
            break
    return fields


def are_no_roads(links: Table) -> Bools:
    """The rows whose class is that of a railway, a path or the like."""
    found = np.zeros(len(links), bool)
    for key in filter(links.keys.__contains__, _KINDS_OF_ROAD):
        found |= np.isin(_words(links, key), list(NOT_ROADS))
    return found


def _warn_of_non_roads(links: Table) -> None:
    """Warn where an unused column of classes or modes marks some rows as not for cars, as "footway" does.

    A column that marks every row so gets no warning: the network is then meant to be one of railways, say.
    """
    non_road_values = {
        key: {word for word in _words(links, key) if NOT_ROADS.issuperset(items(word))} for key in _KINDS_OF_ROAD
    }
    non_road_values["railway"] = _railways(links)
    for key in links.keys:
        if roles.MODES.rank_of(key) is not None:
            words = set(_words(links, key))
            in_letters = key == "modes" and any(word.isalpha() and "c" in word and "car" not in word for word in words)
            non_road_values[key] = set(filter(roles.lacks_car_letter if in_letters else roles.bars_cars, words))
    unused = links.log.account_of(links.name).unused
    for key, values in non_road_values.items():
        if values and not values.issuperset(_words(links, key)) and links.column(key).header in unused:
            spelled = sorted({as_text(cell) for cell in links.column(key).cells if as_word(cell) in values})
            links.log.warn(
                f'{links.name}: "{links.column(key).header}" is not used, so these count as any other link: '
                f"{listed(sorted(values))}. To leave them out, give "
                f"{links.source.option(where=f'{key} not in {spelled}')}. If they belong, give "
                f'unused = ["{key}"] there.'
            )


def _railways(links: Table) -> set[str]:
    """The values of the column `railway` that occur on no road.

    A street with tram lines has railway = "tram" and also highway = "residential", so "tram" is then left out.
    """
    railways = set(_words(links, "railway")) - {""}
    for key in links.keys:
        if railways and key != "railway" and (key == "highway" or roles.names_a_kind(key)):
            rows = zip(_words(links, "railway"), _words(links, key), strict=True)
            railways -= {railway for railway, kind in rows if kind and kind not in NOT_ROADS}
    return railways


def _warn_of_another_unit_of_time(links: Table, cost_unit: str | None) -> None:
    """Warn if the costs come from a column in one unit of time, as "time_hours" is, and are read in another."""
    if cost_unit is None or "cost" not in links:
        return
    _, key_in_file = links.column("cost").origin
    if not key_in_file:
        # The costs were computed, so no header gives their unit.
        return
    header = links.column("cost").header
    unit = tntp_networks.time_unit(links) if header == "free_flow_time" else roles.TIME.unit_of(header)
    if unit not in (None, cost_unit):
        factor = f"{PER_HOUR[cost_unit]} / {PER_HOUR[str(unit)]}"
        links.log.warn(
            f'{links.name}: "{header}" is in {unit}, and the economy takes it for {cost_unit}. To convert it, set '
            f'cost = "`{header}` * {factor}" under [network] link_columns.'
        )
