"""What the columns of a table of links can mean, and how to recognise them.

A role is one meaning that a column can have, such as a link's capacity. Each `Role` below gives our own name for the
column, and then:

- `names`: what other tools call it, the surest first. A reader may use such a column without being told to.
- `hints`: a regular expression for words that only suggest the role. A hint does not get a column read. If the role
  had to be assumed, the user is warned that the column is unused. For `LENGTH`, "dist" is a name and "road_km" matches
  a hint. Hints are matched against a header's words, in lower case with spaces between: "road km".
- `fits`: a test of whether a column's values could be the role's. By default: numbers, none negative and not all 0.
- `by_values`: whether passing that test is enough for the warning, when a column's name is unknown, as "attr7" is.
- `is_label`: whether the values name things, and do not measure them.
- `units`: the units that a header may add to a name, as in "length_mi".
- `advice`: what the warning tells the user to do. {column} is the header, and {naming} the setting that maps columns.

A `key` is a header in normal form: "Length (km)" has the key "length_km".
"""

import re

from netplan.inputs.values.cells import column_key
from netplan.inputs.values.contents import Contents
from netplan.inputs.values.units import LENGTH_WORDS, SPEED_WORDS, TIME_WORDS
from netplan.inputs.vocabulary.investment import IMPROVABLE, MAX_QUALITY, UNIT_COST
from netplan.inputs.vocabulary.roles import Role, Vocabulary, amounts, anything, flags

ENDS = (
    ("from_node_id", "to_node_id"),
    ("init_node", "term_node"),
    ("from_node", "to_node"),
    ("from_node_no", "to_node_no"),
    ("vonknotnr", "nachknotnr"),
    ("a_node", "b_node"),
    ("node_a", "node_b"),
    ("i_node", "j_node"),
    ("start_node", "end_node"),
    ("from_id", "to_id"),
    ("source", "target"),
    ("tail", "head"),
    ("a", "b"),
    ("i", "j"),
    ("u", "v"),
)
"""What other tools call a link's two ends. A name counts only beside its partner."""

DIRECTION_MARKS = (("ab", "ba"), ("fwd", "bwd"), ("forward", "backward"), ("fwd", "rev"))
"""The words by which two columns give one thing for each direction of a link."""

_OBEYED_DIRECTION = re.compile(
    r"(is_?)?one_?way(_?di\w*)?|einbahn\w*|dir|direction(ality)?|directed|dir_flag|sens(_unique)?|traf\w*dir\w*"
    r"|dir\w*travel|travel_?dir\w*"
)
_POSSIBLE_DIRECTION = re.compile(
    r"one_?way|two_?way|direction|(^|_)(dir|sens)(_|$)|sentido|richtung|flow_?dir|reverse_cost"
)
# Directions that are for other users of the road ("oneway_bicycle"), or part of its address ("pre_dir").
_NOT_FOR_CARS = re.compile(r"bic|bike|cycl|bus|psv|foot|moped|sign|(pre|suf|post|st)\w*_dir")
_NAMES_AN_EDGE = re.compile(r"(^|_)(id|osmid|fid|key|original|node|u|v)(_|$)|^(oneway|reversed|bearing|grade|from|to)$")
_KIND = re.compile(r"type|class|kind|categor|mode|featurecla|nature|function|railway")
_OTHER_MODE = re.compile(
    r"walk\w*|ped\w*|foot|fuss|bike|bicycle|cycle|rad|bus|transit|tram|rail\w*|train|metro|subway|zug|put\w*|[wbt]{1,3}"
)


def is_direction(key: str) -> bool:
    """Whether a column of this name can be read as `oneway` as it stands, with true meaning one way.

    "two_way" cannot: true there means both ways, so reading it as `oneway` would get every link wrong.
    """
    return bool(_OBEYED_DIRECTION.fullmatch(key))


def may_be_direction(key: str) -> bool:
    """Whether a column of this name may say which way cars can drive, in any coding. "two_way" is among these."""
    return (is_direction(key) or bool(_POSSIBLE_DIRECTION.search(key))) and not _NOT_FOR_CARS.search(key)


