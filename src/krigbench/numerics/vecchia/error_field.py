"""How the errors of kriging at many sites hang together, given the observations around them."""

import numpy as np
from scipy import sparse

from krigbench import memory
from krigbench.arrays import Floats, Ints
from krigbench.joint import to_correlations
from krigbench.numerics.compiled.lanes import LANES
from krigbench.numerics.linalg.sparse_cholesky import SparseCholesky
from krigbench.numerics.neighbors.layers import Layers
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.numerics.vecchia.graph import Vecchia
from krigbench.numerics.vecchia.joint_kriging import KNOT_NOISE, JointKriging, Layout
from krigbench.numerics.vecchia.kernel import FAR_AWAY
from krigbench.numerics.vecchia.kriging import Kriging
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_sum import NOISE, MaternSum, plain_traits
from krigbench.numerics.vecchia.matrices import covariances
from krigbench.numerics.vecchia.sums import Sums
from krigbench.threads import run_blocks

# A group is conditioned on so many observations beside each site, and on all the neighbours of a few sites.
BESIDE_EACH, FEW_SITES = 6, 4


class ErrorField:
    """Sites are given as `data`'s points are. `neighbors` serve a joint term, `site_neighbors` a site."""

    def __init__(
        self, data: Likelihood, covariance: MaternSum, sums: Sums, neighbors: int, site_neighbors: int
    ) -> None:
        self.data, self.covariance, self.sums = data, covariance, sums
        self.neighbors, self.site_neighbors = neighbors, site_neighbors
        self._kriging, rounded = Kriging(data, covariance, sums), covariance.rounded(data.points)
        self._search, self._layers = NeighborSearch(rounded), Layers(rounded, data.graph.order)

    def correlations(self, sites: Floats, design: Floats, size: int) -> Floats:
        """Within each run of `size` sites, by dense kriging from the observations around that run."""
        groups, covariance, kriging = len(sites) // size, self.covariance, self._kriging
        few = sites.reshape(groups, size, 3)[:, np.linspace(0, size - 1, FEW_SITES).astype(int)]
        found = self._search.nearest(covariance.rounded(sites), BESIDE_EACH), self._around(few.reshape(-1, 3))
        near = _distinct(np.hstack([each.reshape(groups, -1) for each in found]))
        targets = covariance.traits(plain_traits(sites)).reshape(groups, size, -1)
        design, out = design.reshape(groups, size, -1), np.empty((groups, size, size))

        def over_block(start: int, stop: int) -> None:
            rows = near[start:stop, : (near[start:stop] >= 0).sum(axis=1).max()]
            known, every = kriging.traits[rows], np.arange(count := rows.shape[1])
            known[..., 0] = np.where(rows < 0, FAR_AWAY * (every + 1), known[..., 0])
            matrix = covariances(covariance, np.concatenate([known, targets[start:stop]], axis=1))
            matrix[:, every, every] += covariance.nugget + known[..., NOISE]
            weights = np.linalg.solve(matrix[:, :count, :count], matrix[:, :count, count:])
            unexplained = design[start:stop] - weights.mT @ kriging.columns[rows, :-1]
            joint = matrix[:, count:, count:] - matrix[:, count:, :count] @ weights
            joint += unexplained @ self.sums.trend_covariance @ unexplained.mT
            out[start:stop] = to_correlations(joint, KNOT_NOISE * covariance.variance)

        run_blocks(over_block, groups, LANES * max(1, 2**16 // (size + near.shape[1]) ** 2))
        return out

    def joint(self, sites: Floats, design: Floats) -> "SparseErrors":
        """Of any number of sites, by Vecchia's approximation for them and their neighbours together."""
        data, used, variance = self.data, np.zeros(len(self.data.points), bool), np.empty(len(sites))
        for chunk in memory.chunks(len(sites), 32 * self.site_neighbors):
            used[near := self._around(sites[chunk])] = True
            variance[chunk] = self._kriging.at(sites[chunk], design[chunk], near)[1]
        graph = Vecchia(data.points[used], data.graph.columns[used], 1, "coordinate")
        local = Likelihood(graph, errors=data.traits[used, NOISE])
        layout = Layout(local, sites, self.covariance, self.neighbors)
        sd = np.sqrt(np.maximum(variance, 0) + KNOT_NOISE * self.covariance.variance)
        return SparseErrors(layout, self.covariance, self.sums, design, sd)

    def _around(self, sites: Floats) -> Ints:
        rounded = self.covariance.rounded(sites)
        if len(self._search) <= self.site_neighbors:
            return self._search.nearest(rounded, self.site_neighbors)
        return self._layers.near_and_far(rounded, self.site_neighbors)


class SparseErrors(JointKriging):
    """The errors at a layout's unknown places, trend included, over their `sd`."""

    def __init__(self, layout: Layout, covariance: MaternSum, sums: Sums, design: Floats, sd: Floats) -> None:
        super().__init__(layout, covariance, sums)
        unexplained = design - self.columns[layout.known :, :-1]
        self._trend_root, self._sd = unexplained @ np.linalg.cholesky(sums.trend_covariance), sd

    def _fill_in(self, whitened: Floats, on_unknown: sparse.csr_array, factor: SparseCholesky) -> None:
        super()._fill_in(whitened, on_unknown, factor)
        self._root, self._factor = on_unknown, factor

    def times(self, vectors: Floats) -> Floats:
        scaled = vectors / self._sd[:, None]
        return (self._factor.solve(scaled) + self._trend_root @ (self._trend_root.T @ scaled)) / self._sd[
            :, None
        ]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        errors = rng.standard_normal((count, self._trend_root.shape[1])) @ self._trend_root.T
        for chunk in memory.chunks(count, 16 * self._root.shape[0]):
            # With precision U'U and white noise z, (U'U)⁻¹U'z has the covariance (U'U)⁻¹.
            white = rng.standard_normal((len(errors[chunk]), self._root.shape[0]))
            errors[chunk] += self._factor.solve(self._root.T @ white.T).T
        errors /= self._sd
        return errors


def _distinct(rows: Ints) -> Ints:
    """The distinct entries of each row, and then -1."""
    rows = np.sort(rows, axis=1)
    rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = -1
    rows = np.sort(rows, axis=1)[:, ::-1]
    return rows[:, : (rows >= 0).sum(axis=1).max()]
