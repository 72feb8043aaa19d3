"""The table of formats. A format's module is imported only when a file needs it."""

import math
import pkgutil
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from krigbench.errors import InputError
from krigbench.formats import signatures
from krigbench.formats.extra import require_extra
from krigbench.formats.layout import Layout
from krigbench.formats.source import Source, open_source
from krigbench.formats.table import Table


@dataclass(frozen=True)
class Reader:
    """`function`, as `module:name`, takes `(source, *layouts, as_sites)` and returns a `Table`."""

    function: str
    first_bytes: bytes
    extra: str | None = None
    # Whether FILE:PART can name a piece of it.
    has_parts: bool = True


@dataclass(frozen=True)
class Writer:
    """`function` takes `(path, tables, crs)`, or for a raster `(path, canvas, layers)`. See `outputs`."""

    function: str
    extra: str | None = None
    raster: bool = False
    needs_even_cells: bool = False
    needs_points: bool = False
    # Of a table's columns, or of the bands of all layers.
    most_fields: float = math.inf
    # Endings of the files that other programs keep beside one, and that a new one puts out of date.
    sidecars: tuple[str, ...] = ()

    def write(self, path: Path, *content: object) -> Any:
        return pkgutil.resolve_name(self.function)(path, *content)


TEXT = Reader("krigbench.formats.delimited:read_delimited", b"", has_parts=False)
RASTER = Reader("krigbench.formats.rasters:read_raster", signatures.RASTER, "raster")
READERS = (
    RASTER,
    Reader("krigbench.formats.netcdf:read_netcdf", signatures.NETCDF, "raster"),
    Reader("krigbench.formats.parquet:read_parquet", signatures.PARQUET, has_parts=False),
    Reader("krigbench.formats.points:read_geopackage", signatures.GEOPACKAGE),
    Reader("krigbench.formats.points:read_points", signatures.FEATURES, "vector"),
    Reader("krigbench.formats.workbook:read_workbook", signatures.WORKBOOK, "excel"),
    Reader("krigbench.formats.r_data:read_r_data", signatures.R_DATA),
)
GEOTIFF = Writer(
    "krigbench.formats.geotiff:write_geotiff",
    "raster",
    raster=True,
    needs_even_cells=True,
    most_fields=65_535,
    sidecars=(".aux.xml", ".ovr", ".msk"),
)
BY_SUFFIX = {
    ".csv": Writer("krigbench.formats.delimited_output:write_csv"),
    ".tsv": Writer("krigbench.formats.delimited_output:write_tsv"),
    ".parquet": Writer("krigbench.formats.parquet:write_parquet"),
    ".gpkg": Writer(
        "krigbench.formats.geopackage:write_geopackage",
        "vector",
        needs_points=True,
        # SQLite's limit, less the key and the geometry.
        most_fields=1_998,
        sidecars=("-wal", "-shm"),
    ),
    ".tif": GEOTIFF,
    ".tiff": GEOTIFF,
    ".nc": Writer("krigbench.formats.netcdf_output:write_netcdf", "raster", raster=True),
}


def read_any(name: str | Path | Source, *layouts: Layout, as_sites: bool = False) -> Table:
    """Read a file by what it holds, whatever its name. Later `layouts` offer other names for x and y."""
    source = name if isinstance(name, Source) else open_source(name)
    reader = _reader_of(source, layouts[0].encoding)
    if reader.extra:
        require_extra(source, reader.extra)
    if source.part is not None and not reader.has_parts:
        raise InputError(f"{source}: the file has no sheets or layers; leave out ':{source.part}'")
    table = pkgutil.resolve_name(reader.function)(source, *layouts, as_sites=as_sites)
    if len(table) == 0:
        raise InputError(f"{source} has column names but no rows; check how it was exported")
    return table


def _reader_of(source: Source, encoding: str | None) -> Reader:
    start = source.start()
    if reader := next((reader for reader in READERS if re.match(reader.first_bytes, start)), None):
        return reader
    signatures.refuse_if_foreign(source.name, source.file.suffix, start)
    # Bare numbers in binary can pass for text. GDAL knows them by their suffix, or by the header beside them.
    bare = source.file.suffix.lower() in signatures.RASTER_SUFFIXES or (
        b"\0" in start and source.file.with_suffix(".hdr").exists()
    )
    return RASTER if bare or not (encoding or signatures.is_text(start)) else TEXT
