"""Sampling, summaries and prediction."""

from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.doubts import warn_if_piled_on_bound
from krigbench.errors import ConvergenceWarning, warn
from krigbench.methods.nngp_response.diagnostics import effective_size, split_r_hat
from krigbench.methods.nngp_response.posterior import Posterior, State
from krigbench.methods.nngp_response.sampler import Chain, Proposal, fit_proposal, run_chain
from krigbench.methods.nngp_response.settings import ResponseSettings
from krigbench.numerics.estimation.optimize import warn_if_all_nugget
from krigbench.numerics.vecchia.graph import Vecchia
from krigbench.numerics.vecchia.kriging import Kriging, predict
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_sum import MaternSum
from krigbench.prediction import Prediction
from krigbench.training import Sites, Training

HIGHEST_R_HAT = 1.05
LEAST_EFFECTIVE_SIZE = 100
# With fewer rows a pass is cheap, and the posterior is too wide for a polynomial of low degree.
SURFACE_FROM_ROWS = 2000


class ResponseNngp(Method[ResponseSettings]):
    """Nearest-neighbour Gaussian process for the observations, with all parameters sampled by MCMC.

    After `fit`, `draws` holds the variance, range and nugget as arrays of shape (chains, draws).
    """

    title = "NNGP response"
    supports_sphere = True

    def _fit(self, data: Training) -> dict[str, Any]:
        settings, rng = self.settings, np.random.default_rng(self.settings.seed)
        self.model = Vecchia.of(data, settings.neighbors, settings.ordering)
        likelihood = Likelihood(self.model)
        posterior = Posterior(likelihood, data, settings)
        chains = self._sample(posterior, rng)
        states = [state for chain in chains for state in chain.states]
        drawn = np.array([(posterior.draw_variance(s, rng), s.range, s.ratio) for s in states])
        variance, range_, ratio = drawn.T.reshape(3, len(chains), -1)
        self.draws = {"variance": variance, "range": range_, "nugget": variance * ratio}
        kept = np.linspace(0, len(states) - 1, min(settings.prediction_draws, len(states))).astype(int)
        self._mixture = [_kriging(likelihood, states[index], drawn[index, 0]) for index in kept]

        if settings.range is None:
            warn_if_piled_on_bound("range", range_.ravel(), posterior.ranges)
        typical = MaternSum.exponential(1.0, float(np.median(range_)), float(np.median(ratio)))
        warn_if_all_nugget(typical.explained_share(self.model.spacing))
        shift = np.mean([state.sums.contrast[:-1] for state in states], axis=0)
        free = {name: draws for name, draws in self.draws.items() if getattr(settings, name) is None}
        return {
            **{
                name: float(free[name].mean()) if name in free else getattr(settings, name)
                for name in self.draws
            },
            "coefficients": data.trend.coefficients(data.ols_coefficients - shift),
            "intervals": {name: np.quantile(draws, [0.025, 0.975]).tolist() for name, draws in free.items()},
            **_diagnose(free),
            "acceptance": float(np.mean([chain.acceptance for chain in chains])),
            "draws": len(states),
            "neighbors": self.model.count,
        }

    def _predict(self, sites: Sites) -> Prediction:
        residual, latent = predict(self._mixture, sites.points, sites.design, self.settings.neighbors)
        trend = sites.design @ self.data.ols_coefficients
        return Prediction.gaussian(trend + residual, latent, self.parameters["nugget"])

    def _sample(self, posterior: Posterior, rng: np.random.Generator) -> list[Chain]:
        settings = self.settings
        if posterior.sampled.any():
            centre, spread = posterior.normal_approximation()
            if len(self.model) >= SURFACE_FROM_ROWS:
                posterior.interpolate(centre, spread, settings.chains * settings.draws // 3)
            proposal = fit_proposal(posterior, Proposal(centre, spread), rng)
            return [run_chain(posterior, proposal, settings.draws, rng) for _ in range(settings.chains)]
        state = posterior.at(np.empty(0))
        assert state is not None, "with nothing to sample there is no prior to leave"
        return [Chain([state] * settings.draws, 1.0)] * settings.chains


def _kriging(likelihood: Likelihood, state: State, variance: float) -> Kriging:
    covariance = MaternSum.exponential(variance, state.range, variance * state.ratio)
    return Kriging(likelihood, covariance, state.sums.scaled(variance))


def _diagnose(draws: dict[str, Floats]) -> dict[str, dict[str, float]]:
    r_hat = {name: split_r_hat(values) for name, values in draws.items()}
    sizes = {name: effective_size(values) for name, values in draws.items()}
    poor = [
        f"{name} (R-hat {r_hat[name]:.2f}, effective size {sizes[name]:.0f})"
        for name in draws
        if r_hat[name] > HIGHEST_R_HAT or sizes[name] < LEAST_EFFECTIVE_SIZE
    ]
    if poor:
        warn(f"the chains mixed poorly for {', '.join(poor)}; raise draws", ConvergenceWarning)
    return {"r_hat": r_hat, "effective_size": sizes}
