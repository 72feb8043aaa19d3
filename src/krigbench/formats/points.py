"""Makes a table of features that are points: their attributes, and their coordinates as two columns."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from krigbench.arrays import Floats
from krigbench.errors import InputError
from krigbench.formats import names
from krigbench.formats.crs import is_lonlat
from krigbench.formats.extra import require_extra
from krigbench.formats.features import Features, geopackage_contents, read_features
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import is_text, looks_numeric
from krigbench.formats.source import Source
from krigbench.formats.table import Table

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
WKT_POINT = (
    rf"(?i)^(?:SRID=(?P<code>\d+);)?(?:MULTI)?POINT ?Z?M? ?\(+ *(?P<x>{NUMBER}) +(?P<y>{NUMBER})[^,]*\)$"
)
WKT_SHAPE = r"(?i)(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING) ?Z?M? ?\("


def read_geopackage(source: Source, *layouts: Layout, as_sites: bool = False) -> Table:
    if "features" in geopackage_contents(source):
        return read_points(source, *layouts, as_sites=as_sites)
    require_extra(source, "raster")
    from krigbench.formats.rasters import read_raster

    return read_raster(source, *layouts, as_sites=as_sites)


def read_points(source: Source, *layouts: Layout, as_sites: bool = False) -> Table:
    """The geometry gives the place, unless --x and --y name attributes of the observations."""
    layout = layouts[0]
    features = read_features(source, "Point", layout.encoding)
    table = Table(source.name, features.columns, heeded={"--encoding"})
    if len(layouts) == 1 and (layout.x or layout.y) and names.usual_axes(table.names, layout):
        return table
    return with_shapes(table, features)


def with_shapes(table: Table, features: Features) -> Table:
    import shapely

    shapes = features.shapes
    counts = shapely.get_num_coordinates(shapes)
    if (counts > 1).any():
        raise table.error(int(np.argmax(counts > 1)), _not_a_point(shapes[counts > 1][0].geom_type))
    coords = np.full((len(shapes), 3), np.nan)
    coords[counts == 1] = shapely.get_coordinates(shapes, include_z=True)
    # Soundings and surveyed heights often have no other value.
    if np.nan_to_num(coords[:, 2]).any() and not names.matching(table.names, "z"):
        measured = any(
            looks_numeric(table.columns[i]) for i, n in enumerate(table.names) if not names.is_label(n)
        )
        table = _with_column(table, "geometry_z" if measured else "z", coords[:, 2])
    return with_coordinates(table, coords[:, :2], features.crs)


def with_wkt(table: Table) -> Table:
    """The table, with coordinates if a column holds points as well-known text."""
    for column in filter(is_text, table.columns.columns):
        filled = pc.not_equal(column, "").fill_null(False).to_numpy()
        if not filled.any() or not re.match(WKT_SHAPE, column[int(filled.argmax())].as_py()):
            continue
        parts = pc.extract_regex(column, WKT_POINT)
        if (wrong := filled & parts.is_null().to_numpy()).any():
            row = int(wrong.argmax())
            raise table.error(row, _not_a_point(repr(column[row].as_py()[:30])))
        code, *axes = parts.flatten()
        if len(codes := set(pc.unique(code).to_pylist()) - {None, "", "0"}) > 1:
            raise InputError(f"{table.path} has points in several systems (SRID); convert them to one")
        coords = np.column_stack([axis.cast(pa.float64()).to_numpy() for axis in axes])
        return with_coordinates(table, coords, f"EPSG:{codes.pop()}" if codes else None)
    return table


def _not_a_point(what: str) -> str:
    return f"{what} is not a point; give each row one, such as its centroid, or use --x and --y"


def _with_column(table: Table, name: str, numbers: Floats) -> Table:
    return replace(table, columns=table.columns.append_column(name, pa.array(numbers, from_pandas=True)))


def with_coordinates(table: Table, coords: Floats, crs: str | None) -> Table:
    x, y = ("lon", "lat") if crs and is_lonlat(crs) else ("x", "y")
    while names.matching(table.names, x) or names.matching(table.names, y):
        x, y = f"geometry_{x}", f"geometry_{y}"
    table = _with_column(_with_column(table, x, coords[:, 0]), y, coords[:, 1])
    return replace(table, axes=(x, y), crs=crs)
