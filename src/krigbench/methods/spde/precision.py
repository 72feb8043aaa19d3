"""The precision matrix of the field at the vertices."""

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats
from krigbench.numerics.linalg.dissection import dissect
from krigbench.numerics.linalg.fronts import Layout
from krigbench.numerics.linalg.multifrontal import Multifrontal
from krigbench.numerics.linalg.selected_inverse import SelectedInverse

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
        self, mass: Floats, stiffness: sparse.csr_array, places: Floats, order: float, layout: Layout
    ) -> None:
        self._mass, self._stiffness = mass, stiffness
        a, b, self._scale = FORMS[order]
        self._mean_root, self._root_product = (a + b) / 2, a * b
        self._roots = (a,) if a == b else (a, b)
        self._bracket = Layout(stiffness, dissect(stiffness, places))
        self.factors = [Multifrontal(self._bracket) for _ in self._roots]
        self._bracket_stiffness = self._bracket.values_of(stiffness)
        self._rows, self._columns, self._diagonal = layout.rows, layout.columns, layout.diagonal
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
            entries = self._bracket_stiffness.copy()
            entries[self._bracket.diagonal] += root * kappa2 * self._mass
            factor.factor(entries)
        brackets = 2 * np.mean([factor.logdet for factor in self.factors])
        self.logdet = float(brackets + np.log(tau**2 / self._mass).sum())

    def times(self, fields: Floats) -> Floats:
        """Q times each column."""
        tau, mass, shift = self._tau[:, None], self._mass[:, None], (self._kappa2 * self._mass)[:, None]
        scaled = tau * fields
        half = (self._stiffness @ scaled + self._roots[0] * shift * scaled) / mass
        return tau * (self._stiffness @ half + self._roots[-1] * shift * half)

    def relative_change(self, field: Floats, log_tau: Floats, log_kappa2: Floats) -> Floats:
        """Q⁻¹ times the derivatives of Q `field` along each column of changes in log τ and log κ²."""
        field, tau, kappa2, mass = (each[:, None] for each in (field, self._tau, self._kappa2, self._mass))
        # A change in τ that is the same everywhere only scales Q, so it needs no solve.
        found = (log_tau + log_tau[0]) * field
        solved = (log_tau != log_tau[0]).any(axis=0) | log_kappa2.any(axis=0)
        scaled, step = tau * field, kappa2 * log_kappa2[:, solved]
        cross = step * (self._stiffness @ scaled) + self._stiffness @ (step * scaled)
        right = self._mean_root * cross + 2 * self._root_product * kappa2 * mass * step * scaled
        right += (log_tau[:, solved] - log_tau[0, solved]) * self.times(field) / tau
        found[:, solved] += self.factors[0].solve(mass * self.factors[-1].solve(right)) / tau
        return found

    def gradient(self, weights: Floats, fields: Floats) -> tuple[Floats, Floats]:
        """Derivatives of (log |Q| - trace(M Q)) / 2 in each vertex's log τ and log κ², for fixed M.

        M is `fields` times its transpose, plus the matrix with these trace `weights`. This uses up
        the `factors`.
        """
        by_tau = 1 - self._row_sums(weights * self.values) - (fields * self.times(fields)).sum(axis=1)
        scaled = self._tau[:, None] * fields
        first = self._row_sums(weights * self._taus * self._first)
        first += (scaled * (self._stiffness @ scaled)).sum(axis=1)
        own = weights[self._diagonal] * self._tau**2 + (scaled**2).sum(axis=1)
        pairs = zip(self._roots, map(SelectedInverse, self.factors), strict=True)
        logdet = np.mean([root * inverse.entries(self._bracket.diagonal) for root, inverse in pairs], axis=0)
        by_kappa2 = self._mass * (logdet - self._root_product * self._kappa2 * own) - self._mean_root * first
        return by_tau, self._kappa2 * by_kappa2

    def _row_sums(self, doubled: Floats) -> Floats:
        """Of a symmetric matrix, from its lower triangle with the entries off the diagonal doubled."""
        size = len(self._mass)
        return (np.bincount(self._rows, doubled, size) + np.bincount(self._columns, doubled, size)) / 2
