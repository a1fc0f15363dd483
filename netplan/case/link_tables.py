"""From a table of links as it came to one with our columns: first those that the case names, then the known ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netplan.case.case_file import CaseFile
from netplan.inputs.networks import gmns, tntp_networks
from netplan.inputs.networks.capacities import with_capacities, with_delay_curves
from netplan.inputs.networks.conventions import Conventions
from netplan.inputs.networks.ends import with_ends
from netplan.inputs.networks.travel_times import with_travel_times
from netplan.inputs.networks.two_directions import by_direction, opposites_in_use
from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.mapping import is_column, mapped, renamed, sought_keys
from netplan.inputs.tables.recognition import known_column
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text, column_key
from netplan.inputs.values.contents import Contents
from netplan.inputs.values.labels import find
from netplan.inputs.values.units import split_length
from netplan.inputs.vocabulary import links as roles
from netplan.inputs.vocabulary.roles import Role, amounts

Names = Mapping[str, str | float]

# The roles that say which link a row is, and hold for both of its directions.
_LABELS = ("from", "to", "id", "oneway")
# These roles have a default, and names that tables use for other things: Cube calls a link's ends A and B.
_GIVING_WAY = ("b", "power", "fixed_cost")
# How many times the straight km between its nodes a typical link measures, in each unit that this can reveal.
_TIMES_STRAIGHT = {"m": (800, 2_000), "ft": (2_900, 6_500)}


@dataclass(frozen=True, eq=False)
class LinkReader:
    """Gives a case's tables of links our columns."""

    case_file: CaseFile
    conventions: Conventions
    nodes: Table | None

    def read(self, links: Table, names: Names) -> tuple[Table, Conventions]:
        """The links with our columns, and the conventions with any unit of length that the nodes have revealed.

        `names` are the case's own entries for this table, such as `link_columns`.
        """
        settings = self.case_file.settings
        names = {column_key(ours): theirs for ours, theirs in names.items()}
        stated = {column_key(ours): theirs for ours, theirs in links.source.options.columns.items()} | names

        # A row with columns for each direction, such as ab_time and ba_time, is first split into two.
        opposites = opposites_in_use(links, sought_keys(names.values()), self._roles_to_find(links, stated))
        if opposites:
            links = mapped(links, {ours: theirs for ours, theirs in names.items() if ours in _LABELS})
            links = by_direction(with_ends(links, obey_direction=True), opposites)
            names = {ours: theirs for ours, theirs in names.items() if ours not in _LABELS}
        links = self._with_named_columns(self._with_known_length(links, stated), names)
        if tntp_networks.is_tntp_network(links):
            links = tntp_networks.with_our_links(links, by_length=bool(settings.network.cost_per_km))
        else:
            links = with_ends(links)
        links = _with_one_role_each(links, stated)

        conventions = self.conventions
        for end in ("from", "to"):
            links.column(end)  # Without its ends, any other complaint about the table would mislead.
        # A network of TNTP has its times as they stand, unless it adds a column "cost" of its own.
        has_its_times = "cost" in links and links.column("cost").is_renamed
        if self._goes_by_time(stated) and not has_its_times:
            conventions = self._with_revealed_unit(links)
            links = with_travel_times(links, conventions, getattr(settings.economy, "cost_unit", None))
        if settings.congestion:
            links = with_delay_curves(links, settings.congestion.model_fields_set)
            links, is_scaled = with_capacities(links, conventions, _as_formula(links, stated.get("capacity")))
            conventions = replace(conventions, scales_capacities=is_scaled)
        return self._with_km(links, conventions.length_unit), conventions

    def _goes_by_time(self, stated: Names) -> bool:
        """Whether a link's cost is its travel time, which is then sought among its columns."""
        settings = self.case_file.settings
        return settings.is_traffic_model and not settings.network.cost_per_km and "cost" not in stated

    def _roles_to_find(self, links: Table, stated: Names) -> list[Role]:
        """The roles that will be read from columns which the case does not name."""
        wanted = [roles.COST, roles.FIXED_COST]
        if "cost" not in links and "cost" not in stated:
            wanted += [roles.LENGTH, roles.TIME, roles.SPEED] if self._goes_by_time(stated) else [roles.LENGTH]
        if self.case_file.settings.congestion:
            wanted += [roles.CAPACITY, roles.B, roles.POWER]
            if "capacity" not in stated and (gmns.is_gmns(links) or known_column(links, roles.CAPACITY) is None):
                wanted += [roles.LANE_CAPACITY, roles.LANES]
        return [role for role in wanted if role.key not in stated]

    def _with_known_length(self, links: Table, stated: Names) -> Table:
        """A column such as "Length (m)" gives `length_km`. So does "distance", if the case states a unit."""
        if any(key in links or key in stated for key in ("length", "length_km")):
            return links
        column = known_column(links, roles.LENGTH)
        if column is None or not amounts(Contents(column.cells)):
            return links
        unit = roles.LENGTH.unit_of(column.header) or self.conventions.length_unit
        if unit is None and "cost" not in links and "cost" not in stated:
            return links.with_column("length", renamed(column, "length"))
        # Where costs are given, the lengths only describe the network, and are not worth a refusal.
        is_sound = not np.isnan(Contents(column.cells).values).any()
        if unit is None or not (is_sound or "cost" not in links):
            return links
        return _with_lengths_of(links, column.header, unit)

    def _with_named_columns(self, links: Table, names: Names) -> Table:
        """The links with the case's own entries. Formulas may use `cost_per_km`, and `length_km` after `length`."""
        per_km = self.case_file.settings.network.cost_per_km
        unit = self.conventions.length_unit
        constants = {"cost_per_km": per_km} if per_km else {}
        if "length_km" in names:
            _warn_of_another_unit(links, names["length_km"])
        if not unit or "length_km" in names:
            return mapped(links, names, constants)
        entries = list(names.items())
        up_to_length = list(names).index("length") + 1 if "length" in names else 0
        links = mapped(links, dict(entries[:up_to_length]), constants)
        if up_to_length:
            links = links.without("length_km")
        return mapped(self._with_km(links, unit), dict(entries[up_to_length:]), constants)

    def _with_km(self, links: Table, unit: str | None) -> Table:
        """The links with `length_km` from `length`. An unknown unit is an error only if costs depend on it."""
        if "length_km" in links or "length" not in links:
            return links
        own_units = [split_length(cell)[1] for cell in set(links.column("length").cells)]
        has_own_units = any(own_units)
        if unit is None and "cost" in links and not all(own_units):
            links.log.tell(links.name, "its lengths have no unit, which length_unit would give")
            return links
        if unit is None and not has_own_units:
            header = links.column("length").header
            problem = f'is missing, and {links.name} has "{header}". Set "km", "m", "mi" or "ft".'
            raise self.case_file.error(["network", "length_unit"], problem)
        return _with_lengths_of(links, "length", unit)

    def _with_revealed_unit(self, links: Table) -> Conventions:
        """Lengths in metres or feet show against the nodes' coordinates. Those in km and miles are too alike."""
        if self.conventions.length_unit or "length" not in links or not amounts(Contents(links.column("length").cells)):
            return self.conventions
        ratio = _times_straight(links, self.nodes)
        for unit, (least, most) in _TIMES_STRAIGHT.items():
            if least < ratio < most:
                links.log.note(
                    f'{links.name}: "{links.column("length").header}" is read as {unit}, which fits the nodes\' '
                    "coordinates. If it is not, set [network] length_unit."
                )
                return replace(self.conventions, length_unit=unit)
        return self.conventions


