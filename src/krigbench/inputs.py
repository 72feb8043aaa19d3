"""Checks on the arrays that a user passes to `fit` and `predict`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.errors import InputError, warn

SENTINELS = (
    -99.0,
    -999.0,
    -999.9,
    -9999.0,
    -99999.0,
    -32768.0,
    -32767.0,
    999.0,
    9999.0,
    99999.0,
    32767.0,
    65535.0,
)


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


def read_coords(given: Any) -> Floats:
    coords = as_numbers(given, "coordinates")
    if coords.size == 0:
        return np.empty((0, 2))
    if coords.ndim != 2 or coords.shape[1] != 2:
        raise InputError(f"coordinates must have shape (n, 2), x or longitude first; got {coords.shape}")
    _require_finite(coords, "coordinate")
    return coords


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
    _require_finite(np.where(present, values, 0.0), "value")
    if not present.all():
        warn(f"dropped {rows - present.sum()} of {rows} rows whose value is missing")
    _warn_of_sentinels(values[present])
    return values, present


def read_covariates(given: Any, rows: int, needed: list[str] | None = None) -> tuple[Floats, list[str]]:
    """The covariates and their names. Named columns are matched to `needed` by name, others by position."""
    if hasattr(given, "to_frame"):
        given = given.to_numpy() if given.name is None else given.to_frame()
    if given is None:
        columns: dict[str, Any] = {}
    elif isinstance(given, Mapping) or hasattr(given, "columns"):
        columns = {str(name): column for name, column in given.items()}
    else:
        matrix = as_numbers(given, "covariates")
        if matrix.ndim not in {1, 2}:
            raise InputError(f"covariates must have one row per place; got shape {matrix.shape}")
        stack = np.atleast_2d(matrix.T)
        if needed is not None and len(stack) > len(needed):
            raise InputError(f"the model has {len(needed)} covariates, but the sites have {len(stack)}")
        labels = needed or [f"covariate_{i + 1}" for i in range(len(stack))]
        columns = dict(zip(labels, stack, strict=False))
    names = list(columns) if needed is None else needed
    covariates = np.empty((rows, len(names)))
    for position, name in enumerate(names):
        if name not in columns:
            raise InputError(f"the sites lack the covariate {name!r}, which the training data have")
        column = as_numbers(columns[name], f"covariate {name!r}")
        if column.shape != (rows,):
            raise InputError(f"covariate {name!r} has shape {column.shape}, but there are {rows} rows")
        covariates[:, position] = column
    return covariates, names


def check_covariates(covariates: Floats, names: list[str], used: Bools | bool = True) -> None:
    for column, name in zip(covariates.T, names, strict=True):
        _require_finite(np.where(used, column, 0.0), f"covariate {name!r}")


def _require_finite(numbers: Floats, what: str) -> None:
    if not (finite := np.isfinite(numbers)).all():
        rows = np.unique(np.nonzero(~finite)[0])
        others = f", and so do {rows.size - 1} more" if rows.size > 1 else ""
        raise InputError(f"row {rows[0]} (counted from 0) has a missing or infinite {what}{others}")


def _warn_of_sentinels(values: Floats) -> None:
    for extreme in {float(values.min()), float(values.max())}:
        others = values[values != extreme]
        suspect = abs(extreme) >= 1e20 or any(abs(extreme - code) <= 1e-7 * abs(code) for code in SENTINELS)
        if suspect and others.size and np.abs(others - extreme).min() > others.std():
            warn(
                f"the value {extreme:g} (in {values.size - others.size} rows) looks like a code for "
                f"missing data; if it is, set missing={extreme:.9g}"
            )
