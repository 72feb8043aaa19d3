"""The sums from which the likelihood, the trend and their derivatives follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krigbench.arrays import Floats


@dataclass(frozen=True)
class Sums:
    """What a pass over the data leaves.

    With Z the design and the values, each row less its kriged value and over its standard deviation,
    `products` is Z'Z. Its later layers, and those of `log_determinant`, are derivatives. `information` is
    Fisher's, for the same parameters.
    """

    count: float
    log_determinant: Floats
    products: Floats
    information: Floats

    def plus(self, other: "Sums") -> "Sums":
        return Sums(
            self.count + other.count,
            self.log_determinant + other.log_determinant,
            self.products + other.products,
            self.information + other.information,
        )

    def counted(self, times: float) -> "Sums":
        parts = self.log_determinant, self.products, self.information
        return self if times == 1 else Sums(times * self.count, *(times * part for part in parts))

    def scaled(self, factor: float) -> "Sums":
        """Under `factor` times the covariance, nugget included. So one pass serves every variance."""
        log_determinant = self.log_determinant.copy()
        log_determinant[0] += self.count * np.log(factor)
        return Sums(self.count, log_determinant, self.products / factor, self.information)

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.log_determinant).all() and np.isfinite(self.products).all())

    @cached_property
    def trend_covariance(self) -> Floats:
        return np.linalg.inv(self.products[0, :-1, :-1]).astype(np.float64)

    @cached_property
    def contrast(self) -> Floats:
        """Takes a row of design and value to its residual from the generalised least-squares trend."""
        return np.append(-self.trend_covariance @ self.products[0, :-1, -1], 1.0)

    @cached_property
    def residual_form(self) -> float:
        return float(self.contrast @ self.products[0] @ self.contrast)

    @property
    def log_likelihood(self) -> float:
        """At the best trend."""
        spread = self.count * np.log(2 * np.pi) + self.log_determinant[0]
        return float(-0.5 * (spread + self.residual_form))

    @property
    def gradient(self) -> Floats:
        """In the logarithm of the factor of `scaled`, and then in the parameters of the layers."""
        forms = self.products @ self.contrast @ self.contrast
        return -0.5 * np.append(self.count - forms[0], self.log_determinant[1:] + forms[1:])

    @property
    def fisher_information(self) -> Floats:
        """For the same parameters as `gradient`."""
        matrix = np.empty((len(self.products), len(self.products)))
        matrix[0] = matrix[:, 0] = 0.5 * np.append(self.count, self.log_determinant[1:])
        matrix[1:, 1:] = self.information
        return matrix
