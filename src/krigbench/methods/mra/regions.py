"""The tree of regions: each is halved across its longer side, and each but the leaves has knots."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from krigbench.arrays import Floats, Ints

MAX_LEVELS = 40
# Knots that reach the edges stay this share of a side inside, so that no two regions' knots coincide.
EDGE_INSET = 1e-4
LEAST_ASPECT = 0.01
# Unequal margins keep cuts and knots off the nodes of a grid. There, rounding would choose a point's side,
# and an observation with no nugget would make its leaf singular.
LOWER_MARGIN, UPPER_MARGIN = 1e-5, 1e-5 * np.e


@dataclass(frozen=True, eq=False)
class Region:
    """A box, with the training rows inside it. Its two children, if it has any, part across `axis`."""

    lower: Floats
    upper: Floats
    level: int
    rows: Ints
    knots: Floats
    axis: int = 0
    children: tuple["Region", ...] = ()

    def walk(self) -> Iterator["Region"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def divide(self, points: Floats, rows: Ints) -> Iterator[tuple["Region", Ints]]:
        """Share `rows` of `points` between the children. A point outside the box goes to the nearer one."""
        first = points[rows, self.axis] < self.children[0].upper[self.axis]
        return zip(self.children, (rows[first], rows[~first]), strict=True)


@dataclass(frozen=True)
class Layout:
    """How to grow the tree: to `levels` levels if that is given, else to leaves of `leaf_size` places."""

    levels: int | None
    leaf_size: int
    knots_per_side: int
    knot_placement: Literal["cells", "edges"]

    def grow(self, points: Floats) -> Region:
        """The root of the tree over the bounding box of `points`, which has replicates side by side."""
        sides = np.ptp(points, axis=0)
        widening = np.maximum(LEAST_ASPECT * sides.max() - sides, 0) / 2
        lower = points.min(axis=0) - widening - LOWER_MARGIN * sides.max()
        upper = points.max(axis=0) + widening + UPPER_MARGIN * sides.max()
        inset = EDGE_INSET if self.knot_placement == "edges" else 0.5 / self.knots_per_side
        steps = np.linspace(inset, 1 - inset, self.knots_per_side)
        pattern = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        new_place = np.r_[True, np.diff(points, axis=0).any(axis=1)]

        def region(lower: Floats, upper: Floats, level: int, rows: Ints) -> Region:
            # Splitting a region that has no data would change neither the likelihood nor any prediction.
            small = new_place[rows].sum() <= (0 if self.levels else self.leaf_size)
            if small or level + 1 == (self.levels or MAX_LEVELS):
                return Region(lower, upper, level, rows, np.empty((0, 2)))
            size = upper - lower
            axis = int(size[1] > size[0] * (1 + 1e-6))
            first_upper, second_lower = upper.copy(), lower.copy()
            first_upper[axis] = second_lower[axis] = cut = lower[axis] + size[axis] / 2
            first = points[rows, axis] < cut
            children = (
                region(lower, first_upper, level + 1, rows[first]),
                region(second_lower, upper, level + 1, rows[~first]),
            )
            return Region(lower, upper, level, rows, lower + size * pattern, axis, children)

        return region(lower, upper, 0, np.arange(len(points)))
