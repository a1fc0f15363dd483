"""What the columns of a table of nodes or of regions can mean, and which headers stand for a number of people.

A role is one meaning that a column can have. Its `names` are what other tools call it, and a reader may use such a
column unasked. If a role had to be assumed, the user is warned of an unused column whose values pass `fits`, and whose
name is among `names`, matches the pattern `hints` or, with `by_values`, is unknown. A vocabulary's `describing` pattern
has the words for columns that play no role, so that their names do not count as unknown.
"""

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
    describing=(
        r"[xyz]|[xyz]coord|ctrl|control|signal\w*|boundary|external|highway|street|station|stop|port|capital|poi"
        r"|productions?|attractions?|cycle|offset|ui"
    ),
)

# A table of regions holds statistics of every kind, so values that fit a role are no grounds for a warning.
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
    """Whether a column of this name holds the main names of places, as "name_1" or "adm2_en" does."""
    return bool(_NAME.search(key)) and not key.startswith(_OTHER_NAMES)


def speaks_of_people(title: str) -> bool:
    """Whether the title mentions population in any form, as "pop_growth" does, or a density."""
    return bool(_PEOPLE.search(column_key(title))) or is_density(title)


def counts_people(title: str) -> bool:
    """Whether a column of this title is a number of people, and no density, share or change."""
    key = column_key(title)
    return bool(_PEOPLE.search(key)) and not (is_density(title) or is_share(title) or _NOT_A_COUNT.search(key))


def counts_some_people(title: str) -> bool:
    """Whether the title names a part of the people, such as one sex or age."""
    return bool(_SOME_PEOPLE.search(column_key(title)))


def counts_everyone(title: str) -> bool:
    """Whether the whole title is a name for the total population, such as "total_pop" or "pop_2020"."""
    return bool(_EVERYONE.fullmatch(column_key(title)))


def measures_a_place(title: str) -> bool:
    """Whether the title names people, an area or a coordinate, none of which can serve as an id."""
    return speaks_of_people(title) or bool(_MEASURE.search(column_key(title)))
