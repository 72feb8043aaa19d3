"""The Gaussian model given θ: its marginal likelihood, the derivatives of that, and its posterior."""

from copy import copy
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from krigbench.arrays import Floats
from krigbench.errors import InputError
from krigbench.methods.spde.domain import Domain
from krigbench.methods.spde.hyperparameters import NUGGET, Hyperparameters
from krigbench.methods.spde.mesh import finite_elements
from krigbench.methods.spde.posterior import Posterior
from krigbench.methods.spde.precision import Precision
from krigbench.numerics.linalg.dissection import dissect
from krigbench.numerics.linalg.fronts import Layout, union_pattern
from krigbench.numerics.linalg.multifrontal import Multifrontal
from krigbench.numerics.linalg.selected_inverse import SelectedInverse
from krigbench.training import Training


class LatentModel:
    """y = X β + A w + noise, with w ~ N(0, Q⁻¹) and a flat prior on β.

    The data have covariance V = A Q⁻¹ A' + nugget I, which is never formed. `condition` factors
    the posterior precision P = Q + A'A / nugget, and `derivatives` or `posterior` then uses up the factor.
    """

    def __init__(
        self, data: Training, domain: Domain, hyperparameters: Hyperparameters, order: float
    ) -> None:
        self.hyperparameters, self._data, self._pairs = hyperparameters, data, domain.mesh.pairs
        self._basis = basis = domain.mesh.basis(*domain.locate(data)[:2])
        mass, stiffness = finite_elements(domain.points, domain.mesh.triangles)
        sharing = sparse.coo_array((np.ones(len(self._pairs[0])), self._pairs), stiffness.shape)
        pattern = union_pattern(abs(stiffness) @ abs(stiffness), sharing, sharing.T)
        self._layout = layout = Layout(pattern, dissect(pattern, domain.mesh.vertices))
        self._cholesky, self._pair_entries = Multifrontal(layout), layout.index_of(*self._pairs)
        self._prior = Precision(mass, stiffness, domain.mesh.vertices, order, layout)
        self._gram = layout.values_of(basis.T @ basis)
        # Without noise the data fix their vertices, and P is Q on the others.
        self._unknown = np.ones(len(mass))
        if hyperparameters.noise_free:
            self._unknown[basis.indices] = 0
            if not basis.nnz == len(data) == np.sum(self._unknown == 0):
                raise InputError(
                    "with nugget=0 each datum must be a vertex; lower the cutoff, or allow a nugget"
                )

    def twin(self) -> Self:
        """The same model with factors of its own, for another thread."""
        twin = copy(self)
        twin._cholesky, twin._prior = Multifrontal(self._layout), copy(self._prior)
        twin._prior.factors = [Multifrontal(factor.layout) for factor in self._prior.factors]
        return twin

    def condition(self, theta: Floats) -> float:
        """Move to θ, and return its log posterior density up to a constant."""
        hyper, data, cholesky = self.hyperparameters, self._data, self._cholesky
        self._nugget = nugget = hyper.nugget(theta)
        self._at_pairs: Floats | None = None
        self._prior.update(hyper.log_tau_map @ theta, hyper.log_kappa2_map @ theta)
        if nugget:
            cholesky.factor(self._prior.values + self._gram / nugget)
        else:
            kept = self._unknown[self._layout.rows] * self._unknown[self._layout.columns]
            cholesky.factor(kept * self._prior.values + self._gram)
        logdet = cholesky.logdet - self._prior.logdet + len(data) * np.log(nugget or 1.0)

        fields, rests = self._smooth(np.column_stack([data.design, data.residuals]))
        products = self._inner(fields, rests, fields, rests)
        root = np.linalg.cholesky(products[:-1, :-1])
        # β has mean `_beta` and covariance `_beta_root` times its transpose.
        self._beta_root = solve_triangular(root, np.eye(len(root)), lower=True).T
        self._beta = self._beta_root @ (self._beta_root.T @ products[:-1, -1])
        # The last column becomes the posterior mean, and the others the effect of each error in β.
        mix = np.block([[-self._beta_root, -self._beta[:, None]], [np.zeros(len(root)), 1.0]])
        self._fields, self._rests = fields @ mix, rests @ mix
        form = mix[:, -1] @ products @ mix[:, -1]
        self.log_likelihood = float(-0.5 * (len(data) * np.log(2 * np.pi) + logdet + form))
        return self.log_likelihood - float(np.log(np.diag(root)).sum()) + hyper.log_prior(theta)[0]

    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient in θ of the log marginal likelihood, and its average information.

        The latter (Gilmour, Thompson and Cullis, 1995) stands in for minus the Hessian, and takes
        one solve for each parameter.
        """
        hyper = self.hyperparameters
        # Column j is (∂V/∂θⱼ) V⁻¹ (y - X β).
        changes = self._prior.relative_change(self._fields[:, -1], hyper.log_tau_map, hyper.log_kappa2_map)
        working = -(self._basis @ changes)
        working[:, NUGGET] = self._rests[:, -1]
        smoothed = self._smooth(working)
        on_trend = self._inner(self._fields[:, :-1], self._rests[:, :-1], *smoothed)
        information = (self._inner(*smoothed, *smoothed) - on_trend.T @ on_trend) / 2

        inverse = SelectedInverse(self._cholesky)
        weights, self._at_pairs = inverse.trace_weights(), inverse.entries(self._pair_entries)
        if not self._nugget:
            weights *= self._unknown[self._layout.rows]
        by_tau, by_kappa2 = self._prior.gradient(weights, self._fields)
        gradient = by_tau @ hyper.log_tau_map + by_kappa2 @ hyper.log_kappa2_map
        if self._nugget:
            misfit = weights @ self._gram + np.sum(self._rests**2)
            gradient[NUGGET] = (misfit / self._nugget - len(self._data)) / 2
        return gradient, information

    def posterior(self) -> Posterior:
        rows, columns = self._pairs
        effects = self._fields[:, :-1]
        if self._at_pairs is None:
            self._at_pairs = SelectedInverse(self._cholesky).entries(self._pair_entries)
        covariance = self._at_pairs * self._unknown[rows]
        return Posterior(
            field=self._fields[:, -1].copy(),
            beta=self._data.ols_coefficients + self._beta,
            pair_covariance=covariance + np.einsum("ij,ij->i", effects[rows], effects[columns]),
            cross_covariance=effects @ self._beta_root.T,
            beta_covariance=self._beta_root @ self._beta_root.T,
            nugget=self._nugget,
        )

    def _smooth(self, columns: Floats) -> tuple[Floats, Floats]:
        """The posterior mean of w were each column the data, and what it leaves of the column."""
        spread = self._basis.T @ columns
        if self._nugget:
            fields = self._cholesky.solve(spread / self._nugget)
        else:
            fields = spread - self._cholesky.solve(self._unknown[:, None] * self._prior.times(spread))
        return fields, columns - self._basis @ fields

    def _inner(self, fields: Floats, rests: Floats, other_fields: Floats, other_rests: Floats) -> Floats:
        """Z' V⁻¹ Z₂ from the `_smooth` of each, in a form that a small nugget does not make cancel."""
        products = self._prior.times(fields).T @ other_fields
        return products + rests.T @ other_rests / self._nugget if self._nugget else products
