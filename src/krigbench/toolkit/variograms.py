"""The sample variogram of a user's data, with gstat's defaults."""

from typing import Any

import numpy as np
import pandas as pd

from krigbench.arrays import Floats
from krigbench.errors import InputError, UnsuitableDataError, warn
from krigbench.inputs import as_numbers
from krigbench.intake import Intake
from krigbench.numerics.estimation.variogram import semivariogram
from krigbench.numerics.vecchia.axes import has_compass, solid_points
from krigbench.settings import Settings
from krigbench.training import Training

BINS, MOST_BINS = 15, 100_000
# About a second's work for each direction.
MOST_PAIRS = 2e8


class _Reader(Intake):
    """Reads data as a method does, and fits nothing."""

    supports_sphere = True
    minimum_places = 2
    name = "variogram"

    def read(self, coords: Any, values: Any, covariates: Any) -> Training:
        return self._prepare(coords, values, covariates, None)


def variogram(
    coords: Any,
    values: Any,
    covariates: Any = None,
    *,
    directions: Any = None,
    tolerance: float | None = None,
    cutoff: float | None = None,
    width: float | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """The sample semivariogram: the mean `distance`, the `semivariance` and the `pairs` of each bin.

    `directions` are degrees anticlockwise from x or east, and add the column `direction`. Each takes the
    pairs within `tolerance` degrees, by default 90 over their number. Bins of `width` reach to `cutoff`: by
    default 15 of them, to a third of the data's diagonal. `settings` are those of every method, such as
    `transform` and `geometry`. The least-squares fit of the `trend` and any covariates is removed first.
    """
    data = _Reader(Settings.parse(settings, "variogram")).read(coords, values, covariates)
    return variogram_of(data, directions, tolerance, cutoff, width)


def variogram_of(
    data: Training,
    directions: Any = None,
    tolerance: float | None = None,
    cutoff: float | None = None,
    width: float | None = None,
) -> pd.DataFrame:
    cutoff = _positive("cutoff", cutoff, data.extent / 3)
    width = _positive("width", width, cutoff / BINS)
    if (bins := int(np.ceil(cutoff / width * (1 - 1e-9)))) > MOST_BINS:
        raise InputError(f"a width of {width:g} up to {cutoff:g} makes {bins:,} bins; use a larger width")
    points, residuals = solid_points(data), data.residuals
    pairs = len(data) ** 2 * min(0.5, cutoff / np.ptp(points, axis=0).max())
    if pairs > MOST_PAIRS:
        count = int(len(data) * np.sqrt(MOST_PAIRS / pairs))
        warn(f"the variogram is that of a random {count:,} of the {len(data):,} rows")
        rows = np.random.default_rng(0).permutation(len(data))[:count]
        points, residuals = points[rows], residuals[rows]

    def table(cone: tuple[float, float] | None) -> pd.DataFrame:
        return pd.DataFrame(vars(semivariogram(points, residuals, width, bins, cutoff=cutoff, cone=cone)))

    if directions is None:
        return table(None)
    angles = _angles(directions, data)
    tolerance = min(_positive("tolerance", tolerance, 90 / len(angles)), 90)
    return pd.concat([table((each, tolerance)).assign(direction=each) for each in angles], ignore_index=True)


def _angles(directions: Any, data: Training) -> Floats:
    angles = np.atleast_1d(as_numbers(directions, "directions"))
    if angles.ndim > 1 or angles.size == 0 or not np.isfinite(angles).all():
        raise InputError(
            f"directions must be angles in degrees, such as [0, 45, 90, 135]; got {directions!r}"
        )
    if not has_compass(data):
        raise UnsuitableDataError("no one direction holds over the whole globe; leave out directions")
    return angles


def _positive(name: str, given: float | None, default: float) -> float:
    number = as_numbers(default if given is None else given, name)
    if number.shape or not 0 < number < np.inf:
        raise InputError(f"{name} must be a positive number; got {given!r}")
    return float(number)
