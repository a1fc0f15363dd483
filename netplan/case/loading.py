"""Putting a case together: read, check, calibrate on all regions, then keep the ones to plan for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case import supplies
from netplan.case.appraisal import read_terms
from netplan.case.case_file import CaseFile
from netplan.case.custom import CustomEconomy, section_without_effect
from netplan.case.economy import Recipe, RegionData
from netplan.case.investment import Units, read_investment
from netplan.case.matrices import laid_out
from netplan.case.network_tables import NetworkTables, read_tables
from netplan.case.networks import build_network, read_lonlat
from netplan.case.plausibility import check_costs, check_lengths, describe_network
from netplan.case.projects import with_projects
from netplan.case.resizing import tell_of_resizing
from netplan.case.study import Investment, Study
from netplan.case.zones import with_zone_column, zones_of
from netplan.inputs.files import Files
from netplan.inputs.geo.geodata import POLYGONS
from netplan.inputs.geo.keys import shapes_by_id, shapes_field
from netplan.inputs.log import Log
from netplan.inputs.networks.conventions import Conventions
from netplan.inputs.options.sources import INLINE, Source
from netplan.inputs.tables.review import review
from netplan.inputs.tables.selection import matching
from netplan.inputs.tables.table import Table
from netplan.inputs.vocabulary.places import REGIONS
from netplan.network.network import Network
from netplan.network.supply.interface import Links
from netplan.runtime.errors import counted
from netplan.runtime.limits import require_size
from netplan.runtime.threads import core_count, using_cores
from spatial.arrays import Bools, Floats
from spatial.interface import Economy

_REGION_COLUMNS = ("id", "name", "node", "area", "population", "residents", "jobs", "wage")


@dataclass(frozen=True, eq=False)
class Inputs:
    """A case's files, read and checked."""

    files: Files
    regions: Table
    kept: Bools
    shapes: Any
    recipe: Recipe
    tables: NetworkTables | None
    network: Network | None
    """The network of all regions, kept or not."""


def read_inputs(case_file: CaseFile, files: Files, custom: CustomEconomy | None = None) -> Inputs:
    """Read and check a case's files, without calibrating. What was assumed goes into a new log."""
    files = replace(files, options=case_file.settings.tables, hashes=dict(files.hashes), log=Log())
    with files.log.explaining_refusals():
        return _read_inputs(case_file, files, custom)


def _read_inputs(case_file: CaseFile, files: Files, custom: CustomEconomy | None) -> Inputs:
    settings = case_file.settings
    tables = None
    if settings.regions.file:
        regions = files.table(Source.of(settings.regions, "[regions]"), _REGION_COLUMNS)
    elif settings.is_traffic_model and not settings.network.matrix:
        tables = with_zone_column(read_tables(case_file, files))
        regions = zones_of(case_file, tables, files)
    else:
        raise case_file.error(["regions"], 'is missing. Add it, with file = "regions.csv".')
    ids = regions.ids()
    require_size(regions.name, len(ids))
    kept = matching(regions, settings.regions.keep)
    if not kept.any():
        raise case_file.error(["regions", "keep"], f"matches no row of {regions.name}. Loosen it.")
    shapes = _read_shapes(case_file, files, regions)
    recipe = custom.recipe(case_file, ids) if custom else _recipe(case_file, regions, files)
    if not (kept & recipe.is_site).any():
        raise case_file.error(["regions", "keep"], "leaves only regions where nobody lives. Loosen it.")
    if settings.network.matrix:
        for key in ("nodes", "links", "graphml", "tntp", "candidates"):
            if getattr(settings.network, key):
                raise case_file.error(["network", key], "cannot stand beside matrix. Keep one of them.")
        if settings.congestion:
            raise case_file.error(
                ["congestion"], "needs links, and this case has only a matrix. Remove it, or give them."
            )
        return Inputs(files, regions, kept, shapes, recipe, None, None)
    tables = tables or read_tables(case_file, files)
    require_size(case_file.name, int(recipe.is_site.sum()), len(tables.nodes), sum(map(len, tables.links)))
    with using_cores(core_count()):
        network = build_network(case_file, tables, regions, recipe.is_site, shapes)
        _check_reach(network, regions, recipe.is_site, recipe.needs_all_pairs, "")
    describe_network(network, files.log)
    check_lengths(network, tables.links[0].name, files.log)
    return Inputs(files, regions, kept, shapes, recipe, tables, network)


