"""The posterior moments that prediction needs, which are far fewer than a Cholesky factor holds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats, Ints


@dataclass(frozen=True)
class Posterior:
    """Moments of the field at the vertices and of the trend coefficients β.

    A site reads one triangle, so the field's covariance is kept only at the mesh's `pairs`.
    """

    field: Floats
    beta: Floats
    pair_covariance: Floats
    cross_covariance: Floats
    beta_covariance: Floats
    nugget: float

    def mix(self, other: Self, share: float, pairs: tuple[Ints, Ints]) -> Self:
        """The moments of the mixture that gives `share` of its weight to `other`."""
        field, beta = other.field - self.field, other.beta - self.beta

        def covariance(own: Floats, others: Floats, between: Floats) -> Floats:
            return (1 - share) * own + share * others + share * (1 - share) * between

        return type(self)(
            self.field + share * field,
            self.beta + share * beta,
            covariance(self.pair_covariance, other.pair_covariance, field[pairs[0]] * field[pairs[1]]),
            covariance(self.cross_covariance, other.cross_covariance, np.outer(field, beta)),
            covariance(self.beta_covariance, other.beta_covariance, np.outer(beta, beta)),
            self.nugget + share * (other.nugget - self.nugget),
        )

    def at(self, basis: sparse.csr_array, design: Floats, pairs: tuple[Ints, Ints]) -> tuple[Floats, Floats]:
        """The mean and variance of trend plus field, for rows of the basis and the design."""
        doubled = self.pair_covariance * np.where(pairs[0] == pairs[1], 1, 2)
        lower = sparse.csr_array((doubled, pairs), self.field.shape * 2)
        with_trend = 2 * (basis @ self.cross_covariance) + design @ self.beta_covariance
        variance = ((basis @ lower) * basis).sum(axis=1) + (with_trend * design).sum(axis=1)
        return basis @ self.field + design @ self.beta, variance