def _with_lengths_of(links: Table, name: str, unit: str | None) -> Table:
    header = links.column(name).header
    served_by = f'"{header}" in {unit}' if unit else f'"{header}"'
    return links.with_column("length_km", Column(header, links.as_input().lengths_km(name, unit).tolist(), served_by))


def _warn_of_another_unit(links: Table, theirs: str | float) -> None:
    unit = roles.LENGTH.unit_of(theirs) if isinstance(theirs, str) and is_column(links, theirs) else None
    if unit not in (None, "km"):
        links.log.warn(
            f'{links.name}: "{theirs}" is read as km, though its name says {unit}. To convert it, name it as `length` '
            f'and not as `length_km`, and set [network] length_unit = "{unit}".'
        )


def _with_one_role_each(links: Table, stated: Names) -> Table:
    """A column that serves under another name is not also read as the role that its own name happens to be."""
    taken = {column.origin for column in links.columns.values() if column.is_renamed and column.origin[1]}
    in_labels = sought_keys(theirs for ours, theirs in stated.items() if ours in _LABELS)
    doubled = [
        key
        for key in _GIVING_WAY
        if key in links.columns and key not in stated and (links.columns[key].origin in taken or key in in_labels)
    ]
    return links.without(*doubled)


def _as_formula(links: Table, theirs: str | float | None) -> str | None:
    """An entry of the case as it may stand inside a longer formula."""
    if theirs is None:
        return None
    text = as_text(theirs)
    if text.isidentifier():
        return text
    return f"`{text}`" if is_column(links, text) else f"({text})"


def _times_straight(links: Table, nodes: Table | None) -> float:
    """The median of the links' lengths over the straight km between their nodes. NaN without coordinates."""
    if nodes is None or not all(key in nodes for key in ("id", "lon", "lat")) or "from" not in links:
        return np.nan
    from netplan.inputs.geo.places import on_sphere

    lonlat = np.column_stack([Contents(nodes.column(axis).cells).values for axis in ("lon", "lat")])
    places = np.vstack([on_sphere(lonlat), np.full(3, np.nan)])
    tail, head = (find(links.text(end), pd.Index(nodes.ids())) for end in ("from", "to"))
    straight = np.linalg.norm(places[tail] - places[head], axis=1)
    lengths = Contents(links.column("length").cells).values
    measured = (straight > 0) & (lengths > 0)
    return float(np.median(lengths[measured] / straight[measured])) if measured.any() else np.nan
