"""The covariances that `auto` considers. Each adds one feature, if the likelihood pays for it."""

from dataclasses import dataclass

import numpy as np

from krigbench.numerics import matern_models
from krigbench.numerics.joint_kriging import JointKriging, Layout
from krigbench.numerics.local_fields import localize
from krigbench.numerics.matern_likelihood import Likelihood, Terms, has_compass
from krigbench.numerics.matern_scoring import Fit, MaternScoring
from krigbench.numerics.vecchia_scoring import default_ranges
from krigbench.settings import CovarianceSettings
from krigbench.training import Training

SAMPLE = 2500
TOLERANCE, MAX_ITERATIONS = 0.1, 100
LOCAL_FROM_ROWS = 2000


@dataclass(frozen=True)
class Candidate:
    name: str
    fit: Fit
    local: bool = False
    local_ellipses: bool = False

    def kriging(self, layout: Layout, terms: Terms) -> JointKriging:
        """The trend and any local fields come from the layout's data, which leave out what is held out."""
        data, covariance = layout.data, self.fit.covariance
        sums = data.checked_sums(covariance, terms)
        if self.local:
            covariance = localize(data, covariance, sums.contrast, ellipses=self.local_ellipses)
            sums = data.checked_sums(covariance, terms)
        return JointKriging(layout, covariance, sums)


def propose(data: Training, likelihood: Likelihood) -> tuple[list[Candidate], list[str]]:
    """The candidates, plainest first, and the features that were tried and left out.

    All but the first are fitted to a sample of the likelihood in which every scale of distance counts alike.
    The whole likelihood is ruled by the closest pairs, which say little about the inside of a gap.
    """
    graph = likelihood.graph
    plain = matern_models.fit_exponential(graph, data, CovarianceSettings(), 0.01, MAX_ITERATIONS)
    candidates, left_out = [Candidate("exponential", plain)], []
    terms, ranges = likelihood.sample(SAMPLE, weighted=False), default_ranges(graph, data.extent)

    def refit(before: Fit, scales: int, *, smoothness: bool, ellipse: bool) -> Fit:
        start = before.covariance
        if scales > len(start.scales):
            start = matern_models.with_second_scale(start, graph.spacing, data.extent)
        free = matern_models.free_entries(scales, smoothness=smoothness, ellipse=ellipse)
        scoring = MaternScoring(likelihood, free, data.residual_variance, ranges)
        return scoring.maximize(start, TOLERANCE, MAX_ITERATIONS, terms)

    best = refit(plain, 1, smoothness=False, ellipse=False)
    kept: set[str] = set()
    for feature in ("anisotropy", "smoothness", "a second scale")[not has_compass(data) :]:
        tried = kept | {feature}
        scales = 1 + ("a second scale" in tried)
        fit = refit(best, scales, smoothness="smoothness" in tried, ellipse="anisotropy" in tried)
        # Schwarz's criterion.
        price = 0.5 * np.log(fit.sums.count) * (fit.free.sum() - best.free.sum())
        if fit.log_likelihood - best.log_likelihood > price:
            best, kept = fit, tried
            family = "Matérn" if "smoothness" in kept else "exponential"
            name = f"{'two-scale ' * (scales - 1)}{'anisotropic ' * ('anisotropy' in kept)}{family}"
            candidates.append(Candidate(name, fit))
        else:
            left_out.append(feature)
    if len(data) >= LOCAL_FROM_ROWS:
        richest = candidates[-1]
        candidates.append(
            Candidate(f"non-stationary {richest.name}", richest.fit, True, "anisotropy" in kept)
        )
    return candidates, left_out
