"""Fits and predicts with the parts of this package."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from krigbench import memory
from krigbench.arrays import Floats
from krigbench.contract import Finish, Method
from krigbench.covariance import matern
from krigbench.methods.kryging import estimators, lattice
from krigbench.methods.kryging.bootstrap import Bootstrap, Errors
from krigbench.methods.kryging.embedding import positive_embedding
from krigbench.methods.kryging.settings import KrygingSettings
from krigbench.methods.kryging.solver import Problem, Solution, Solver
from krigbench.numerics.grids.fft import embedding_shape
from krigbench.numerics.grids.on_grid import OnGrid
from krigbench.prediction import Prediction
from krigbench.threads import parallel_map, thread_count
from krigbench.training import Sites, Training

# Past the grid's edge, the field is taken to be zero where its correlation with the edge is below this.
NEGLIGIBLE_CORRELATION = 1e-9


class Kryging(OnGrid, Method[KrygingSettings]):
    """Kriging on a latent grid by a few Krylov steps with FFT products, and bootstrap variances.

    The default is our improvement, which estimates the covariance by Vecchia's likelihood. The paper's method
    is `estimator="profile", exact_nugget=False, unresolved_variance=False`.
    """

    title = "Kryging"
    solution: Solution
    errors: Errors
    beta: Floats

    @property
    def rising_setting(self) -> str | None:
        settings = self.settings
        cross_validated = settings.estimator == "start" and not settings.range and settings.start_ranges[1:]
        # These estimates depend on the order. And to pause, all the solves would have to keep their bases.
        if settings.estimator == "profile" or cross_validated or settings.reorthogonalize:
            return None
        # The stages would pass over a subclass's own `_fit`.
        return "order" if type(self) is Kryging else None

    def _fit(self, data: Training) -> dict[str, Any]:
        return next(self._fit_stages(data, [self.settings.order]))(self)

    def _fit_stages(self, data: Training, levels: Sequence[int]) -> Iterator[Finish]:
        settings = self.settings
        self._grid = grid = lattice.choose_grid(data.coords, settings.grid)
        self._require_memory(len(data), pauses=len(levels) > 1)
        position = lattice.positions(grid, data.coords)
        mapping = lattice.mapping(grid.shape, position)
        problem = Problem(grid, mapping, data.design, settings.order, settings.reorthogonalize)

        estimator = settings.estimator or ("vecchia" if settings.smoothness == 0.5 else "whittle")
        self.estimate = estimate = self._estimate(estimator, data, problem)
        self.correlation = partial(matern, range_=estimate.range, smoothness=settings.smoothness)
        embedding = positive_embedding(self.correlation, grid, embedding_shape(grid.shape, grid.step))
        ratio = estimate.nugget / estimate.variance + float(self._unresolved(position).mean())

        known = data.ols_coefficients if estimate.beta is None else estimate.beta
        if estimate.beta is not None:
            problem = replace(problem, design=data.design[:, :0])
        real = Solver(problem, self.correlation, ratio).stages(data.values - data.design @ known, levels)
        rough = Solver(problem, self.correlation, ratio, rough=True)
        bootstrap = Bootstrap(rough, embedding, settings.bootstrap, settings.seed, not settings.exact_nugget)

        def finish(stages: list[Callable[[], Solution]], model: Kryging) -> dict[str, Any]:
            model.solution, model.errors = stages[0](), bootstrap.errors(stages[1:])
            model.beta = known + model.solution.beta if estimate.beta is None else known
            return {
                "variance": estimate.variance,
                "range": estimate.range,
                "nugget": estimate.nugget,
                "coefficients": data.trend.coefficients(model.beta),
                "estimator": estimator,
                "grid": list(grid.shape),
                "torus": list(embedding.torus),
                "krylov_steps": model.solution.steps,
                **estimate.details,
            }

        solves = [real, *bootstrap.solves(levels)]
        for order in levels:
            yield partial(finish, parallel_map(partial(_advance, last=order == levels[-1]), solves))

    def _estimate(self, estimator: str, data: Training, problem: Problem) -> estimators.Estimate:
        if estimator == "vecchia":
            return estimators.by_vecchia(data, self.settings)
        if estimator == "whittle":
            return estimators.by_whittle(data, self.settings)
        if estimator == "start":
            return estimators.by_start(data, self.settings, problem)
        return estimators.by_profile(data, self.settings, problem)

    def _require_memory(self, rows: int, pauses: bool) -> None:
        settings, (across, up) = self.settings, self._grid.shape
        cells = across * up
        basis = 8 * settings.order * (2 * cells + max(cells, rows)) if settings.reorthogonalize else 0
        memory.require_memory(
            (16 + 12 * pauses) * settings.bootstrap * cells
            + min(thread_count(), settings.bootstrap) * (300 * cells + basis),
            f"kryging on a latent grid of {across} x {up} cells",
            "use a coarser grid, fewer bootstrap fields or no reorthogonalisation",
        )

    def _unresolved(self, position: Floats) -> Floats:
        if not self.settings.unresolved_variance:
            return np.zeros(len(position))
        return lattice.unresolved_share(self._grid, position, self.correlation)

    def _predict(self, sites: Sites) -> Prediction:
        grid, variance = self._grid, self.estimate.variance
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
            mean[reached] = lattice.field_beyond(grid, self.solution.weights, self.correlation, position)
        sd, latent_sd = np.sqrt(variance * observed), np.sqrt(variance * np.minimum(latent, observed))
        return Prediction(mean + sites.design @ self.beta, sd, latent_sd)

    def _variances(self, nearest: Floats, mapping: Any, tie: Floats, design: Floats) -> tuple[Floats, Floats]:
        """Mean squared errors (3.11) of the field and of a new observation, per unit of variance.

        No field is simulated past the grid's edge. A site there takes the share `tie` of the error at the
        `nearest` point of the grid, and the variance which that point does not explain.
        """
        errors, ratio = self.errors, self.estimate.nugget / self.estimate.variance
        mapping = mapping.astype(np.float32)
        error = tie[:, None] * np.column_stack([mapping @ field for field in errors.field])
        error += design[:, : errors.beta.shape[1]] @ errors.beta.T
        unseen = np.maximum(1 - tie**2, 0) + tie**2 * self._unresolved(nearest)
        latent = np.mean(error**2, axis=1) + unseen
        if self.settings.exact_nugget:
            return latent, latent + ratio
        noise = errors.noise.T[np.rint(nearest).astype(np.intp) @ [self._grid.shape[1], 1]]
        return latent, np.mean((error + np.sqrt(ratio) * noise) ** 2, axis=1) + unseen


def _advance(solve: Generator[Callable[[], Solution], None, None], last: bool) -> Callable[[], Solution]:
    stage = next(solve)
    if last:
        # Frees the vectors of the iteration before the thread starts on the next.
        solve.close()
    return stage
