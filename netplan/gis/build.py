"""`netplan build`: from polygons and roads or towns to a case that runs."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pydantic import ValidationError

from netplan.case.case_file import CaseFile
from netplan.case.loading import read_inputs
from netplan.case.plausibility import check_costs
from netplan.gis.chains import roads_from_segments
from netplan.gis.grid_units import UNITS
from netplan.gis.lines import roads_from_lines
from netplan.gis.link_speeds import speeds_table, split_by_direction
from netplan.gis.options import BuildOptions
from netplan.gis.overlaps import CUT, KEEP
from netplan.gis.regions import Regions, read_regions
from netplan.gis.road_layers import read_lines
from netplan.gis.roads import Roads, node_ids, road_tables
from netplan.gis.template import case_text, new_case_folder
from netplan.gis.town_roads import DETOUR, largest_towns, roads_from_towns
from netplan.gis.towns import Towns, read_towns
from netplan.inputs.files import Files
from netplan.inputs.formats.delimited import write_csv
from netplan.inputs.geo.geodata import LINES
from netplan.inputs.geo.longitudes import middle_of, shapes_around
from netplan.inputs.geo.places import region_of
from netplan.inputs.log import WARNING, Log
from netplan.inputs.options.settings import TableSettings
from netplan.inputs.options.sources import Source
from netplan.inputs.roads.osm import is_osm, read_osm
from netplan.inputs.roads.road_classes import NOT_ROADS, PUBLIC_ROADS, SPEEDS_KMH
from netplan.network.dijkstra import DijkstraRouter
from netplan.runtime.errors import InputError, listed, suggest
from netplan.runtime.limits import require_size
from spatial.arrays import Ints

_BUDGET_EACH = 2.5
_SAMPLED_REGIONS = 12
_MANY_LINKS = 200_000


@dataclass(frozen=True, eq=False)
class Built:
    case_file: Path
    sizes: dict[str, float]
    repairs: pd.DataFrame
    notes: list[str]
    account: dict[str, str]


@dataclass(frozen=True, eq=False)
class _Network:
    roads: Roads
    region: Ints
    seats: Ints
    modelled: str
    by_speed: bool = False
    """Whether costs follow speeds.csv, and not length alone."""
    from_osm: bool = False


def build_case(out: Path, options: BuildOptions) -> Built:
    _check(options)
    with new_case_folder(out) as folder:
        files = Files(options=_table_settings(options))
        towns = read_towns(files, options) if options.towns else None
        regions = read_regions(files, options, towns)
        if towns and (outside := int((region_of(towns.lonlat, regions.shapes) < 0).sum())):
            files.log.note(f"{outside:,} of the towns lie in no region and are left out.")
        network = (_from_roads if options.roads else _from_towns)(files, options, regions, towns)
        require_size(f"The case in {out}", len(regions.frame), len(network.region), len(network.roads.links))
        sizes, repairs = _write_tables(folder, options, regions, network)
        read = Log(facts=files.log.facts).account()
        text = case_text(
            name=out.resolve().name,
            shapes="regions.geojson",
            cost_per_km=options.cost_per_km,
            unit="region" if options.build_cost_per_km is None else "link",
            budget=round(_BUDGET_EACH * len(regions.frame)) if options.budget is None else options.budget,
            currency=options.currency,
            modelled=f"{network.modelled}{regions.modelled}The parameters are Santamaria's for Germany.",
            by_speed=network.by_speed,
            credit=_credit(network, regions, towns),
            built=[*(f"{name}: {line}" for name, line in read.items()), *files.log.notes],
        )
        (folder / "case.toml").write_text(text, encoding="utf-8")
        del network
        log = _read_back(folder)
    warnings = [note for note in log.notes if note.startswith(WARNING) and note not in files.log.notes]
    whole = {topic: line for topic, line in log.account().items() if topic in ("Network", "Path costs")}
    return Built(out / "case.toml", sizes, repairs, files.log.notes + warnings, read | whole)


def _credit(network: _Network, regions: Regions, towns: Towns | None) -> str:
    """The notice that OpenStreetMap's licence asks for. Blank if no layer plainly comes from there."""
    layers = {"roads": network.from_osm, "boundaries": regions.from_osm, "towns": towns and towns.from_osm}
    credited = [name for name, from_osm in layers.items() if from_osm]
    if not credited:
        return ""
    return f"{' and '.join(credited).capitalize()} © OpenStreetMap contributors, ODbL."


