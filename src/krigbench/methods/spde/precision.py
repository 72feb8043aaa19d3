"""The precision matrix of the field at the vertices."""

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats
from krigbench.numerics.linalg.selected_inverse import SelectedInverse
from krigbench.numerics.linalg.sparse_cholesky import SparseCholesky

# (a, b, scale) below. Order 1.5 is (15/16) κ⁴ C + (15/8) κ² G + (15/128) G C⁻¹ G, factorised: the
# parsimonious approximation in the authors' reply to the discussion of Lindgren et al. (2011).
FORMS = {
    1.5: (8 + np.sqrt(56), 8 - np.sqrt(56), 15 / 128 / (2 * np.pi)),
    2.0: (1.0, 1.0, 1 / (4 * np.pi)),
}


class Precision:
    """Q = T (G + a κ² C) C⁻¹ (G + b κ² C) T, with mass C, stiffness G and T = diag(τ √scale).

    Its determinant and solves need only the factors in brackets, which are far sparser than Q.
    κ may vary from vertex to vertex if a = b. The entries are laid out as `layout` has them.
    """

    def __init__(
        self, mass: Floats, stiffness: sparse.csr_array, order: float, layout: SparseCholesky
    ) -> None:
        self._mass, self._stiffness = mass, stiffness
        a, b, self._scale = FORMS[order]
        self._mean_root, self._root_product = (a + b) / 2, a * b
        self._roots = (a,) if a == b else (a, b)
        self.factors = [SparseCholesky(stiffness) for _ in self._roots]
        self._factor_stiffness = self.factors[0].values_of(stiffness)
        self._factor_diagonal = np.flatnonzero(self.factors[0].rows == self.factors[0].columns)
        self._rows, self._columns = layout.rows, layout.columns
        self._diagonal = np.flatnonzero(layout.rows == layout.columns)
        self._first = layout.values_of(stiffness)
        self._second = layout.values_of(stiffness @ sparse.diags_array(1 / mass) @ stiffness)

    def update(self, log_tau: Floats, log_kappa2: Floats) -> None:
        """Set `values` and `logdet` for these τ and κ² at the vertices."""
        self._tau, self._kappa2 = tau, kappa2 = np.sqrt(self._scale) * np.exp(log_tau), np.exp(log_kappa2)
        self._taus = tau[self._rows] * tau[self._columns]
        inner = self._second + self._mean_root * (kappa2[self._rows] + kappa2[self._columns]) * self._first
        inner[self._diagonal] += self._root_product * kappa2**2 * self._mass
        self.values = self._taus * inner
        for root, factor in zip(self._roots, self.factors, strict=True):
            entries = self._factor_stiffness.copy()
            entries[self._factor_diagonal] += root * kappa2 * self._mass
            factor.factor(entries)
        brackets = 2 * np.mean([factor.logdet for factor in self.factors])
        self.logdet = float(brackets + np.log(tau**2 / self._mass).sum())

    def times(self, fields: Floats) -> Floats:
        """Q times each column."""
        tau, mass, shift = self._tau[:, None], self._mass[:, None], (self._kappa2 * self._mass)[:, None]
        scaled = tau * fields
        half = (self._stiffness @ scaled + self._roots[0] * shift * scaled) / mass
        return tau * (self._stiffness @ half + self._roots[-1] * shift * half)

    def solve(self, right: Floats) -> Floats:
        tau, mass = self._tau[:, None], self._mass[:, None]
        return self.factors[0].solve(mass * self.factors[-1].solve(right / tau)) / tau

    def change(self, field: Floats, log_tau: Floats, log_kappa2: Floats) -> Floats:
        """The derivatives of Q `field` along each column of changes in log τ and log κ²."""
        field, tau, kappa2 = field[:, None], self._tau[:, None], self._kappa2[:, None]
        scaled, step = tau * field, kappa2 * log_kappa2
        cross = step * (self._stiffness @ scaled) + self._stiffness @ (step * scaled)
        inner = (
            self._mean_root * cross + 2 * self._root_product * kappa2 * self._mass[:, None] * step * scaled
        )
        return log_tau * self.times(field) + self.times(log_tau * field) + tau * inner

    def gradient(
        self, inverses: list[SelectedInverse], weights: Floats, fields: Floats
    ) -> tuple[Floats, Floats]:
        """Derivatives of (log |Q| - trace(M Q)) / 2 in each vertex's log τ and log κ², for fixed M.

        M is `fields` times its transpose, plus the matrix with these trace `weights`. `inverses`
        are those of `factors`.
        """
        by_tau = 1 - self._row_sums(weights * self.values) - (fields * self.times(fields)).sum(axis=1)
        scaled = self._tau[:, None] * fields
        first = self._row_sums(weights * self._taus * self._first)
        first += (scaled * (self._stiffness @ scaled)).sum(axis=1)
        own = weights[self._diagonal] * self._tau**2 + (scaled**2).sum(axis=1)
        pairs = zip(self._roots, inverses, strict=True)
        logdet = np.mean([root * inverse.diagonal() for root, inverse in pairs], axis=0)
        by_kappa2 = self._mass * (logdet - self._root_product * self._kappa2 * own) - self._mean_root * first
        return by_tau, self._kappa2 * by_kappa2

    def _row_sums(self, doubled: Floats) -> Floats:
        """Of a symmetric matrix, from its lower triangle with the entries off the diagonal doubled."""
        size = len(self._mass)
        return (np.bincount(self._rows, doubled, size) + np.bincount(self._columns, doubled, size)) / 2
