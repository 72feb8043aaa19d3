"""Reads GeoTIFF, and the other rasters that GDAL knows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from rasterio.enums import ColorInterp

from krigbench.errors import InputError, warn
from krigbench.formats import names
from krigbench.formats.cells import Cells, require_cells
from krigbench.formats.crs import is_lonlat
from krigbench.formats.dimension import Dimension
from krigbench.formats.gdal import open_raster
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import blank_codes
from krigbench.formats.source import Source
from krigbench.formats.table import ONLY_BAND, Table

# The ends of single precision are the no-data of ArcGIS and R, whose declaration is often lost.
NO_MEASUREMENT = 3.39e38


def read_raster(source: Source, *layouts: Layout, as_sites: bool = False) -> Table:
    """The cells' centres, with the bands that the first layout asks for in physical units.

    Where it names none and several could be the value, they are the layers of a stack.
    """
    layout, heeded = layouts[0], set[str]()
    with open_raster(source) as dataset:
        bands, value, stack = _bands(source, dataset, layout, as_sites)
        count = dataset.width * dataset.height
        require_cells(count, str(source), "crop it, or make its cells larger", len(bands))
        cells, crs = _cells(source, dataset), dataset.crs.to_wkt() if dataset.crs else None
        axes = ("lon", "lat") if crs and is_lonlat(crs) else ("x", "y")
        centres = dict(zip(axes, cells.centres().T, strict=True))

        def columns(opened: Any, numbers: Mapping[str, int]) -> pa.Table:
            found = dict(centres)
            for name, band in numbers.items():
                if "complex" in opened.dtypes[band - 1]:
                    raise InputError(f"{source}: band {band} holds complex numbers; export their amplitude")
                stored = opened.read(band, masked=True).astype(np.float64).filled(np.nan).ravel()
                blank_codes(stored, layout.missing if name == value else layout.covariate_codes, heeded)
                if (extreme := np.isfinite(stored) & (np.abs(stored) > NO_MEASUREMENT)).any():
                    warn(f"{source}: took {stored[extreme][0]:g} as no-data, though the file does not say so")
                    stored[extreme] = np.nan
                found.setdefault(name, stored * opened.scales[band - 1] + opened.offsets[band - 1])
            return pa.table(found)

        def read_layer(positions: Sequence[int]) -> pa.Table:
            with open_raster(source) as again:
                return columns(again, bands | {str(value): positions[0] + 1})

        units = (
            {dataset.units[i] for i in stack.positions}
            if stack
            else {value and dataset.units[bands[value] - 1]}
        )
        return Table(
            source.name,
            columns(dataset, bands),
            axes=axes,
            crs=crs,
            axis_unit="cells" if dataset.transform.is_identity else None,
            raster=True,
            value=value,
            cells=cells,
            units=units.pop() if len(units) == 1 else None,
            dimensions=(stack,) if stack else (),
            read_layer=read_layer,
            heeded=heeded,
        )


def _cells(source: Source, dataset: Any) -> Cells:
    at = dataset.transform
    if at.is_degenerate:
        raise InputError(f"{source} has cells of no size; check how it was georeferenced")
    if at.b or at.d:
        return replace(Cells.regular(0, 0, 1, 1, dataset.width, dataset.height), turned=tuple(at)[:6])
    if at.is_identity:
        if dataset.gcps[0] or dataset.rpcs:
            raise InputError(f"{source} is placed only by control points; put it on a grid, as gdalwarp does")
        warn(f"{source} is not georeferenced, so distances are in cells")
    return Cells.regular(at.c, at.f, at.a, at.e, dataset.width, dataset.height)


def _bands(
    source: Source, dataset: Any, layout: Layout, as_sites: bool
) -> tuple[dict[str, int], str | None, Dimension | None]:
    """The number of each band to read, under its column's name; the value's column; and any stack."""
    if dataset.count == 0:
        raise InputError(f"{source} holds several rasters; save the one that you want as a GeoTIFF")
    labels = [text or f"band {band}" for band, text in enumerate(dataset.descriptions, 1)]

    def number(wanted: str) -> int | None:
        digits = wanted.lower().removeprefix("band").strip()
        if wanted not in labels and digits.isdecimal() and 1 <= int(digits) <= dataset.count:
            return int(digits)
        return labels.index(found[0]) + 1 if len(found := names.matching(labels, wanted)) == 1 else None

    def required(wanted: str, flag: str) -> int:
        return number(wanted) or labels.index(names.find(source.name, labels, wanted, flag, "band")) + 1

    # A covariate that is not here may be in another file.
    bands = {name: band for name in layout.predictors if (band := number(name))}
    if as_sites:
        if not bands and layout.predictors and (source.part or labels == [ONLY_BAND]):
            return {ONLY_BAND: required(source.part or "1", "the name after the colon")}, None, None
        return bands, None, None
    if layout.error_variance is not None:
        bands[layout.error_variance] = required(layout.error_variance, "--error-variance")
    if (wanted := source.part or layout.value) is not None:
        free = [required(wanted, "--value")]
    else:
        shown = [band for band, use in enumerate(dataset.colorinterp, 1) if use != ColorInterp.alpha]
        free = [band for band in shown if band not in bands.values()] or shown or [1]
    if free[0] in bands.values():
        raise InputError(
            f"{source}: band {free[0]} is the value, so it cannot be a covariate or a variance too"
        )
    if len(free) > 1:
        named = all(dataset.descriptions) and len(set(labels)) == len(labels)
        stack = Dimension.of("band", labels if named else [str(band + 1) for band in range(dataset.count)])
        return bands | {"bands": free[0]}, "bands", stack.take([band - 1 for band in free])
    value = labels[free[0] - 1] if labels[free[0] - 1] not in {"x", "y", "lon", "lat"} else f"band {free[0]}"
    return bands | {value: free[0]}, value, None
