"""Reads and writes GeoTIFF."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine

from krigbench.arrays import Floats
from krigbench.errors import InputError, warn
from krigbench.formats import names
from krigbench.formats.cells import Cells, require_cells
from krigbench.formats.crs import parse_crs
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import blank_codes
from krigbench.formats.table import Table


def read_geotiff(path: Path, *layouts: Layout, as_sites: bool = False) -> Table:
    """The cells' centres, with the bands that the first layout asks for in physical units."""
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            source = rasterio.open(path.absolute(), driver="GTiff")
        with source:
            return _table(path, source, layouts[0], as_sites)
    except RasterioError:
        raise InputError(f"{path} is damaged or cut short; copy or export it again") from None


def write_geotiff(
    path: Path, cells: Cells, crs: str | None, images: Mapping[str, Floats], units: str | None
) -> None:
    placement = cells.placement()
    assert placement is not None
    left, top, dx, dy = placement
    height, width = cells.shape
    # NetCDF often runs south to north, which many programs refuse in a GeoTIFF.
    flip = dy > 0 and cells.corner_and_step is None
    profile = {
        "transform": Affine(dx, 0, left, 0, -dy if flip else dy, top + dy * height if flip else top),
        "crs": crs and parse_crs(crs).to_wkt(),
        "nodata": np.nan,
        "dtype": "float64",
        "interleave": "band",
        "compress": "deflate",
        "predictor": 3,
        "bigtiff": "if_safer",
    }
    # GDAL can fail to write to a full disk without raising an error, so Python writes the bytes.
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", width=width, height=height, count=len(images), **profile) as target:
            for band, (name, image) in enumerate(images.items(), 1):
                target.write(image[::-1] if flip else image, band)
                target.set_band_description(band, name)
                target.set_band_unit(band, units or "")
        path.write_bytes(memory.getbuffer())


def _table(path: Path, source: Any, layout: Layout, as_sites: bool) -> Table:
    bands, value = _bands(path, source, layout, as_sites)
    require_cells(source.width * source.height, str(path), "crop it, or make its cells larger", len(bands))
    at = source.transform
    if at.b or at.d:
        raise InputError(f"{path} is rotated; turn it north up first, as gdalwarp does")
    if at.is_identity:
        warn(f"{path} is not georeferenced, so distances are in cells")
    cells = Cells.regular(at.c, at.f, at.a, at.e, source.width, source.height)
    crs = source.crs.to_wkt() if source.crs else None
    axes = ("lon", "lat") if crs and source.crs.is_geographic else ("x", "y")
    columns = dict(zip(axes, cells.centres().T, strict=True))
    for name, band in bands.items():
        if "complex" in source.dtypes[band - 1]:
            raise InputError(f"{path}: band {band} holds complex numbers; export their amplitude")
        stored = source.read(band, masked=True).astype(np.float64).filled(np.nan).ravel()
        blank_codes(stored, layout.missing if name == value else layout.covariate_codes)
        columns.setdefault(name, stored * source.scales[band - 1] + source.offsets[band - 1])
    units = source.units[bands[value] - 1] if value else None
    return Table(path, pa.table(columns), axes=axes, value=value, cells=cells, crs=crs, units=units)


def _bands(path: Path, source: Any, layout: Layout, as_sites: bool) -> tuple[dict[str, int], str | None]:
    """The number of each band to read, under its column's name; and the name of the value's column."""
    labels = [text or f"band {band}" for band, text in enumerate(source.descriptions, 1)]

    def number(wanted: str, flag: str) -> int:
        digits = wanted.lower().removeprefix("band").strip()
        if wanted not in labels and digits.isdecimal() and 1 <= int(digits) <= source.count:
            return int(digits)
        return labels.index(names.find(path, labels, wanted, flag, "band")) + 1

    if as_sites and len(layout.covariates) == 1 and source.descriptions == (None,):
        warn(f"took the only band of {path} as the covariate {layout.covariates[0]!r}")
        return {layout.covariates[0]: 1}, None
    bands = {name: number(name, "--covariates") for name in layout.covariates}
    if as_sites:
        return bands, None
    if layout.error_variance is not None:
        bands[layout.error_variance] = number(layout.error_variance, "--error-variance")
    free = [
        band
        for band, meaning in enumerate(source.colorinterp, 1)
        if band not in bands.values() and meaning != ColorInterp.alpha
    ]
    if layout.value is None and len(free) != 1:
        raise InputError(f"{path} has the bands {names.listing(labels)}; give --value a name or a number")
    band = free[0] if layout.value is None else number(layout.value, "--value")
    if band in bands.values():
        raise InputError(f"{path}: band {band} is the value, so it cannot be a covariate or a variance too")
    value = labels[band - 1] if labels[band - 1] not in {"x", "y", "lon", "lat"} else f"band {band}"
    return bands | {value: band}, value
