"""Coordinate reference systems, through the `raster` extra."""

from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError
from krigbench.formats.extra import require_raster_extra
from krigbench.memory import chunks

LONLAT = "EPSG:4326"


def parse_crs(text: str) -> Any:
    require_raster_extra("--crs")
    import rasterio
    from rasterio.crs import CRS

    text = text.strip()
    try:
        # Inside an Env, GDAL's complaints go to the exception and not to the terminal.
        with rasterio.Env():
            if text.isdigit():
                return CRS.from_epsg(int(text))
            if "[" in text:
                return CRS.from_wkt(text)
            # GDAL would take anything else for a file or an address to fetch.
            if text.startswith("+") or text.replace(":", "").isalnum():
                return CRS.from_string(text)
    except ValueError:
        pass
    raise InputError(f"unknown reference system {text[:60]!r}; give --crs a code such as EPSG:28992, or WKT")


def is_geographic(crs: str) -> bool:
    return crs.upper() == LONLAT or bool(parse_crs(crs).is_geographic)


def differ(one: str | None, other: str | None) -> bool:
    """Whether both systems are known, and are not the same."""
    return one is not None and other is not None and one != other and parse_crs(one) != parse_crs(other)


def reproject(coords: Floats, source: str | None, target: str | None) -> Floats:
    """`coords` in the system `target`, or as they are unless both systems are known."""
    if source is None or target is None or not differ(source, target):
        return coords
    from rasterio._err import CPLE_BaseError
    from rasterio.warp import transform

    moved = np.empty_like(coords)
    try:
        for part in chunks(len(coords), 200):
            moved[part] = np.transpose(transform(parse_crs(source), parse_crs(target), *coords[part].T))
    except CPLE_BaseError as error:
        raise InputError(f"the sites do not fit the data's reference system ({error}); check --crs") from None
    return moved