def names_a_kind(key: str) -> bool:
    """Whether a column of this name may say what kind of link each row is."""
    return bool(_KIND.search(key))


def measures_a_road(key: str) -> bool:
    """Whether a graph's edge attribute is a measure that can be averaged, such as "lanes".

    Ids ("osmid", "u") are not, and nor is what depends on the direction of travel ("bearing", "grade").
    """
    return not _NAMES_AN_EDGE.search(key)


def is_for_all_lanes(header: str) -> bool:
    """Whether a capacity of this name is known to be that of the whole link, as Visum's is."""
    return column_key(header) in ("capprt", "kapiv", "link_capacity", "total_capacity")


def lacks_car_letter(modes: str) -> bool:
    """Whether a cell of one-letter modes, such as "wb", leaves out cars, which Emme and AequilibraE write as c."""
    return modes.isalpha() and "c" not in modes and modes not in ("all", "auto", "drive", "sov", "hov")


def bars_cars(modes: str) -> bool:
    """Whether a cell that lists the modes on a link, in words or in AequilibraE's letters, plainly leaves out cars."""
    words = re.findall(r"[^\W_]+", modes)
    return bool(words) and all(_OTHER_MODE.fullmatch(word) for word in words)


def _could_be_ids(contents: Contents) -> bool:
    return contents.is_distinct and (contents.is_whole or not contents.is_numeric)


def _could_be_lane_counts(contents: Contents) -> bool:
    return contents.is_numeric and contents.least >= 0 and 1 < contents.most <= 30


def _could_be_bpr_b(contents: Contents) -> bool:
    """Unlike most amounts, b may be 0 in every row: the travel time then does not rise with the flow."""
    return contents.is_numeric and contents.least >= 0


def _could_be_factors(contents: Contents) -> bool:
    """Whether a column holds multipliers: numbers that are not negative, not all 0 and not all 1."""
    is_all_ones = contents.least == contents.most == 1
    return amounts(contents) and not is_all_ones


