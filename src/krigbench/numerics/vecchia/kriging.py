"""Prediction of each site from a few neighbours, under one covariance or a mixture of them."""

from collections.abc import Sequence

import numpy as np

from krigbench import memory
from krigbench.arrays import Floats, Ints
from krigbench.numerics.vecchia.conditioner import Conditioner
from krigbench.numerics.vecchia.graph import require_room
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_sum import MaternSum, plain_traits
from krigbench.numerics.vecchia.sums import Sums
from krigbench.threads import run_blocks


class Kriging:
    """From the nearest observations. `sums` gives the trend and its uncertainty."""

    def __init__(self, data: Likelihood, covariance: MaternSum, sums: Sums) -> None:
        self.graph, self.covariance, self.sums = data.graph, covariance, sums
        self.traits, self.columns = covariance.traits(data.traits), data.graph.columns
        self.condition = Conditioner(covariance)

    def neighbors(self, sites: Floats, count: int) -> tuple[Ints, Ints | None]:
        """Those for the means, and those for the variances if they differ. `sites` are as the graph's."""
        return self.graph.search.nearest(sites, count), None

    def at(
        self, sites: Floats, design: Floats, neighbors: Ints, for_variances: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Mean residual, and noise-free variance with the trend's uncertainty included."""
        mean, latent = np.empty(len(sites)), np.empty(len(sites))
        targets = self.covariance.traits(plain_traits(sites))
        contrast, trend_covariance = self.sums.contrast, self.sums.trend_covariance

        def over_block(start: int, stop: int) -> None:
            block = slice(start, stop)
            found = self.condition(self.traits, self.columns, targets[block], neighbors[block])
            unexplained = design[block].T - found.kriged[0, :-1]
            mean[block] = found.kriged[0, -1] - contrast[:-1] @ unexplained
            if for_variances is not None:
                found = self.condition(self.traits, self.columns[:, :0], targets[block], for_variances[block])
            latent[block] = found.variance[0] + np.sum(unexplained * (trend_covariance @ unexplained), axis=0)

        run_blocks(over_block, len(sites), self.condition.block)
        return mean, latent


def predict(mixture: Sequence[Kriging], sites: Floats, design: Floats, count: int) -> tuple[Floats, Floats]:
    """As `Kriging.at`, in bounded memory, for an even mixture. All take the neighbours of the first."""
    first, mean, latent = mixture[0], np.zeros(len(sites)), np.zeros(len(sites))
    require_room(1, min(count, len(first.graph)), first.condition.matrices)
    for chunk in memory.chunks(len(sites), 32 * count + 400):
        neighbors = first.neighbors(sites[chunk], count)
        for seen, kriging in enumerate(mixture):
            own_mean, own_latent = kriging.at(sites[chunk], design[chunk], *neighbors)
            # Welford's update adds the spread of the means without cancellation.
            change = own_mean - mean[chunk]
            mean[chunk] += change / (seen + 1)
            latent[chunk] += own_latent + change**2 * (seen / (seen + 1))
    return mean, latent / len(mixture)
