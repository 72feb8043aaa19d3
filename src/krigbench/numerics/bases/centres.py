"""Centres and knots laid over a dataset, on the plane or the sphere."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from krigbench.arrays import Floats
from krigbench.geometry import EARTH_RADIUS_KM
from krigbench.numerics.bases.radial import sphere_centres, triangular_lattice
from krigbench.training import Sites

# Spacings to choose from, as shares of the data's width. A fixed ladder gives the same choice in any units.
SPACINGS = 2 * 0.99 ** np.arange(700)
# No point is further than this many spacings from a vertex of a triangular or Fibonacci lattice.
COVERING_RADIUS = 0.75


class Layout:
    """Places points evenly over the data, in the space of `data.points`.

    A region of the sphere is laid out in its map projection, and the whole globe along a spiral.
    """

    def __init__(self, data: Sites) -> None:
        self._points, self._frame = data.points, data.frame
        self.is_global = data.frame is not None and not data.frame.regional
        flat = data.points if data.frame is None or self.is_global else data.frame.project(data.coords)
        self._lower, self._upper = flat.min(axis=0), flat.max(axis=0)
        self.sides = self._upper - self._lower

    def grid(self, shape: tuple[int, int]) -> Floats:
        """A grid from corner to corner of the bounding box of data that are not global."""
        axes = [
            np.linspace(low, high, count)
            if count > 1 and high - low > 1e-6 * self.sides.max()
            else np.array([(low + high) / 2])
            for low, high, count in zip(self._lower, self._upper, shape, strict=True)
        ]
        return self._lift(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2))

    def grid_shape(self, count: int) -> tuple[int, int]:
        """The shape of a grid of about `count` points whose cells are nearly square."""
        width, height = np.maximum(self.sides, self.sides.max() / count)
        across = max(1, round(np.sqrt(count * width / height)))
        return across, max(1, round(count / across))

    def lattices(
        self, count: int, ratios: Sequence[float], margin: float, origin: tuple[float, float] = (0.0, 0.0)
    ) -> list[tuple[Floats, float]]:
        """A lattice and its spacing for each of the relative spacings `ratios`; about `count` points in all.

        They fill the data's outline, widened by `margin` times the data's width. Each is moved east and
        north by `origin` times its own spacing; a global one is rotated, so that it moves so at (0°, 0°).
        """
        width = float(self.sides.max())

        def at(rung: int) -> list[tuple[Floats, float]]:
            spacings = [float(width * SPACINGS[rung] * ratio / min(ratios)) for ratio in ratios]
            return [(self._lattice(spacing, margin * width, origin), spacing) for spacing in spacings]

        def excess(rung: int) -> int:
            return sum(len(centres) for centres, _ in at(rung)) - count

        enough = bisect_left(range(len(SPACINGS) - 1), 0, lo=1, key=excess)
        return at(min(enough, enough - 1, key=lambda rung: abs(excess(rung))))

    def _lattice(self, spacing: float, margin: float, origin: tuple[float, float]) -> Floats:
        # A mesh of the widened outline has vertices on that outline; half a spacing gives a lattice as many.
        reach = max(margin + spacing / 2, COVERING_RADIUS * spacing)
        if self.is_global:
            count = round(4 * np.pi * (EARTH_RADIUS_KM / spacing) ** 2 / np.sqrt(0.75))
            east, north = np.array(origin) * spacing / EARTH_RADIUS_KM
            rotation = Rotation.from_rotvec([0.0, -north, east]).as_matrix()
            centres = EARTH_RADIUS_KM * sphere_centres(max(count, 4)) @ rotation.T
        else:
            flat = triangular_lattice(self._lower - reach, self._upper + reach, spacing, origin)
            if self._frame is not None:
                # Past the antipode the projection would wrap round.
                flat = flat[np.linalg.norm(flat, axis=1) < 3 * EARTH_RADIUS_KM]
            centres = self._lift(flat)
        return centres[np.isfinite(self._tree.query(centres, distance_upper_bound=reach)[0])]

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self._points, balanced_tree=False)

    def _lift(self, flat: Floats) -> Floats:
        """Undo `SphereFrame.project`."""
        if self._frame is None:
            return flat
        angle = np.linalg.norm(flat, axis=1) / EARTH_RADIUS_KM
        local = np.column_stack([flat * np.sinc(angle / np.pi)[:, None], EARTH_RADIUS_KM * np.cos(angle)])
        rotation = self._frame.east_north_up(np.array([[0.0, 0.0], [90.0, 0.0], [0.0, 90.0]]))
        return local @ rotation.T
