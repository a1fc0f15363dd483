"""The commented case file that `build` and `init` write, and `init`'s small country."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from netplan.runtime.errors import InputError
from netplan.runtime.folders import MANIFEST, replacing

_CASE = """\
# Run it with: netplan optimize case.toml
format = 1
name = {name}

[regions]
file = "regions.csv"  # id, name, node, area, population
{shapes}
[network]
nodes = "nodes.csv"  # id, region, lon, lat
{links}

# Santamaria's values for Germany. `netplan estimate` finds your own.
[economy]
model = "krugman-redding"
sigma = 7  # how readily buyers switch between goods
alpha = 0.7  # the share of spending on traded goods
epsilon = 3  # how readily people move

[investment]
unit = "{unit}"  # "region" or "link". Its table may have the columns unit_cost and max_quality.
gamma = 0.84  # a link costs its base cost times quality^-gamma
budget = {budget:.15g}  # the sum of unit_cost * (quality - 1), inherited roads included
{more}
# Every report repeats this. The other keys are observed, reconstructed and credit.
[data]
modelled = {modelled}
{built}"""

_BY_LENGTH = """\
links = {links}  # from, to, length_km; optionally oneway
cost_per_km = {cost_per_km}  # the share of a cargo's value that one km costs"""

_BY_SPEED = """\
links = {{ file = "links.csv", join = {{ file = "speeds.csv", on = "road_class" }} }}
cost_per_km = {cost_per_km}  # the share of a cargo's value that one km costs at 60 km/h, which is one minute

# A link has its class's speed, unless its limit or its surface allows less.
# kmh and share_of_limit are in speeds.csv. maxspeed and surface_kmh are in links.csv, and blank where not mapped.
[network.link_columns]
driven_kmh = "min(kmh, fill(share_of_limit * maxspeed, kmh), fill(surface_kmh, kmh))"
minutes = "60 * length_km / driven_kmh"
cost = "cost_per_km * minutes\""""

_INHERITED = """\
inherited = "coast_road"  # `netplan compare` says what having to keep it costs

[networks.coast_road]
title = "the coast road"
quality = "coast_road"  # a column of regions.csv
"""

_TABLES = {
    "regions.csv": """\
id,name,node,area,population,coast_road
01,Northport,northport,400,310000,3
02,Cliffs,cliffs,900,40000,3
03,Southport,southport,700,90000,3
04,Moor,moor,1500,30000,1
05,Capital,capital,500,820000,1
06,Lakes,lakes,1100,120000,1
07,Mines,mines,800,260000,1
""",
    "nodes.csv": """\
id,region,lon,lat
northport,01,8.0,53.0
cliffs,02,7.7,52.2
southport,03,8.0,51.3
moor,04,9.2,52.8
crossing,04,9.0,52.2
capital,05,10.0,52.0
lakes,06,9.4,51.2
mines,07,11.0,52.7
""",
    "links.csv": """\
from,to,length_km
northport,cliffs,104
cliffs,southport,117
northport,moor,95
cliffs,crossing,101
moor,crossing,78
crossing,capital,82
southport,crossing,139
southport,lakes,112
lakes,capital,112
moor,mines,139
capital,mines,118
""",
}


def case_text(
    name: str,
    cost_per_km: float,
    unit: str,
    budget: float,
    modelled: str,
    shapes: str = "",
    currency: str = "",
    more: str = "",
    by_speed: bool = False,
    carries_fields: bool = False,
    credit: str = "",
    built: Sequence[str] = (),
) -> str:
    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")

    def line(key: str, text: str) -> str:
        return f"{key} = {quoted(text)}\n" if text else ""

    # A layer's own fields come along for formulas, and are no sign of a misreading.
    links = '{ file = "links.csv", unused = true }' if carries_fields else '"links.csv"'
    account = "".join(f"    {quoted(entry)},\n" for entry in built)
    return _CASE.format(
        name=quoted(name),
        shapes=line("shapes", shapes),
        links=(_BY_SPEED if by_speed else _BY_LENGTH).format(cost_per_km=cost_per_km, links=links),
        built=line("credit", credit) + (f"built = [\n{account}]\n" if built else ""),
        unit=unit,
        budget=budget,
        more=line("currency", currency) + more,
        modelled=quoted(modelled),
    )


@contextmanager
def new_case_folder(out: Path) -> Iterator[Path]:
    """The files that are written become the user's to edit, so netplan never replaces them."""
    for name in ("case.toml", *_TABLES, MANIFEST):
        if (out / name).exists():
            # The folder may hold the user's own data, so removing it is no remedy to offer.
            raise InputError(f"{out}: it already holds {name}, which would be lost. Choose a new folder for the case.")
    with replacing(out) as folder:
        yield folder
    (out / MANIFEST).unlink()


def write_example(out: Path) -> Path:
    text = case_text("A small country", 0.0034, "region", 14, "The country is made up.", more=_INHERITED)
    with new_case_folder(out) as folder:
        for name, content in (_TABLES | {"case.toml": text}).items():
            (folder / name).write_text(content, encoding="utf-8")
    return out / "case.toml"
