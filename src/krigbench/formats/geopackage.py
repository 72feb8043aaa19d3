"""Writes a GeoPackage of points or polygons."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyogrio
import shapely

from krigbench.formats.crs import parse_crs

LAYER = "predictions"


def write_geopackage(path: Path, tables: Iterable[tuple[pa.Table, Any]], crs: str | None) -> None:
    """Each table comes with its coordinates, or with polygons that are all of one kind."""
    for number, (table, places) in enumerate(tables):
        # SQLite takes names that differ only in case for one. The results come last, and keep theirs.
        taken: list[str] = []
        for name in [*table.column_names[::-1], "geom", "fid"]:
            while not name or name.lower() in map(str.lower, taken):
                name += "_"
            taken.append(name)
        *own, geometry, key = taken
        columns = [_storable(column) for column in table.columns]
        shapes = places if places.ndim == 1 else shapely.points(places)
        kind = shapes[0].geom_type + " Z" * bool(shapely.has_z(shapes).any()) if len(shapes) else "Point"
        # GDAL objects to the temporary file's suffix.
        with warnings.catch_warnings(action="ignore"):
            pyogrio.write_arrow(
                pa.table([*columns, pa.array(shapely.to_wkb(shapes), pa.binary())], [*own[::-1], geometry]),
                str(path.absolute()),
                layer=LAYER,
                driver="GPKG",
                geometry_name=geometry,
                geometry_type=kind,
                crs=crs and parse_crs(crs).to_wkt(),
                append=number > 0,
                layer_options={"FID": key, "GEOMETRY_NAME": geometry},
            )


def _storable(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        return column.cast(column.type.value_type)
    if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
        return pa.chunked_array(
            [[None if cell is None else str(cell) for cell in column.to_pylist()]], pa.string()
        )
    return column
