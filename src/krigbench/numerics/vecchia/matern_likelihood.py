"""Vecchia's likelihood of a `MaternSum`, with its gradient and Fisher information (Guinness 2021)."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.errors import FitError
from krigbench.geometry import EARTH_RADIUS_KM
from krigbench.numerics.vecchia.graph import Sums, Vecchia
from krigbench.numerics.vecchia.matern_kernels import NOISE
from krigbench.numerics.vecchia.matern_sum import Conditioned, MaternSum
from krigbench.threads import run_blocks
from krigbench.training import Sites

Result = TypeVar("Result")
# Rows of the data, and the weight of their terms. `None` is every row.
Terms = list[tuple[Ints | None, float]]
ALL_TERMS: Terms = [(None, 1.0)]
BLOCK = 1024
SINGULAR = "the covariance of some neighbours is singular; try a larger nugget"


def solid_points(sites: Sites) -> Floats:
    """(n, 3) points whose first two axes are x and y, or east and north at the centre of the data."""
    if sites.frame is None:
        return np.column_stack([sites.coords, np.zeros(len(sites))])
    return EARTH_RADIUS_KM * sites.frame.east_north_up(sites.coords)


def has_compass(sites: Sites) -> bool:
    """Whether a direction means the same all over the data, as it does not on the whole globe."""
    return sites.frame is None or sites.frame.regional


class Likelihood:
    """`graph` has the neighbours and columns of `points`. `errors` are known variances, beyond the nugget."""

    def __init__(self, graph: Vecchia, points: Floats, errors: Floats | float = 0.0) -> None:
        self.graph, self.points, self.errors = graph, points, errors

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
        """The variance is inside these sums, so ask them for variance 1. They may not be `finite`."""
        blocks = [
            (part, weight)
            for (_, weight), parts in zip(terms, self._map(_reduce, covariance, free, terms), strict=True)
            for part in parts
        ]
        total = blocks[0][0].plus(blocks[0][0], -1.0)
        for part, weight in blocks:
            total = total.plus(part, weight)
        return total

    def checked_sums(self, covariance: MaternSum, terms: Terms = ALL_TERMS) -> Sums:
        if not (sums := self.sums(covariance, None, terms)).finite:
            raise FitError(SINGULAR)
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
        graph, run = self.graph, covariance.conditioner(free)
        traits = covariance.traits(self.points, covariance.nugget + self.errors)

        def over_block(start: int, stop: int, rows: Ints | None) -> Result:
            block = slice(start, stop) if rows is None else rows[start:stop]
            found = run(traits, graph.columns, traits[block], graph.neighbors[block])
            with np.errstate(all="ignore"):
                precision = 1 / (found.variance[0] + traits[block, NOISE])
                return function(graph.columns[block].T - found.kriged[0], precision, found)

        return [
            run_blocks(over_block, len(graph if rows is None else rows), BLOCK, rows) for rows, _ in terms
        ]


def _reduce(errors: Floats, precision: Floats, found: Conditioned) -> Sums:
    weighted, relative = errors * precision, found.variance[1:] * precision
    halves = -(found.kriged[1:] + 0.5 * relative[:, None] * errors) @ weighted.T
    overlap = found.overlap @ precision
    return Sums(
        len(precision),
        np.append(-np.log(precision).sum(), relative.sum(axis=1)),
        np.concatenate([[weighted @ errors.T], halves + halves.transpose(0, 2, 1)]),
        overlap + np.tril(overlap, -1).T + 0.5 * relative @ relative.T,
    )
