"""Checked data, in the form in which a method receives them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.geometry import EARTH_RADIUS_KM, SphereFrame, unit_vectors
from krigbench.trend import Trend


@dataclass(frozen=True)
class Sites:
    """Places, with the rows of the design matrix there.

    `coords` is (n, 2): x and y on the plane, or degrees in the turned `frame` on the sphere.
    `design` is (n, p): ones, then the centred and scaled trend columns and covariates.
    """

    coords: Floats
    design: Floats
    frame: SphereFrame | None

    def __len__(self) -> int:
        return len(self.coords)

    @property
    def on_sphere(self) -> bool:
        return self.frame is not None

    def rows(self, chosen: Ints | slice) -> "Sites":
        return Sites(self.coords[chosen], self.design[chosen], self.frame)

    @cached_property
    def points(self) -> Floats:
        """Points whose Euclidean distance is the metric: `coords`, or (n, 3) kilometres on the sphere."""
        return EARTH_RADIUS_KM * unit_vectors(self.coords) if self.on_sphere else self.coords


@dataclass(frozen=True)
class Training(Sites):
    """Finite values that vary about their trend, sorted west to east and then north to south."""

    values: Floats
    trend: Trend
    # Each value's known variance of measurement, for a method that `takes_error_variance`.
    errors: Floats | None = None

    @cached_property
    def extent(self) -> float:
        """The diagonal of the bounding box of `points`: the scale for default ranges."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @cached_property
    def ols_coefficients(self) -> Floats:
        return np.linalg.lstsq(self.design, self.values, rcond=None)[0].astype(np.float64)

    @cached_property
    def residuals(self) -> Floats:
        """The values less their least-squares trend."""
        return self.values - self.design @ self.ols_coefficients

    @property
    def leverages(self) -> Floats:
        """Each row's share in its own least-squares fit. At 1, no other row says anything of some term."""
        return np.square(np.linalg.qr(self.design)[0]).sum(axis=1)

    @cached_property
    def residual_variance(self) -> float:
        """The scale for default variances."""
        return float(self.residuals.var())


def canonical_order(coords: Floats, values: Floats) -> Ints:
    """An order that the order of the user's rows cannot change, with replicates side by side."""
    return np.lexsort((values, -coords[:, 1], coords[:, 0]))


def first_of_each_place(sorted_coords: Floats) -> Ints:
    return np.flatnonzero(np.r_[True, (np.diff(sorted_coords, axis=0) != 0).any(axis=1)])


def average_by_place(columns: Floats, first: Ints) -> Floats:
    counts = np.diff(np.r_[first, len(columns)])
    return (np.add.reduceat(columns, first, axis=0).T / counts).T
