"""The cost of path dependence: in money, and road by road."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netplan.case.change import Change, gains_pct
from netplan.case.nothing import DoingNothing
from netplan.planner.inheritance import Summit, budget_to_match, share_out
from netplan.questions.corridors.tables import (
    corridor_names,
    corridor_table,
    km_column,
    main_roads,
    row_spots,
    row_titles,
)
from netplan.questions.corridors.tracing import Corridor, corridors_of
from netplan.questions.optimize.planner import Planner
from netplan.questions.result import Progress
from netplan.reports.atlas import Atlas
from netplan.reports.drawing import Key, Strokes
from netplan.reports.listings import Column, listing_of, whole_percent
from netplan.reports.maps import plain_map, with_numbers
from netplan.reports.names import link_names
from netplan.reports.page import Listing, Picture
from netplan.reports.phrases import TOP, money
from netplan.reports.scales import MINOR, STANDING, WORSE, Scale, rgb
from netplan.reports.text import percent, points
from spatial.arrays import Floats, Ints


class Forgone(NamedTuple):
    """The benefit that is lost by keeping the inherited network."""

    yearly: float
    present_value: float


@dataclass(frozen=True, eq=False)
class Stranding:
    """What it costs to keep the inherited network, shared among that network's units."""

    inherited: DoingNothing
    whole_pp: float
    """The path dependence."""
    integrals_pp: Floats
    """(units,): each share as the integration found it. They add up to the whole only as far as that is exact."""
    by_share_kept: pd.DataFrame
    budget: float
    """How much less money a planner who keeps nothing needs, to do as well as one who must keep it all."""
    forgone: Forgone | None
    """None if the case has no [appraisal]."""

    @property
    def parts(self) -> Floats:
        """(units,): each unit's part of the whole. They add up to 1, unless nothing is lost."""
        total = self.integrals_pp.sum()
        return self.integrals_pp / total if total > 0 and self.whole_pp > 0 else np.zeros(len(self.integrals_pp))

    def shares(self) -> dict[str, Floats]:
        """The columns of stranded.csv that share out the whole, each by unit."""
        wholes = {"share_pp": self.whole_pp, "share_pct": 100.0, "share_budget": self.budget}
        if self.forgone:
            wholes["share_benefit"] = self.forgone.yearly
        return {column: whole * self.parts for column, whole in wholes.items()}

    def figures(self) -> dict[str, Any]:
        figures = {"path_dependence_budget": self.budget, "integrated_shares_pp": self.integrals_pp.sum()}
        if self.forgone:
            figures["path_dependence_benefit"] = self.forgone.yearly
            figures["path_dependence_npv"] = self.forgone.present_value
        return figures

    @cached_property
    def corridors(self) -> list[Corridor]:
        """The corridors of the inherited network, with the largest share first."""
        inherited = self.inherited
        assert inherited.flow is not None and inherited.link_cost is not None
        found = corridors_of(inherited.study, self._money, inherited.link_cost, inherited.flow)
        return sorted(found, key=lambda corridor: -self.parts[corridor.units].sum())

    def corridor_names(self) -> np.ndarray:
        """(units,): the inherited corridor that each unit belongs to."""
        return corridor_names(self.corridors, self._money > 0)

    def corridor_table(self) -> pd.DataFrame:
        """What stranded_corridors.csv holds."""
        study = self.inherited.study
        table = corridor_table(study, self.corridors, self._money > 0, inherited=self._money, **self.shares())
        return table[[*table.columns.drop("nodes"), "nodes"]]

    def listing(self) -> Listing:
        study = self.inherited.study
        table = self.corridor_table()
        as_money = partial(money, study)
        columns = [
            *km_column(table),
            Column("inherited", "It cost", as_money, adds_up=True),
            Column("share_pct", "Share of the loss", percent, adds_up=True),
            Column("share_budget", "Loss as budget", as_money, adds_up=True),
            Column("share_benefit", "Benefit lost a year", as_money, adds_up=True),
        ]
        # For fixed trips, the points of `share_pp` are not those that the page shows.
        if study.wording.gain_key == "welfare_gain_pct" and not self.forgone:
            columns.append(Column("share_pp", "Loss in points", points, adds_up=True))
        labels = "Corridor", row_titles(table)
        spots = row_spots(self.corridors, table)
        return listing_of("The inherited corridors", labels, table, columns, "stranded_corridors.csv", TOP, spots)

    def picture(self, atlas: Atlas) -> Picture:
        """The map of the inherited roads, coloured by how much of their cost is lost."""
        study = atlas.study
        lost = np.divide(self.parts * self.budget, self._money, out=np.zeros(len(self.parts)), where=self._money > 0)
        by_link = 100 * study.instrument.halves(np.nan_to_num(lost), 0.0).max(0)
        scale = Scale(WORSE, 0.0, by_link.max() or 100.0, "loss, as a share of what it cost", whole_percent)
        names = link_names(study).to_numpy(object)

        def tooltips(links: Ints) -> list[str]:
            return [f"{names[link]}\nLoss: {scale.text(by_link[link])} of what it cost" for link in links]

        roads = self._roads()
        stranded = roads[by_link[roads] > 0]
        stranded = stranded[np.argsort(by_link[stranded], kind="stable")]
        strokes = [
            Strokes(np.flatnonzero(~study.network_for().candidate), rgb(MINOR), 0.3),
            Strokes(roads[by_link[roads] == 0], rgb(STANDING), 2.6, tooltips),
            Strokes(stranded, scale.colours(by_link[stranded]), 3.2, tooltips),
        ]
        keys = [Key(STANDING, 2.6, "inherited, with no loss"), Key(MINOR, 0.6, "not inherited")]
        drawn = plain_map(atlas, f"{study.title}: what is stranded", scale, strokes, keys)
        drawn = with_numbers(drawn, [corridor.route.links for corridor in self.corridors])
        caption = f"The inherited {study.wording.roads}. The darker, the more of their money would do better elsewhere."
        return Picture(caption, drawn, "map.png")

    @property
    def _money(self) -> Floats:
        """(units,): the inherited money."""
        return self.inherited.study.investment_for().budget.unit_cost * (self.inherited.quality - 1)

    def _roads(self) -> Ints:
        assert self.inherited.flow is not None
        return main_roads(self.inherited.study, self.corridors, self._money > 0, self.inherited.flow)


