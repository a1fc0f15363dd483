"""A traffic model's cost of a link: its time at free flow, from a column or from its length and speed."""

from typing import Any

import numpy as np

from netplan.inputs.networks import gmns
from netplan.inputs.networks.conventions import Conventions
from netplan.inputs.networks.link_review import are_no_roads
from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.recognition import known_column
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_word
from netplan.inputs.values.contents import Contents
from netplan.inputs.values.units import KM, PER_HOUR, has_speed_unit, split_length
from netplan.inputs.vocabulary.links import LENGTH, SPEED, TIME
from netplan.runtime.errors import counted, rounded
from spatial.arrays import Bools, Floats

# Few models have links of an hour. Metres that are taken for km give several.
_LONGEST_USUAL_MINUTES = 60.0
# Rounded times stay within this share of their length over their speed.
_ROUNDING = 0.1
# The unit of length that goes with a speed's, where only that is stated.
_LENGTH_FOR = {"km/h": "km", "mph": "mi", "m/s": "m", "ft/s": "ft", "ft/min": "ft"}


def with_travel_times(links: Table, conventions: Conventions, cost_unit: str | None) -> Table:
    """The table with a `cost` in `cost_unit`, or else in minutes. It is unchanged if nothing gives a time."""
    time = _time_column(links)
    by_speed = _has_length_and_speed(links)
    if _has_own_costs(links) or not (time or by_speed):
        if "cost" in links:
            _doubt_own_costs(links)
        return links
    if "cost" in links:
        _warn_of_tolls_as_costs(links)

    if time is None:
        links = _without_other_ways(links)

    times = np.full(len(links), np.nan)
    sources = []
    if time:
        times = links.as_input().numbers(time.header, required=not by_speed)
        unit = "minutes" if time.header.lower().startswith("vdf") else TIME.unit_of(time.header)
        if unit and (cost_unit or by_speed):
            times = times * PER_HOUR[cost_unit or "minutes"] / PER_HOUR[unit]
        sources.append(f'"{time.header}"')
    blank = np.isnan(times)
    if blank.any():
        hours, source = _hours_at_speed(links, conventions, blank)
        times = np.where(blank, hours * PER_HOUR[cost_unit or "minutes"], times)
        sources.append(f"{cost_unit or 'minutes'} for {source}")
    served_by = ", or else ".join(sources)
    links.assume(TIME.key, served_by, values=times, is_choice=True)
    return links.with_column("cost", times.tolist(), served_by)


def _without_other_ways(links: Table) -> Table:
    """The links without railways and the like that come with no speed, since those can be no part of any route."""
    speed = _speed_column(links)
    assert speed is not None
    dropped = np.array([not as_word(cell) for cell in speed.cells])
    if dropped.any():
        dropped &= are_no_roads(links)
    if not dropped.any():
        return links
    count = counted(int(dropped.sum()), "link")
    links.log.note(f'{links.name}: {count} with no "{speed.header}", and of a class that is no road, left out.')
    return links.rows(np.flatnonzero(~dropped))


def _time_column(links: Table) -> Column | None:
    """GMNS has no column of times, but for DTALite's. A time of 0 throughout is one that was never filled in."""
    column = None
    if gmns.is_gmns(links) and (key := gmns.delay_column(links, "fftt")):
        column = links.column(key)
    elif not (gmns.is_gmns(links) and _has_length_and_speed(links)):
        column = known_column(links, TIME)
    return column if column and Contents(column.cells).most != 0 else None


def _length_column(links: Table) -> Column | None:
    for key in ("length", "length_km") if gmns.is_gmns(links) else ("length_km", "length"):
        if key in links:
            return links.column(key)
    return known_column(links, LENGTH)


def _speed_column(links: Table) -> Column | None:
    return links.column("free_speed") if "free_speed" in links else known_column(links, SPEED)


def _has_length_and_speed(links: Table) -> bool:
    return _length_column(links) is not None and _speed_column(links) is not None


def _has_own_costs(links: Table) -> bool:
    """A `cost` that is 0 on half of the links or more is a toll, as DTALite writes it."""
    return "cost" in links and 2 * (Contents(links.column("cost").cells).values > 0).sum() > len(links)


