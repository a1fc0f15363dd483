"""A link's capacity in each direction for the period of the trips, and its delay curve, from other tools' columns."""

from collections.abc import Collection

import numpy as np

from netplan.inputs.networks import gmns
from netplan.inputs.networks.conventions import Conventions
from netplan.inputs.tables.mapping import mapped
from netplan.inputs.tables.recognition import known_column, with_known
from netplan.inputs.tables.table import Table
from netplan.inputs.values.contents import Contents
from netplan.inputs.vocabulary.links import CAPACITY, LANE_CAPACITY, LANES, PERIOD_FACTOR, POWER, B, is_for_all_lanes
from spatial.arrays import Floats

# Vehicles an hour. A motorway's lane takes up to about 2,400, and a figure like 99,999 means no limit.
_MOST_FOR_A_LANE = 2_500
_NO_LIMIT = 30_000


def with_delay_curves(links: Table, stated_for_all: Collection[str]) -> Table:
    """The table with `b` and `power` from their known names, unless the case has `stated_for_all` links its own."""
    for role, theirs in ((B, "alpha"), (POWER, "beta")):
        key = gmns.delay_column(links, theirs) if gmns.is_gmns(links) else None
        if key and role.key not in links:
            links = mapped(links, {role.key: key})
        elif role.key not in stated_for_all:
            links = with_known(links, role)
    if all(key in links and links.column(key).is_renamed for key in ("b", "power")):
        b, power = (np.nanmedian(Contents(links.column(key).cells).values) for key in ("b", "power"))
        if 0 < power < 1 < b:
            links.log.warn(
                f'{links.name}: "{links.column("b").header}" is read as b, and is typically {b:g}, while the power is '
                f"{power:g}. If they are the other way round, name both under [network] link_columns."
            )
    return links


def with_capacities(links: Table, conventions: Conventions, stated: str | None) -> tuple[Table, bool]:
    """The table with the `capacity` of all of a link's lanes, and whether that was scaled from an hour to the period.

    `stated` is the case's own entry for the capacity, if it has one.
    """
    if stated is not None:
        return _taken_as_it_is(links, stated, is_stated=True), False
    per_lane = known_column(links, LANE_CAPACITY)
    if gmns.is_gmns(links) and (known_column(links, CAPACITY) or per_lane or gmns.delay_column(links, "cap")):
        return _of_gmns(links, conventions)
    links = with_known(links, CAPACITY)
    if "capacity" in links:
        return _taken_as_it_is(links, f"`{links.column('capacity').header}`", is_stated=False), False
    if per_lane and known_column(links, LANES):
        return _of_gmns(links, conventions)
    return links, False


def _period_is_no_hour(links: Table, conventions: Conventions) -> bool:
    """Whether the period's hours or its load factors make more or less of an hourly capacity."""
    key = gmns.delay_column(links, "plf")
    return conventions.hours not in (None, 1) or bool(key and PERIOD_FACTOR.fits(Contents(links.column(key).cells)))


def _taken_as_it_is(links: Table, formula: str, is_stated: bool) -> Table:
    capacity = links.numbers("capacity", required=False, infinite=True)
    _refuse_zeros(links, capacity, formula)
    if np.isnan(capacity).all():
        links.log.warn(f'{links.name}: "capacity" is blank throughout, so no link congests. Give it a formula.')

    def could_be_per_lane(lanes: Contents) -> bool:
        if not LANES.fits(lanes):
            return False
        wide = capacity[(lanes.values > 1) & (capacity < _NO_LIMIT)]
        return len(wide) > 0 and bool(np.median(wide) <= _MOST_FOR_A_LANE) and not _grows_with(capacity, lanes.values)

    # A case that writes capacity = "capacity" says that the column is to be taken as it is.
    if formula != "capacity" and not is_for_all_lanes(links.column("capacity").header):
        advice = f'set capacity = "{formula} * `{{column}}`" under {{naming}}'
        links.assume(LANES.key, "part of the capacity", fits=could_be_per_lane, advice=advice)
    links.assume(PERIOD_FACTOR.key, "1", by_name_only=True)
    if not is_stated:
        _set_beside_rivals(links, capacity, f'"{links.column("capacity").header}"', by_name_only=True)
    return links


