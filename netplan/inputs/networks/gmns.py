"""Reading networks in the General Modeling Network Specification (GMNS), and the DTALite family that extends it.

Beside its tables of nodes and links, such a network may have a config.csv with its units and coordinate system, and
DTALite's settings.csv with the period of the trips and the first node that routes may pass through.
"""

from pathlib import Path

import numpy as np

from netplan.inputs.files import Files
from netplan.inputs.formats.text import start_of
from netplan.inputs.networks.conventions import Conventions
from netplan.inputs.options.settings import FileSettings
from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_word, column_key
from netplan.inputs.values.contents import Contents
from netplan.inputs.values.units import LENGTH_WORDS, SPEED_WORDS, unit_named
from netplan.runtime.errors import InputError, counted, listed

# Our name for each column, and its name in GMNS.
NODES = {"id": "node_id", "region": "zone_id"}
LINKS = {"id": "link_id", "from": "from_node_id", "to": "to_node_id"}

# Columns of settings.csv.
_START = "demand_period_starting_hours"
_END = "demand_period_ending_hours"
_FIRST_THROUGH = "first_through_node_id"
_BYTES_TO_SEARCH = 4_000


def is_gmns(links: Table) -> bool:
    return LINKS["from"] in links


def read_conventions(files: Files, links: FileSettings) -> Conventions:
    """What the config.csv of GMNS and the settings.csv of DTALite say, if they lie beside the links."""
    config = _table_beside(files, links, "config.csv", ("long_length", "crs", "dataset_name"))
    settings = _table_beside(files, links, "settings.csv", (_START, _FIRST_THROUGH), only_if_expected=True)
    hours = _first_number(settings, _END) - _first_number(settings, _START)
    if settings is not None and (_START in settings or _END in settings) and not hours > 0:
        settings.log.warn(
            f'{settings.name}: "{_START}" and "{_END}" give no period, so the trips are taken to be those of one hour. '
            "Mend them, or set [congestion] trips_per_flow."
        )
    first_through = _first_number(settings, _FIRST_THROUGH)
    return Conventions(
        length_unit=_unit(config, "long_length", LENGTH_WORDS),
        speed_unit=_unit(config, "speed", SPEED_WORDS),
        crs=_first_text(config, "crs") or None,
        hours=hours if hours > 0 else None,
        # DTALite writes -1 for "the first node that is no zone".
        first_through_node=int(first_through) if first_through >= 1 else None,
    )


def _table_beside(
    files: Files, links: FileSettings, name: str, expected: tuple[str, ...], only_if_expected: bool = False
) -> Table | None:
    """The table in the file `name`, in the folder of the links. None if it is absent, or the links came from memory.

    `expected` are headers that it should have. With `only_if_expected`, a file with none of them near its start is
    taken for another program's, and also gives None.
    """
    file = str(Path(links.file).with_name(name))
    if links.file in files.given or not files.path(file).is_file():
        return None
    if only_if_expected:
        start = column_key(start_of(files.path(file).read_bytes(), _BYTES_TO_SEARCH))
        if not any(header in start for header in expected):
            return None
    return files.table(file, expected)


def _first_text(table: Table | None, column: str) -> str:
    return table.text(column, required=False)[0] if table is not None and column in table else ""


def _first_number(table: Table | None, column: str) -> float:
    return float(table.number_column(column)[0]) if table is not None and column in table else np.nan


def _unit(config: Table | None, column: str, units: dict[str, str]) -> str | None:
    text = _first_text(config, column)
    unit = unit_named(text, units)
    if config is not None and as_word(text) and unit is None:
        config.log.warn(
            f'{config.name}: "{column}" is "{text}", which is not used. The known units are {listed(units)}.'
        )
    return unit


def with_directions(links: Table) -> Table:
    """The table with `oneway` from GMNS's `directed`, or from `dir_flag` in the rows where that is blank.

    A `dir_flag` of 0 is two-way. Both 1 and -1 are one-way from `from` to `to`: the sign only says which way the
    geometry is drawn. The table is unchanged if it has `oneway` already, or if neither column says anything.
    """
    if "oneway" in links:
        return links
    stated, flags = (_words(links, key) for key in ("directed", "dir_flag"))
    by_flag = [{"1": "1", "-1": "1", "0": "0"}.get(flag, "") for flag in flags]
    decided_by_flag = sum(bool(flag and not word) for word, flag in zip(stated, by_flag, strict=True))
    if decided_by_flag:
        links.log.note(
            f'{links.name}: "directed" is not given for {counted(decided_by_flag, "link")}, so "dir_flag" decides.'
        )
    directed = [word or flag for word, flag in zip(stated, by_flag, strict=True)]
    if not any(directed):
        return links
    return links.with_column("oneway", Column("directed", directed, '"dir_flag"' if decided_by_flag else '"directed"'))


def missing_directions(links: Table) -> InputError:
    return InputError(
        f'{links.name}: "directed", which GMNS requires, is missing or empty. If each row is one direction, add '
        "oneway = 1 to [network] link_columns, and if each is both, oneway = 0."
    )


def _words(links: Table, key: str) -> list[str]:
    """A column's cells in lower case, or all blanks if there is no such column."""
    return [as_word(text) for text in links.as_input().text(key, required=False)] if key in links else [""] * len(links)


def delay_column(links: Table, name: str) -> str | None:
    """The key of the column with a parameter of the volume-delay function (VDF), or None if it is absent or empty.

    For the `name` "alpha" it is "vdf_alpha", or else "vdf_alpha1": DTALite and Path4GMNS number a function for each
    period, and the first period's is used. "plf" may also be spelled out, as "peak_load_factor".
    """
    names = (name, "peak_load_factor") if name == "plf" else (name,)
    keys = (key for name in names for key in (f"vdf_{name}", f"vdf_{name}1") if key in links)
    return next((key for key in keys if not Contents(links.column(key).cells).is_blank), None)
