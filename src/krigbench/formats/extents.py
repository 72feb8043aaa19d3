"""The blocks or polygons over which sites are averaged."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.errors import warn
from krigbench.formats.covariates import Columns, at_rows, is_known


@dataclass(frozen=True)
class Extents:
    """The `sides` of blocks, or the `shapes` of polygons, are in the sites' own system.

    `outlines` are either as polygons in the observations' system. Blocks that are in it already have none.
    Where covariates come from rasters, `points` are spread evenly over each, as (sites, points, 2), and
    `covariates` has their values there.
    """

    sides: tuple[float, float] | None = None
    shapes: Any = None
    outlines: Any = None
    points: Floats | None = None
    covariates: Columns | None = None

    @property
    def kind(self) -> str:
        return "block" if self.sides else "area"

    def only(self, rows: Bools | slice) -> Self:
        shapes, outlines, points = (
            None if each is None else each[rows] for each in (self.shapes, self.outlines, self.points)
        )
        return type(self)(self.sides, shapes, outlines, points, at_rows(self.covariates, rows))

    def with_covariate(self, name: str, sampled: Any, classes: Any, wanted: Bools) -> tuple[Self, Any]:
        """Also each site's mean, or its commonest of the `classes`, if half of its points have one."""
        sampled = sampled.reshape(len(wanted), -1)
        known = is_known(sampled) if classes is None else np.isin(sampled, classes)
        enough = known.mean(axis=1) >= 0.5
        if classes is None:
            typical = np.where(known, sampled, 0).sum(axis=1) / np.where(enough, known.sum(axis=1), np.nan)
        else:
            labels = np.unique(classes)
            commonest = np.argmax([(sampled == label).sum(axis=1) for label in labels], axis=0)
            typical = np.where(enough, labels[commonest], "")
        if (patchy := wanted & enough & ~known.all(axis=1)).any():
            warn(
                f"{patchy.sum():,} {self.kind}s lack a usable {name!r} in up to half of their extent, where "
                "it was taken to be as in the rest"
            )
        filled = {name: np.where(known, sampled, typical[:, None])}
        return replace(self, covariates=(self.covariates or {}) | filled), typical