def _of_gmns(links: Table, conventions: Conventions) -> tuple[Table, bool]:
    """DTALite's VDF_cap is for the whole link and period. Where there is none, a lane's hourly capacity is scaled."""
    whole = gmns.delay_column(links, "cap")
    capacity = np.full(len(links), np.nan)
    sources = []
    formula = ""
    if whole:
        capacity = links.as_input().numbers(whole, required=False, infinite=True)
        sources.append(f'"{links.column(whole).header}"')
        formula = whole
    per_lane = known_column(links, LANE_CAPACITY) or known_column(links, CAPACITY)
    is_scaled = False
    if per_lane and np.isnan(capacity).any():
        is_scaled = _period_is_no_hour(links, conventions)
        scaled, factors = _scaled(links, per_lane.header, conventions)
        capacity = np.where(np.isnan(capacity), scaled, capacity)
        sources.append(" times ".join(factor.replace("`", '"') for factor in factors))
        formula = f"fill({whole}, {' * '.join(factors)})" if whole else " * ".join(factors)
    elif per_lane:
        links = links.without(per_lane.header)
    served_by = ", or else ".join(sources)
    links = links.with_column("capacity", ["" if np.isnan(value) else value for value in capacity.tolist()], served_by)
    _refuse_zeros(links, capacity, formula)
    if PERIOD_FACTOR.key not in links.log.account_of(links.name).roles:
        links.assume(PERIOD_FACTOR.key, "1")
    _set_beside_rivals(links, capacity, served_by, by_name_only=False)
    return links, is_scaled


def _scaled(links: Table, header: str, conventions: Conventions) -> tuple[Floats, list[str]]:
    """The capacity of a lane for an hour times the lanes and the period, and those factors as a formula names them."""
    capacity = links.as_input().numbers(header, required=False, infinite=True)
    factors = [f"`{header}`"]
    links = with_known(links, LANES)
    lanes = links.optional_numbers("lanes", 1.0)
    if "lanes" in links:
        remedy = "Give its lanes, or leave a closed link out with `where`."
        links.check((lanes > 0) | ~(capacity > 0), "lanes", "so nothing could pass", remedy)
        factors.append(f"`{links.column('lanes').header}`")
        _warn_of_whole_capacities(links, header, capacity, lanes)
    capacity = capacity * lanes
    if key := gmns.delay_column(links, "plf"):
        links = mapped(links, {PERIOD_FACTOR.key: key})
        capacity = capacity * links.numbers(PERIOD_FACTOR.key, default=1.0, positive=True)
        factors.append(f"`{links.column(key).header}`")
    if conventions.hours not in (None, 1):
        capacity = capacity * conventions.hours
        factors.append(f"{conventions.hours:g}")
        links.log.note(
            f"settings.csv says that the trips cover {conventions.hours:g} hours, so the hourly capacities of "
            f"{links.name} are multiplied by that."
        )
    return capacity, factors


def _warn_of_whole_capacities(links: Table, header: str, capacity: Floats, lanes: Floats) -> None:
    wide = capacity[(lanes > 1) & (capacity > 0) & (capacity < _NO_LIMIT)]
    if len(wide) and (np.median(wide) > _MOST_FOR_A_LANE or _grows_with(capacity, lanes)):
        links.log.warn(
            f'{links.name}: "{header}" is read as that of one lane, as GMNS has it, but on links of several lanes it '
            f'is typically {np.median(wide):,.0f}. If it is for all lanes, add capacity = "{header}" to [network] '
            f'link_columns, and otherwise capacity = "{header} * lanes".'
        )


def _grows_with(capacity: Floats, lanes: Floats) -> bool:
    """Whether most links have one same capacity for each lane, though they differ in lanes."""
    limited = (capacity < _NO_LIMIT) & (lanes >= 1)
    if len(set(lanes[limited])) < 2:
        return False
    per_lane, count = np.unique(capacity[limited] / lanes[limited], return_counts=True)
    alike = limited & (capacity == lanes * per_lane[count.argmax()])
    return len(set(lanes[alike])) > 1 and 2 * alike.sum() > limited.sum()


def _set_beside_rivals(links: Table, capacity: Floats, served_by: str, by_name_only: bool) -> None:
    """Another column may be the capacity of the right period. A ratio of volume to capacity is far too small."""
    limited = capacity[np.isfinite(capacity)]
    least = 0.05 * limited.min() if len(limited) else 0.0

    def could_be_capacities(contents: Contents) -> bool:
        return contents.is_numeric and contents.most > least

    details = {"values": capacity, "fits": could_be_capacities, "by_name_only": by_name_only}
    links.assume(CAPACITY.key, served_by, is_choice=True, **details)


def _refuse_zeros(links: Table, capacity: Floats, formula: str) -> None:
    links.check(
        capacity != 0,
        "capacity",
        "so nothing could pass",
        "Give a capacity above 0, or leave a closed link out with `where`. If 0 means no limit, add "
        f'capacity = "{formula} if {formula} > 0 else inf" to [network] link_columns.',
    )
