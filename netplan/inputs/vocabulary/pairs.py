"""What the columns can mean in a long table, which has a row for each origin-destination pair or for each trip.

Its two ends are the columns of origins and of destinations, and its values are a `Quantity`. It has one role, or
meaning that an unused column is checked for: `MORE_TRIPS`, trips beyond those that were read.
"""

import re
from dataclasses import dataclass

from netplan.inputs.values.cells import column_key
from netplan.inputs.vocabulary.roles import Role, Vocabulary
from netplan.inputs.vocabulary.words import words_of

HOME_AND_WORK = (("residence", "workplace"), ("home", "work"), ("h_geocode", "w_geocode"))
ENDS = (("from", "to"), ("origin", "destination"), *HOME_AND_WORK, ("from_id", "to_id"), ("o", "d"), ("i", "j"))
"""The usual names of a pair's two ends. They decide where a table has several columns that could be ends."""

_OF_A_PLACE = r"(_?(id|zone|taz|code|no|node)){0,2}"
ORIGIN = re.compile(rf"(from|orig|origin|o){_OF_A_PLACE}|(zone|taz)_?(from|orig|origin|o)")
DESTINATION = re.compile(rf"(to|dest|destination|d){_OF_A_PLACE}|(zone|taz)_?(to|dest|destination|d)")


@dataclass(frozen=True)
class Quantity:
    """What a matrix holds."""

    words: tuple[str, ...]
    """What its column may be called, in a long table that has several."""
    absent: float | None = None
    """The value of a pair that a long table leaves out; None if every pair needs one."""
    has_classes: bool = False
    """Whether other columns may hold more of it, as they do for lorries beside cars."""

    @property
    def counts(self) -> bool:
        """Whether the values are counts, such as trips, for which an absent pair means 0. Otherwise they are costs."""
        return self.absent == 0

    @property
    def remedy(self) -> str:
        """What an error tells the user to write in place of a missing or negative value."""
        return "Write 0 for none." if self.counts else 'Give a number of at least 0, or "inf" where there is no way.'


COSTS = Quantity(("cost", "value"))
MINUTES = Quantity(("minutes", "time", "travel_time", "cost", "value"))
COMMUTERS = Quantity(("commuters", "flow", "flows", "trips", "count", "value", "s000"), 0.0)
TRIPS = Quantity(("trips", "volume", "demand", "flow", "flows", "count", "total", "value"), 0.0, has_classes=True)

TRIP_COUNT = "the number of trips"

MORE_TRIPS = Role(
    TRIP_COUNT,
    hints=(
        r"trips|volume|vol|demand|flows?|commuters|persons|people|veh|vehicles|pc[eu]s?|cars?|autos?|trucks?|sov|hov"
        r"|hgv|lgv|pkw|lkw|am|pm|peak|daily|weight|wt|expansion|factor|sample rate"
    ),
    by_values=True,
)
"""Its hints are for any column of trips: those of one class of vehicle or period, or each row's weight in a survey."""

# Words for columns that describe a trip or a pair, and so do not count trips.
_DESCRIBING = (
    r"\w*time|minutes|hour|depart\w*|arriv\w*|period|tod|distance|dist|length|km|miles|speed|costs?|fare|toll"
    r"|accessibility|impedance|purpose|mode"
    r"|outbound|logsum|age|income|zone|taz|parking|origin|destination|(trip|tour) (num|count)"
)
PAIRS = Vocabulary((MORE_TRIPS,), _DESCRIBING)


def may_count_trips(header: str) -> bool:
    """Whether a name suggests a number of trips, or is unknown and so does not rule that out."""
    return MORE_TRIPS.is_hinted_by(header) or not PAIRS.knows(header)


def names_a_trip(header: str) -> bool:
    """Whether a column of this name labels single trips or their travellers."""
    return bool(re.search(r"(trip|tour|agent|person|vehicle|veh)_?(id|no|nr|num|number)$", column_key(header)))


def names_a_mode(header: str) -> bool:
    return words_of(header)[-1:] == ["mode"]
