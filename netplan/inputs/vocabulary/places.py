"""The roles of a table of nodes and of a table of regions, and the names that count people."""

import re
from dataclasses import replace

from netplan.inputs.values.cells import column_key
from netplan.inputs.vocabulary.investment import IMPROVABLE, MAX_QUALITY, UNIT_COST
from netplan.inputs.vocabulary.roles import Role, Vocabulary, anything, flags
from netplan.inputs.vocabulary.words import is_density, is_share

NODE_ID = Role("id", names=("node_id", "node", "node_no", "n", "no", "nr"), fits=anything)
ZONE = Role("region", names=("zone_id", "zone", "taz", "taz_id"), fits=anything, by_values=True, is_label=True)
LON = Role("lon", names=("longitude", "lng", "long"), fits=anything)
LAT = Role("lat", names=("latitude",), fits=anything)
CENTROID = Role("centroid", names=("is_centroid", "node_type", "type"), fits=anything)
THROUGH = Role(
    "through",
    hints=r"through|thru|passable|\w*centroid\w*|is zone",
    fits=lambda contents: flags(contents) and len(contents.words) > 1,
    by_values=True,
    advice="give `through` a formula under {naming} that is true where routes may pass",
)

NODES = Vocabulary(
    (NODE_ID, ZONE, LON, LAT, CENTROID, THROUGH),
    describing=r"[xyz]|[xyz]coord|ctrl|control|signal\w*|boundary|external|highway|street|station|stop|port|capital|poi|productions?|attractions?|cycle|offset|ui",
)

# A table of regions holds statistics of every kind, so only a name can point out one of its columns.
REGIONS = Vocabulary(tuple(replace(role, by_values=False) for role in (UNIT_COST, MAX_QUALITY, IMPROVABLE)))

_NAME = re.compile(r"^name|name$|^gen$|^adm(in)?_?\d_?(en|fr|es|pt|name\w*)$|^(nom|nombre|nome)$|\d\dnm$")
_OTHER_NAMES = ("varname", "nl_name", "filename")
_PEOPLE = re.compile(r"pop(?!up|ular)|inhabitant|einwohner|^t_tl$|^ewz$")
_NOT_A_COUNT = re.compile(
    r"km|sq_?mi|hectare|acre|prop|(^|_)(per|pro|je|ha|pc|rate|ratio|index|rank|class|cat\w*)(\d|_|$)"
    r"|growth|change|chg|diff|log|(^|_)ln|year|date|source|code|(^|_)id$|popd(en)?(\d|_|$)|pop_?(pct|rank|rate|share)"
)
_SOME_PEOPLE = re.compile(
    r"male|fem|women|weibl|m[aä]e?nnl|hisp|white|black|asian|(?<!\d)(u\d\d?|[3-9]\d)(?!\d)|"
    r"urban|rural|child|elder|youth|foreign|under|over|plus|aged?(\d|_|$)|(^|_)(men|m|f)(_|$)|(?<!\d)\d\d?_\d\d?(?!\d)"
)
_EVERYONE = re.compile(
    r"(tot(al)?|all|resident|census|est\w*|_)*(pop(ulation)?|inhabitants|einwohner(zahl)?|ewz|t_tl)"
    r"(tot(al)?|all|est\w*|count|persons|\d+|_)*"
)
_MEASURE = re.compile(r"^(shape_)?(area|len\w*)(_?(km2?|sq\w*|ha))?$|^(lon|lat)")


def names_a_place(key: str) -> bool:
    return bool(_NAME.search(key)) and not key.startswith(_OTHER_NAMES)


def speaks_of_people(title: str) -> bool:
    return bool(_PEOPLE.search(column_key(title))) or is_density(title)


def counts_people(title: str) -> bool:
    """Whether a column of this title is a number of people, and no density, share or change."""
    key = column_key(title)
    return bool(_PEOPLE.search(key)) and not (is_density(title) or is_share(title) or _NOT_A_COUNT.search(key))


def counts_some_people(title: str) -> bool:
    """Whether the title names a part of the people, such as one sex or age."""
    return bool(_SOME_PEOPLE.search(column_key(title)))


def counts_everyone(title: str) -> bool:
    return bool(_EVERYONE.fullmatch(column_key(title)))


def measures_a_place(title: str) -> bool:
    """Whether the title names people, an area or a coordinate, none of which can serve as an id."""
    return speaks_of_people(title) or bool(_MEASURE.search(column_key(title)))
