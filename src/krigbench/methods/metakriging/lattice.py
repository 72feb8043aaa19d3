"""Trapezoidal integration of a density in up to two dimensions, on a lattice that finds the mass."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.interpolate import RBFInterpolator

from krigbench.arrays import Floats, Ints
from krigbench.errors import FitError

# The lattice spreads until the log density has fallen this far.
DEPTH = 6.0
# A step is halved while it loses more than this from the mode. A normal loses it in 1.35 standard deviations.
STEEPEST = 0.9
# The trapezoidal rule is far less accurate where the density is cut off, so little may rest on a limit.
MOST_ON_LIMIT = 0.2
MOST_HALVINGS = 20

Node = tuple[float, ...]


@dataclass(frozen=True)
class Axis:
    """A coordinate that runs for `steps` of `step` on each side of zero."""

    step: float
    steps: int


@dataclass(frozen=True)
class Lattice:
    """Nodes (count, dimensions), each at the centre of a cell of `sides` that is cut off at ±`limits`."""

    nodes: Floats
    log_densities: Floats
    sides: Floats
    limits: Floats

    @property
    def weights(self) -> Floats:
        cut = np.isclose(np.abs(self.nodes), self.limits, rtol=1e-12, atol=0).sum(axis=1)
        mass = np.exp(self.log_densities - self.log_densities.max()) / 2.0**cut
        return mass / mass.sum()

    def gauss_rule(self) -> tuple[Floats, Floats]:
        """Two points a dimension, and their weights, with the density's mean, covariance and skewness.

        Consecutive points share their first coordinate.
        """
        weights = self.weights
        mean = weights @ self.nodes
        root = np.linalg.cholesky((weights * (self.nodes - mean).T) @ (self.nodes - mean))
        skewness = weights @ np.linalg.solve(root, (self.nodes - mean).T).T ** 3
        # The roots of z² - skewness z - 1, the second orthogonal polynomial of a standardised axis.
        pairs = (skewness[:, None] + np.outer(np.sqrt(4 + skewness**2), [-1, 1])) / 2
        standard = np.array(list(product(*pairs)))
        return mean + standard @ root.T, np.prod(1 / (1 + standard**2), axis=1)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Positions uniform in systematically chosen cells, and those cells."""
        cells = np.searchsorted(np.cumsum(self.weights)[:-1], (np.arange(count) + rng.random()) / count)
        positions = self.nodes[cells] + self.sides * rng.uniform(-0.5, 0.5, (count, len(self.sides)))
        return 2 * np.clip(positions, -self.limits, self.limits) - positions, cells

    def interpolate(self, values: Floats, positions: Floats) -> Floats:
        """From a row of `values` at each node. The lattice resolves the density, so a spline is close."""
        if len(self.sides) == 0:
            return np.repeat(values, len(positions), axis=0)
        return RBFInterpolator(self.nodes / self.sides, values, kernel="quintic")(positions / self.sides)


def explore(log_density: Callable[[Floats], float], axes: Sequence[Axis]) -> Lattice:
    """Spread out from zero, and refine each axis until it resolves the mode."""
    units, limits = np.array([axis.step for axis in axes]), [axis.steps for axis in axes]
    # Nodes are binary fractions of the first steps, so they are exact keys at every refinement.
    known: dict[Node, float] = {}
    sides, best = [1.0] * len(axes), (0.0,) * len(axes)

    def height(node: Node) -> float:
        if node not in known:
            known[node] = log_density(units * node)
        return known[node]

    def beside(node: Node, axis: int) -> list[Node]:
        moved = (node[axis] - sides[axis], node[axis] + sides[axis])
        return [(*node[:axis], at, *node[axis + 1 :]) for at in moved if abs(at) <= limits[axis]]

    for _ in range(MOST_HALVINGS):
        reached, waiting = {best}, {best}
        while waiting and height(node := max(sorted(waiting), key=height)) > height(best) - DEPTH:
            best = max(best, node, key=height)
            new = {other for axis in range(len(axes)) for other in beside(node, axis)} - reached
            reached, waiting = reached | new, (waiting - {node}) | new
        losses = [height(best) - np.mean([height(n) for n in beside(best, a)]) for a in range(len(axes))]
        nodes = np.array(ordered := sorted(reached))
        lattice = Lattice(
            units * nodes, np.array([height(n) for n in ordered]), units * sides, units * limits
        )
        coarse = (np.array(losses) > STEEPEST) | (lattice.weights @ (np.abs(nodes) == limits) > MOST_ON_LIMIT)
        if not coarse.any():
            return lattice
        sides = [side / 2 if halve else side for side, halve in zip(sides, coarse, strict=True)]
    raise FitError("the posterior of a subset is too sharp to integrate; check the priors against the data")
