"""Reads the features of GeoPackage, shapefile, FlatGeobuf and GeoJSON by pyogrio, and of GeoParquet.

GDAL follows references in some files to other files and to the network. So it gets only these formats, told
by their first bytes, and only once they are known to hold no such reference.
"""

import json
import re
import warnings
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from krigbench.errors import InputError
from krigbench.formats.crs import LONLAT, differ
from krigbench.formats.extra import require_extra
from krigbench.formats.signatures import FLATGEOBUF, GEOJSON, GEOPACKAGE, SHAPEFILE, refuse_if_foreign
from krigbench.formats.source import TEXT_COPIES, Source
from krigbench.memory import require_memory


@dataclass(frozen=True)
class Features:
    """The attributes, and each row's shapely geometry or `None`."""

    columns: pa.Table
    shapes: Any
    crs: str | None


def read_features(source: Source, kind: str, encoding: str | None = None) -> Features:
    """Of several layers, the one that the user named, or else the only one of this `kind`, such as Point."""
    require_extra(source, "vector")
    import pyogrio
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError

    address = _address(source)
    require_memory(TEXT_COPIES * source.file.stat().st_size, f"reading {source}", "keep fewer features")
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = {name: shape for name, shape in pyogrio.list_layers(address) if shape}
            layer = source.choose(list(layers), "layer", [name for name in layers if kind in layers[name]])
            keyed = kind == "Polygon" and re.match(GEOPACKAGE, source.start()) is not None
            about, table = pyogrio.read_arrow(address, layer=layer, encoding=encoding, return_fids=keyed)
        # A GeoPackage's key may be the polygons' only name, unless it just counts them.
        if keyed and np.array_equal(table[0].to_numpy(), np.arange(len(table)) + 1):
            table = table.remove_column(0)
        name = about["geometry_name"] or "wkb_geometry"
        shapes = shapely.from_wkb(table[name].to_numpy())
        table.validate(full=True)
    except (pa.ArrowInvalid, UnicodeError):
        raise InputError(f"{source} holds text in an unknown encoding; give --encoding") from None
    except (DataSourceError, DataLayerError, OSError, shapely.errors.ShapelyError):
        raise source.damaged() from None
    return _features(table.drop_columns(name), shapes, about["crs"])


def parquet_features(source: Source, table: pa.Table) -> Features | None:
    """The features of a table that has GeoParquet's metadata."""
    if b"geo" not in (table.schema.metadata or {}):
        return None
    require_extra(source, "vector")
    import shapely

    try:
        about = json.loads(table.schema.metadata[b"geo"])
        name = about["primary_column"]
        column, crs = about["columns"][name], about["columns"][name].get("crs", LONLAT)
        if column["encoding"] == "point":
            shapes = shapely.points(*(axis.to_numpy() for axis in table[name].flatten()[:2]))
        elif column["encoding"] == "WKB":
            shapes = shapely.from_wkb(table[name].to_numpy())
        else:
            raise InputError(f"{source} holds GeoArrow shapes that are not points; save them as WKB")
    except (KeyError, TypeError, json.JSONDecodeError, shapely.errors.ShapelyError):
        raise source.damaged() from None
    # The boxes that index the shapes are no attribute.
    covering = column.get("covering", {}).get("bbox", {}).get("xmin", [])[:1]
    table = table.drop_columns([each for each in covering if each in table.column_names])
    return _features(table.drop_columns(name), shapes, json.dumps(crs) if isinstance(crs, dict) else crs)


def geopackage_contents(source: Source) -> set[str]:
    """The kinds of layer that it holds, such as features and tiles."""
    import sqlite3

    try:
        with closing(sqlite3.connect(f"{source.file.absolute().as_uri()}?immutable=1", uri=True)) as database:
            # SpatiaLite's virtual tables read other files. A GeoPackage needs only R-trees.
            for (text,) in database.execute(
                "SELECT sql FROM sqlite_master WHERE type='table' AND rootpage=0"
            ):
                if not re.fullmatch(
                    r"(?i)CREATE VIRTUAL TABLE (\"[^\"]+\"|\w+) USING rtree ?\([\w, ]*\)", text
                ):
                    raise refers_elsewhere(source, "has a virtual table")
            return {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
    except sqlite3.Error:
        raise source.damaged() from None


def refers_elsewhere(source: Source, how: str) -> InputError:
    return InputError(
        f"{source} {how}, which could lead to other files or the network, so it was not read; "
        "if you trust it, save a plain copy with gdal_translate or ogr2ogr"
    )


def _features(columns: pa.Table, shapes: Any, crs: str | None) -> Features:
    import shapely

    # GeoPackage has systems that stand for none.
    if crs and re.match(r'\w+\["(Undefined|unknown)[ \w]*SRS"', crs):
        crs = None
    if crs and not differ(crs, LONLAT):
        # GeoJSON that names no system is read as degrees, though many programs write metres so.
        latitudes = shapely.bounds(shapes)[:, 1]
        crs = None if np.all(np.abs(latitudes[~np.isnan(latitudes)]) > 360) else LONLAT
    return Features(columns.replace_schema_metadata(), shapes, crs)


def _address(source: Source) -> str:
    """What pyogrio is to open."""
    start, path = source.start(), source.file.absolute()
    # pyogrio takes these for the marks of an archive.
    if "!" in str(path) or path.suffix.lower() == ".zip":
        raise InputError(f"{source}: GDAL misreads a path with '!' or a false .zip in it; rename it")
    if re.match(GEOJSON, start):
        _check_geojson(source)
        return f"GeoJSON:{path}"
    if re.match(GEOPACKAGE, start):
        geopackage_contents(source)
    elif re.match(SHAPEFILE, start):
        if not any(path.with_suffix(ending).exists() for ending in (".shx", ".SHX")):
            raise InputError(f"{source} lacks its .shx file; keep the .shp, .shx, .dbf and .prj together")
    elif not re.match(FLATGEOBUF, start):
        refuse_if_foreign(source.name, source.file.suffix, start)
        raise InputError(f"{source} is not a GeoPackage, shapefile, GeoJSON, FlatGeobuf or GeoParquet file")
    return str(path)


def _check_geojson(source: Source) -> None:
    require_memory(TEXT_COPIES * source.file.stat().st_size, f"reading {source}", "save it as GeoPackage")

    def kind_of(pairs: list[tuple[str, Any]]) -> list[str]:
        """Stands in for each object, so that the document is never held whole."""
        for key, entry in pairs:
            linked = isinstance(entry, list) and any(str(kind).startswith(("link", "url")) for kind in entry)
            if key.lower().startswith("crs") and linked:
                raise refers_elsewhere(source, "gives its reference system as a link")
        return [str(entry).lower() for key, entry in pairs if key.lower().startswith("type")]

    try:
        kinds = json.loads(source.file.read_bytes(), object_pairs_hook=kind_of, strict=False)
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON ({error}); export it again as GeoJSON") from None
    if not any(re.search("feature|point|polygon|collection|string", kind) for kind in kinds):
        raise InputError(f"{source} is JSON but not GeoJSON; save it as GeoJSON or CSV")