def stranding_of(planner: Planner, inherited: DoingNothing, bound: Summit, free: Summit, change: Change) -> Stranding:
    """Share out the `change` from the best plan that is `bound` to keep what is `inherited` to the `free` one."""
    solver = planner.solver
    climb = planner.method.climb(planner.budget, solver.baseline_value)
    climbs = 0

    def reported_climb(*arguments: Any) -> Summit:
        nonlocal climbs
        climbs += 1
        if planner.progress:
            planner.progress(Progress("Sharing out the cost", climbs, 0))
        return climb(*arguments)

    sharing = share_out(reported_climb, planner.budget, bound, free, planner.method.steps_of_sharing)
    gains = gains_pct(sharing.values - solver.baseline_value)
    whole_pp = solver.gain_pct(free.value) - solver.gain_pct(bound.value)
    shown = solver.study.wording.shown_pct(gains)
    columns = {"welfare_gain_pct": gains, solver.study.wording.gain_key: shown, "loss_pp": shown[0] - shown}
    by_share_kept = pd.DataFrame(columns, pd.Index(sharing.kept, name="share_kept"))
    saved = 0.0
    if whole_pp > 0:
        needed = budget_to_match(reported_climb, planner.budget, free, bound.value)
        saved = math.nan if math.isnan(needed) else max(planner.budget.spent(bound.quality) - needed, 0.0)
    forgone = Forgone(change.benefit, change.verdict.npv) if solver.study.terms else None
    return Stranding(inherited, whole_pp, (100 + gains[0]) * sharing.by_unit, by_share_kept, saved, forgone)
