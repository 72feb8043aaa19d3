"""GeoPandas' points, and their reference systems. A user who has none never loads it."""

import sys
from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError, warn

LONLAT = "EPSG:4326"


def is_frame(given: Any) -> bool:
    """Whether it is a GeoDataFrame or a GeoSeries."""
    geopandas = sys.modules.get("geopandas")
    return geopandas is not None and isinstance(given, geopandas.GeoDataFrame | geopandas.GeoSeries)


def crs_of(given: Any) -> Any:
    return getattr(given, "crs", None) if is_frame(given) else None


def system_to_fit(given: Any, geometry: str | None) -> tuple[str | None, bool]:
    """The reference system in which to fit, and whether on the sphere. `geometry` is the user's choice."""
    if (crs := crs_of(given)) is None:
        return None, geometry == "sphere"
    on_sphere = crs.is_geographic if geometry is None else geometry == "sphere"
    in_degrees = crs.is_geographic and crs.axis_info[0].unit_name.lower().startswith("degree")
    return LONLAT if on_sphere and not in_degrees else crs.to_string(), on_sphere


def moved(given: Any, crs: str | None, *, on_sphere: bool) -> Any:
    """In the system of a model, if `given` has one. A model on the sphere that has none is in `LONLAT`."""
    if (own := crs_of(given)) is None:
        return given
    if crs is None and not on_sphere:
        warn(f"the model has no reference system, so coordinates in {own.name} were taken as they are")
        return given
    try:
        return given if own.equals(crs or LONLAT, ignore_axis_order=True) else given.to_crs(crs or LONLAT)
    except RuntimeError as error:
        raise InputError(f"cannot move from {own.name} to the model's reference system: {error}") from None


def coords_of(frame: Any) -> Floats:
    try:
        points = frame.geometry
    except AttributeError:
        raise InputError("the GeoDataFrame has no active geometry; call set_geometry() first") from None
    if (others := np.flatnonzero(points.notna() & (points.geom_type != "Point"))).size:
        raise InputError(
            f"row {others[0]} (counted from 0) is a {points.geom_type.iloc[others[0]]}, not a point; "
            "give centroids, or use predict_areas() for averages over polygons"
        )
    return np.column_stack([points.x, points.y])
