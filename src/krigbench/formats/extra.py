"""The optional libraries that rasters and reference systems need."""

import importlib.util
from pathlib import Path

from krigbench.errors import InputError

RASTER_MODULES = ("rasterio", "netCDF4")


def require_raster_extra(what: str | Path) -> None:
    if not all(importlib.util.find_spec(module) for module in RASTER_MODULES):
        raise InputError(
            f"{what} needs the raster extra; install it with: pip install {' '.join(RASTER_MODULES)}"
        )
