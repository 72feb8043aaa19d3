"""Splits the data, fits the subsets and pools their predictions."""

from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from krigbench import memory
from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.doubts import warn_if_piled_on_bound
from krigbench.errors import ConvergenceWarning, UnsuitableDataError, warn
from krigbench.methods.metakriging.combine import inner_products, mixture_quantile, weiszfeld
from krigbench.methods.metakriging.model import Model
from krigbench.methods.metakriging.settings import MetakrigingSettings
from krigbench.methods.metakriging.subset import Subset
from krigbench.numerics.estimation.optimize import warn_if_all_nugget
from krigbench.prediction import Prediction, normal_multiplier
from krigbench.threads import parallel_map, thread_count
from krigbench.training import Sites, Training

POINTS_PER_SUBSET = 2000
# An error of e in the log density, one standard deviation out, moves the posterior by about e of them.
# The correction cannot move it further than the lattice reaches.
LARGEST_GUIDE_ERROR = 2.0


class Metakriging(Method[MetakrigingSettings]):
    """The geometric median of full Gaussian-process posteriors, each from a random subset of the data.

    The prediction is the median of the pooled predictive distribution, and `sd` comes from its 95% limits.
    """

    title = "Metakriging"
    supports_sphere = True

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        count = settings.subsets or -(-len(data) // POINTS_PER_SUBSET)
        if len(data) < self.minimum_places * count:
            raise UnsuitableDataError(
                f"{len(data)} points are too few for {count} subsets; "
                f"use at most {len(data) // self.minimum_places}"
            )
        memory.require_memory(
            8.0 * min(count, thread_count()) * (len(data) / count) ** 2,
            f"a subset of {len(data) // count:,} points",
            "use more subsets, or 'vecchia'",
        )
        rng = np.random.default_rng(settings.seed)
        self.members = np.array_split(rng.permutation(len(data)), count)
        seeds = rng.integers(2**32, size=count).tolist()
        model, columns = Model(data, settings), np.column_stack([data.design, data.residuals])

        def fit_subset(index: int) -> Subset:
            rows, atoms = self.members[index], settings.atoms if count > 1 else 0
            # A lone subset has all the threads of BLAS.
            quick = count > 1
            own = data.points[rows], columns[rows]
            return Subset(*own, model, settings.neighbors, atoms, seeds[index], quick)

        self.subsets = parallel_map(fit_subset, range(count))
        self.weights, iterations = np.ones(1), 0
        if count > 1:
            atom_weights = np.array([subset.atom_weights for subset in self.subsets])
            self.weights, iterations = weiszfeld(
                inner_products(self._atoms(), atom_weights, settings.kernel_decay)
            )
        *beta, variance, nugget, range_ = (self.weights @ [subset.means for subset in self.subsets]).tolist()
        guide_error = max(subset.guide_error for subset in self.subsets)
        if guide_error > LARGEST_GUIDE_ERROR:
            warn(
                f"a subset's guide is {guide_error:.1f} off its dense log posterior; raise neighbors",
                ConvergenceWarning,
            )
        if settings.range is None:
            ranges = [model.range_and_ratio(at)[0] for subset in self.subsets for at in subset.lattice.nodes]
            shares = [
                weight * each.lattice.weights for weight, each in zip(self.weights, self.subsets, strict=True)
            ]
            warn_if_piled_on_bound("range", np.array(ranges), model.range_bounds, np.concatenate(shares))
        if model.axes:
            points = self.subsets[0].points
            spacing = np.median(cKDTree(points).query(points, k=2)[0][:, 1])
            warn_if_all_nugget(float(np.exp(-spacing / range_)) * variance / (variance + nugget))
        return {
            "variance": settings.variance or variance,
            "range": settings.range or range_,
            "nugget": settings.nugget or nugget,
            "coefficients": data.trend.coefficients(data.ols_coefficients + beta),
            "weights": self.weights.tolist(),
            "iterations": iterations,
            "guide_error": guide_error,
        }

    def _predict(self, sites: Sites) -> Prediction:
        nuggets = np.array([[subset.nugget] for subset in self.subsets])
        found = np.empty((5, len(sites)))
        for part in memory.chunks(len(sites), 8 * (4 * len(self.subsets) + 20)):
            each = parallel_map(methodcaller("moments", sites.points[part], sites.design[part]), self.subsets)
            means, variances = np.array(each).transpose(1, 0, 2)
            noisy, latent = np.sqrt(variances + nuggets), np.sqrt(variances)
            wanted = [(0.5, noisy), (0.025, noisy), (0.975, noisy), (0.025, latent), (0.975, latent)]
            tasks = [partial(mixture_quantile, level, self.weights, means, sds) for level, sds in wanted]
            found[:, part] = parallel_map(lambda task: task(), tasks)
        prediction = Prediction.from_interval(*(found[:3] + sites.design @ self.data.ols_coefficients))
        assert prediction.sd is not None
        latent_sd = (found[4] - found[3]) / (2 * normal_multiplier(0.95))
        return replace(prediction, latent_sd=np.minimum(latent_sd, prediction.sd))

    def _atoms(self) -> Floats:
        """The draws, (subsets, atoms, parameters), of the free parameters in the kernel's units."""
        settings = self.settings
        atoms = np.array([subset.atoms for subset in self.subsets])
        atoms[..., -1] = 1 / atoms[..., -1]
        if settings.atom_units == "raw":
            atoms[..., :-3] = atoms[..., :-3] @ self.data.trend.to_user_units.T
        free = [given is None for given in (settings.variance, settings.nugget, settings.range)]
        atoms = atoms[..., [True] * (atoms.shape[2] - 3) + free]
        return atoms if settings.atom_units == "raw" else atoms / np.median(atoms.std(axis=1), axis=0)
