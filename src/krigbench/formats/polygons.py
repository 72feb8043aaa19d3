"""Polygons from a file, and the points that lie in them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.errors import InputError
from krigbench.formats.features import Features, parquet_features, read_features
from krigbench.formats.signatures import PARQUET
from krigbench.formats.source import Source, open_source


def read_polygons(name: str | Path | Source, encoding: str | None = None) -> Features:
    """The rows of a GeoPackage, shapefile, GeoJSON, FlatGeobuf or GeoParquet file, zipped or not.

    Each has a valid shapely polygon in `shapes`, which is empty where the file gives none.
    """
    source = name if isinstance(name, Source) else open_source(name)
    if re.match(PARQUET, source.start()):
        from krigbench.formats.parquet import parquet_columns

        features = parquet_features(source, parquet_columns(source))
    else:
        features = read_features(source, "Polygon", encoding)
    if features is None:
        raise InputError(f"{source} is Parquet without geometry; give a file of polygons")
    import shapely

    shapes = np.where(shapely.is_missing(features.shapes), shapely.Polygon(), features.shapes)
    if (flat := shapely.get_dimensions(shapes) < 2).any():
        raise InputError(f"{source}, row {flat.argmax() + 1}: a {shapes[flat][0].geom_type} is no polygon")
    return Features(features.columns, shapely.make_valid(shapes), features.crs)


def inside(shapes: Any, coords: Floats, degrees: bool = False) -> Bools:
    """Which points lie in or on any of the shapes. In `degrees`, longitudes may differ by 360."""
    import shapely

    region, found = shapely.union_all(shapes), np.zeros(len(coords), bool)
    shapely.prepare(region)
    for turn in (0, -360, 360) if degrees else (0,):
        found |= shapely.intersects_xy(region, coords[:, 0] + turn, coords[:, 1])
    return found
