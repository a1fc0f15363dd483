"""`netplan build`: from polygons and roads or towns to a case that runs."""

import json
import math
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
from netplan.gis.road_checks import RoadSource, check_repairs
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
from netplan.inputs.vocabulary.links import LINKS
from netplan.network.dijkstra import DijkstraRouter
from netplan.runtime.errors import InputError, counted, listed, suggest
from netplan.runtime.limits import require_size
from spatial.arrays import Ints

# The default budget, for each region.
_BUDGET_EACH = 2.5
# The defaults for a graph's detail, as shares of the width of a typical region.
_TOWN_SPACING = 0.37
_OSM_CELL = 1 / 8
_LONGEST_LINK = 1 / 2
# The outlines for maps are accurate to one part in this many of the whole map's width.
_MAP_RESOLUTION = 4000
# A new case is checked by routing between at most this many of its regions.
_SAMPLED_REGIONS = 12
_APART = "no road touches any region. Check the extent and the coordinate system of both files."


@dataclass(frozen=True, eq=False)
class Built:
    """A case that was built: where its file is, how large it is, and what was read and repaired on the way."""

    case_file: Path
    sizes: dict[str, float]
    repairs: pd.DataFrame
    notes: list[str]
    account: dict[str, str]


@dataclass(frozen=True, eq=False)
class _Network:
    """A connected graph, and how the regions lie on it."""

    roads: Roads
    region: Ints
    """Each node's region, or -1."""
    seats: Ints
    """The node at which each region's people live."""
    modelled: str
    """What the case should say of the parts that were not observed."""
    by_speed: bool = False
    """Whether costs follow speeds.csv, and not length alone."""
    from_osm: bool = False


def build_case(out: Path, options: BuildOptions) -> Built:
    """Write a new case into the folder `out`, and check that it loads."""
    _check(options)
    with new_case_folder(out) as folder:
        files = Files(options=_table_settings(options))
        towns = read_towns(files, options) if options.towns else None
        regions = read_regions(files, options, towns)
        outside = int((region_of(towns.lonlat, regions.shapes) < 0).sum()) if towns else 0
        if outside:
            files.log.note(f"{outside:,} of the towns lie in no region and are left out.")
        network = _from_roads(files, options, regions, towns) if options.roads else _from_towns(options, regions, towns)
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
            carries_fields=not all(map(LINKS.knows, network.roads.links.columns)),
            credit=_credit(network, regions, towns),
            built=[*(f"{name}: {line}" for name, line in read.items()), *files.log.notes],
        )
        (folder / "case.toml").write_text(text, encoding="utf-8")
        del network  # Reading the case back makes a second copy of it.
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
    """The width of a typical region."""
    return float(np.sqrt(regions.frame["area"].median()))


def _from_towns(options: BuildOptions, regions: Regions, towns: Towns | None) -> _Network:
    places = towns or Towns(regions.middles, np.ones(len(regions.middles)))
    spacing = _TOWN_SPACING * _across_km(regions) if options.spacing_km is None else options.spacing_km
    roads, region = roads_from_towns(regions.shapes, places.lonlat, np.nan_to_num(places.population), spacing)
    modelled = (
        f"The roads join neighbouring {'towns' if towns else 'regions'}, {DETOUR} times as long as the straight line; "
        "they are not a map of real roads. "
    )
    return _Network(roads, region, np.arange(len(regions.frame)), modelled)


def _from_roads(files: Files, options: BuildOptions, regions: Regions, towns: Towns | None) -> _Network:
    file = options.source(files, options.roads)
    osm_file = is_osm(file.file) and file.part in (None, "lines")
    read = _read_osm_file if osm_file else _read_layer
    roads, source = read(files, file, options, regions)
    modelled = "Links of the kind connector close gaps in the roads. "
    if osm_file:
        modelled += "Traffic moves at an assumed speed for its class of road, or slower for a limit or a poor surface. "
    middles = regions.middles
    if towns:
        middles = largest_towns(regions.shapes, towns.lonlat, np.nan_to_num(towns.population))
    before = replace(roads)
    bridge_km = None if osm_file and not options.bridge_osm else options.bridge_km
    region, seats = roads.seat_regions(regions.shapes, middles, regions.frame.index, bridge_km)
    check_repairs(before, roads, source, options, files.log)
    return _Network(roads, region, seats, modelled, by_speed=osm_file, from_osm=source.from_osm)


