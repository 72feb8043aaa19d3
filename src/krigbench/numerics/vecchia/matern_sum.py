"""A sum of Matérn covariances, each with its own ellipse, plus a nugget.

A scale is a row (log variance, log range, log smoothness, a, b). Its ellipse, in the first two of three
coordinates, is range² expm([[a, b], [b, -a]]). So the ratio of its axes is exp(hypot(a, b)), and `range` is
their geometric mean. Unlike a ratio and an angle, (a, b) passes smoothly through the circle.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.numerics.compiled.lanes import LANES
from krigbench.numerics.vecchia.matern_kernels import METRIC, NOISE, NUGGET, SMOOTHNESS, VARIANCE, condition
from krigbench.numerics.vecchia.matern_table import matern_table

LOG_VARIANCE, LOG_RANGE, LOG_SMOOTHNESS, A, B = range(5)
PER_SCALE = 5
KINDS = (VARIANCE, METRIC, SMOOTHNESS, METRIC, METRIC)


class Conditioned(NamedTuple):
    """The last axis runs over the targets. Layers after the first are derivatives."""

    weights: Floats
    kriged: Floats  # (layers, columns, targets)
    variance: Floats  # (layers, targets). The first layer leaves out the target's own noise.
    overlap: Floats  # Products of the weights' derivatives; the lower triangle only.


@dataclass(frozen=True)
class MaternSum:
    """`vector` holds the scales, one after another, and then the nugget.

    `local` gives, for points, what is added there to each scale's (log variance, a, b): (n, scales, 3).
    """

    vector: Floats
    local: Callable[[Floats], Floats] | None = None

    @classmethod
    def exponential(cls, variance: float, range_: float, nugget: float) -> Self:
        return cls(np.array([*np.log([variance, range_, 0.5]), 0, 0, nugget]))

    @property
    def scales(self) -> Floats:
        return self.vector[:-1].reshape(-1, PER_SCALE)

    @property
    def nugget(self) -> float:
        return float(self.vector[-1])

    @property
    def variances(self) -> Floats:
        return np.exp(self.scales[:, LOG_VARIANCE])

    def rounded(self, points: Floats) -> Floats:
        """The points in a space where the first scale's ellipse is a circle: the place to seek neighbours."""
        xx, xy, yy = ellipse(*(-0.5 * self.scales[0, A:]))
        return points @ np.array([[xx, xy, 0], [xy, yy, 0], [0, 0, 1]])

    def traits(self, points: Floats, noise: Floats | float) -> Floats:
        """The rows by which the kernel knows (n, 3) points."""
        plain = np.empty((len(points), NOISE + 1))
        plain[:, :NOISE], plain[:, NOISE] = points, noise
        if self.local is None:
            return plain
        here = self.scales[:, [LOG_VARIANCE, A, B]] + self.local(points)
        log_range = self.scales[:, LOG_RANGE]
        shape = [np.exp(2 * log_range) * entry for entry in ellipse(here[..., 1], here[..., 2])]
        parts = np.stack([np.exp(here[..., 0] / 2 + log_range), *shape], axis=-1)
        return np.hstack([plain, parts.reshape(len(points), -1)])

    def conditioner(self, free: Bools | None = None) -> Callable[[Floats, Floats, Floats, Ints], Conditioned]:
        """A function of (traits, columns, targets, neighbors), with derivatives in the `free` of `vector`."""
        chosen = np.flatnonzero([] if free is None else free)
        wanted, form_slopes = np.zeros((len(chosen), 2), np.intp), np.zeros((len(chosen), 4))
        for row, (scale, which) in enumerate(zip(*np.divmod(chosen, PER_SCALE), strict=True)):
            wanted[row] = (0, NUGGET) if scale == len(self.scales) else (scale, KINDS[which])
            if wanted[row, 1] == METRIC:
                step = 1e-5 * np.eye(PER_SCALE)[which]
                form_slopes[row] = (
                    _form(self.scales[scale] + step) - _form(self.scales[scale] - step)
                ) / 2e-5
        sloped = SMOOTHNESS in wanted[:, 1]
        tables = np.stack([matern_table(float(nu), sloped) for nu in np.exp(self.scales[:, LOG_SMOOTHNESS])])
        model = self.variances, np.stack([_form(scale) for scale in self.scales]), tables, wanted, form_slopes

        def run(traits: Floats, columns: Floats, targets: Floats, neighbors: Ints) -> Conditioned:
            padded, layers = -(-len(targets) // LANES) * LANES, len(wanted) + 1
            shapes = [(neighbors.shape[1],), (layers, columns.shape[1]), (layers,), (layers - 1, layers - 1)]
            outputs = [np.zeros((*shape, padded)) for shape in shapes]
            condition(traits, columns, targets, neighbors, *model, *outputs)
            return Conditioned(*(output[..., : len(targets)] for output in outputs))

        return run


def ellipse(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """The entries xx, xy and yy of expm([[a, b], [b, -a]])."""
    radius = np.maximum(np.hypot(a, b), 1e-12)
    even, odd = np.cosh(radius), np.sinh(radius) / radius
    return even + odd * a, odd * b, even - odd * a


def _form(scale: Floats) -> Floats:
    return np.array([*ellipse(-scale[A], -scale[B]), 1.0]) * np.exp(-2 * scale[LOG_RANGE])