def _table_settings(options: BuildOptions) -> TableSettings:
    try:
        return TableSettings.model_validate({"decimal": options.decimal, "encoding": options.encoding})
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        advice = '"." or ","' if key == "decimal" else "one such as cp1250"
        raise InputError(f'--{key} is "{getattr(options, key)}". Give {advice}.') from None


def _check(options: BuildOptions) -> None:
    if options.grid_unit not in (None, *UNITS):
        raise InputError(f'--grid-unit is "{options.grid_unit}". Give {" or ".join(UNITS)}.')
    if options.overlaps not in (None, CUT, KEEP):
        raise InputError(f'--overlaps is "{options.overlaps}". Give {CUT} or {KEEP}.')
    in_money = options.build_cost_per_km is not None
    if (options.currency and not in_money) or (in_money and options.budget is None):
        raise InputError("A budget in money needs both --budget and --build-cost-per-km. Give both.")
    for file, names in (
        ("table", ("key", "sheet", "header_row", "last_row", "where")),
        ("roads", ("classes", "oneway", "oneway_codes", "level")),
        ("towns", ("town_population",)),
        ("population", ("grid_unit",)),
    ):
        if not getattr(options, file) and (flags := options.stated(*names)):
            raise InputError(f"{flags[0]} is for --{file}, which is not given. Give that too, or leave it out.")


def _across_km(regions: Regions) -> float:
    return float(np.sqrt(regions.frame["area"].median()))


def _from_towns(_: Files, options: BuildOptions, regions: Regions, towns: Towns | None) -> _Network:
    places = towns or Towns(regions.middles, np.ones(len(regions.middles)))
    spacing = 0.37 * _across_km(regions) if options.spacing_km is None else options.spacing_km
    roads, region = roads_from_towns(regions.shapes, places.lonlat, np.nan_to_num(places.population), spacing)
    modelled = (
        f"The roads join neighbouring {'towns' if towns else 'regions'}, {DETOUR} times as long as the straight line; "
        "they are not a map of real roads. "
    )
    return _Network(roads, region, np.arange(len(regions.frame)), modelled)


def _from_roads(files: Files, options: BuildOptions, regions: Regions, towns: Towns | None) -> _Network:
    source, shapes, log = options.source(files, options.roads), regions.shapes, files.log
    modelled = "Links of the kind connector close gaps in the roads. "
    apart = f"{source.name}: no road touches any region. Check the extent and the coordinate system of both files."
    osm_file = is_osm(source.file) and source.part in (None, "lines")
    if osm_file:
        from_osm = True
        segments = read_osm(files.path(source.file), _osm_classes(options, source), log)
        roads = roads_from_segments(segments, shapes, _across_km(regions) / 8)
        if not (region_of(roads.lonlat, shapes) >= 0).any():
            raise InputError(apart)
        known = roads.links["length_km"][roads.links["maxspeed"].notna()].sum() / roads.links["length_km"].sum()
        log.tell(source.name, f"maxspeed on {known:.0%} of the km, where it caps the speeds of speeds.csv")
        if two_limits := int(roads.links["two_limits"].sum()):
            log.tell(
                source.name, f"two one-way links for each of {two_limits:,} with a limit that differs by direction"
            )
        modelled += "Traffic moves at an assumed speed for its class of road, or slower for a limit or a poor surface. "
    else:
        found = read_lines(files.layer(source, LINES), options)
        from_osm = found.from_osm
        lines = shapes_around(found.lines, middle_of(shapes))
        if not shapely.STRtree(shapes).query(lines, "intersects").size:
            raise InputError(apart)
        longest = _across_km(regions) / 2
        roads = roads_from_lines(lines, found.attributes, options.snap_km, longest, options.crossings, found.levels)
    middles = largest_towns(shapes, towns.lonlat, np.nan_to_num(towns.population)) if towns else regions.middles
    before = roads.links["length_km"].sum()
    bridge_km = None if osm_file and not options.bridge_osm else options.bridge_km
    region, seats = roads.seat_regions(shapes, middles, regions.frame.index, bridge_km)
    _note_repairs(roads, before, source.name, log)
    return _Network(roads, region, seats, modelled, osm_file, from_osm)