def _read_osm_file(files: Files, file: Source, options: BuildOptions, regions: Regions) -> tuple[Roads, RoadSource]:
    classes = _osm_classes(options, file)
    segments = read_osm(files.path(file.file), classes, files.log)
    roads = roads_from_segments(segments, regions.shapes, _OSM_CELL * _across_km(regions))
    if not (region_of(roads.lonlat, regions.shapes) >= 0).any():
        raise InputError(f"{file.name}: {_APART}")
    km = roads.links["length_km"]
    known = km[roads.links["maxspeed"].notna()].sum() / km.sum()
    files.log.tell(file.name, f"maxspeed on {known:.0%} of the km, where it caps the speeds of speeds.csv")
    if two_limits := int(roads.links["two_limits"].sum()):
        files.log.tell(
            file.name, f"{counted(two_limits, 'pair')} of one-way links where the limit differs by direction"
        )
    return roads, RoadSource(file.name, osm_file=True, from_osm=True, classes=classes, left_out=segments.left_out)


def _read_layer(files: Files, file: Source, options: BuildOptions, regions: Regions) -> tuple[Roads, RoadSource]:
    found = read_lines(files.layer(file, LINES), options)
    lines = shapes_around(found.lines, middle_of(regions.shapes))
    if not shapely.STRtree(regions.shapes).query(lines, "intersects").size:
        raise InputError(f"{file.name}: {_APART}")
    longest = _LONGEST_LINK * _across_km(regions)
    roads = roads_from_lines(lines, found.attributes, options.snap_km, longest, options.crossings, found.levels)
    return roads, found.source


def _osm_classes(options: BuildOptions, source: Source) -> list[str]:
    flags = options.stated("oneway", "oneway_codes", "level")
    if source.options.where:
        flags.append("`where`")
    if flags:
        raise InputError(f"{source.name}: its own tags decide, so it takes --classes only. Leave out {listed(flags)}.")
    if options.classes == ["all"]:
        return list(SPEEDS_KMH)
    for unknown in set(options.classes or ()) - SPEEDS_KMH.keys() - NOT_ROADS:
        raise InputError(f'--classes names "{unknown}". {suggest(unknown, SPEEDS_KMH, "classes")}')
    return options.classes or list(PUBLIC_ROADS)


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
    """Write the regions' outlines as GeoJSON. They are simplified, since they serve only the maps."""
    west, south, east, north = shapely.total_bounds(shapes)
    shapes = shapely.simplify(shapes, max(east - west, north - south) / _MAP_RESOLUTION)
    shapes = shapely.transform(shapes, lambda points: points.round(6))
    features = [
        {"type": "Feature", "properties": {"id": id}, "geometry": shape.__geo_interface__}
        for id, shape in zip(ids, shapes, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")


def _read_back(folder: Path) -> Log:
    """Check the new case as any command would. Routes between a few regions keep the time in step with its size."""
    inputs = read_inputs(CaseFile.read(folder / "case.toml"), Files(folder))
    network = inputs.network
    assert network is not None and inputs.tables is not None
    inputs.tables.review(cost_unit=None, congested=False)
    sites = network.graph.sites
    wording = inputs.recipe.wording
    step = math.ceil(len(sites) / _SAMPLED_REGIONS)
    some = replace(network.graph, sites=sites[::step])
    costs = DijkstraRouter(some).route(network.base_costs).costs
    remedy = "Check --cost-per-km."
    check_costs(costs, "links.csv", remedy, inputs.files.log, wording.cost_unit, wording.dearest, len(sites))
    return inputs.files.log
