"""Sections that the pages of several questions have."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.reports.atlas import Atlas
from netplan.reports.maps import region_map
from netplan.reports.page import Listing, Picture, Section
from netplan.reports.phrases import region_names
from netplan.reports.scales import change_scale
from netplan.reports.text import percent, sentence_case, words
from netplan.runtime.errors import counted


def winners_section(
    atlas: Atlas, after: pd.DataFrame, before: pd.DataFrame, when: str, file: str | None = None
) -> list[Section]:
    """`after` and `before` are tables by region. `when` completes "Real income rises in 5 regions …"."""
    wording = atlas.study.wording
    columns = [column for column in wording.columns if column in after and column in before]
    columns = columns or [column for column in before if f"{column}_change_pct" in after][:3]
    if not columns:
        return []
    key = wording.winners if wording.winners in columns else columns[0]
    change = 100 * (after[columns] / before[columns].replace(0, np.nan) - 1)
    ranked = change[key].dropna().sort_values(ascending=wording.saves)
    rising, falling = int((ranked > 1e-7).sum()), int((ranked < -1e-7).sum())
    counts = [
        f"{word} in {counted(count, wording.place)}"
        for word, count in (("higher", rising), ("lower", falling))
        if count
    ]
    every = f"{'higher' if rising else 'lower'} in all {counted(len(ranked), wording.place)}"
    state = every if len(ranked) in (rising, falling) else " and ".join(counts) or "the same"
    text = f"{sentence_case(words(key))} is {state} {when}."
    if wording.people in change and not wording.saves and (total := before[wording.people].sum()):
        shares = after[wording.people] / after[wording.people].sum() - before[wording.people] / total
        text += (
            f" {sentence_case(wording.place)}s that grow take {percent(100 * shares.clip(lower=0).sum())} of all "
            f"{wording.people.replace('population', 'people')} from those that shrink."
        )
        if key == "real_income" and not falling:
            text += " A place can gain and still lose people, if others gain more."
    if key == "floor_price":
        text += " A higher price shows that a place has become more attractive, and is a gain for its owners."

    def listing(last: bool) -> Listing:
        """From the end that is better off, or from the other."""
        ids, names = ranked.index[::-1][:count] if last else ranked.index, region_names(atlas.study)
        rows = [
            [names[at], *(percent(value, True) for value in values)] for at, *values in change.loc[ids].itertuples()
        ]
        rises = len(ids) > 0 and ranked[ids[0]] > 0
        extreme = "least" if last == (rises != wording.saves) else "most"
        title = f"Where {words(key)} {'rises' if rises else 'falls'} {extreme}"
        return Listing(
            title, [sentence_case(wording.place), *(sentence_case(words(of)) for of in columns)], rows, count
        )

    count, title = max(min(5, len(ranked) // 2), 1), f"{sentence_case(words(key))} {when}"
    scale = change_scale(change[key].to_numpy(), f"change in {words(key)}, %", not wording.saves)
    picture = Picture(f"{title}.", region_map(atlas, title, change[key].to_numpy(), scale), file)
    return [Section("Who gains and who loses", [text], [picture], [listing(False), listing(True)])]


def data_section(study: Study | None, notes: Sequence[str], account: Mapping[str, str]) -> Section:
    if study is None:
        return Section("Data", list(notes), terms=list(account.items()))
    settings = study.settings
    parameters = settings.economy.model_dump(by_alias=True, exclude_none=True) if settings.economy else {}
    parameters |= settings.investment.model_dump(include={"gamma"}) if settings.investment else {}
    parameters |= settings.congestion.model_dump() if settings.congestion else {}
    parameters |= settings.network.model_dump(include={"cost_per_km"}, exclude_none=True)
    stated = ", ".join(f"{key} {value:g}" for key, value in parameters.items() if type(value) in (int, float))
    method = study.wording.method + " Links congest, and traffic is at user equilibrium." * bool(settings.congestion)
    text = [method + (f" Parameters: {stated}." if stated else "")]
    statements = settings.data.model_dump(exclude={"built"})
    text += [f"{sentence_case(kind)}: {statement}" for kind, statement in statements.items() if statement]
    return Section("Model and data", [*text, *notes], terms=[*account.items(), *built_from(study)])


def built_from(study: Study) -> list[tuple[str, str]]:
    """What `build` read, when it made the case's tables."""
    return [("" if at else "Built from", line) for at, line in enumerate(study.settings.data.built)]
