"""Inference on the tree (Katzfuss 2017, Section 3), for a field of unit variance.

The basis is whitened, so that every weight is standard normal a priori. All matrices are column-major,
and the symmetric ones hold only their lower triangle.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.memory import chunks
from krigbench.methods.mra import triangular
from krigbench.methods.mra.regions import Region
from krigbench.numerics.linalg.dense import Evidence, axes_of, fill_correlation, row_squares
from krigbench.threads import parallel_map

# The subtrees that start at this level are the tasks for the threads.
TASK_LEVEL = 6


@dataclass(frozen=True)
class Ancestry:
    """The regions above some region, their knots in that order, and the Cholesky factor for those knots."""

    range: float
    regions: tuple[Region, ...]
    knots: Floats
    factor: Floats

    def correlation(self, points: Floats, others: Floats) -> Floats:
        block = np.empty((len(points), len(others)), order="F")
        self._fill(block, points, others)
        return block

    def beside_basis(self, columns: Floats, points: Floats) -> Floats:
        """`columns`, followed by all the ancestors' basis functions at `points`."""
        width = columns.shape[1]
        block = np.empty((len(points), width + len(self.knots)), order="F")
        block[:, :width] = columns
        self._fill(block[:, width:], points, self.knots)
        triangular.solve_rows(self.factor, block[:, width:])
        return block

    def remainder(self, points: Floats, basis: Floats) -> Floats:
        """The covariance at `points` that their `basis` leaves unexplained."""
        block = self.correlation(points, points)
        triangular.add_row_products(block, -1.0, basis)
        return block

    def extended(self, region: Region) -> "Ancestry":
        """The ancestry of the children of `region`."""
        old, knots = len(self.knots), np.vstack([self.knots, region.knots])
        basis = self.beside_basis(region.knots[:, :0], region.knots)
        factor = np.empty((len(knots), len(knots)), order="F")
        factor[:old, :old], factor[old:, :old] = self.factor, basis
        factor[old:, old:] = self.remainder(region.knots, basis)
        triangular.factor(factor[old:, old:])
        return Ancestry(self.range, (*self.regions, region), knots, factor)

    def _fill(self, block: Floats, points: Floats, others: Floats) -> None:
        fill_correlation(0, len(others), axes_of(others), axes_of(points), 1 / self.range, False, block.T)


