"""What comes with a question, and not with its case: a plan, a matrix or shocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from netplan.case.investment import BASE
from netplan.case.matrices import LAID_OUT, arranged, laid_out
from netplan.case.projects import require_few_enough, with_projects
from netplan.case.study import Study
from netplan.inputs.files import Files, has_options
from netplan.inputs.networks.two_directions import WAY_BACK
from netplan.inputs.options.settings import MatrixSettings
from netplan.inputs.options.sources import Source
from netplan.inputs.tables.table import Table
from netplan.questions.rounding import without_rounding
from netplan.runtime.errors import InputError, listed, suggest
from spatial.arrays import Floats, Ints

Tabular: TypeAlias = pd.DataFrame | str | Path | Mapping[str, Any]
"""A table or a file, or either as `file` in a dict of the options for reading it."""
Quality: TypeAlias = pd.Series | Mapping[str, Any] | Floats | str | Path

_LOOSE_COLUMNS = ("id", "name")


@dataclass(frozen=True)
class Given:
    """What came with the command and not with the case."""

    hashes: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    account: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, files: Files) -> "Given":
        hashes = {f"given/{Path(name).name}": digest for name, digest in files.hashes.items()}
        return cls(
            hashes, tuple(files.log.notes), {f"given {name}": line for name, line in files.log.account().items()}
        )


def files_beside(study: Study | None) -> Files:
    """The reader for the files that come with a question. It uses the options of the case's [tables]."""
    return Files(options=study.files.options, beside_a_case=True) if study else Files()


def read_matrix(study: Study, files: Files, source: Source) -> Floats:
    """A matrix of path costs. It is read in the layout of the case's own, unless it was made from those costs."""
    settings = study.settings.network
    others = study.table.ids().difference(study.sites)
    matrix = files.matrix(source, study.sites, study.wording.quantity, others)
    layout = (settings.matrix and settings.matrix.layout) or settings.matrix_layout
    if matrix.ends and not (settings.matrix and study.files.is_long(settings.matrix)):
        layout = layout.model_copy(update={"rows": "origins"})
    if layout != MatrixSettings() and "layout" not in source.options.model_fields_set:
        marked = getattr(files.given.get(source.file), "attrs", None) == LAID_OUT
        if marked or _is_laid_out(matrix.values, layout, study.base_costs()):
            layout = MatrixSettings()
            files.log.note(f"{source.name} comes from the case's path costs, so matrix_layout is not applied again.")
        else:
            files.log.note(
                f"The case's matrix_layout is applied to {source.name} too. If that has origins in rows and the "
                f"model's units already, give {source.option(layout={})}."
            )
    return laid_out(matrix, layout, files.log)


def _is_laid_out(values: Floats, layout: MatrixSettings, own_costs: Floats) -> bool:
    """Whether `values` match most of those `own_costs` that they would miss if `layout` were applied to them."""
    matches = int(np.isclose(values, own_costs, 1e-9, 0).sum())
    matches_after = int(np.isclose(arranged(values, layout), own_costs, 1e-9, 0).sum())
    return matches - matches_after > (own_costs.size - matches_after) / 2


def read_quality(study: Study, files: Files, quality: Any) -> tuple[Files, Floats, str]:
    """A network in any form that `evaluate` takes: the files with any that was read, its quality, and its label."""
    ids = study.investment_for("evaluating a network").ids
    if isinstance(quality, str):
        if quality not in (BASE, *study.networks):
            hint = suggest(quality, [*study.networks, BASE], "networks")
            raise InputError(f'{study.case_file.name}: there is no network "{quality}". {hint}')
        values = study.networks[quality].to_numpy() if quality in study.networks else np.ones(len(ids))
        return files, values, study.network_title(quality)
    if isinstance(quality, Mapping | pd.Series) and not has_options(quality):
        quality = pd.Series(quality).rename_axis("id").to_frame("quality")
    elif not isinstance(quality, Path | Mapping):
        if np.shape(quality) != (len(ids),):
            raise InputError(f"quality has shape {np.shape(quality)}. Give one number for each of {len(ids)} units.")
        quality = pd.DataFrame({"quality": np.asarray(quality)}, ids)
    files, name = files.including("quality", quality)
    table = files.table(name, ("id", "quality"))
    rows = rows_of_units(table, ids)
    values = table.numbers("quality", least=1.0)[rows]
    if name.file in files.given:
        return files, values, "the given plan"
    return files, without_rounding(study.investment_for().budget, values, table.name, files.log), table.name


def rows_of_units(plan: Table, ids: pd.Index) -> Ints:
    """The row of a plan for each of the units `ids`.

    A link that was split by direction has one row for both, in a plan that does not tell the directions apart.
    """
    plan.ids()  # refuses a blank or repeated id
    units = plan.positions("id", ids, "the case", "Check that the plan belongs to this case.")
    rows = np.full(len(ids), -1)
    rows[units] = np.arange(len(plan))
    back = ids.get_indexer(ids[units] + WAY_BACK)
    unlisted = (back >= 0) & (rows[back] < 0)
    rows[back[unlisted]] = np.flatnonzero(unlisted)
    if (rows < 0).any():
        raise InputError(
            f"{plan.name}: there is no row for {listed(ids[rows < 0])}. Give every unit a quality, 1 for none."
        )
    return rows


def read_projects(
    study: Study, files: Files, projects: Tabular | None, start: Floats | None = None, most: int | None = None
) -> tuple[Files, Study]:
    """The study with `projects` in the place of the case's own. A list of over `most` is refused."""
    if projects is None:
        if study.projects:
            require_few_enough(study.projects.table.name, len(study.projects.names), most)
        return files, study
    files, source = files.including("projects", projects)
    with study.files.log.explaining_refusals(), files.log.explaining_refusals():
        return files, with_projects(study, files, source, start, most)


def read_shocks(study: Study, table: Table) -> dict[str, Floats]:
    """For each fundamental that `table` has a column for, its factor in each site."""
    table.ids()  # refuses a blank or repeated id
    rows = table.positions("id", study.sites, "the economy's regions", "Correct the id, or remove the row.")
    known = study.economy.fundamentals()
    factors = {}
    for column in table.columns:
        if column not in _LOOSE_COLUMNS:
            if known and column not in known:
                raise InputError(
                    f'{table.name}: this economy has no "{column}". {suggest(column, known, "fundamentals")}'
                )
            factors[column] = np.ones(len(study.sites))
            factors[column][rows] = table.numbers(column, default=1.0, positive=True)
    if not factors:
        raise InputError(f"{table.name}: there is no column of factors. Add one of: {listed(known)}.")
    return factors
