"""Checks on the arrays that a user passes to `fit` and `predict`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from krigbench import geo
from krigbench.arrays import Bools, Floats
from krigbench.errors import InputError, warn

# Codes for missing data are mostly rows of nines, or the ends of an integer type.
SENTINEL = re.compile(r"-9\.?9[9.]*|999[9.]*|-8888+|-7777+|-32768|-?32767|65535|-?2147483[67]\d\d")


def as_numbers(given: Any, what: str) -> Floats:
    """Floats, with NaN for `None`, a masked entry or pandas' missing value."""
    try:
        if hasattr(given, "iloc"):
            return given.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        if isinstance(given, np.ma.MaskedArray):
            return np.ma.filled(given.astype(np.float64), np.nan)
        return np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None


def axis_names(given: Any) -> list[str]:
    """The names of the two columns of coordinates, if they have any."""
    names = () if geo.is_frame(given) else getattr(given, "columns", ())
    return [name for name in names if isinstance(name, str)]


def read_coords(given: Any, axes: Sequence[str] = ()) -> Floats:
    """Columns with the names in `axes` are put in that order."""
    coords = geo.coords_of(given) if geo.is_frame(given) else as_numbers(given, "coordinates")
    names = axis_names(given)
    if coords.size == 0:
        return np.empty((0, 2))
    if coords.ndim != 2 or coords.shape[1] != 2:
        raise InputError(f"coordinates must have shape (n, 2), x or longitude first; got {coords.shape}")
    require_finite(coords, "coordinate")
    swapped = any(name.casefold() == axis.casefold() for name, axis in zip(names, axes[::-1], strict=False))
    return coords[:, ::-1].copy() if swapped and len(set(names)) == len(axes) == 2 else coords


def read_values(given: Any, rows: int, missing: float | None) -> tuple[Floats, Bools]:
    """The values, and which of them are present."""
    values = as_numbers(given, "values")
    if values.shape not in {(rows,), (rows, 1)}:
        raise InputError(f"there are {rows} rows of coordinates, but the values have shape {values.shape}")
    values = values.ravel()
    present = ~np.isnan(values)
    if missing is not None:
        present &= ~np.isclose(values, missing, rtol=1e-7, atol=0)
    if not present.any():
        raise InputError(f"there is nothing to fit: all {rows} values are missing")
    require_finite(np.where(present, values, 0.0), "value")
    if not present.all():
        warn(f"dropped {rows - present.sum()} of {rows} rows whose value is missing")
    for code, rows in sentinels(values[present]):
        warn(
            f"the value {code:g} (in {rows} rows) looks like a code for missing data; "
            f"if it is, set missing={code:.9g}"
        )
    return values, present


def read_error_variance(given: Any, present: Bools) -> Floats:
    errors = as_numbers(given, "error_variance")
    if errors.shape not in {(), present.shape}:
        raise InputError(f"there are {len(present)} rows, but error_variance has shape {errors.shape}")
    if (bad := np.flatnonzero(present & ~(np.isfinite(errors) & (errors >= 0)))).size:
        raise InputError(f"row {bad[0]} (counted from 0) has a missing or negative error_variance")
    return np.broadcast_to(errors, present.shape)


def require_finite(numbers: Floats, what: str) -> None:
    if not (finite := np.isfinite(numbers)).all():
        rows = np.unique(np.nonzero(~finite)[0])
        others = f", and so do {rows.size - 1} more" if rows.size > 1 else ""
        raise InputError(f"row {rows[0]} (counted from 0) has a missing or infinite {what}{others}")


def sentinels(values: Floats) -> list[tuple[float, int]]:
    """Extremes that look like codes for missing data and stand apart from the rest, with their counts."""
    found = []
    for extreme in sorted({float(values.min()), float(values.max())}):
        others = values[values != extreme]
        suspect = abs(extreme) >= 1e20 or SENTINEL.fullmatch(f"{extreme:.{10 if extreme % 1 == 0 else 6}g}")
        if suspect and others.size and np.abs(others - extreme).min() > others.std():
            found.append((extreme, values.size - others.size))
    return found
