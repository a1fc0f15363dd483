"""The parts of a page that tell of a decision: what it builds, what that gains, and what may surprise."""

import math
from functools import partial

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.questions.corridors.tables import km_column, row_spots, row_titles, standing_roads
from netplan.questions.decision.effects import DECISION, Effects, Works
from netplan.reports.atlas import Atlas
from netplan.reports.drawing import Map
from netplan.reports.improvement import (
    change_text,
    improvement_scale,
    link_improvement,
    measure,
    measure_name,
    quality_explained,
)
from netplan.reports.listings import Column, listing_of, two_decimals, unit_listing, whole_percent
from netplan.reports.maps import network_map, with_routes, with_standing
from netplan.reports.page import Answer, Fact, Listing, Picture, Section
from netplan.reports.phrases import TOP, amount_of, gain_clause, in_words, money, unit_word
from netplan.reports.scales import Scale
from netplan.reports.text import number, percent, sentence_case
from netplan.runtime.errors import counted
from spatial.arrays import Floats

# A gain below this, in per cent, is the solver's rounding.
_NO_GAIN = 1e-6
_CORRIDORS_NAMED = 3


def against_phrase(effects: Effects) -> str:
    """What the decision's gain is measured against."""
    if effects.nothing.dropped:
        return "against a network with no improvements"
    if effects.nothing.spent:
        return f"against doing nothing, which keeps {effects.nothing.title}"
    return "against doing nothing"


def gain_sentence(effects: Effects, subject: str) -> str:
    """A sentence on what `subject` gains."""
    sentence = f"{subject} {gain_clause(effects.study, effects.decision.gain_pct)} {against_phrase(effects)}."
    if effects.hours_saved is None:
        return sentence
    verb = "saves" if effects.hours_saved >= 0 else "adds"
    return f"{sentence} That {verb} {number(abs(effects.hours_saved), 4)} hours each time the trips are made."


def corridors_phrase(works: Works) -> str:
    """What is built, as the object of a sentence: so many corridors and km, and the dearest by name."""
    figures = works.figures()
    count = figures["count"]
    names = [corridor.name for corridor in works.corridors[:_CORRIDORS_NAMED]]
    if not count:
        return counted(int((works.money > 0).sum()), unit_word(works.study))
    length = f" of {number(figures['km'])} km" if math.isfinite(figures["km"]) else ""
    if count == 1:
        phrase = f"one corridor{length}, {names[0]}"
    else:
        length += " in all" if length else ""
        phrase = f"{count} corridors{length}{':' if count == len(names) else ', above all'} {in_words(names)}"
    return f"{phrase}, with smaller works elsewhere" if works.has_scattered else phrase


def decision_facts(effects: Effects) -> list[Fact]:
    """The headline figures of a decision."""
    study = effects.study
    wording = study.wording
    facts = [Fact(sentence_case(wording.gain), percent(effects.decision.gain_pct, wording.signed), "decision.gain_pct")]
    if study.investment:
        facts.append(Fact("New money", money(study, effects.decision.spent), "decision.spent"))
    if wording.has_households:
        facts.append(Fact("Real income", percent(effects.real_income_pct, True), f"real_income_{DECISION}_pct"))
    if effects.hours_saved is not None:
        facts.append(Fact("Hours saved", number(effects.hours_saved, 4), "hours_saved"))
    commutes = effects.places.mean_commutes()
    if commutes:
        text = f"{commutes.after:.1f} minutes, from {commutes.before:.1f}"
        facts.append(Fact("Average commute", text, "commute_minutes.after"))
    return facts


def baseline_answer(effects: Effects, gain_pct: float, spent: float) -> list[Answer]:
    """The result against quality 1, or the reason why the decision is measured against that too."""
    study = effects.study
    nothing = effects.nothing
    if nothing.dropped:
        inherited = study.network_title(study.investment_for().inherited or "")
        text = (
            f"This does not keep all of {inherited}, which stands already. So it is measured as if nothing had been "
            "built, and all of its cost counts as new."
        )
        return [Answer("Against what?", text)]
    if not nothing.spent:
        return []
    text = (
        f"Together with {nothing.title}, the network costs {amount_of(study, spent)} and "
        f"{gain_clause(study, study.wording.shown_pct(gain_pct))} against no improvements at all. That is the measure "
        "of Santamaria (2021), which adds in what the inherited network has brought."
    )
    return [Answer("With what stands already?", text)]


def improvement_map(
    atlas: Atlas, title: str, before: Floats, after: Floats, flow: Floats, scale: Scale | None = None
) -> Map:
    """The links coloured by how much better they are at the qualities `after` than at those `before`."""
    improvement = link_improvement(atlas.study, before, after)
    return network_map(atlas, title, improvement, scale or improvement_scale(atlas.study, improvement), flow)


def common_scale(*decisions: Effects) -> Scale:
    """One scale of colours for the maps of several decisions in one case."""
    study = decisions[0].study
    by_link = [link_improvement(study, each.nothing.quality, each.works.quality) for each in decisions if each.works]
    return improvement_scale(study, np.concatenate(by_link))


