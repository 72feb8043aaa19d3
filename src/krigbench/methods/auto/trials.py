"""Every candidate's predictions of training data that were held out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Bools, Floats, Ints
from krigbench.methods.auto.candidates import REGRESSION, Candidate
from krigbench.methods.auto.scales import SAMPLE, Scale
from krigbench.numerics.estimation.holdouts import gap_shaped, sides
from krigbench.numerics.neighbors.layers import Layers
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.numerics.vecchia.kriging import Kriging
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_sum import MaternSum
from krigbench.threads import parallel_map

# Predictions in all the gaps, and in all the sides.
IN_GAPS, IN_SIDES = 12_000, 3_000
# The ratio is irrational, so that no distance on a grid falls on the edge of a class.
ROWS_PER_CLASS, DEPTH_RATIO = 60, np.e
TILES = 30


@dataclass(frozen=True)
class Trials:
    """All folds end to end. Each scale has `means` and `sds` of new observations, as (candidates, rows)."""

    rows: Ints
    in_gap: Bools
    depth: Floats  # The distance to the nearest observation that the fold kept.
    tiles: Ints  # Errors in one tile of the map are dependent.
    means: list[Floats]
    sds: list[Floats]

    def by_depth(self) -> list[Ints]:
        """The positions of a few classes, each some times as far from the data as the one before."""
        near = np.quantile(self.depth[self.depth > 0], 0.1) if self.depth.any() else 1.0
        steps = np.floor(np.log(np.maximum(self.depth / near, 1)) / np.log(DEPTH_RATIO))
        classes, first = [], 0
        for step in np.unique(steps):
            chosen = np.flatnonzero((steps >= first) & (steps <= step))
            if len(chosen) >= ROWS_PER_CLASS <= np.count_nonzero(steps > step):
                classes.append(chosen)
                first = step + 1
        return [*classes, np.flatnonzero(steps >= first)]


def search_shape(candidates: Sequence[Candidate]) -> MaternSum:
    """One set of neighbours serves all candidates. It takes the ellipse of the richest single scale."""
    spatial = (each.covariance for each in candidates if each.name != REGRESSION)
    return [each for each in spatial if len(each.scales) == 1][-1]


def krige(candidate: Candidate, kriging: Kriging, points: Floats, design: Floats, *near: Ints) -> Floats:
    """The means and the noise-free variances, in two rows. `near` is as for `Kriging.at`."""
    if candidate.name == REGRESSION:
        near = (np.zeros((len(points), 1), np.intp),)
    mean, latent = kriging.at(points, design[:, candidate.mean.used], *near)
    return np.array([mean, np.maximum(latent, 0)])


def run_trials(
    models: Sequence[tuple[Scale, list[Candidate]]], sound: Bools, neighbors: int, folds: int, seed: int
) -> Trials:
    """On `folds` sets of gaps, and on whole sides. Only the `sound` rows are predicted."""
    places, shape = models[0][0].places, search_shape(models[-1][1])
    points, rounded = places.points, shape.rounded(places.points)
    side_count = 8 if len(points) < 1000 else 4
    plans = [(held, True, IN_GAPS // folds) for held in gap_shaped(places.data.points, folds, seed)]
    plans += [(held, False, IN_SIDES // side_count) for held in sides(places.data.points, side_count, seed)]

    def one_fold(plan: tuple[Bools, bool, int]) -> list[Any]:
        held, in_gap, most = plan
        kept, rows = ~held, np.flatnonzero(held & sound)
        rows = np.sort(np.random.default_rng(seed).permutation(rows)[:most])
        near, found = None, []
        for scale, candidates in models:
            errors, known = scale.data.errors, scale.known_errors
            whole = Likelihood(
                scale.likelihood.graph.only(kept), points[kept], None if errors is None else errors[kept]
            )
            if near is None:
                near = Layers(rounded[kept], whole.graph.order).near_and_far(rounded[rows], 2 * neighbors)
            terms, moments = whole.sample(SAMPLE // 2), np.empty((2, len(candidates), len(rows)))
            for index, candidate in enumerate(candidates):
                kriging = Kriging(*candidate.conditioned(whole, terms))
                moments[:, index] = krige(candidate, kriging, points[rows], places.design[rows], near)
                moments[1, index] += candidate.covariance.nugget + (0 if known is None else known[rows])
            found += [scale.centre + moments[0], np.sqrt(moments[1])]
        depth = KDTree(points[kept], balanced_tree=False).query(points[rows])[0]
        return [rows, np.full(len(rows), in_gap), depth, *found]

    results = parallel_map(one_fold, [plan for plan in plans if (plan[0] & sound).any()])
    rows, in_gap, depth, *found = (np.concatenate(part, axis=-1) for part in zip(*results, strict=True))
    tiles = NeighborSearch(points[places.graph.order[:TILES]]).nearest(points[rows], 1)[:, 0]
    return Trials(rows, in_gap, depth, tiles, found[::2], found[1::2])
