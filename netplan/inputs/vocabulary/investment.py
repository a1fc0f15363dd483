"""The columns that say what improving a link or a region costs, and how far it can go.

Each `Role` is one meaning that a column can have. If it had to be assumed, the user is warned of an unused column whose
values pass `fits`, and whose name matches `hints` or, with `by_values`, is unknown.
"""

from netplan.inputs.values.contents import Contents
from netplan.inputs.vocabulary.roles import Role, flags


def could_be_qualities(contents: Contents) -> bool:
    return contents.is_numeric and contents.least >= 1


UNIT_COST = Role(
    "unit_cost",
    hints=(
        r"(unit|upgrade|build|building|construction|capital|investment|widening) ?(costs?|price)"
        r"|(costs?|price) per (km|mile|unit|lane)|capex|^price$"
    ),
    by_values=True,
)
MAX_QUALITY = Role(
    "max_quality", hints="(max|maximum) ?quality|quality (cap|limit)", fits=could_be_qualities, by_values=True
)
IMPROVABLE = Role("improvable", hints="improve?able|upgrade?able|eligible", fits=flags, by_values=True)
