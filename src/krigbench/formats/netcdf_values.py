"""Unpacks and masks the numbers of a NetCDF variable.

The library does so only by the letter of the conventions. It passes over a code that is written as text or in
another precision, and holds packed numbers to a range that is meant for the unpacked ones, as NCEP's is.
"""

from typing import Any

import netCDF4
import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.formats.netcdf_axes import attribute
from krigbench.formats.numbers import blank_codes


def unpacked(variable: Any, index: Any, codes: tuple[str, ...], heeded: set[str]) -> Floats:
    """With NaN where they are missing. The user's `codes` are of the stored numbers."""
    variable.set_auto_maskandscale(False)
    raw = np.asarray(variable[index])
    unsigned = raw.dtype.kind == "i" and attribute(variable, "_Unsigned").lower() == "true"

    def as_stored(numbers: Any) -> Floats:
        if raw.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return np.array(numbers, raw.dtype).astype(np.float64)
        numbers = np.asarray(numbers, np.float64)
        return np.where(unsigned & (numbers < 0), numbers + 256.0**raw.itemsize, numbers)

    # Any byte may be data.
    unwritten = [netCDF4.default_fillvals[raw.dtype.str[1:]]] * (raw.itemsize > 1)
    fills = [*(_numbers(variable, "_FillValue") or unwritten), *_numbers(variable, "missing_value")]
    stored = as_stored(raw)
    stored[np.isin(stored, as_stored(fills))] = np.nan
    blank_codes(stored, codes, heeded)
    (scale, *_), (offset, *_) = (
        _numbers(variable, "scale_factor") or [1],
        _numbers(variable, "add_offset") or [0],
    )
    values = stored * scale + offset
    limits = _numbers(variable, "valid_range")
    if len(limits) != 2:
        limits = [*_numbers(variable, "valid_min"), -np.inf][:1] + [*_numbers(variable, "valid_max"), np.inf][
            :1
        ]
    wrong = _outside(stored, *as_stored(limits))
    if raw.dtype.kind != "f" and any(isinstance(limit, float) and np.isfinite(limit) for limit in limits):
        wrong = min(wrong, _outside(values, *limits), key=np.count_nonzero)
    return np.where(wrong, np.nan, values)


def _outside(numbers: Floats, low: float, high: float) -> Bools:
    return (numbers < low) | (numbers > high)


def _numbers(variable: Any, name: str) -> list[Any]:
    """Those of an attribute, even if they are text."""
    given = variable.getncattr(name) if name in variable.ncattrs() else []
    if not isinstance(given, str):
        return [each for each in np.ravel(given).tolist() if isinstance(each, int | float)]
    try:
        return [float(word.rstrip("f")) for word in given.replace(",", " ").split()]
    except ValueError:
        return []
