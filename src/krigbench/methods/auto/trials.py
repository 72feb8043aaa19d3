"""Every candidate's predictions of training data that were held out."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Bools, Floats, Ints
from krigbench.methods.auto.candidates import SAMPLE, Candidate
from krigbench.numerics.estimation.holdouts import gap_shaped
from krigbench.numerics.vecchia.axes import solid_points
from krigbench.numerics.vecchia.graph import Vecchia
from krigbench.numerics.vecchia.joint_kriging import Layout, knots_for
from krigbench.numerics.vecchia.kriging import predict
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.threads import parallel_map
from krigbench.training import Training

MOST_PREDICTED = 24_000
ROWS_PER_CLASS, MOST_CLASSES = 2000, 3


@dataclass(frozen=True)
class Trials:
    """All folds end to end. `errors` and `variances` are (candidates, rows), for new observations."""

    rows: Ints
    depth: Floats  # The distance to the nearest observation that the fold kept.
    errors: Floats
    variances: Floats

    def by_depth(self) -> list["Trials"]:
        """A few classes of equal size, from the nearest to the data to the farthest."""
        classes = int(np.clip(len(self.rows) // ROWS_PER_CLASS, 1, MOST_CLASSES))
        # Rounded, so that the ties of a grid fall the same way in any units.
        ranked = np.argsort(np.round(self.depth / (self.depth.max(initial=0) or 1), 6), kind="stable")
        return [
            Trials(self.rows[part], self.depth[part], self.errors[:, part], self.variances[:, part])
            for part in np.array_split(ranked, classes)
        ]


def lay_out(likelihood: Likelihood, candidates: list[Candidate], neighbors: int) -> Layout:
    """One layout serves all candidates. It takes the ellipse of the richest single scale."""
    shape = [each.fit.covariance for each in candidates if len(each.fit.covariance.scales) == 1][-1]
    return Layout(likelihood, knots_for(likelihood, 2 * neighbors), shape, neighbors)


def run_trials(data: Training, candidates: list[Candidate], neighbors: int, folds: int, seed: int) -> Trials:
    points = solid_points(data)

    def one_fold(held: Bools) -> tuple[Ints, Floats, Floats, Floats]:
        kept, rows = np.flatnonzero(~held), np.flatnonzero(held)
        rows = rows[:: 1 + len(rows) * folds // MOST_PREDICTED]
        likelihood = Likelihood(Vecchia.of(data, neighbors, "maxmin", kept), points[kept])
        layout, terms = lay_out(likelihood, candidates, neighbors), likelihood.sample(SAMPLE)
        errors, variances = np.empty((2, len(candidates), len(rows)))
        for index, candidate in enumerate(candidates):
            kriging = candidate.kriging(layout, terms)
            mean, latent = predict([kriging], points[rows], data.design[rows], 2 * neighbors)
            errors[index] = data.residuals[rows] - mean
            variances[index] = np.maximum(latent, 0) + kriging.covariance.nugget
        return rows, KDTree(points[kept], balanced_tree=False).query(points[rows])[0], errors, variances

    # A fold that takes every row of a rare covariate, or all but two places, could not be fitted.
    masks = [held for held in gap_shaped(data.points, folds, seed) if _fittable(data, ~held)]
    none = np.empty(0, np.intp), np.empty(0), *np.empty((2, len(candidates), 0))
    return Trials(
        *(np.concatenate(part, axis=-1) for part in zip(none, *parallel_map(one_fold, masks), strict=True))
    )


def _fittable(data: Training, kept: Bools) -> bool:
    design = data.design[kept]
    spread = np.linalg.eigvalsh(design.T @ design)
    return bool(spread[0] > 1e-13 * spread[-1] and np.ptp(data.points[kept], axis=0).any())
