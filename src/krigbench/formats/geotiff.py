"""Writes GeoTIFF, a layer at a time."""

import math
import zlib
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.transform import Affine

from krigbench.errors import warn
from krigbench.formats.canvas import Canvas, Images, each_layer, layer_name
from krigbench.formats.crs import parse_crs, reproject

# GDAL would otherwise keep what it has written, up to a twentieth of the memory.
CACHE_BYTES = 2**23


def write_geotiff(path: Path, canvas: Canvas, layers: Iterable[Images]) -> dict[str, str]:
    """Each layer's bands follow the last layer's. Returns the text of any sidecar, under its ending."""
    placement = canvas.cells.placement()
    assert placement is not None
    left, top, dx, dy = placement
    height, width = canvas.cells.shape
    count = len(canvas.bands) * math.prod(map(len, canvas.dimensions))
    # NetCDF often runs south to north, which many programs refuse in a GeoTIFF.
    flip = dy > 0 and canvas.cells.corner_and_step is None
    wkt = canvas.crs and parse_crs(canvas.crs).to_wkt()
    upright = (dx, 0, left, 0, -dy if flip else dy, top + dy * height if flip else top)
    affine = Affine(*(canvas.cells.turned or upright))
    profile = {
        "transform": affine,
        "crs": wkt,
        "nodata": np.nan,
        "dtype": "float64",
        "interleave": "band",
        "compress": "deflate",
        "predictor": 3,
        "bigtiff": "if_safer",
    }
    fixed, sums = {each.name: each.labels[0] for each in canvas.fixed}, []
    try:
        with (
            _settings(),
            rasterio.open(path.absolute(), "w", "GTiff", width, height, count, **profile) as target,
        ):
            for images, (_, labels) in zip(layers, each_layer(canvas.dimensions), strict=True):
                for name, _, units, _ in canvas.bands:
                    image = np.ascontiguousarray(images[name][::-1] if flip else images[name])
                    sums.append(zlib.crc32(image.data))
                    target.write(image, band := len(sums))
                    target.set_band_description(band, f"{name} {layer_name(labels)}".strip())
                    target.set_band_unit(band, units or "")
                    target.update_tags(
                        band, **{f"DIM_{key}": label for key, label in (fixed | labels).items()}
                    )
        # GDAL puts here what the file cannot hold, which is found below.
        path.with_name(f"{path.name}.aux.xml").unlink(missing_ok=True)
        # GDAL can fail to write to a full disk without raising an error.
        with _settings(), rasterio.open(path.absolute(), driver="GTiff") as written:
            if sums != [zlib.crc32(written.read(band).data) for band in written.indexes]:
                raise OSError("it does not read back whole")
            kept = written.crs
    except RasterioError:
        raise OSError("GDAL could not finish it") from None
    corners = np.array([[0, 0, 1.0], [width, height, 1]]) @ np.reshape(affine, (3, 3))[:2].T
    margin = 1e-3 * math.hypot(affine.a, affine.d)
    if not wkt or (kept and not (np.abs(reproject(corners, wkt, kept) - corners) > margin).any()):
        return {}
    warn("a GeoTIFF cannot hold this reference system, so it is in the .aux.xml file beside it; keep both")
    return {".aux.xml": f"<PAMDataset><SRS>{escape(wkt)}</SRS></PAMDataset>\n"}


def _settings() -> Any:
    return rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES)
