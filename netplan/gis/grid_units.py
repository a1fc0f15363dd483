"""What a cell of a population grid holds, and the advice for a grid that may hold a density."""

from netplan.runtime.errors import rounded

PEOPLE = "people"
UNITS = {PEOPLE: "people", "per-km2": "people per km2", "per-hectare": "people per hectare"}
"""The values of `--grid-unit`, and their meanings."""
PER_KM2 = {"per-km2": 1.0, "per-hectare": 100.0}
"""For each unit of density, the people per km2 that a value of 1 stands for."""

# People per km2 that no country has.
_FEWEST, _MOST = 1.0, 50_000.0


def ask_for_unit(named: str | None) -> str:
    """Why a grid that speaks of a density is refused, and the remedy."""
    if named:
        return (
            f"its name or description says that it holds {UNITS[named]}, and densities do not add up. Give "
            f"--grid-unit {named}, or if each cell holds a count after all, --grid-unit people."
        )
    return (
        "its name or description speaks of a density, but not of its unit. Find what a cell holds in the publisher's "
        "notes, and give --grid-unit per-km2, --grid-unit per-hectare, or for a count --grid-unit people."
    )


def doubt_about_total(total: float, km2: float, cell_km2: float) -> str:
    """Blank if `total` is a likely count for that area. Otherwise it offers only the units that would make it one."""
    if _FEWEST < total / km2 < _MOST:
        return ""
    totals = {unit: total * cell_km2 * scale for unit, scale in PER_KM2.items()}
    offers = [
        f"If its cells hold {UNITS[unit]}, give --grid-unit {unit}, for about {rounded(people, 2)} people."
        for unit, people in totals.items()
        if _FEWEST < people / km2 < _MOST
    ]
    return " ".join(
        [
            f"gives {rounded(total / km2, 2)} people per km2, and {total:,.0f} in all.",
            *offers,
            "If the total is right, confirm it with --grid-unit people.",
        ]
    )
