"""Writers of small GIS files, in the formats that offices and OpenStreetMap publish."""

import re
import shlex

import numpy as np
import pyogrio.raw
import pyproj
import shapely

KM = 1 / 111.32  # degrees of longitude, on the equator


def write_layer(path, geometry, crs="EPSG:4326", options=None, **fields):
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    geometry = shapely.transform(geometry, lambda points: np.column_stack(project(*points.T)))
    columns = [np.array(values, object if isinstance(values[0], str | None) else None) for values in fields.values()]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(geometry),
        columns,
        list(fields),
        crs=crs,
        geometry_type=geometry[0].geom_type,
        **options or {},
    )


def lines(*paths):
    return np.array([shapely.LineString(KM * np.array(path, float)) for path in paths])


def squares(count, km=20):
    """In a row along the equator, from longitude 0."""
    return shapely.box(KM * km * np.arange(count), -km / 2 * KM, KM * km * np.arange(1, count + 1), km / 2 * KM)


def write_osm(path, nodes, ways):
    """`nodes` maps ids to km east and north, and each way is its nodes and its tags."""
    import osmium

    with osmium.SimpleWriter(str(path)) as writer:
        for node, (east, north) in sorted(nodes.items()):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(east * KM, north * KM)))
        for way, (refs, tags) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=way, nodes=refs, tags=tags))


def write_grid(path, values, west, north, cell, crs="EPSG:4326", nodata=-99999.0, **options):
    import rasterio

    bands = np.reshape(values, (-1, *np.shape(values)[-2:])).astype(options.pop("dtype", "float32"))
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    size = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2], "dtype": bands.dtype}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, nodata=nodata, **size, **options) as grid:
        grid.write(bands)


def write_downloads():
    """A made-up country of four districts, in the three files of the GIS tutorial."""
    for level, shapes, names in (
        (0, np.array([shapely.union_all(squares(4))]), ["Land"]),
        (2, squares(4), list("WXYZ")),
    ):
        fields = {"GID_0": ["RWA"] * len(names), "COUNTRY": ["Land"] * len(names)}
        if level:
            fields |= {
                "NAME_1": ["West", "West", "East", "East"],
                "GID_2": [f"RWA.{n}_1" for n in names],
                "NAME_2": names,
            }
        write_layer("gadm41_RWA.gpkg", shapes, options={"layer": f"ADM_ADM_{level}"}, **fields)
    nodes = {100 * row + column + 1: (2 + 4 * column, 6 * row - 6) for row in range(3) for column in range(20)}
    ways = [
        ([100 * row + n + 1 for n in range(20)], {"highway": kind})
        for row, kind in enumerate(("secondary", "trunk", "track"))
    ]
    ways += [([n + 1, n + 101, n + 201], {"highway": "primary", "maxspeed": "50"}) for n in range(0, 20, 3)]
    write_osm("rwanda-latest.osm.pbf", nodes, ways)
    people = np.random.default_rng(0).lognormal(4, 1.5, (22, 82))
    write_grid("rwa_ppp_2020_constrained.tif", people, -KM, 11 * KM, KM, compress="lzw")


def offered_flag(message, flag):
    """The first use of that flag with a value in a message, as a shell would pass it on."""
    value = re.search(rf"""{flag} ((?:'[^']*'|"'")+|[^\s']*[^\s'.,])""", message)[1]
    return [flag, *shlex.split(value)]
