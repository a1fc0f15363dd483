"""Is the case valid, and what does it hold?"""

from netplan.case.case import Case, study_of
from netplan.case.scenarios import read_scenarios
from netplan.inputs.log import WARNING, Log
from netplan.network.supply.interface import solved
from netplan.questions.result import summary_of, traffic_figures
from netplan.reports.page import Fact, Page
from netplan.reports.phrases import money
from netplan.reports.sections import data_section


def check(case: Case) -> Page:
    """The page of `netplan check`: the case's size, budget and notes, once its baseline has been solved."""
    study = study_of(case)
    graph = study.network.graph if study.network else None
    investment = study.investment
    sizes = {
        "regions": len(study.regions),
        "nodes": graph.n_nodes if graph else 0,
        "links": len(graph.tail) if graph else 0,
    }
    memory = study.memory_needed / 1e9
    log = Log(list(study.notes))
    if investment and study.settings.scenarios:
        read_scenarios(study, investment.budget, log)
    with study.working():
        equilibrium = solved(study.economy, study.base_costs())
    residual = equilibrium.residual
    figures = {
        "valid": True,
        **sizes,
        "memory_gb": memory,
        "equilibrium_residual": residual,
        **traffic_figures(study, equilibrium),
        "networks": list(study.networks),
        "notes": log.notes,
    }
    facts = [("Economy", f"{study.wording.model}, solved to {residual:.0e}")]
    facts += [(name.capitalize(), f"{count:,}") for name, count in sizes.items() if count]
    if investment:
        budget = investment.budget
        figures |= {"budget": budget.total, "inherited": budget.inherited}
        facts.append(
            (
                "Budget",
                f"{money(study, budget.total)} by {investment.unit}, of which "
                f"{money(study, budget.inherited)} is inherited",
            )
        )
        facts.append(("Named networks", ", ".join(study.networks) or "none"))
    facts.append(("Memory", f"up to {memory:.1f} GB for each process"))
    doubtful = any(note.startswith(WARNING) for note in log.notes)
    finding = "The case can be run, but read the warnings below." if doubtful else "The case is valid."
    sections = [data_section(study, (), study.account)]
    summary = summary_of(case, "check", figures)
    return Page(
        "Check",
        finding,
        [Fact(*fact) for fact in facts],
        sections,
        title=study.title,
        notes=tuple(log.notes),
        summary=summary,
    )
