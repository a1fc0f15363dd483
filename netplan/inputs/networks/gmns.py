"""What is particular to the General Modeling Network Specification, and to the DTALite family that extends it."""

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

NODES = {"id": "node_id", "region": "zone_id"}
LINKS = {"id": "link_id", "from": "from_node_id", "to": "to_node_id"}

_START, _END = "demand_period_starting_hours", "demand_period_ending_hours"
_FIRST_THROUGH = "first_through_node_id"
_BYTES_TO_SEARCH = 4_000


def is_gmns(links: Table) -> bool:
    return LINKS["from"] in links


def read_conventions(files: Files, links: FileSettings) -> Conventions:
    """What the config.csv of GMNS and the settings.csv of DTALite say, if they lie beside the links."""
    config = _beside(files, links, "config.csv", ("long_length", "crs", "dataset_name"))
    settings = _beside(files, links, "settings.csv", (_START, _FIRST_THROUGH), only_if_expected=True)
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


def _beside(
    files: Files, links: FileSettings, name: str, expected: tuple[str, ...], only_if_expected: bool = False
) -> Table | None:
    """With `only_if_expected`, a file that has none of those headers is taken for another program's."""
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
    """`dir_flag` says which way the geometry is drawn, and is 0 for a link with no direction."""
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
    return [as_word(text) for text in links.as_input().text(key, False)] if key in links else [""] * len(links)


def delay_column(links: Table, name: str) -> str | None:
    """DTALite and Path4GMNS add a delay curve for each period, such as VDF_alpha1, and the first period's serves."""
    names = (name, "peak_load_factor") if name == "plf" else (name,)
    keys = (key for name in names for key in (f"vdf_{name}", f"vdf_{name}1") if key in links)
    return next((key for key in keys if not Contents(links.column(key).cells).is_blank), None)
