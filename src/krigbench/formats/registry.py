"""Tells the formats apart, and reads any of them as a table."""

import importlib.util
from pathlib import Path

import pyarrow as pa

from krigbench.errors import InputError
from krigbench.formats.delimited import read_delimited
from krigbench.formats.layout import Layout
from krigbench.formats.table import Table
from krigbench.memory import require_memory

SIGNATURES = {
    "parquet": (b"PAR1",),
    "geotiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "netcdf": (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"),
}
RASTER_MODULES = ("rasterio", "netCDF4")
# Copies of a text file that exist at once while it is read.
TEXT_COPIES = 8


def require_raster_extra(what: str | Path) -> None:
    if not all(importlib.util.find_spec(module) for module in RASTER_MODULES):
        raise InputError(
            f"{what} needs the raster extra; install it with: pip install {' '.join(RASTER_MODULES)}"
        )


def read_any(path: Path, *layouts: Layout, as_sites: bool = False) -> Table:
    """Read a file by what it holds, whatever its name. Later `layouts` offer other names for x and y."""
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}; give the path of a CSV, TSV, Parquet, GeoTIFF or NetCDF file")
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive; save or unpack it as CSV")
    if start.startswith(SIGNATURES["geotiff"]):
        require_raster_extra(path)
        from krigbench.formats.geotiff import read_geotiff

        return read_geotiff(path, layouts[0], as_sites)
    if start.startswith(SIGNATURES["netcdf"]):
        require_raster_extra(path)
        from krigbench.formats.netcdf import read_netcdf

        return read_netcdf(path, layouts[-1], as_sites)
    if start.startswith(SIGNATURES["parquet"]):
        table = _read_parquet(path)
    else:
        require_memory(TEXT_COPIES * path.stat().st_size, f"reading {path}", "use Parquet, or fewer rows")
        table = read_delimited(path, *layouts)
    if len(table) == 0:
        raise InputError(f"{path} has column names but no rows; check how it was exported")
    return table


def _read_parquet(path: Path) -> Table:
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            cells = file.metadata.num_rows * file.metadata.num_columns
            require_memory(24 * cells, f"reading {path}", "keep fewer rows or columns")
            return Table(path, file.read())
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} is damaged or cut short ({error}); copy or export it again") from None
