"""Which places gain from a change, and which lose."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from netplan.case.change import ByPlace
from netplan.case.study import Study
from netplan.reports.atlas import Atlas
from netplan.reports.maps import region_map
from netplan.reports.names import region_names, region_spots
from netplan.reports.page import Answer, Listing, Picture, Section
from netplan.reports.phrases import in_words
from netplan.reports.scales import Scale, change_scale
from netplan.reports.text import percent, sentence_case, words
from netplan.runtime.errors import counted

# A change below this, in per cent, is the solver's rounding.
_NO_CHANGE = 1e-7
_MOST_PLACES_LISTED = 5
_MOST_PLACES_NAMED = 3


@dataclass(frozen=True, eq=False)
class Winners:
    """The changes by place, in the outcomes that the economy's pages list."""

    study: Study
    places: ByPlace
    kind: str
    """What the columns of regions.csv with these changes are called: NAME_kind_pct."""

    def columns(self) -> pd.DataFrame:
        """The change in every outcome, as regions.csv has it."""
        return self.places.change_pct.add_suffix(f"_{self.kind}_pct")

    @cached_property
    def _shown(self) -> list[str]:
        changed = self.places.change_pct
        return [column for column in self.study.wording.columns if column in changed] or list(changed.columns[:3])

    @property
    def key(self) -> str:
        """The outcome that says which places gain, or "" if the economy has none by place."""
        winners = self.study.wording.winners
        return winners if winners in self._shown else next(iter(self._shown), "")

    @cached_property
    def _best_first(self) -> pd.DataFrame:
        change = self.places.change_pct[self._shown].dropna(subset=self.key)
        return change.sort_values(self.key, ascending=not self.study.wording.higher_is_better, kind="stable")

    def figures(self) -> dict[str, Any]:
        """For summary.json: in how many places the outcome rises and falls, and the share of the people who move."""
        if not self.key:
            return {}
        change = self._best_first[self.key]
        figures: dict[str, Any] = {
            "column": f"{self.key}_{self.kind}_pct",
            "rising": int((change > _NO_CHANGE).sum()),
            "falling": int((change < -_NO_CHANGE).sum()),
        }
        if self.key == "floor_price" and "real_income" in self._shown:
            income = self._best_first["real_income"]
            figures["real_income_rising"] = int((income > _NO_CHANGE).sum())
            figures["real_income_falling"] = int((income < -_NO_CHANGE).sum())
        people = self.study.wording.people
        if self.study.wording.has_households and people in self.places.change_pct and self.places.before[people].sum():
            return figures | {"moved_pct": self.places.moved_pct(people)}
        return figures

    def answer(self, question: str = "Who gains?") -> list[Answer]:
        """The places that gain and lose most, unless none changes."""
        if not self.key:
            return []
        change = self._best_first[self.key]
        gain = change if self.study.wording.higher_is_better else -change
        up, down = ("rises", "falls") if self.study.wording.higher_is_better else ("falls", "rises")
        sides = ((up, change[gain > _NO_CHANGE]), (down, change[gain < -_NO_CHANGE][::-1]))
        clauses = [f"{verb} {self._where(side, len(change))}" for verb, side in sides if len(side)]
        if not clauses:
            return []
        text = f"{sentence_case(self._outcome)} {'. It '.join(clauses)}."
        figures = self.figures()
        if "real_income_rising" in figures:
            text += (
                " That is what its owners gain or lose. Residents' real income, which dearer homes lower, rises in "
                f"{counted(figures['real_income_rising'], self.study.wording.place)} and falls in "
                f"{figures['real_income_falling']}."
            )
        return [Answer(question, text)]

    def section(self, atlas: Atlas, when: str, file: str | None = None, source: str = "winners") -> list[Section]:
        """A section on them, unless the economy has no outcomes by place.

        Args:
            atlas: The case and its geography.
            when: Completes the sentence "Real income is higher in 5 regions …".
            file: The name under which the section's map is saved, if it is.
            source: The key of summary.json that has the `figures`.
        """
        if not self.key:
            return []
        title = f"{sentence_case(words(self.key))} {when}"
        values = self.places.change_pct[self.key].to_numpy()
        picture = Picture(f"{title}.", region_map(atlas, title, values, self.scale()), file)
        return [Section("Who gains and who loses", [self.text(when)], [picture], self.listings(), source=source)]

    def scale(self) -> Scale:
        values = self.places.change_pct[self.key].to_numpy()
        return change_scale(values, f"change in {words(self.key)}, %", self.study.wording.higher_is_better)

    def listings(self) -> list[Listing]:
        """All places from the best off down, of which the first few are shown, and the few worst off."""
        best_first = self._best_first
        count = max(min(_MOST_PLACES_LISTED, len(best_first) // 2), 1)
        worst_first = best_first.iloc[::-1].head(count)
        return [self._listing(best_first, count, best=True), self._listing(worst_first, count, best=False)]

    def text(self, when: str) -> str:
        """Sentences on where the outcome rises and falls, and on how many people move."""
        wording = self.study.wording
        figures = self.figures()
        rising, falling = figures["rising"], figures["falling"]
        if len(self._best_first) in (rising, falling):
            state = f"{'higher' if rising else 'lower'} in all {counted(len(self._best_first), wording.place)}"
        else:
            sides = (("higher", rising), ("lower", falling))
            counts = [f"{word} in {counted(count, wording.place)}" for word, count in sides if count]
            state = " and ".join(counts) or "the same"
        text = f"{sentence_case(self._outcome)} is {state} {when}."
        if "moved_pct" in figures:
            text += (
                f" {sentence_case(wording.place)}s that grow take {percent(figures['moved_pct'])} of all "
                f"{wording.people.replace('population', 'people')} from those that shrink."
            )
            if self.key == "real_income" and not falling:
                text += " A place can gain and still lose people, if others gain more."
        if self.key == "floor_price":
            text += " A higher price shows that a place has become more attractive, and is a gain for its owners."
        if "real_income" in self._shown:
            text += " Real incomes are modelled, and not observed."
        return text

    @property
    def _outcome(self) -> str:
        """The outcome `key`, as the subject of a sentence."""
        return {"floor_price": "the price of floor space", "trip_cost": "the cost of a trip"}.get(
            self.key, words(self.key)
        )

    def _where(self, change: pd.Series, n_places: int) -> str:
        """Such as "in 12 regions, most in A by 3% and B by 2%". `change` begins with the largest."""
        names = region_names(self.study)
        most = change.head(_MOST_PLACES_NAMED)
        named = in_words([f"{names[place]} by {percent(abs(value))}" for place, value in most.items()])
        if len(change) == len(most):
            return f"in {named}"
        count = counted(len(change), self.study.wording.place)
        return f"in {'all ' if len(change) == n_places else ''}{count}, most in {named}"

    def _listing(self, change: pd.DataFrame, count: int, *, best: bool) -> Listing:
        """The places at one end of the order. `change` begins with the `best` off, or else with the worst off."""
        wording = self.study.wording
        names = region_names(self.study)
        rows = [[names[place], *(percent(value, True) for value in values)] for place, *values in change.itertuples()]
        rises = len(change) > 0 and bool(change[self.key].iloc[0] > 0)
        gains = rises == wording.higher_is_better
        # The best off gain most or lose least, and the worst off lose most or gain least.
        extreme = "most" if gains == best else "least"
        title = f"Where {words(self.key)} {'rises' if rises else 'falls'} {extreme}"
        header = [sentence_case(wording.place), *(sentence_case(words(column)) for column in change)]
        source = f"regions.csv: {', '.join(f'{column}_{self.kind}_pct' for column in change)}"
        return Listing(title, header, rows, count, source, region_spots(self.study, change.index))
