"""Fitting and prediction with the SPDE model."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Floats, Ints
from krigbench.contract import Method
from krigbench.covariance import matern
from krigbench.errors import ConvergenceWarning, warn
from krigbench.memory import chunks
from krigbench.methods.spde.domain import Domain
from krigbench.methods.spde.hyperparameters import NAMES, NUGGET, Hyperparameters
from krigbench.methods.spde.integration import integrate
from krigbench.methods.spde.latent import LatentModel
from krigbench.methods.spde.mode import Mode, find_mode
from krigbench.methods.spde.settings import SpdeSettings
from krigbench.methods.spde.unresolved import unresolved_variance
from krigbench.numerics.estimation.optimize import warn_if_all_nugget, warn_if_on_bound
from krigbench.prediction import Prediction
from krigbench.training import Sites, Training

# The mean over the data of the unresolved variance is taken from about this many of them.
ENOUGH_DATA = 10_000
# The noise that goes with a given nugget is settled to this share of itself, in at most so many rounds.
NOISE_TOLERANCE, MOST_ROUNDS = 0.03, 20


class Spde(Method[SpdeSettings]):
    """A Matérn field as the finite-element solution of a stochastic partial differential equation.

    After `fit`, `domain.mesh` is the triangulation, and `local_variance` and `local_range` hold the
    covariance parameters at its vertices.
    """

    title = "SPDE"
    supports_sphere = True

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        self.domain = domain = Domain.around(data, settings)
        hyper = Hyperparameters(data, domain, settings)
        model = LatentModel(data, domain, hyper, settings.order)
        mode, missed = self._find_mode(model)
        parameters: dict[str, Any] = {"log_likelihood": model.log_likelihood, "iterations": mode.iterations}
        if settings.integration == "ccd" and hyper.free.size:
            self._posterior, parameters["design_points"] = integrate(model, mode, domain.mesh.pairs)
        else:
            self._posterior = model.posterior()
        estimates = self._estimates(hyper, mode.theta)
        self._nugget, self._unresolved_scale = self._posterior.nugget, 1.0
        if missed and settings.nugget is None:
            # The fitted noise holds what the mesh misses at the data, which therefore cannot exceed it.
            self._unresolved_scale = min(self._nugget / missed, 1.0)
            estimates["nugget"] = self._nugget = max(self._nugget - missed, 0.0)
        elif missed:
            self._nugget = estimates["nugget"]
        if settings.unresolved_variance:
            parameters["unresolved_variance"] = self._unresolved_scale * missed
        self._data_tree = KDTree(data.points, balanced_tree=False)
        self._range = estimates["range"]
        if settings.variance_degree:
            parameters["variance_terms"] = mode.theta[hyper.variance_terms].tolist()
        if settings.range_degree:
            parameters["range_terms"] = mode.theta[hyper.range_terms].tolist()
        return {
            **estimates,
            "coefficients": data.trend.coefficients(self._posterior.beta),
            "vertices": len(domain.mesh),
            "spacing": domain.spacing,
            **parameters,
        }

    def _find_mode(self, model: LatentModel) -> tuple[Mode, float]:
        """The mode, and the mean variance that the mesh misses at the data.

        The likelihood's noise is that variance plus the nugget. An estimate of it holds both already,
        but a given nugget must be raised, by an amount that depends on the other estimates.
        """
        data, settings, hyper = self.data, self.settings, model.hyperparameters
        some = slice(None, None, 1 + len(data) // ENOUGH_DATA)
        located = self.domain.locate(data.rows(some))[:2]
        theta, pace, last_step = hyper.start, 1.0, 0.0
        for _ in range(MOST_ROUNDS):
            mode = find_mode(model, theta, settings.max_iterations)
            self.local_variance, self.local_range = hyper.local(mode.theta)
            if not settings.unresolved_variance:
                return mode, 0.0
            missed = float(self._unresolved(*located, hyper.nugget(mode.theta)).mean())
            if not (settings.nugget and missed):
                return mode, missed
            step = np.log(settings.nugget + missed) - mode.theta[NUGGET]
            if abs(step) < NOISE_TOLERANCE:
                return mode, missed
            # More noise leaves a smoother field, which misses less, so full steps can overshoot.
            pace /= 2 if step * last_step < 0 else 1
            theta, last_step = mode.theta.copy(), step
            theta[NUGGET] += pace * step
        warn("the unresolved variance did not settle; give a smaller spacing", ConvergenceWarning)
        return mode, missed

    def _estimates(self, hyper: Hyperparameters, theta: Floats) -> dict[str, float]:
        """Variance, range and nugget, with a warning for whatever the data leave in doubt."""
        estimates = {name: getattr(self.settings, name) for name in NAMES}
        for index, name in enumerate(NAMES):
            if estimates[name] is None:
                value, lower, upper = np.exp([theta[index], hyper.lower[index], hyper.upper[index]]).tolist()
                estimates[name] = value
                warn_if_on_bound(name, value, (0.0 if index == NUGGET else lower, upper))
        if hyper.free.size:
            # A field too short in range to link one datum to the next is noise as well.
            linked = float(self._correlation(np.array(self.domain.data_spacing), estimates["range"]))
            warn_if_all_nugget(linked * (1 - estimates["nugget"] / self.data.residual_variance))
        if (self.settings.spacing or 0) > 2 * estimates["range"]:
            warn("the range is shorter than the mesh can resolve; give a smaller spacing")
        return estimates

    def _matern_smoothness(self) -> float:
        return self.settings.order - 1

    def _predict(self, sites: Sites) -> Prediction:
        mean, variance = np.empty((2, len(sites)))
        for part in chunks(len(sites), 800 + 32 * sites.design.shape[1]):
            mean[part], variance[part] = self._moments(sites.rows(part))
        return Prediction.gaussian(mean, variance, self._nugget)

    def _moments(self, sites: Sites) -> tuple[Floats, Floats]:
        """Beyond one range from the data's box the mesh is coarse, and then it ends. There the field
        is the Matérn regression on its value at the nearest point within reach, so it fades to the prior.
        """
        mesh = self.domain.mesh
        corners, weights, beyond = self.domain.locate(sites, reach=self._range)
        local_variance = (weights * self.local_variance[corners]).sum(axis=1)
        local_range = (weights * self.local_range[corners]).sum(axis=1)
        kept = self._correlation(beyond, local_range)
        mean, variance = self._posterior.at(
            mesh.basis(corners, kept[:, None] * weights), sites.design, mesh.pairs
        )
        variance += local_variance * (1 - kept**2)
        if not self.settings.unresolved_variance:
            return mean, variance
        unresolved = self._unresolved(corners, weights, self._posterior.nugget)
        variance += self._unresolved_scale * kept**2 * unresolved
        # A vertex among triangles wider than the range has too little variance. The floor is a little
        # below the variance at the centre of a round gap whose rim is known exactly.
        gap = self._data_tree.query(sites.points)[0]
        return mean, np.maximum(variance, local_variance * (1 - self._correlation(gap, local_range)) ** 2)

    def _unresolved(self, corners: Ints, weights: Floats, noise: float) -> Floats:
        """The variance of what the mesh misses at located points, given the likelihood's `noise`."""
        settings = self.settings
        absorbed = noise if settings.nugget is None else 0.0
        if settings.nugget == 0 and None in (settings.variance, settings.range):
            # With no noise to take up the roughness, the fit makes the Markov field itself rough enough.
            absorbed = np.inf
        variance = (weights * self.local_variance[corners]).sum(axis=1)
        range_ = (weights * self.local_range[corners]).sum(axis=1)
        return unresolved_variance(
            self.domain.points[corners], weights, variance, range_, settings.order, absorbed
        )

    def _correlation(self, distance: Floats, range_: Floats | float) -> Floats:
        return matern(distance / range_, 1.0, self.settings.order - 1)
