"""What does a given network, matrix or shock do to the economy?"""

from dataclasses import replace
from typing import Any

from netplan.case.case import Case
from netplan.case.change import AtCosts, Change, State
from netplan.case.investment import BASE
from netplan.inputs.files import Files
from netplan.inputs.options.settings import MatrixFile
from netplan.network.supply.interface import solved
from netplan.questions.case_solver import CaseSolver
from netplan.questions.division import Division
from netplan.questions.evaluation import Evaluation, effects_of
from netplan.questions.fields import OWN_COSTS, matrix_fields, network_fields
from netplan.questions.given import Given, Quality, Tabular, files_beside, read_matrix, read_quality, read_shocks
from netplan.questions.prices import read_prices
from netplan.runtime.errors import InputError
from spatial.arrays import Floats
from spatial.interface import Economy


def evaluate(
    case: Case,
    quality: Quality | None = None,
    *,
    matrix: Tabular | Floats | None = None,
    shocks: Tabular | None = None,
    router: str = "auto",
) -> Evaluation:
    """Find the equilibrium on another network, at another matrix of path costs, or after shocks.

    Args:
        case: The case to solve.
        quality: The network. It is the name of one of the case's networks, the `Path` of a plan.csv, or a quality
            for every unit, by id or in the case's order. By default nothing is improved.
        matrix: Path costs between the regions, as an array, a table or a file, in the place of `quality`.
        shocks: A table with an `id`, and a column of factors for each fundamental that changes. Regions that it
            leaves out do not change.
        router: "auto", "hierarchy" or "igraph". All find the same path costs, at different speeds.

    Returns:
        The equilibrium, what the network adds to doing nothing, and its gain over quality 1 without shocks.

    Raises:
        InputError: If the plan, the matrix or the shocks do not fit the case.
        ConvergenceError: If no equilibrium is found.
    """
    if quality is not None and matrix is not None:
        raise InputError("Give either a quality or a matrix, not both.")
    solver = CaseSolver(case, router)
    study = solver.study
    files = files_beside(study)
    if isinstance(quality, str) and quality == BASE and study.investment is None:
        quality = None
    with study.working():
        economy = case.economy
        if shocks is not None:
            files, name = files.including("shocks", shocks)
            economy = economy.shocked(**read_shocks(study, files.table(name, ("id",))))
        links_matter = study.investment is not None or study.congests
        if quality is not None or (matrix is None and links_matter):
            files, fields = _on_network(solver, economy, files, quality)
        else:
            files, fields = _on_matrix(solver, economy, files, matrix)
        result = Evaluation(**fields, shocked=shocks is not None, _given=Given.of(files))
        if shocks is not None:
            return replace(result, label=f"{result.label} with shocks")
        is_unchanged = matrix is None and not (result.quality > 1).any()
        return _with_division(result) if is_unchanged else result


def _with_division(result: Evaluation) -> Evaluation:
    """The evaluation of a case as it stands, with what cutting regions off has done, if the case has done that."""
    division = Division.of(result.case, effects_of(result).places.after)
    if division is None:
        return result
    return replace(result, regions=result.regions.join(division.winners.columns()), _division=division)


def _on_network(
    solver: CaseSolver, economy: Economy, files: Files, quality: Quality | None
) -> tuple[Files, dict[str, Any]]:
    """The files that were read, and the fields of the result."""
    study = solver.study
    values = study.unimproved
    label = study.network_title(BASE)
    if quality is not None:
        files, values, label = read_quality(study, files, quality)
    solution = solver.verified(values, economy)
    prices = read_prices(study, files, quality, values, lambda: solver.marginal_values(solver.verified(values)))
    return files, network_fields(solver, solution, label, prices=prices, subject=label)


def _on_matrix(
    solver: CaseSolver, economy: Economy, files: Files, matrix: Tabular | Floats | None
) -> tuple[Files, dict[str, Any]]:
    """The files that were read, and the fields of the result. Without a `matrix`, the case's own costs serve."""
    study = solver.study
    label = OWN_COSTS
    costs = None
    if matrix is not None:
        files, source = files.including("matrix", matrix, MatrixFile)
        label = source.name
        costs = read_matrix(study, files, source)
    # The baseline is solved first, so that its matrices are gone before the next are made.
    baseline = solver.baseline
    if costs is None:
        costs = baseline.costs
    after = AtCosts(solved(economy, costs), costs)
    before: State = baseline
    # Any shocks are on both sides of the decision, and money figures need matrices that the baseline does not keep.
    if study.terms or economy is not study.economy:
        own_costs = baseline.costs
        before = AtCosts(solved(economy, own_costs), own_costs)
    return files, matrix_fields(solver, Change(study, before, after), label)
