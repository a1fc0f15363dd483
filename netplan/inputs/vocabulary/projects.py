"""What the columns of a table of projects can mean, and how to recognise them.

A role is one meaning that a column can have. Its `names` are what other tools call it, and a reader may use such a
column unasked. If a role had to be assumed, the user is warned of an unused column whose values pass `fits`, and whose
name is among `names`, matches the pattern `hints` or, with `by_values`, is unknown. A vocabulary's `describing` pattern
has the words for columns that play no role, so that their names do not count as unknown.
"""

from dataclasses import replace

from netplan.inputs.values.units import SPEED_WORDS
from netplan.inputs.vocabulary.investment import could_be_qualities
from netplan.inputs.vocabulary.roles import Role, Vocabulary, anything, flags

_CURRENCIES = {"money": r"usd|eur|gbp|chf|cad|aud|dollars?|euros?"}


PROJECT = Role(
    "project",
    names=("name", "project_name", "project_id", "scheme", "scheme_name", "project_title", "projekt", "projektname"),
    hints=r"^(project|proj|scheme)( (id|no|number|name|code))?$",
    fits=anything,
    by_values=True,
    is_label=True,
)
_LINK_OR_REGION = Role(
    "id", hints=r"link\w*|edge|arc|segment|section|region|zone|id", fits=anything, by_values=True, is_label=True
)
LINK = replace(_LINK_OR_REGION, names=("link_id", "link", "link_no", "edge_id"))
REGION = replace(_LINK_OR_REGION, names=("region_id", "region", "zone_id", "zone"))
QUALITY = Role("quality", hints="quality", fits=could_be_qualities, by_values=True)
SPEED = Role(
    "speed",
    names=("new_speed", "speed_after", "design_speed"),
    hints=r"\w*speed|mph|kph|kmh",
    by_values=True,
    units=SPEED_WORDS,
)
SPEED_BEFORE = Role(
    "speed_before",
    names=("old_speed", "current_speed", "existing_speed"),
    hints=r"(old|current|existing|base) speed|speed (before|now|today)",
    by_values=True,
    units=SPEED_WORDS,
)
CAPACITY = Role("capacity", names=("new_capacity", "capacity_after"), hints=r"\w*capacity|cap", by_values=True)
PRICE = Role(
    "cost",
    names=(
        *("price", "total_cost", "total_project_cost", "capital_cost", "construction_cost", "estimated_cost"),
        *("cost_estimate", "investment_cost", "capex", "project_cost", "kosten", "gesamtkosten", "investitionskosten"),
    ),
    hints=r"\w*costs?|price|capex|\w*kosten|investment|funding|funds|amount|budget|usd|eur|gbp|dollars|millions?|mio",
    by_values=True,
    units=_CURRENCIES,
)
TOTAL_PRICE = Role("project_cost", hints=r"total (\w+ )?(costs?|price)|gesamtkosten", by_values=True)
GROUP = Role("group", hints=r"group|alternatives?|exclusive|excludes|variant", by_values=True, is_label=True)
REQUIRES = Role("requires", hints=r"require\w*|prereq\w*|depend\w*|needs", by_values=True, is_label=True)
COMMITTED = Role("committed", hints="commit+ed|mandatory|funded|required|must", fits=flags, by_values=True)
NEW = Role("new", hints="new (link|road)|is new|greenfield", fits=flags, by_values=True)
ONEWAY = Role("oneway", hints="one ?way|direction|dir", fits=flags, by_values=True)
WITHIN_KM = Role("within_km", hints="within|tolerance", by_values=True)
LINK_COST = Role("link_cost", hints=r"link cost|\w*time|minutes", by_values=True)
TOLL = Role(
    "toll",
    hints=r"toll\w*|\w*toll|maut\w*",
    advice="note that a project changes only quality, so the project is appraised without it",
)

PROJECTS = Vocabulary(
    (
        *(PROJECT, LINK, REGION, QUALITY, SPEED, SPEED_BEFORE, CAPACITY, PRICE, TOTAL_PRICE, GROUP, REQUIRES),
        *(COMMITTED, NEW, ONEWAY, WITHIN_KM, LINK_COST, TOLL),
    ),
    describing=(
        r"from|to|nodes?|road|route|street|corridor|limits|sponsor|promoter|lead|programme?|phase|priority|rank|score"
        r"|length|km|miles?|lanes|aadt|volume|benefits?|bcr|npv|gain|pp|chosen|ranking|spent|mode|work|scope"
    ),
)