class Posterior:
    """One pass up the tree, for `columns` = [X y] at `points` and a nugget of `ratio`."""

    def __init__(self, root: Region, points: Floats, columns: Floats, range_: float, ratio: float) -> None:
        self._root, self._points, self._columns, self._ratio = root, points, columns, ratio
        self._top = Ancestry(range_, (), np.empty((0, 2)), np.empty((0, 0)))
        # For each inner region, its rows of the Cholesky factor of the posterior precision.
        self._eliminated: dict[Region, Floats] = {}
        self._waiting: dict[Region, tuple[Floats, float]] = {}
        tasks = list(_descend(root, self._top, points, root.rows, TASK_LEVEL))
        messages = parallel_map(lambda task: self._message(*task[:2]), tasks)
        self._waiting = {task[0]: message for task, message in zip(tasks, messages, strict=True)}
        gram, logdet = self._message(root, self._top)
        triangular.factor(gram)
        self.evidence = Evidence(len(points), logdet, np.tril(gram).T)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """c' Σ⁻¹ [X y] and 1 - c' Σ⁻¹ c, where c is a point's covariance with the data."""
        width = self._columns.shape[1]
        errors, variance = np.empty((len(points), width)), np.empty(len(points))

        def serve(task: tuple[Region, Ancestry, Ints]) -> None:
            for leaf, ancestry, rows in _descend(task[0], task[1], points, task[2]):
                data, factor, _ = self._leaf(leaf, ancestry)
                for part in chunks(len(rows), 24 * sum(data.shape)):
                    here = rows[part]
                    block = ancestry.beside_basis(np.zeros((len(here), width)), points[here])
                    own_basis = block[:, width:]
                    cross = ancestry.correlation(points[here], self._points[leaf.rows])
                    triangular.subtract_product(cross, own_basis, data[:, width:], transposed=True)
                    triangular.solve_rows(factor, cross)
                    within_leaf = 1 - row_squares(own_basis) - row_squares(cross)
                    triangular.solve_rows_back(factor, cross)
                    triangular.subtract_product(block, cross, data)
                    errors[here], from_weights = self._climb(block, ancestry)
                    variance[here] = within_leaf + from_weights

        parallel_map(serve, _descend(self._root, self._top, points, np.arange(len(points)), TASK_LEVEL))
        return -errors, variance

    def _leaf(self, leaf: Region, ancestry: Ancestry) -> tuple[Floats, Floats, float]:
        """At a leaf's data: Z, the Cholesky factor of Σ and log |Σ|."""
        points = self._points[leaf.rows]
        data = ancestry.beside_basis(self._columns[leaf.rows], points)
        factor = ancestry.remainder(points, data[:, self._columns.shape[1] :])
        factor[np.diag_indices(len(points))] += self._ratio
        return data, factor, triangular.factor(factor)

    def _message(self, region: Region, ancestry: Ancestry) -> tuple[Floats, float]:
        """What a region tells its parent: Z' Σ⁻¹ Z and log |Σ|.

        Z is the data columns beside the ancestors' basis, and Σ the covariance given the ancestors' weights.
        """
        kept = self._columns.shape[1] + len(ancestry.knots)
        depth = max(each.level for each in region.walk()) - region.level
        gram = np.zeros((kept + depth * len(region.knots),) * 2, order="F")
        logdet = self._absorb(region, ancestry, gram)
        return gram[:kept, :kept].copy(order="F"), logdet

    def _absorb(self, region: Region, ancestry: Ancestry, gram: Floats) -> float:
        """Add the message's matrix to the first rows and columns of `gram`. The rest are work space."""
        kept = self._columns.shape[1] + len(ancestry.knots)
        if region in self._waiting:
            message, logdet = self._waiting.pop(region)
            gram[:kept, :kept] += message
            return logdet
        if not region.children:
            white, factor, logdet = self._leaf(region, ancestry)
            triangular.solve_columns(factor, white)
            triangular.add_column_products(gram[:kept, :kept], 1.0, white)
            return logdet
        below, end = ancestry.extended(region), kept + len(region.knots)
        gram[kept:end, :end] = 0
        logdet = sum(self._absorb(child, below, gram) for child in region.children)
        self._eliminated[region] = own = gram[kept:end, :end].copy(order="F")
        own[:, kept:] += np.eye(len(own))
        logdet += triangular.factor(own[:, kept:])
        triangular.solve_columns(own[:, kept:], own[:, :kept])
        triangular.add_column_products(gram[:kept, :kept], -1.0, own[:, :kept])
        return logdet

    def _climb(self, block: Floats, ancestry: Ancestry) -> tuple[Floats, Floats]:
        """Integrate out the ancestors' weights, finest first. Return the data columns and the variance."""
        variance = np.zeros(len(block))
        for region in reversed(ancestry.regions):
            own, kept = self._eliminated[region], block.shape[1] - len(region.knots)
            block, loadings = block[:, :kept], block[:, kept:]
            triangular.solve_rows(own[:, kept:], loadings)
            variance += row_squares(loadings)
            triangular.subtract_product(block, loadings, own[:, :kept])
        return block, variance


def _descend(
    region: Region, ancestry: Ancestry, points: Floats, rows: Ints, level: int | None = None
) -> Iterator[tuple[Region, Ancestry, Ints]]:
    """Carry `rows` of `points` down to the leaves, or to `level`, skipping regions that get none."""
    if not region.children or region.level == level:
        yield region, ancestry, rows
        return
    below = ancestry.extended(region)
    for child, inside in region.divide(points, rows):
        if len(inside):
            yield from _descend(child, below, points, inside, level)