ID = Role("id", fits=_could_be_ids, by_values=True, is_label=True)
ONEWAY = Role(
    "oneway",
    names=("one_way", "directed", "direction", "dir"),
    hints=r"\w*one ?way\w*|two ?way|\w*direction\w*|dir|\w*dir|sens|sentido|richtung|einbahn\w*|reverse cost",
    fits=flags,
    by_values=True,
)
COST = Role("cost", hints=r"costs?|impedance|gen ?cost", by_values=True)
TIME = Role(
    "time",
    names=(
        *("free_flow_time", "free_flow_travel_time", "fftt", "fftime", "fft", "free_time", "t0"),
        *("minutes", "travel_time", "duration"),
    ),
    hints=r"\w*time|\w*fftt|fft|minutes|duration|t 0|fahrzeit",
    by_values=True,
    units=TIME_WORDS,
    advice='set cost = "{column}" under {naming}',
)
"""The travel time at free flow, which a traffic model uses as the link's cost."""
LENGTH = Role(
    "length",
    names=("distance", "dist", "link_length", "len", "laenge", "länge"),
    hints=r"\w*length|leng?|distance|dist|km|miles?|mi",
    units=LENGTH_WORDS,
)
SPEED = Role(
    "speed",
    names=("free_speed", "free_flow_speed", "ff_speed", "ffs", "v0prt", "v0iv"),
    hints=r"\w*speed|spd|mph|kph|kmh|v 0",
    units=SPEED_WORDS,
)
FIXED_COST = Role("fixed_cost", hints="fixed ?costs?|penalty|border|wait|waiting", by_values=True)
CANDIDATE = Role("candidate", hints="candidates?|proposed|planned|potential", fits=flags, by_values=True)
CAPACITY = Role(
    "capacity",
    names=("link_capacity", "total_capacity", "capacity_vph", "capacity_veh_h", "cap", "capprt", "kapiv"),
    hints=r"\w*capacity|\w*cap|capa\w*|kapazit\w+",
    by_values=True,
)
LANE_CAPACITY = Role("lane_capacity", names=("capacity_per_lane", "cap_per_lane", "lane_cap"))
LANES = Role(
    "lanes",
    names=("num_lanes", "number_of_lanes", "n_lanes", "no_of_lanes", "anzfahrstreifen"),
    hints=r"\w*lanes",
    fits=_could_be_lane_counts,
    by_values=True,
    advice='set lanes = "{column}" under {naming}',
)
B = Role(
    "b",
    names=("alpha", "bpr_alpha", "vdf_alpha", "bpr_a"),
    hints=r"\w*alpha|alfa|bpr|^vdf$|^fd$|delay func\w*",
    fits=_could_be_bpr_b,
    by_values=True,
)
"""The coefficient in the BPR delay curve: time = free-flow time * (1 + b * (flow / capacity) ** power)."""
POWER = Role(
    "power",
    names=("beta", "bpr_beta", "vdf_beta", "bpr_power"),
    hints=r"\w*beta|power|pow|exponent",
    by_values=True,
)
"""The exponent in the BPR delay curve."""
PERIOD_FACTOR = Role(
    "period_factor",
    hints=r"plf|phf|(period|peak|load|hour|capacity) ?factor|cap ?fac\w*|confac",
    fits=_could_be_factors,
    by_values=True,
    advice="put it into a formula for `capacity` under {naming}, which must hold for the period of the trips",
)
"""A multiplier of the capacity, such as a peak load factor, to make it hold for the period of the trips."""
TOLL = Role(
    "toll",
    hints=r"toll\w*|\w*toll|maut\w*|fee|charge",
    advice='add it to the cost under {naming}, as fixed_cost = "`{column}` / WORTH", where WORTH is the money that one '
    "unit of cost is worth",
)
PRELOAD = Role(
    "preload",
    hints=r"pre ?load|(background|base|fixed) ?(volume|flow|traffic)",
    advice="add that traffic to the trips, since links carry nothing else",
)
"""Background traffic that is on a link before any trips are assigned."""
CLOSED = Role(
    "closed",
    hints=r"closed|open|active|enabled|disabled|exists|existing|built|in service",
    fits=lambda contents: contents.is_flags and len(contents.words) > 1,
    advice="leave out the links that are not there, with `where`",
)
STREET = Role(
    "name",
    names=("street_name", "street", "road_name", "road", "st_name", "ref", "road_number", "line"),
    fits=anything,
    is_label=True,
)
"""What reports call the street, road or line that a link belongs to."""
MODES = Role("modes", names=("allowed_uses", "allowed_use", "mode", "tsysset", "vsysset"), fits=anything)

# Words for columns that links often have and that play no role. A header with one of them, such as "surface" or "aadt",
# counts as known, so it is not reported merely because its values would fit a role.
_ENDS_AND_LOCATION = (
    r"from|to|nodes?|u|v|reversed|zone|taz|region|area|line|route|road|street|highway|corridor|screenline"
)
_KIND_AND_BUILD = (
    r"facility|factype|ftype|atype|ft|at|junction|bridge|tunnel|layer|level|access|service|surface|parking|lit"
    r"|width|grade|slope|bearing|elevation"
)
_TRAFFIC_AND_RESULTS = (
    r"\w*volume|vol|\w*flow|aadt|adt|awdt|count|counts|traffic|trips|obs"
    r"|vmt|vht|voc|v c|delay|q?vdf|jam|quality|spent|marginal|harmful"
)
_OTHER_TRAVELLERS = r"bike|bicycle|ped|foot|walk|bus|transit"

LINKS = Vocabulary(
    (
        *(ID, ONEWAY, COST, TIME, LENGTH, SPEED, FIXED_COST, CANDIDATE, CAPACITY, LANE_CAPACITY, LANES, B, POWER),
        *(PERIOD_FACTOR, TOLL, PRELOAD, CLOSED, MODES, UNIT_COST, MAX_QUALITY, IMPROVABLE),
    ),
    describing="|".join((_ENDS_AND_LOCATION, _KIND_AND_BUILD, _TRAFFIC_AND_RESULTS, _OTHER_TRAVELLERS)),
)
