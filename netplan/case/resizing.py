"""Named networks that are sized as a share of the budget, and what a change of the budget does to them."""

from collections.abc import Mapping
from typing import Any

from netplan.case.case_file import CaseFile
from netplan.case.settings import CaseSettings
from netplan.inputs.log import Log


def budget_shares(settings: CaseSettings) -> dict[str, float]:
    """By name, for each network whose size follows the budget."""
    return {
        name: 1.0 if network.budget_share is None else network.budget_share
        for name, network in settings.networks.items()
        if network.km is not None and network.spent is None
    }


def holding_networks(case_file: CaseFile, changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes`, with those that keep every named network a share of the case's budget and not of the changed one."""
    changed = case_file.changed(changes)
    before, after = case_file.settings.investment, changed.settings.investment
    shares = budget_shares(changed.settings)
    if before is None or after is None or before.budget == after.budget or not shares:
        return dict(changes)
    networks = changed.content["networks"]
    for name, share in shares.items():
        networks[name].pop("budget_share", None)
        networks[name]["spent"] = before.budget * share
    return {**changes, "networks": networks}


def tell_of_resizing(case_file: CaseFile, log: Log) -> None:
    """Say which networks an overridden budget has resized. For the inherited one, that is a warning."""
    investment = case_file.settings.investment
    stated = case_file.stated or case_file.content
    stated_budget = _entry(stated, "investment", "budget")
    if investment is None or not isinstance(stated_budget, int | float) or stated_budget == investment.budget:
        return
    for name, share in budget_shares(case_file.settings).items():
        stated_size = [_entry(stated, "networks", name, key) for key in ("km", "budget_share", "spent")]
        network = case_file.settings.networks[name]
        if stated_size != [network.km, network.budget_share, None]:
            continue  # Its size was overridden too, and so is meant.
        remedy = f"--set networks.{name}.spent={share * stated_budget:.10g}"
        if network.budget_share is not None:
            remedy += f" --set networks.{name}.budget_share="
        inherited = name == investment.inherited
        say = log.warn if inherited else log.note
        say(
            f'{case_file.name}: the {"inherited network" if inherited else "network"} "{name}" is a share of the '
            f"budget, so changing the budget from {stated_budget:,.10g} to {investment.budget:,.10g} resizes it from "
            f"{share * stated_budget:,.10g} to {share * investment.budget:,.10g}. Give {remedy} to keep its size."
        )


def _entry(content: Any, *keys: str) -> Any:
    """The value under nested keys, or None. The content has not been validated, so a section may be anything."""
    for key in keys:
        content = content.get(key) if isinstance(content, dict) else None
    return content
