"""Sections that the pages of several questions have."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.reports.atlas import Atlas
from netplan.reports.maps import region_map
from netplan.reports.page import Listing, Picture, Section, percent, sentence_case, words
from netplan.reports.phrases import region_names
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
    text = (
        f"{sentence_case(words(key))} is higher in {counted(rising, wording.place)} and lower in "
        f"{falling or 'none'} {when}."
    )
    if wording.people in change and not wording.saves and (total := before[wording.people].sum()):
        shares = after[wording.people] / after[wording.people].sum() - before[wording.people] / total
        text += (
            f" {sentence_case(wording.place)}s that grow take {percent(100 * shares.clip(lower=0).sum())} of all "
            f"{wording.people.replace('population', 'people')} from those that shrink."
        )

    def listing(title: str, ids: pd.Index) -> Listing:
        names = region_names(atlas.study)
        rows = [[names[region], *(percent(value, True) for value in change.loc[region])] for region in ids]
        return Listing(
            title, [sentence_case(wording.place), *(sentence_case(words(column)) for column in columns)], rows
        )

    count = max(min(5, len(ranked) // 2), 1)
    title, label = f"{sentence_case(words(key))} {when}", f"change in {words(key)}, %"
    picture = Picture(f"{title}.", region_map(atlas, title, change[key].to_numpy(), label), file)
    listings = [listing("Best off", ranked.index[:count]), listing("Worst off", ranked.index[::-1][:count])]
    return [Section("Who gains and who loses", [text], [picture], listings)]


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