def assemble(name: str, case_file: CaseFile, files: Files, custom: CustomEconomy | None = None) -> Study:
    """Read a case's files, calibrate its economy, and read its projects."""
    inputs = read_inputs(case_file, files, custom)
    log = inputs.files.log
    with log.explaining_refusals():
        study = _calibrated_study(name, case_file, inputs, custom)
        _review(study, inputs)
        if source := _own_projects(case_file, inputs.files):
            study = with_projects(study, inputs.files, source)
    return replace(study, notes=tuple(log.notes), account=log.account())


def _review(study: Study, inputs: Inputs) -> None:
    """Set what was assumed beside the columns that were not used."""
    review(inputs.regions, REGIONS)
    if inputs.tables is not None:
        inputs.tables.review(study.wording.time_unit, congested=bool(study.settings.congestion))


def _own_projects(case_file: CaseFile, files: Files) -> Source | None:
    if case_file.settings.projects is None:
        return None
    is_section = isinstance(case_file.content["projects"], dict)
    return files.source(Source.of(case_file.settings.projects, "[projects]" if is_section else INLINE))


def _calibrated_study(name: str, case_file: CaseFile, inputs: Inputs, custom: CustomEconomy | None) -> Study:
    regions = inputs.regions
    recipe = inputs.recipe
    kept = inputs.kept
    is_site = recipe.is_site
    kept_sites = kept[is_site]
    kept_pairs = np.ix_(kept_sites, kept_sites)
    network = inputs.network
    matrix = None
    with using_cores(core_count()), case_file.explained(regions, is_site):
        if network is not None and not kept.all():
            network = _cut_off(network, regions, is_site, kept, recipe.needs_all_pairs)
        costs = _base_costs(case_file, inputs)
        if network is None:
            matrix = costs if kept.all() else costs[kept_pairs]
        economy, usual_trips = _calibrated(inputs, costs)
        if not kept_sites.all():
            economy = economy.restricted(kept_sites)
    investment, named = _investment(case_file, inputs, network)

    places = _places(regions, is_site, inputs.network, inputs.shapes)
    frame = pd.DataFrame({"name": regions.names(), **places, **recipe.observed}, regions.ids())
    return Study(
        name=name,
        title=case_file.settings.name or name,
        regions=frame[kept],
        sites=regions.ids()[kept & is_site],
        economy=economy,
        networks=named,
        notes=(),
        account={},
        network=network,
        matrix=matrix,
        investment=investment,
        shapes=None if inputs.shapes is None else inputs.shapes[kept],
        wording=recipe.wording,
        case_file=case_file,
        files=inputs.files,
        table=regions,
        kept=kept,
        custom_economy=custom,
        usual_trips=None if usual_trips is None else usual_trips[kept_pairs],
        terms=read_terms(case_file, recipe.valuation, regions, kept & is_site, inputs.files.log),
        conventions=inputs.tables.conventions if inputs.tables else Conventions(),
    )


def _calibrated(inputs: Inputs, empty_costs: Floats) -> tuple[Economy, Floats | None]:
    """The economy of all regions, and its trips if the path costs depend on them."""
    recipe = inputs.recipe
    if inputs.network is None or not recipe.inverts:
        return recipe.calibrate(empty_costs), None
    instrument = supplies.instrument_for(inputs.network)
    unimproved = instrument.links(np.ones(len(instrument.absent)))
    return supplies.supply_for(inputs.network).calibrated(unimproved, recipe.calibrate, empty_costs)


def _investment(
    case_file: CaseFile, inputs: Inputs, network: Network | None
) -> tuple[Investment | None, dict[str, pd.Series]]:
    """The investment on the `network` of the kept regions, and the named networks."""
    settings = case_file.settings
    if network is None or settings.investment is None:
        if settings.networks:
            raise case_file.error(["networks"], "needs a graph and [investment]. Add them, or remove it.")
        return None, {}
    if settings.investment.unit == "link":
        assert inputs.tables is not None and inputs.network is not None
        units = Units(network.link_ids, inputs.tables.links, inputs.network.links_within(inputs.kept))
    else:
        units = Units(inputs.regions.ids()[inputs.kept], [inputs.regions], inputs.kept)
    investment, named = read_investment(case_file, settings.investment, network, units)
    tell_of_resizing(case_file, inputs.files.log)
    return investment, named


def reassemble(study: Study, changes: Mapping[str, Any]) -> Study:
    """The study read and calibrated anew, with some keys changed."""
    case_file = study.case_file.changed(changes)
    own_economy_changed = case_file.content.get("economy") != study.case_file.content.get("economy")
    if study.custom_economy and case_file.settings.economy and own_economy_changed:
        raise section_without_effect(case_file)
    return assemble(study.name, case_file, study.files, study.custom_economy)