def _warn_of_tolls_as_costs(links: Table) -> None:
    column = links.column("cost")
    if Contents(column.cells).most > 0 and column.origin[1] not in links.log.account_of(column.origin[0]).used:
        links.log.warn(
            f'{links.name}: "{column.header}" is 0 on half of the links or more, so it is taken for a toll or a price, '
            'and not used. To count a toll, add fixed_cost = "cost / WORTH" to [network] link_columns, where WORTH is '
            'the money that one unit of cost is worth. If it is the travel time, add cost = "cost".'
        )


def _doubt_own_costs(links: Table) -> None:
    """Set a column `cost` beside the columns from which a time could have come."""
    costs = Contents(links.column("cost").cells).values
    links.assume(TIME.key, '"cost"', values=costs, is_choice=True, by_name_only=True)
    length, speed = _length_column(links), _speed_column(links)
    if not gmns.is_gmns(links) or length is None or speed is None:
        return
    with np.errstate(all="ignore"):
        ratios = costs * Contents(speed.cells).values / Contents(length.cells).values
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    # In any units, a time is one of these multiples of length over speed.
    lengths_per_speed = [1.0, *KM.values(), *(km / KM["mi"] for km in KM.values())]
    multiples = np.outer(list(PER_HOUR.values()), lengths_per_speed).ravel()
    if len(ratios) and not any(np.mean(np.abs(ratios / multiple - 1) < _ROUNDING) > 0.5 for multiple in multiples):
        links.log.warn(
            f'{links.name}: "cost" is read as the travel time, and "{length.header}" at "{speed.header}" gives '
            f"another. If it is a toll, give {links.source.option(unused=['cost'])}. If it is the time, add "
            'cost = "cost" to [network] link_columns.'
        )


def _unit_in_cell(speed: Any) -> str | None:
    if not has_speed_unit(speed):
        return None
    return "mph" if "mph" in speed.lower() else "km/h"


def _hours_at_speed(links: Table, conventions: Conventions, needed: Bools) -> tuple[Floats, str]:
    """The hours of the `needed` links, and the words for where they came from."""
    length, speed = _length_column(links), _speed_column(links)
    assert length is not None and speed is not None
    length_key = next(key for key, column in links.columns.items() if column is length)
    speed_key = next(key for key, column in links.columns.items() if column is speed)

    length_unit = LENGTH.unit_of(length_key) or conventions.length_unit or split_length(length.cells[0])[1]
    stated_speed_unit = SPEED.unit_of(speed_key) or conventions.speed_unit or _unit_in_cell(speed.cells[0])
    # A length that has been converted to km already keeps the header that it came with.
    as_given = LENGTH.unit_of(length.header) or conventions.length_unit or length_unit
    speed_unit = stated_speed_unit or ("mph" if as_given in ("mi", "ft") else "km/h")
    km = links.as_input().lengths_km(length_key, length_unit or _LENGTH_FOR[speed_unit])
    links.check(~(needed & np.isnan(km)), length_key, "so the number is missing", "Fill it in, or remove the row.")
    moving = needed & (km > 0)
    kmh = links.as_input().speeds_kmh(speed_key, speed_unit, required=moving)
    hours = np.divide(km, kmh, out=np.zeros(len(links)), where=moving)

    typical_minutes = 60 * float(np.median(hours[needed]))
    if not length_unit and typical_minutes > _LONGEST_USUAL_MINUTES:
        links.log.warn(
            f'{links.name}: a typical link takes {rounded(typical_minutes)} minutes, if "{length.header}" is in km and '
            f'"{speed.header}" in km/h, or both in miles. Say what the lengths are in, with [network] length_unit.'
        )
    elif not (length_unit and stated_speed_unit):
        reading = speed_unit if length_unit else f'km/h if "{length.header}" is in km, and as mph if it is in miles'
        links.log.note(
            f'{links.name}: "{speed.header}" is read as {reading}. If it is not, give `cost` a formula under [network] '
            "link_columns."
        )
    return hours, f'"{length.header}" at "{speed.header}"'
