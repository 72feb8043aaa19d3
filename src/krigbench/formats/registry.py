"""The table of formats. A format's module is imported only when a file needs it."""

import pkgutil
from dataclasses import dataclass
from pathlib import Path

from krigbench.errors import InputError
from krigbench.formats.extra import require_extra
from krigbench.formats.layout import Layout
from krigbench.formats.table import Table


@dataclass(frozen=True)
class Format:
    """A file is read by its first bytes, and written by its suffix.

    `reader` and `writer` name functions, as `module:function`. A reader takes
    `(path, *layouts, as_sites)` and returns a `Table`. A writer takes `(path, table, from_text)`, or for a
    raster `(path, cells, crs, images, units)`.
    """

    title: str
    suffixes: tuple[str, ...]
    reader: str
    writer: str
    signatures: tuple[bytes, ...] = ()
    raster: bool = False
    needs_even_cells: bool = False
    # Endings of the files that other programs keep beside one, and that a new one puts out of date.
    sidecars: tuple[str, ...] = ()

    def read(self, path: Path, *layouts: Layout, as_sites: bool) -> Table:
        if self.raster:
            require_extra(path, "raster")
        return pkgutil.resolve_name(self.reader)(path, *layouts, as_sites=as_sites)

    def write(self, path: Path, *content: object) -> None:
        pkgutil.resolve_name(self.writer)(path, *content)


# The first reads every file that has no signature.
FORMATS = (
    Format(
        "CSV",
        (".csv",),
        "krigbench.formats.delimited:read_delimited",
        "krigbench.formats.delimited_output:write_csv",
    ),
    Format(
        "TSV",
        (".tsv",),
        "krigbench.formats.delimited:read_delimited",
        "krigbench.formats.delimited_output:write_tsv",
    ),
    Format(
        "Parquet",
        (".parquet",),
        "krigbench.formats.parquet:read_parquet",
        "krigbench.formats.parquet:write_parquet",
        (b"PAR1",),
    ),
    Format(
        "GeoTIFF",
        (".tif", ".tiff"),
        "krigbench.formats.geotiff:read_geotiff",
        "krigbench.formats.geotiff:write_geotiff",
        (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
        raster=True,
        needs_even_cells=True,
        sidecars=(".aux.xml", ".ovr"),
    ),
    Format(
        "NetCDF",
        (".nc",),
        "krigbench.formats.netcdf:read_netcdf",
        "krigbench.formats.netcdf:write_netcdf",
        (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"),
        raster=True,
    ),
)
BY_SUFFIX = {suffix: kind for kind in FORMATS for suffix in kind.suffixes}
ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def read_any(path: Path, *layouts: Layout, as_sites: bool = False) -> Table:
    """Read a file by what it holds, whatever its name. Later `layouts` offer other names for x and y."""
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        *titles, last = (kind.title for kind in FORMATS)
        raise InputError(f"{path} {problem}; give the path of a {', '.join(titles)} or {last} file")
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(ARCHIVES):
        raise InputError(f"{path} is a workbook or an archive; save or unpack it as CSV")
    kind = next((kind for kind in FORMATS if start.startswith(kind.signatures)), FORMATS[0])
    table = kind.read(path, *layouts, as_sites=as_sites)
    if len(table) == 0:
        raise InputError(f"{path} has column names but no rows; check how it was exported")
    return table
