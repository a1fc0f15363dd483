"""The section with which every page ends."""

from collections.abc import Mapping, Sequence

from netplan.case.study import Study
from netplan.reports.page import Section
from netplan.reports.text import sentence_case


def data_section(
    study: Study | None, notes: Sequence[str], account: Mapping[str, str], method: Sequence[str] = ()
) -> Section:
    """The model and its parameters, the `method` of the question, the sources of the data, and what was read."""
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
    text = [" ".join(sentence for sentence in sentences if sentence), *method]
    statements = settings.data.model_dump(exclude={"built"})
    text += [f"{sentence_case(kind)}: {statement}" for kind, statement in statements.items() if statement]
    return Section("Method and data", [*text, *notes], terms=[*account.items(), *built_from(study)])


def built_from(study: Study) -> list[tuple[str, str]]:
    """What `build` read, when it made the case's tables."""
    return [("" if at else "Built from", line) for at, line in enumerate(study.settings.data.built)]