def works_picture(
    atlas: Atlas, effects: Effects, title: str, file: str | None = "map.png", scale: Scale | None = None
) -> Picture:
    """The map of what a decision builds, with its corridors numbered, on top of what stands already."""
    study = effects.study
    nothing = effects.nothing
    works = effects.works
    assert works is not None
    drawn = improvement_map(atlas, title, nothing.quality, works.quality, works.flow, scale)
    drawn = with_routes(drawn, [corridor.route.links for corridor in works.corridors])
    if nothing.spent and nothing.link_cost is not None and nothing.flow is not None:
        roads = standing_roads(study, nothing.quality, nothing.link_cost, nothing.flow)
        drawn = with_standing(drawn, roads, works.flow, "inherited")
    wording = study.wording
    caption = f"Darker {wording.roads} are improved more, and wider ones carry more {wording.traffic}."
    return Picture(f"{caption} The numbers are those of the corridors.", drawn, file)


def works_section(atlas: Atlas, effects: Effects, title: str, routes: pd.DataFrame, units: pd.DataFrame) -> Section:
    """A section with the map of a decision, its corridors and its units. The tables are corridors.csv and plan.csv."""
    study = effects.study
    works = effects.works
    assert works is not None
    text = "A corridor is a route that one could travel from end to end."
    if study.investment_for().unit == "region":
        text += (
            f" Money improves all the {study.wording.roads} of a {study.wording.place}, and counts for the first "
            "corridor that passes through it."
        )
    if "firm_pct" in routes:
        text += " Its firm money is the share that all the nearly best plans spend there too."
    picture = works_picture(atlas, effects, f"{study.title}: {title[:1].lower()}{title[1:]}")
    listings = [corridor_listing(works, routes), _unit_listing(effects, units)] if len(routes) else []
    explained = quality_explained(study, float(works.quality.max()), works.quality > effects.nothing.quality)
    return Section(title, [text, explained], [picture], listings, source="corridors")


def corridor_listing(works: Works, routes: pd.DataFrame, title: str = "The corridors", folder: str = "") -> Listing:
    """The table `routes`, which is saved as corridors.csv in `folder`."""
    study = works.study
    columns = [*km_column(routes), Column("spent", "New money", partial(money, study), adds_up=True)]
    if study.wording.time_unit:
        unit = sentence_case(study.wording.time_unit)
        columns += [Column("cost_before", f"{unit} now", _time), Column("cost", f"{unit} after", _time)]
    else:
        heading = measure_name(study) if measure(study) == "cost" else study.wording.cost
        columns.append(Column(f"cost_{DECISION}_pct", sentence_case(heading), _change))
    columns.append(Column("firm_pct", "Money that is firm", whole_percent))
    spots = row_spots(works.corridors, routes)
    return listing_of(title, ("Corridor", row_titles(routes)), routes, columns, f"{folder}corridors.csv", TOP, spots)


def _time(time: float) -> str:
    """A time from end to end, which a route that does not exist yet has not."""
    return number(time) if math.isfinite(time) else "–"


def _change(change_pct: float) -> str:
    return change_text(change_pct) if math.isfinite(change_pct) else "–"


def _unit_listing(effects: Effects, units: pd.DataFrame) -> Listing:
    """The units that get the most new money."""
    study = effects.study
    spent = f"{DECISION}_spent"
    improved = units[units["quality"] > effects.nothing.quality].sort_values(spent, ascending=False, kind="stable")
    columns = [
        Column("quality", "Quality", two_decimals),
        Column(f"{measure(study)}_{DECISION}_pct", sentence_case(measure_name(study)), change_text),
        Column(spent, "New money", partial(money, study)),
    ]
    return unit_listing(study, f"By {unit_word(study)}", improved, columns, "plan.csv", TOP // 2)


def surprises_section(effects: Effects) -> list[Section]:
    """A section that explains each figure which goes the other way than a reader would expect, if any does."""
    text = _surprises(effects.study, effects)
    return [Section("What may surprise", text)] if text else []


def _surprises(study: Study, effects: Effects) -> list[str]:
    gains = effects.decision.gain_pct > _NO_GAIN
    loses = effects.decision.gain_pct < -_NO_GAIN
    commutes = effects.places.mean_commutes()
    text = []
    if gains and commutes and commutes.are_longer:
        text.append(
            f"The average commute gets longer, from {commutes.before:.2f} to {commutes.after:.2f} minutes, although "
            "travel is faster. People spend the time that they save, and more, on reaching better-paid jobs and "
            "cheaper or nicer homes. They choose to, so it is part of their gain."
        )
    if gains and effects.real_income_pct < -_NO_GAIN:
        text.append(
            f"Total real income falls although {study.wording.objective} rises. People move to places that pay less "
            "but that they prefer, now that those are better connected. They are better off for it, which income does "
            "not show."
        )
    if loses and study.congests and effects.builds:
        text.append(
            "The improvements do harm. Better roads draw traffic that holds up others further on, which drivers do not "
            "count when they choose. This is Braess's paradox."
        )
    return text
