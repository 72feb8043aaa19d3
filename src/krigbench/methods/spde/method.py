"""Fitting and prediction with the SPDE model."""

from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Floats, Ints
from krigbench.contract import Method
from krigbench.covariance import matern
from krigbench.errors import warn
from krigbench.memory import chunks
from krigbench.methods.spde.domain import Domain
from krigbench.methods.spde.hyperparameters import NAMES, Hyperparameters
from krigbench.methods.spde.integration import integrate
from krigbench.methods.spde.latent import LatentModel
from krigbench.methods.spde.mode import find_mode
from krigbench.methods.spde.settings import SpdeSettings
from krigbench.numerics.estimation.optimize import Positive, warn_if_all_nugget, warn_if_on_bound
from krigbench.prediction import Prediction
from krigbench.training import Sites, Training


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
        new_model = partial(LatentModel, data, domain, hyper, settings.order)
        model = new_model()
        mode = find_mode(model, hyper.start, settings.max_iterations)
        parameters: dict[str, Any] = {"log_likelihood": model.log_likelihood, "iterations": mode.iterations}
        if settings.integration == "ccd" and hyper.free.size:
            self._posterior, parameters["design_points"] = integrate(
                model, new_model, mode, domain.mesh.pairs
            )
        else:
            self._posterior = model.posterior()
        self.local_variance, self.local_range = hyper.local(mode.theta)
        estimates = self._estimates(hyper, mode.theta)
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

    def _estimates(self, hyper: Hyperparameters, theta: Floats) -> dict[str, float]:
        """Variance, range and nugget, with a warning for whatever the data leave in doubt."""
        estimates = {name: getattr(self.settings, name) for name in NAMES}
        for index, name in enumerate(NAMES):
            if estimates[name] is None:
                bounds = Positive(*np.exp([theta[index], hyper.lower[index], hyper.upper[index]]).tolist())
                estimates[name] = bounds.start
                warn_if_on_bound(name, bounds.start, bounds)
        if hyper.free.size:
            # A field too short in range to link one datum to the next is noise as well.
            linked = float(self._correlation(np.array(self.domain.data_spacing), estimates["range"]))
            warn_if_all_nugget(linked * (1 - estimates["nugget"] / self.data.residual_variance))
        if (self.settings.spacing or 0) > 2 * estimates["range"]:
            warn("the range is shorter than the mesh can resolve; give a smaller spacing")
        return estimates

    def _predict(self, sites: Sites) -> Prediction:
        mean, variance = np.empty((2, len(sites)))
        for part in chunks(len(sites), 800 + 32 * sites.design.shape[1]):
            mean[part], variance[part] = self._moments(
                Sites(sites.coords[part], sites.design[part], sites.frame)
            )
        return Prediction.gaussian(mean, variance, self._posterior.nugget)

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
        variance += local_variance * kept**2 * self._interpolation_error(corners, weights, local_range)
        # A vertex among triangles wider than the range has too little variance. The floor is a little
        # below the variance at the centre of a round gap whose rim is known exactly.
        gap = self._data_tree.query(sites.points)[0]
        return mean, np.maximum(variance, local_variance * (1 - self._correlation(gap, local_range)) ** 2)

    def _interpolation_error(self, corners: Ints, weights: Floats, local_range: Floats) -> Floats:
        """The variance of a unit Matérn field less its linear interpolant from the three corners."""
        points, ranges = self.domain.points[corners], local_range[:, None]
        spokes = np.linalg.norm(points - np.einsum("nk,nkd->nd", weights, points)[:, None], axis=2)
        edges = np.linalg.norm(points - np.roll(points, 1, axis=1), axis=2)
        to_corners = weights * (1 - self._correlation(spokes, ranges))
        between = weights * np.roll(weights, 1, axis=1) * (1 - self._correlation(edges, ranges))
        return 2 * (to_corners - between).sum(axis=1)

    def _correlation(self, distance: Floats, range_: Floats | float) -> Floats:
        return matern(distance / range_, 1.0, self.settings.order - 1)
