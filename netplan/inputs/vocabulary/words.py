"""What the words of a name say, in any kind of table."""

import re
import unicodedata

from netplan.inputs.values.cells import column_key

# Among a name's words: "pop density", "Dichte", "per sq km" or "je ha".
_DENSITY = re.compile(r"dens|dicht|\b(den|dns|pop d)\b|\b(per|pro|je) ?(sq|q?km|ha\b|hect|acre)")
# WorldPop's files have "pph" in their names for people per hectare, and "pd" for people per km2.
_UNITS_OF_DENSITY = {
    "per-hectare": re.compile(r"(?<![a-z])pph(?![a-z])|(per.?|/ ?)(hect|ha(?![a-z]))|(?<![a-z])ha\^?-1", re.IGNORECASE),
    "per-km2": re.compile(r"(?<![a-z])pd(?![a-z])|(per.?|/ ?)(sq(uare)?\W?_?)?k(m|ilom)|km\^?-2", re.IGNORECASE),
}
# "/sq mi" or "/acre".
_PER_OTHER_AREA = re.compile(r"/ ?(sq|acre)", re.IGNORECASE)
_SHARE = re.compile(r"\b(pct|perc|percent|percentage|per cent|prozent|share|anteil|prop|proportion)\b")
# The whole key of a column that numbers rows, such as "ogc_fid", "objectid_1", "sl_no" or pandas' "unnamed_0".
_ROW_COUNTER = re.compile(
    r"(ogc_|orig_)?fid(_\d+)?|object_?id(_\d+)?|o?g?id_\d+|[og]id|pk|pkuid|cartodb_id|feature_id|rank\w*|rang|index|idx"
    r"|level_0|row\w*|n|sn|(s|sl|sr)_?no|seq\w*|serial\w*|lfd_?nr|order|unnamed_\d+|field_?1|column_1|x|v1"
)
# Among a name's words: "zone id", "fips code" or "link no".
_IDENTIFIER = re.compile(r"\b(ids?|[fgou]id|uuid|guid|osmid|geoid|objectid|key|idx|index|seq|code|fips)\b|\b(no|nr)$")
# Words for text, for a class, for a position, for a time and for a place, with a line for each.
_DESCRIPTIVE = re.compile(
    r"\b(names?|nom|nombre|label|title|descr?|description|notes?|comments?|remarks?|memo|ref|url|source|version"
    r"|type|typeno|class|fclass|kind|category|status|owner|jurisdiction|agency|operator"
    r"|geom|geometry|wkt|shape|crs|srid|[xyz] coord|lon|lng|lat|longitude|latitude"
    r"|date|year|yr|timestamp|created|updated|edited"
    r"|country|iso|state|province|county|district|city|town|municipality|place|location|unnamed)\b"
)
# Where a word starts in "fromNode" or "GISLength".
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


def words_of(header: str) -> list[str]:
    """The words of a name, in lower case: "FromNode2" and "from_node_2" are both from, node and 2."""
    spaced = unicodedata.normalize("NFKC", header)
    spaced = _CAMEL_CASE.sub(" ", spaced)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def is_density(text: str) -> bool:
    """Whether a name or a description speaks of an amount for each unit of area."""
    has_a_unit = any(pattern.search(text) for pattern in (*_UNITS_OF_DENSITY.values(), _PER_OTHER_AREA))
    return has_a_unit or bool(_DENSITY.search(" ".join(words_of(text))))


def unit_of_density(text: str) -> str | None:
    """The unit "per-km2" or "per-hectare", if a name or a description gives just one of them."""
    named = [unit for unit, pattern in _UNITS_OF_DENSITY.items() if pattern.search(text)]
    return named[0] if len(named) == 1 else None


def is_share(text: str) -> bool:
    return "%" in text or bool(_SHARE.search(" ".join(words_of(text))))


def is_row_counter(header: str) -> bool:
    """Whether programs give this name to their own numbering of the rows."""
    return bool(_ROW_COUNTER.fullmatch(column_key(header)))


def is_identifier(header: str) -> bool:
    """Whether a name says that its column labels things, so that its numbers measure nothing."""
    words = " ".join(words_of(header))
    run_together = re.search(r"\b(trip|tour|hh|person|agent|link|node|zone|way|veh)id\b", words)
    return bool(_IDENTIFIER.search(words) or run_together)


def is_descriptive(header: str) -> bool:
    """Whether a name says that its column labels, classifies, dates or locates the rows."""
    by_program = column_key(header) in ("pk", "pkuid", "level_0", "row", "rownames")
    return by_program or is_identifier(header) or bool(_DESCRIPTIVE.search(" ".join(words_of(header))))
