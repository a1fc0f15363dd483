"""What cutting regions off has done to the rest, in a case that keeps only some of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of, undivided
from netplan.case.change import ByPlace
from netplan.case.study import Study
from netplan.network.supply.interface import solved
from netplan.reports.atlas import Atlas
from netplan.reports.drawing import Map
from netplan.reports.maps import region_map, with_cut
from netplan.reports.page import Answer, Fact, Page, Picture, Section
from netplan.reports.phrases import PARAMETERS_GIVEN, in_words
from netplan.reports.text import percent, sentence_case
from netplan.reports.winners import Winners
from netplan.runtime.errors import counted

# The outcomes that are averaged over the people who remain, and what pages call those averages.
_AVERAGES = {
    "real_income": "real income per head",
    "floor_price": "the average floor price",
    "commute_minutes": "the average commute",
    "trip_cost": "the cost of an average trip",
}


@dataclass(frozen=True, eq=False)
class Division:
    """The kept regions, as they were in the whole and as they are by themselves. No link is improved in either."""

    whole: Study
    winners: Winners

    @classmethod
    def of(cls, case: Case, after: pd.DataFrame) -> "Division | None":
        """The division of a case whose regions have the outcomes `after`, or None if it has kept them all."""
        study = study_of(case)
        whole = study_of(undivided(case))
        if whole is study:
            return None
        before = pd.DataFrame(solved(whole.economy, whole.base_costs()).table(), whole.sites)
        return cls(whole, Winners(study, ByPlace(before.reindex(after.index), after), "division"))

    def figures(self) -> dict[str, Any]:
        """The change in each average, and the places that gain and lose."""
        changes = {f"{column}_pct": change for column, change in self._averages().items()}
        return {"regions_cut_off": self._n_cut_off, **changes, "winners": self.winners.figures()}

    def page(self, tables: dict[str, pd.DataFrame]) -> Page:
        study = self.winners.study
        place = study.wording.place
        averages = self._averages()
        clauses = [
            f"{_AVERAGES[column]} {'rises' if change > 0 else 'falls'} by {percent(abs(change))}"
            for column, change in averages.items()
        ]
        finding = (
            f"With {counted(self._n_cut_off, place)} cut off, and once the other {len(study.regions)} have adjusted, "
            f"{in_words(clauses)} there. That is against the same {place}s before the division. Nothing is built, and "
            "this state is the baseline for all gains in this case."
        )
        facts = [
            Fact(sentence_case(_AVERAGES[column].removeprefix("the ")), percent(change, True), f"division.{column}_pct")
            for column, change in averages.items()
        ]
        # The rows light up their places on the map of the whole.
        positions = self.whole.regions.index.get_indexer(study.regions.index)
        listings = [
            replace(listing, spots=positions[np.array(listing.spots, int)].tolist())
            for listing in self.winners.listings()
        ]
        section = Section(
            "Who gains and who loses",
            [self.winners.text("after the division")],
            [self._picture()],
            listings,
            source="division.winners",
        )
        sure = Answer("How sure?", f"This is what the model predicts, and not what was observed. {PARAMETERS_GIVEN}")
        answers = [*self.winners.answer(), sure]
        return Page("The division", finding, facts, [section], listings[0], tables, answers=answers)

    @property
    def _n_cut_off(self) -> int:
        return len(self.whole.regions) - len(self.winners.study.regions)

    def _averages(self) -> dict[str, float]:
        """The change in each outcome's average over the people, in per cent."""
        places = self.winners.places
        people = self.winners.study.wording.people

        def average(table: pd.DataFrame, column: str) -> float:
            return (table[column] * table[people]).sum() / table[people].sum()

        known = [column for column in _AVERAGES if column in places.after]
        return {column: 100 * (average(places.after, column) / average(places.before, column) - 1) for column in known}

    def _picture(self) -> Picture:
        """The map of the whole, with the kept regions coloured by their change."""
        whole = self.whole
        winners = self.winners
        title = f"{whole.title}: after the division"
        values = winners.places.change_pct[winners.key].reindex(whole.regions.index).to_numpy()
        drawn = region_map(Atlas(whole), title, values, winners.scale())
        if isinstance(drawn, Map):
            kept = whole.regions.index.isin(winners.study.regions.index)
            drawn = with_cut(drawn, kept, _links_across(whole, kept))
        return Picture("The change in what remains, beside what is cut off.", drawn, "map.png")


def _links_across(whole: Study, kept: np.ndarray) -> np.ndarray:
    """The links with one end in a region that is kept, and the other in one that is not."""
    if whole.network is None:
        return np.empty(0, np.int64)
    graph = whole.network.graph
    remains = np.append(kept, True)[whole.network.node_region]
    return np.flatnonzero(remains[graph.tail] != remains[graph.head])
