"""The Partition team's grid search, with the criterion of their program.

Each block has the correlation R = w exp(-h / range) + (1 - w) I, with Cholesky factor L. The criterion is
-(N / 2) log s² - Σ L_ii, where the likelihood has Σ log L_ii. It therefore depends on the order of the rows.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats, Ints
from krigbench.methods.partition import EDGE
from krigbench.numerics.bases.radial import bisquare
from krigbench.numerics.grids.grid import Grid
from krigbench.numerics.linalg.single import quick_factor
from krigbench.numerics.neighbors.search import ordered_neighbors
from krigbench.numerics.vecchia.conditioner import Conditioner
from krigbench.numerics.vecchia.matern_sum import MaternSum, plain_traits
from krigbench.threads import parallel_map

# The algebra is in units of the field's variance, so a weight of zero becomes this.
LEAST_WEIGHT = 1e-12
# Ten neighbours misplace the maximum on the competition's data. Thirty cost a hundredth of the exact value.
SCREEN_NEIGHBORS = 30
LEAST_CONTENDERS = 3


class Point(NamedTuple):
    range: float
    weight: float


def search(
    coords: Floats,
    values: Floats,
    *,
    weights: tuple[float, float, int],
    range_steps: int,
    **model: Any,
) -> dict[str, Any]:
    """The best point of the grid, as settings of `partition`, whose `model` is as in `blocks_of`.

    `weights` are the first w, the last and their number. Three times the range goes in even steps from one
    cell to the diagonal of the data. Every point is screened, and the leaders are then evaluated exactly.
    """
    blocks = blocks_of(coords, values, **model)
    cell, diagonal = Grid.require(coords, "the search").step[0], np.linalg.norm(np.ptp(coords, axis=0))
    ranges = np.linspace(cell, diagonal, range_steps) / 3
    grid = [Point(*pair) for pair in product(ranges.tolist(), np.linspace(*weights).tolist())]
    screened = {point: criterion(blocks, point, SCREEN_NEIGHBORS)[0] for point in grid}
    exact: dict[Point, float] = {}
    totals: dict[Point, float] = {}
    for point in sorted(grid, key=screened.__getitem__, reverse=True):
        errors = [exact[seen] - screened[seen] for seen in exact]
        # Stop at a point that would lose even with the screen's kindest error so far, and their spread again.
        if len(exact) >= LEAST_CONTENDERS:
            hope = screened[point] + max(errors) + np.ptp(errors)
            if hope < max(exact.values()):
                break
        exact[point], totals[point] = criterion(blocks, point)
    best = max(exact, key=exact.__getitem__)
    variance = max(best.weight, LEAST_WEIGHT) * totals[best]
    return {
        "settings": {"variance": variance, "range": best.range, "nugget": (1 - best.weight) * totals[best]},
        "grid": [
            {**point._asdict(), "screened": screened[point], "exact": exact.get(point)} for point in grid
        ],
    }


class Block:
    """`columns` holds the regressors and, last, the values."""

    def __init__(self, points: Floats, columns: Floats) -> None:
        self.points, self.columns = points, columns
        self._neighbors: dict[int, Ints] = {}

    def whiten(self, range_: float, ratio: float, neighbors: int | None) -> tuple[Floats, Floats]:
        """The diagonal of L, and L⁻¹ columns as rows: exactly, or by Vecchia's approximation."""
        if neighbors is None:
            factor = quick_factor(self.points, self.columns, range_, ratio)
            return factor.lower.diagonal().astype(np.float64), factor.whitened
        if neighbors not in self._neighbors:
            self._neighbors[neighbors] = ordered_neighbors(self.points, neighbors)
        traits, condition = plain_traits(self.points), Conditioner(MaternSum.exponential(1.0, range_, ratio))
        found = condition(traits, self.columns, traits, self._neighbors[neighbors])
        # L_ii is the standard deviation of row i given the rows above it.
        diagonal = np.sqrt(found.variance[0] + ratio)
        return diagonal, (self.columns.T - found.kriged[0]) / diagonal


def blocks_of(
    coords: Floats,
    values: Floats,
    blocks: Sequence[int],
    basis: Sequence[int],
    trend: str = "constant",
    basis_radius: float | None = None,
) -> list[Block]:
    """The blocks and regressors of method `partition`, with the rows in the order of the authors' file."""
    order = np.lexsort((coords[:, 0], -coords[:, 1]))
    coords, values = coords[order] - coords.min(axis=0), values[order]
    sides = coords.max(axis=0)
    spacing = sides / basis
    centres = (np.indices(basis).reshape(2, -1).T + 0.5) * spacing
    radius = basis_radius or 1.5 * spacing.max()
    slopes = {"constant": [], "linear": [coords / sides]}[trend]
    design = orth(np.column_stack([np.ones(len(coords)), *slopes, bisquare(cdist(coords, centres) / radius)]))
    columns = np.column_stack([design, values - design @ (design.T @ values)])
    cells = np.minimum(np.floor(coords / sides * blocks + EDGE), np.subtract(blocks, 1))
    labels = cells[:, 0] * blocks[1] + cells[:, 1]
    return [Block(coords[labels == label], columns[labels == label]) for label in np.unique(labels)]


def criterion(blocks: Sequence[Block], point: Point, neighbors: int | None = None) -> tuple[float, float]:
    """The criterion, and s²: the generalised least-squares residual form over N - P."""
    weight = max(point.weight, LEAST_WEIGHT)

    def sums(block: Block) -> tuple[float, Floats]:
        diagonal, whitened = block.whiten(point.range, (1 - weight) / weight, neighbors)
        return np.sqrt(weight) * diagonal.sum(), whitened @ whitened.T / weight

    diagonals, products = (np.sum(part, axis=0) for part in zip(*parallel_map(sums, blocks), strict=True))
    count = sum(len(block.points) for block in blocks)
    total = float(np.linalg.cholesky(products)[-1, -1] ** 2 / (count - (len(products) - 1)))
    return float(-count / 2 * np.log(total) - diagonals), total