def _recipe(case_file: CaseFile, regions: Table, files: Files) -> Recipe:
    if (economy := case_file.settings.economy) is None:
        raise case_file.error(["economy"], 'is missing. Add it, with a model such as "krugman-redding".')
    with case_file.explained(regions, np.ones(len(regions), bool)):
        return economy.recipe(RegionData(regions, files, case_file.settings.regions.equal_areas))


def _base_costs(case_file: CaseFile, inputs: Inputs) -> Floats:
    """The path costs between all sites, with no traffic and no improvements, checked for a wrong unit."""
    settings = case_file.settings.network
    files = inputs.files
    wording = inputs.recipe.wording
    if inputs.network is None or inputs.tables is None:
        assert settings.matrix is not None
        ids, is_site = inputs.regions.ids(), inputs.recipe.is_site
        matrix = files.matrix(settings.matrix, ids[is_site], wording.quantity, ids[~is_site])
        costs = laid_out(matrix, settings.matrix_layout, files.log)
        name = matrix.source.name
        remedy = "Check that these are the costs."
    else:
        costs = supplies.supply_for(inputs.network).empty_costs(Links(inputs.network.base_costs))
        links = inputs.tables.links[0]
        name = links.name
        remedy = "Check the links' costs, and that the regions have different nodes."
        if "cost" in links and "length_km" in links:
            remedy = 'To go by length, set cost_per_km and link_columns = { cost = "cost_per_km * length_km" }.'
    check_costs(costs, name, remedy, files.log, wording.cost_unit, wording.dearest)
    return costs


def _cut_off(network: Network, regions: Table, is_site: Bools, kept: Bools, needs_all_pairs: bool) -> Network:
    """The network of the `kept` regions, checked again."""
    stranded = network.stranded_sites(kept) & kept[is_site]
    if stranded.any():
        regions.reject(
            np.flatnonzero(is_site)[stranded],
            "Its node lies in a region that `keep` drops. Move the node, or keep both.",
        )
    network = network.restricted(kept, kept[is_site])
    _check_reach(network, regions, is_site & kept, needs_all_pairs, " once `keep` has dropped the rest")
    return network


def _check_reach(network: Network, regions: Table, is_site: Bools, needs_all_pairs: bool, when: str) -> None:
    """Refuse regions that no route joins to the rest, or only note them if the economy can do without."""
    apart = network.cut_off_sites()
    if apart.any() and needs_all_pairs:
        node = network.node_ids[network.graph.sites[apart][0]]
        suspects = "one-way links and `through`" if len(network.graph.terminals) else "one-way links"
        regions.reject(
            np.flatnonzero(is_site)[apart],
            f'Its node "{node}" cannot be reached from the other regions, or cannot reach them{when}. Add a link, '
            f"check {suspects}, or remove the region.",
        )
    if apart.any():
        regions.log.note(
            f"No route joins {counted(int(apart.sum()), 'region')} to the largest part of the network{when}."
        )


def _read_shapes(case_file: CaseFile, files: Files, regions: Table) -> Any:
    settings = case_file.settings.regions
    if settings.shapes is None:
        return None
    layer = files.layer(settings.shapes, POLYGONS)
    field = settings.shapes_id or shapes_field(layer.table, regions)
    shapes = shapes_by_id(layer, regions.ids(), field)
    files.log.account_of(layer.table.name).roles.clear()
    files.log.tell(layer.table.name, f'"{layer.table.column(str(field)).header}" is joined to the regions\' ids')
    if missing := sum(shape is None for shape in shapes):
        files.log.note(f"{layer.table.name} has no shape for {counted(missing, 'region')}.")
    return shapes


def _places(regions: Table, is_site: Bools, network: Network | None, shapes: Any) -> dict[str, Any]:
    """Where to draw each region: at its node, or else at its own coordinates or the middle of its shape."""
    lonlat = read_lonlat(regions, required=False)
    if lonlat is None and shapes is not None:
        from netplan.inputs.geo.places import centres

        lonlat = centres(shapes)
    if lonlat is None:
        lonlat = np.full((len(regions), 2), np.nan)
    if network is not None and network.lonlat is not None:
        lonlat[is_site] = network.lonlat[network.graph.sites]
    return {"lon": lonlat[:, 0], "lat": lonlat[:, 1]}