def _osm_classes(options: BuildOptions, source: Source) -> list[str]:
    if flags := options.stated("oneway", "oneway_codes", "level") + ["`where`"] * bool(source.options.where):
        raise InputError(f"{source.name}: its own tags decide, so it takes --classes, but not {listed(flags)}.")
    if options.classes == ["all"]:
        return list(SPEEDS_KMH)
    for unknown in set(options.classes or ()) - SPEEDS_KMH.keys() - NOT_ROADS:
        raise InputError(f'--classes names "{unknown}". {suggest(unknown, SPEEDS_KMH, "classes")}')
    return options.classes or list(PUBLIC_ROADS)


def _note_repairs(roads: Roads, km_before: float, name: str, log: Log) -> None:
    """Those that are large enough to change the result."""
    links, strong = roads.links, roads.parts(strong=True)
    real = links["kind"] != "connector"
    if (lost := 1 - links["length_km"][real].sum() / km_before) > 0.2:
        log.warn(
            f"{name}: {lost:.0%} of the km join no other road, and are dropped. Keep more classes, or join separate "
            "pieces with --bridge-km."
        )
    if links["length_km"][strong[links["from"]] == np.bincount(strong).argmax()].sum() < links["length_km"].sum() / 2:
        log.warn(f"{name}: one-way roads leave most of the network with no way back. Check --oneway.")
    if len(far := links["length_km"][~real & (links["length_km"] > 5)]):
        log.note(
            f"{len(far):,} of the connectors run straight for over 5 km, and one for {far.max():,.0f}, where there is "
            "no road. They may cross the sea. repairs.csv has their places."
        )
    if len(links) > _MANY_LINKS:
        log.note(f"With {len(links):,} links, planning is slow. Main roads alone are quicker: see --classes.")


def _write_tables(
    folder: Path, options: BuildOptions, regions: Regions, network: _Network
) -> tuple[dict[str, float], pd.DataFrame]:
    frame = regions.frame.copy()
    nodes, links = road_tables(network.roads, network.region, frame.index)
    frame.insert(1, "node", node_ids(network.seats))
    if options.roads and "oneway" not in links:
        links["oneway"] = False  # The fields that were carried over must not be taken for it.
    if options.build_cost_per_km is not None:
        links["unit_cost"] = (options.build_cost_per_km * links["length_km"].clip(lower=1e-3)).round(4)
    repairs = pd.DataFrame(network.roads.repairs, columns=["action", "lon", "lat", "km", "detail"])
    km = links["length_km"].sum()
    tables = {"regions": frame, "nodes": nodes, "repairs": repairs.set_index("action")}
    if network.by_speed:
        links["road_class"] = links["road_class"].fillna("connector")
        links = split_by_direction(links)
        tables["speeds"] = speeds_table(set(links["road_class"]))
    tables["links"] = links
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    _write_shapes(frame.index, regions.shapes, folder / "regions.geojson")
    return {"regions": len(frame), "nodes": len(nodes), "links": len(links), "km": km}, repairs


def _write_shapes(ids: pd.Index, shapes: Any, path: Path) -> None:
    """Simplified, since they serve only the maps."""
    west, south, east, north = shapely.total_bounds(shapes)
    shapes = shapely.transform(
        shapely.simplify(shapes, max(east - west, north - south) / 4000), lambda points: points.round(6)
    )
    features = [
        {"type": "Feature", "properties": {"id": id}, "geometry": shape.__geo_interface__}
        for id, shape in zip(ids, shapes, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")


def _read_back(folder: Path) -> Log:
    """Check the new case as any command would. Routes between a few regions keep the time in step with its size."""
    inputs = read_inputs(CaseFile.read(folder / "case.toml"), Files(folder))
    network = inputs.network
    assert network is not None
    sites, wording = network.graph.sites, inputs.recipe.wording
    some = replace(network.graph, sites=sites[:: -(-len(sites) // _SAMPLED_REGIONS)])
    costs = DijkstraRouter(some).route(network.base_costs).costs
    remedy = "Check --cost-per-km."
    check_costs(costs, "links.csv", remedy, inputs.files.log, wording.cost_unit, wording.dearest, len(sites))
    return inputs.files.log
