"""Fits and predicts with the parts of this package."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from krigbench import memory
from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.covariance import matern
from krigbench.methods.kryging import estimators, lattice
from krigbench.methods.kryging.bootstrap import simulate_errors
from krigbench.methods.kryging.embedding import positive_embedding
from krigbench.methods.kryging.settings import KrygingSettings
from krigbench.methods.kryging.solver import Problem, Solver
from krigbench.numerics.grids.fft import embedding_shape
from krigbench.prediction import Prediction
from krigbench.threads import thread_count
from krigbench.training import Sites, Training

# Past the grid's edge, the field is taken to be zero where its correlation with the edge is below this.
NEGLIGIBLE_CORRELATION = 1e-9


class Kryging(Method[KrygingSettings]):
    """Kriging on a latent grid by a few Krylov steps with FFT products, and bootstrap variances.

    The default is our improvement, which estimates the covariance by Vecchia's likelihood. The paper's method
    is `estimator="profile", exact_nugget=False, unresolved_variance=False`.
    """

    title = "Kryging"

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        self.grid = grid = lattice.choose_grid(data.coords, settings.grid)
        self._require_memory(len(data))
        position = lattice.positions(grid, data.coords)
        mapping = lattice.mapping(grid.shape, position)
        problem = Problem(grid, mapping, data.design, settings.order, settings.reorthogonalize)

        estimator = settings.estimator or ("vecchia" if settings.smoothness == 0.5 else "whittle")
        self.estimate = estimate = self._estimate(estimator, data, problem)
        self.correlation = partial(matern, range_=estimate.range, smoothness=settings.smoothness)
        embedding, _ = positive_embedding(self.correlation, grid, embedding_shape(grid.shape, grid.step))
        ratio = estimate.nugget / estimate.variance + float(self._unresolved(position).mean())

        if estimate.beta is None:
            self.solution = Solver(problem, self.correlation, ratio)(data.residuals)
            self.beta = data.ols_coefficients + self.solution.beta
        else:
            problem = replace(problem, design=data.design[:, :0])
            self.solution = Solver(problem, self.correlation, ratio)(
                data.values - data.design @ estimate.beta
            )
            self.beta = estimate.beta
        rough = Solver(problem, self.correlation, ratio, rough=True)
        self.errors = simulate_errors(rough, embedding, settings.bootstrap, settings.seed)
        return {
            "variance": estimate.variance,
            "range": estimate.range,
            "nugget": estimate.nugget,
            "coefficients": data.trend.coefficients(self.beta),
            "estimator": estimator,
            "grid": list(grid.shape),
            "torus": list(embedding.shape),
            "krylov_steps": self.solution.krylov.steps,
            **estimate.details,
        }

    def _estimate(self, estimator: str, data: Training, problem: Problem) -> estimators.Estimate:
        if estimator == "vecchia":
            return estimators.by_vecchia(data, self.settings)
        if estimator == "whittle":
            return estimators.by_whittle(data, self.settings)
        if estimator == "start":
            return estimators.by_start(data, self.settings, problem)
        return estimators.by_profile(data, self.settings, problem)

    def _require_memory(self, rows: int) -> None:
        settings, (across, up) = self.settings, self.grid.shape
        cells = across * up
        basis = 8 * settings.order * (2 * cells + rows) if settings.reorthogonalize else 0
        memory.require_memory(
            16 * settings.bootstrap * cells + min(thread_count(), settings.bootstrap) * (300 * cells + basis),
            f"kryging on a latent grid of {across} x {up} cells",
            "use a coarser grid, fewer bootstrap fields or no reorthogonalisation",
        )

    def _unresolved(self, position: Floats) -> Floats:
        if not self.settings.unresolved_variance:
            return np.zeros(len(position))
        return lattice.unresolved_share(self.grid, position, self.correlation)

    def _predict(self, sites: Sites) -> Prediction:
        grid, variance = self.grid, self.estimate.variance
        mean, latent, observed, tie = np.empty((4, len(sites)))
        beyond = np.empty(len(sites), bool)
        for chunk in memory.chunks(len(sites), 32 * self.settings.bootstrap + 400):
            position = lattice.positions(grid, sites.coords[chunk])
            nearest = np.clip(position, 0, np.array(grid.shape) - 1)
            beyond[chunk] = np.abs(position - nearest).max(axis=1) > 1e-6
            tie[chunk] = self.correlation(np.linalg.norm((position - nearest) * grid.step, axis=1))
            mapping = lattice.mapping(grid.shape, nearest)
            mean[chunk] = mapping @ self.solution.field
            latent[chunk], observed[chunk] = self._variances(
                nearest, mapping, tie[chunk], sites.design[chunk]
            )
        mean[beyond] = 0
        if (reached := beyond & (tie > NEGLIGIBLE_CORRELATION)).any():
            position = lattice.positions(grid, sites.coords[reached])
            mean[reached] = lattice.field_beyond(
                grid, self.solution.krylov.weights, self.correlation, position
            )
        sd, latent_sd = np.sqrt(variance * observed), np.sqrt(variance * np.minimum(latent, observed))
        return Prediction(mean + sites.design @ self.beta, sd, latent_sd)

    def _variances(self, nearest: Floats, mapping: Any, tie: Floats, design: Floats) -> tuple[Floats, Floats]:
        """Mean squared errors (3.11) of the field and of a new observation, per unit of variance.

        No field is simulated past the grid's edge. A site there takes the share `tie` of the error at the
        `nearest` point of the grid, and the variance which that point does not explain.
        """
        errors, ratio = self.errors, self.estimate.nugget / self.estimate.variance
        error = tie[:, None] * (mapping.astype(np.float32) @ errors.field)
        error += design[:, : len(errors.beta)] @ errors.beta
        unseen = np.maximum(1 - tie**2, 0) + tie**2 * self._unresolved(nearest)
        latent = np.mean(error**2, axis=1) + unseen
        if self.settings.exact_nugget:
            return latent, latent + ratio
        noise = errors.noise[np.rint(nearest).astype(np.intp) @ [self.grid.shape[1], 1]]
        return latent, np.mean((error + np.sqrt(ratio) * noise) ** 2, axis=1) + unseen
