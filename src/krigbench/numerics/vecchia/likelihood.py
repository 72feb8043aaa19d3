"""Vecchia's likelihood, with its gradient and Fisher information (Guinness 2021)."""

from collections.abc import Callable
from functools import reduce
from typing import TypeVar

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.numerics.vecchia.conditioner import Conditioned, Conditioner, singular
from krigbench.numerics.vecchia.graph import Vecchia
from krigbench.numerics.vecchia.matern_sum import NOISE, MaternSum, plain_traits
from krigbench.numerics.vecchia.sums import Sums
from krigbench.threads import run_blocks

Result = TypeVar("Result")
# Rows of the data, and the weight of their terms. `None` is every row.
Terms = list[tuple[Ints | None, float]]
ALL_TERMS: Terms = [(None, 1.0)]


class Likelihood:
    """A covariance with an ellipse needs the `solid_points` of the graph's rows as `points`.

    `errors` are known variances, beyond the nugget.
    """

    def __init__(
        self, graph: Vecchia, points: Floats | None = None, errors: Floats | float | None = None
    ) -> None:
        self.graph = graph
        self.traits = plain_traits(
            graph.points if points is None else points, 0.0 if errors is None else errors
        )

    @property
    def points(self) -> Floats:
        return self.traits[:, :NOISE]

    def sample(self, each: int, *, weighted: bool = True) -> Terms:
        """About `each` terms from each stretch of the max-min order in which distances halve.

        With weights this estimates the whole likelihood. Without, long distances count as much as short ones.
        """
        order, terms, start = self.graph.order, [], 0
        while start < len(order):
            stretch = order[start : max(each, 4 * start)]
            rows = np.sort(stretch[:: max(1, len(stretch) // each)])
            terms.append((rows, len(stretch) / len(rows) if weighted else 1.0))
            start += len(stretch)
        return list(terms)

    def sums(self, covariance: MaternSum, free: Bools | None = None, terms: Terms = ALL_TERMS) -> Sums:
        """One pass, with derivatives in the `free` entries of the vector. It may not be `finite`."""
        found = zip(terms, self._map(_reduce, covariance, free, terms), strict=True)
        return reduce(Sums.plus, [part.counted(weight) for (_, weight), parts in found for part in parts])

    def checked_sums(self, covariance: MaternSum, terms: Terms = ALL_TERMS) -> Sums:
        if not (sums := self.sums(covariance, None, terms)).finite:
            raise singular(covariance)
        return sums

    def term_scores(self, covariance: MaternSum, free: Bools, contrast: Floats) -> tuple[Floats, Floats]:
        """Each row's own gradient, (n, p), and information, (n, p, p), at the trend of `contrast`."""

        def scores(errors: Floats, precision: Floats, found: Conditioned) -> tuple[Floats, Floats]:
            error, relative = contrast @ errors, found.variance[1:] * precision
            gradient = 0.5 * relative * (precision * error**2 - 1)
            gradient += precision * error * (contrast @ found.kriged[1:])
            overlap = np.tril(found.overlap.transpose(2, 0, 1)) * precision[:, None, None]
            overlap += np.tril(overlap, -1).transpose(0, 2, 1)
            return gradient.T, overlap + 0.5 * relative.T[:, :, None] * relative.T[:, None, :]

        gradients, informations = zip(*self._map(scores, covariance, free, ALL_TERMS)[0], strict=True)
        return np.concatenate(gradients), np.concatenate(informations)

    def _map(
        self,
        function: Callable[[Floats, Floats, Conditioned], Result],
        covariance: MaternSum,
        free: Bools | None,
        terms: Terms,
    ) -> list[list[Result]]:
        """`function` of each block's kriging errors, their precisions, and all that the kernel found."""
        graph, traits, condition = self.graph, covariance.traits(self.traits), Conditioner(covariance, free)

        def over_block(start: int, stop: int, rows: Ints | None) -> Result:
            block = slice(start, stop) if rows is None else rows[start:stop]
            found = condition(traits, graph.columns, traits[block], graph.neighbors[block])
            with np.errstate(all="ignore"):
                precision = 1 / (found.variance[0] + (covariance.nugget + traits[block, NOISE]))
                return function(graph.columns[block].T - found.kriged[0], precision, found)

        return [
            run_blocks(over_block, len(graph if rows is None else rows), condition.block, rows)
            for rows, _ in terms
        ]


def _reduce(errors: Floats, precision: Floats, found: Conditioned) -> Sums:
    weighted = errors * precision
    log_determinant, products = -np.log(precision).sum(keepdims=True), (weighted @ errors.T)[None]
    if len(found.overlap) == 0:
        return Sums(len(precision), log_determinant, products, np.empty((0, 0)))
    relative = found.variance[1:] * precision
    # As two plain products, which are faster than a stack of small ones.
    width, count = errors.shape
    halves = -(found.kriged[1:].reshape(-1, count) @ weighted.T).reshape(-1, width, width)
    halves -= 0.5 * (relative @ (errors[:, None] * weighted).reshape(-1, count).T).reshape(-1, width, width)
    overlap = found.overlap @ precision
    return Sums(
        len(precision),
        np.append(log_determinant, relative.sum(axis=1)),
        np.concatenate([products, halves + halves.transpose(0, 2, 1)]),
        overlap + np.tril(overlap, -1).T + 0.5 * relative @ relative.T,
    )
