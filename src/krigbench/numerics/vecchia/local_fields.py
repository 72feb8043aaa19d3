"""A variance and an ellipse that change from place to place, estimated by local likelihood.

Each term of Vecchia's likelihood has a gradient and an information of its own. Their sums around an anchor
give one step of Fisher scoring away from the stationary fit, which is interpolated between the anchors.
"""

import numpy as np

from krigbench import memory
from krigbench.arrays import Floats, Ints
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.numerics.vecchia.likelihood import ALL_TERMS, Likelihood, Terms
from krigbench.numerics.vecchia.matern_sum import LOG_RANGE, LOG_VARIANCE, PER_SCALE, A, B, MaternSum
from krigbench.numerics.vecchia.sums import Sums

ROWS_PER_ANCHOR = 40
POOLED, INTERPOLATED = 12, 8
# Prior standard deviations of the steps in log variance and in (a, b), which pull them towards zero.
PRIOR_SD = np.array([0.7, 0.15, 0.15])


class LocalSteps:
    """What `MaternSum.local` needs: steps at `anchors`, (anchors, scales, 3), and their values between."""

    def __init__(self, anchors: Floats, steps: Floats) -> None:
        self.anchors, self.steps, self.search = anchors, steps, NeighborSearch(anchors)

    def __call__(self, points: Floats) -> Floats:
        values = np.empty((len(points), *self.steps.shape[1:]))
        for chunk in memory.chunks(len(points), 200 * INTERPOLATED):
            near, weights = _tapered(self.search, self.anchors, points[chunk], INTERPOLATED)
            weights /= weights.sum(axis=1, keepdims=True)
            values[chunk] = np.einsum("nk,nksp->nsp", weights, self.steps[near])
        return values


def localize(
    likelihood: Likelihood,
    covariance: MaternSum,
    sums: Sums,
    terms: Terms = ALL_TERMS,
    *,
    ellipses: bool,
    rows_per_anchor: int = ROWS_PER_ANCHOR,
) -> tuple[MaternSum, Sums]:
    """`covariance` and its `sums`, with a local variance, and ellipse on request, for the shortest scale.

    A neighbourhood says little of longer scales, and letting them vary made hold-outs worse.
    """
    points, shortest = likelihood.points, int(covariance.scales[:, LOG_RANGE].argmin())
    varied = np.array([LOG_VARIANCE, A, B] if ellipses else [LOG_VARIANCE])
    free, size = np.isin(np.arange(len(covariance.vector)), PER_SCALE * shortest + varied), len(varied)
    gradient, information = likelihood.term_scores(covariance, free, sums.contrast)
    anchors = points[likelihood.graph.order[: -(-len(points) // rows_per_anchor)]]
    search = NeighborSearch(anchors)
    owner = search.nearest(points, 1)[:, 0]
    near, weights = _tapered(search, anchors, anchors, POOLED)

    def pooled(by_row: Floats) -> Floats:
        totals = np.zeros((len(anchors), *by_row.shape[1:]))
        np.add.at(totals, owner, by_row)
        return np.einsum("nk,nk...->n...", weights, totals[near])

    gradient, information = pooled(gradient), pooled(information) + np.diag(PRIOR_SD[:size] ** -2)
    linear = np.linalg.solve(information, gradient[..., None])[..., 0]
    # The likelihood is nearer to quadratic in the variance than in its logarithm.
    growth = np.maximum(1 + linear[:, :1], 0.1)
    steps = np.zeros((len(anchors), len(covariance.scales), 3))
    steps[:, shortest, :size] = np.hstack([np.log(growth), np.clip(linear[:, 1:] / growth, -1, 1)])
    local = MaternSum(covariance.vector, LocalSteps(anchors, steps))
    return local, likelihood.checked_sums(local, terms)


def _tapered(search: NeighborSearch, anchors: Floats, points: Floats, count: int) -> tuple[Ints, Floats]:
    """The nearest anchors, with weights that fall to about zero at the last, so that sums are continuous."""
    near = search.nearest(points, count + 1)
    squared = np.square(anchors[near] - points[:, None]).sum(axis=2)
    reach = np.maximum(squared[:, -1:], np.finfo(float).tiny)
    return near, (1 - squared / reach) ** 2 + 1e-6
