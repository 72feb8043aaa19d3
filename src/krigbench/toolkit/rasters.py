"""Predictions as xarray's Datasets: on a new grid, or in the gaps of a DataArray."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.errors import InputError, UnsuitableDataError, warn
from krigbench.formats import names
from krigbench.formats.crs import is_geographic
from krigbench.formats.grids import side_by_side
from krigbench.formats.layout import Layout
from krigbench.inputs import as_numbers
from krigbench.memory import require_memory
from krigbench.optional import require
from krigbench.prediction import Prediction
from krigbench.registry import method_class

LAYERS = {
    "mean": "predicted mean",
    "sd": "standard deviation of a new observation",
    "lower": "lower limit of the 95% interval",
    "upper": "upper limit of the 95% interval",
}
# Where the CF conventions and rioxarray look for a reference system.
SYSTEM = "spatial_ref"


def grid(model: Method[Any], step: Any, axes: Sequence[str], *, on_sphere: bool) -> Any:
    require("model.grid()", "xarray")
    import xarray as xr

    if model.coding.names:
        raise UnsuitableDataError(
            f"the model needs {', '.join(model.coding.names)} at every cell, which grid() does not know; "
            "give the cells and their covariates to predict(), or rasters of them to krigbench.fill()"
        )
    sides = as_numbers(step, "step")
    if sides.shape not in {(), (2,)} or not (np.isfinite(sides) & (sides > 0)).all():
        raise InputError(f"step must be the positive side of a cell, or (dx, dy); got {step!r}")
    x, y = model.given_coords[model.row_of >= 0].T
    places = np.column_stack([side_by_side(x) if on_sphere else x, y]) / sides
    low = np.floor(places.min(axis=0))
    counts = np.maximum(np.ceil(places.max(axis=0)) - low, 1)
    require_memory(
        200 * counts.prod(), f"a grid of {counts[0]:,.0f} by {counts[1]:,.0f}", "use a larger step"
    )
    x, y = ((low[axis] + np.arange(counts[axis]) + 0.5) * (sides * np.ones(2))[axis] for axis in range(2))
    if on_sphere:
        if sides.max() > (np.ptp(places, axis=0) * sides).max():
            raise InputError(f"on the sphere, step is in degrees, and {step!r} is wider than the data")
        y = y[np.abs(y) <= 90]
    cells = np.stack(np.meshgrid((x + 180) % 360 - 180 if on_sphere else x, y), axis=-1).reshape(-1, 2)
    across, up = axes if len(set(axes) - set(LAYERS)) == 2 else ("lon", "lat") if on_sphere else ("x", "y")
    layers = _layers(model.predict(cells)).reshape(-1, len(y), len(x))
    template = xr.DataArray(layers[0], {up: y, across: x}, (up, across))
    if model.crs is not None:
        require("a grid's reference system", "pyproj")
        import pyproj

        template = template.assign_coords({SYSTEM: ((), 0, pyproj.CRS(model.crs).to_cf())})
        template.attrs["grid_mapping"] = SYSTEM
    return _dataset(template, layers, model)


def fill(data_array: Any, method: str = "auto", covariates: Any = None, **settings: Any) -> Any:
    """Fill the missing cells of an xarray DataArray. Returns a Dataset of `mean`, `sd`, `lower` and `upper`.

    An observed cell keeps its value in `mean`, and is NaN in the others. `covariates` is a Dataset, or a dict
    of DataArrays, on the same cells, and a cell that lacks one is not filled. Longitude and latitude are
    taken to be on the sphere. `settings` are the method's.
    """
    require("krigbench.fill()", "xarray")
    import xarray as xr

    if not isinstance(data_array, xr.DataArray):
        raise InputError(
            f"fill() takes a DataArray, such as dataset['name']; got {type(data_array).__name__}"
        )
    x, y, image = *_axes(data_array), data_array
    coords = np.column_stack(
        [as_numbers(_cells(image[name], image), f"coordinate {name!r}") for name in (x, y)]
    )
    values, kind = _values(image, settings.get("missing")), method_class(method)
    columns = {name: _covariate(name, each, image) for name, each in _named(covariates).items()}
    usable = np.all([np.isfinite(coords).all(axis=1), *(each == each for each in columns.values())], axis=0)
    if not usable.all():
        warn(f"left {np.sum(~usable)} of {usable.size} cells as they are, which lack a covariate or a place")
    if "geometry" not in settings and _in_degrees(image, x, y):
        if kind.needs_grid:
            warn(f"{method} needs a regular grid, so it treated the degrees as flat")
        settings["geometry"] = "plane" if kind.needs_grid else "sphere"
    seen, gaps = usable & ~np.isnan(values), usable & np.isnan(values)
    if not seen.any():
        raise InputError(f"there is nothing to fit: all {values.size} cells are missing")
    model, layers = kind(**settings), np.full((len(LAYERS), len(values)), np.nan)
    layers[0] = values
    if gaps.any():
        known, wanted = (
            {name: each[rows] for name, each in columns.items()} or None for rows in (seen, gaps)
        )
        layers[:, gaps] = _layers(model.fit(coords[seen], values[seen], known).predict(coords[gaps], wanted))
    else:
        warn("no cell is missing, so there was nothing to fill; if a code marks the gaps, set missing=")
    return _dataset(image, layers.reshape(-1, *image.shape), model)


def _layers(prediction: Prediction) -> Floats:
    if prediction.sd is None:
        return np.vstack([prediction.mean, np.full((3, len(prediction.mean)), np.nan)])
    return np.array([prediction.mean, prediction.sd, *prediction.interval(0.95)])


def _dataset(template: Any, layers: Floats, model: Method[Any]) -> Any:
    import xarray as xr

    described = template.encoding | template.attrs
    kept = {key: described[key] for key in ("units", "grid_mapping", "crs") if key in described}
    variables = {
        name: (template.dims, layer, kept | {"long_name": meaning})
        for (name, meaning), layer in zip(LAYERS.items(), layers, strict=True)
    }
    return xr.Dataset(variables, template.coords, {"source": repr(model)})


def _axes(image: Any) -> tuple[str, str]:
    """The coordinates that are x and y: those with the usual names, or else the last two dimensions."""
    long = [dim for dim, size in image.sizes.items() if size > 1]
    if len(long) != 2 or any(image[dim].dtype.kind not in "fiu" for dim in long):
        raise InputError(
            f"fill() takes one map, but the array has the sizes {dict(image.sizes)}; choose one with isel()"
        )
    # An image's own axes come before any longitudes and latitudes that it also carries.
    for known in ([dim for dim in long if dim in image.coords], list(image.coords)):
        if found := names.usual_axes([name for name in known if isinstance(name, str)], Layout()):
            return found
    return long[1], long[0]


def _cells(layer: Any, image: Any) -> Any:
    return layer.broadcast_like(image).transpose(*image.dims).to_numpy().ravel()


def _values(image: Any, missing: Any) -> Floats:
    """With NaN for the codes of missing data that xarray has left in place."""
    values = as_numbers(image.to_numpy(), "values").ravel()
    for code in missing, *(image.attrs.get(key) for key in ("_FillValue", "missing_value", "nodata")):
        for number in () if code is None else as_numbers(code, "the code for missing data").ravel():
            values[np.isclose(values, number, rtol=1e-7, atol=0)] = np.nan
    return values


def _named(covariates: Any) -> Mapping[Any, Any]:
    if hasattr(covariates, "dims") and not isinstance(covariates, Mapping):
        return {covariates.name or "covariate_1": covariates}
    if not isinstance(covariates, Mapping | None):
        raise InputError("the covariates of fill() must be a Dataset, or a dict of DataArrays")
    return covariates or {}


def _covariate(name: str, layer: Any, image: Any) -> Any:
    import xarray as xr

    try:
        layer = xr.align(layer, image, join="exact")[0]
        cells = _cells(layer, image)
    except (ValueError, AttributeError, TypeError):
        raise InputError(
            f"covariate {name!r} must be a DataArray on the same cells; see interp_like()"
        ) from None
    return (
        _values(layer.broadcast_like(image).transpose(*image.dims), None)
        if cells.dtype.kind in "fiu"
        else cells
    )


def _in_degrees(image: Any, x: str, y: str) -> bool:
    if names.are_degrees(str(x), str(y)) or str(image[x].attrs.get("units", "")).startswith("degree"):
        return True
    systems = [each.attrs.get("crs_wkt") or each.attrs.get(SYSTEM) for each in image.coords.values()]
    system = next(filter(None, [*systems, image.attrs.get("crs")]), None)
    return system is not None and is_geographic(str(system))
