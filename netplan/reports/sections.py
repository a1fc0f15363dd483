"""Sections that the pages of several questions have."""

from collections.abc import Mapping, Sequence

import pandas as pd

from netplan.case.change import ByPlace
from netplan.case.study import Study
from netplan.case.wording import Wording
from netplan.reports.atlas import Atlas
from netplan.reports.maps import region_map
from netplan.reports.page import Listing, Picture, Section
from netplan.reports.phrases import region_names
from netplan.reports.scales import change_scale
from netplan.reports.text import percent, sentence_case, words
from netplan.runtime.errors import counted

# A change below this, in per cent, is the solver's rounding.
_NO_CHANGE = 1e-7
_MOST_PLACES_LISTED = 5


def winners_section(atlas: Atlas, places: ByPlace, when: str, file: str | None = None) -> list[Section]:
    """A section on which places gain and which lose, unless the economy has no outcomes by place.

    Args:
        atlas: The case and its geography.
        places: Each region before and after.
        when: Completes the sentence "Real income is higher in 5 regions …".
        file: The name under which the section's map is saved, if it is.
    """
    study = atlas.study
    wording = study.wording
    columns = [column for column in wording.columns if column in places.change_pct]
    columns = columns or list(places.change_pct.columns[:3])
    if not columns:
        return []
    key = wording.winners if wording.winners in columns else columns[0]
    change = places.change_pct[columns]
    best_first = change.dropna(subset=key).sort_values(key, ascending=not wording.higher_is_better)

    count = max(min(_MOST_PLACES_LISTED, len(best_first) // 2), 1)
    listings = [
        _winners_listing(study, best_first, key, count, best=True),
        _winners_listing(study, best_first.iloc[::-1].head(count), key, count, best=False),
    ]
    title = f"{sentence_case(words(key))} {when}"
    scale = change_scale(change[key].to_numpy(), f"change in {words(key)}, %", wording.higher_is_better)
    picture = Picture(f"{title}.", region_map(atlas, title, change[key].to_numpy(), scale), file)
    return [Section("Who gains and who loses", [_winners_text(wording, places, key, when)], [picture], listings)]


def _winners_text(wording: Wording, places: ByPlace, key: str, when: str) -> str:
    """Sentences on where the outcome `key` rises and falls, and on how many people move."""
    change = places.change_pct[key].dropna()
    rising = int((change > _NO_CHANGE).sum())
    falling = int((change < -_NO_CHANGE).sum())
    if len(change) in (rising, falling):
        state = f"{'higher' if rising else 'lower'} in all {counted(len(change), wording.place)}"
    else:
        sides = (("higher", rising), ("lower", falling))
        counts = [f"{word} in {counted(count, wording.place)}" for word, count in sides if count]
        state = " and ".join(counts) or "the same"
    text = f"{sentence_case(words(key))} is {state} {when}."

    if wording.has_households and wording.people in places.change_pct and places.before[wording.people].sum():
        text += (
            f" {sentence_case(wording.place)}s that grow take {percent(places.moved_pct(wording.people))} of all "
            f"{wording.people.replace('population', 'people')} from those that shrink."
        )
        if key == "real_income" and not falling:
            text += " A place can gain and still lose people, if others gain more."
    if key == "floor_price":
        text += " A higher price shows that a place has become more attractive, and is a gain for its owners."
    return text


def _winners_listing(study: Study, change: pd.DataFrame, key: str, count: int, *, best: bool) -> Listing:
    """The places at one end of the order. `change` begins with the `best` off, or else with the worst off."""
    wording = study.wording
    names = region_names(study)
    rows = [[names[place], *(percent(value, True) for value in values)] for place, *values in change.itertuples()]
    rises = len(change) > 0 and bool(change[key].iloc[0] > 0)
    gains = rises == wording.higher_is_better
    # The best off gain most or lose least, and the worst off lose most or gain least.
    extreme = "most" if gains == best else "least"
    title = f"Where {words(key)} {'rises' if rises else 'falls'} {extreme}"
    header = [sentence_case(wording.place), *(sentence_case(words(column)) for column in change)]
    return Listing(title, header, rows, count)


def data_section(study: Study | None, notes: Sequence[str], account: Mapping[str, str]) -> Section:
    """The last section of every page: the model, its parameters, the sources of its data, and what was read."""
    if study is None:
        return Section("Data", list(notes), terms=list(account.items()))
    settings = study.settings
    parameters = settings.economy.model_dump(by_alias=True, exclude_none=True) if settings.economy else {}
    parameters |= settings.investment.model_dump(include={"gamma"}) if settings.investment else {}
    parameters |= settings.congestion.model_dump() if settings.congestion else {}
    parameters |= settings.network.model_dump(include={"cost_per_km"}, exclude_none=True)
    stated = ", ".join(f"{key} {value:g}" for key, value in parameters.items() if type(value) in (int, float))
    sentences = [study.wording.method]
    if study.network is not None:
        sentences.append(study.supply().method)
    if stated:
        sentences.append(f"Parameters: {stated}.")
    text = [" ".join(sentence for sentence in sentences if sentence)]
    statements = settings.data.model_dump(exclude={"built"})
    text += [f"{sentence_case(kind)}: {statement}" for kind, statement in statements.items() if statement]
    return Section("Model and data", [*text, *notes], terms=[*account.items(), *built_from(study)])


def built_from(study: Study) -> list[tuple[str, str]]:
    """What `build` read, when it made the case's tables."""
    return [("" if at else "Built from", line) for at, line in enumerate(study.settings.data.built)]
