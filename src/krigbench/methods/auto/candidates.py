"""The covariances that `auto` considers. Each adds one feature, if the likelihood pays for it."""

from dataclasses import dataclass

import numpy as np

from krigbench.methods.auto.trend import with_least_squares
from krigbench.numerics.vecchia.axes import has_compass
from krigbench.numerics.vecchia.exponential_scoring import fit_exponential
from krigbench.numerics.vecchia.graph import Vecchia, default_ranges
from krigbench.numerics.vecchia.joint_kriging import JointKriging, Layout
from krigbench.numerics.vecchia.likelihood import Likelihood, Terms
from krigbench.numerics.vecchia.local_fields import localize
from krigbench.numerics.vecchia.matern_scoring import MaternScoring, free_entries, with_longer_scale
from krigbench.numerics.vecchia.matern_sum import LOG_SMOOTHNESS, PER_SCALE
from krigbench.numerics.vecchia.scoring import Fit
from krigbench.settings import CovarianceSettings
from krigbench.training import Training

SAMPLE = 2500
TOLERANCE, MAX_ITERATIONS = 0.1, 100
# From here on, hold-outs can judge what the likelihood cannot.
MANY_ROWS = 2000
ROWS_PER_PARAMETER = 10
ELLIPSE, SMOOTH, SECOND, THIRD = "anisotropy", "smoothness", "a second scale", "a third scale"


@dataclass(frozen=True)
class Candidate:
    name: str
    fit: Fit
    local: bool = False
    local_ellipses: bool = False
    least_squares: bool = False

    def kriging(self, layout: Layout, terms: Terms) -> JointKriging:
        """The trend and any local fields come from the layout's data, which leave out what is held out."""
        data, covariance = layout.data, self.fit.covariance
        sums = data.checked_sums(covariance, terms)
        if self.local:
            covariance, sums = localize(data, covariance, sums, terms, ellipses=self.local_ellipses)
        if self.least_squares:
            sums = with_least_squares(sums, data.graph.columns)
        return JointKriging(layout, covariance, sums)


def fit_plain(data: Training, graph: Vecchia) -> Fit:
    nothing_fixed = CovarianceSettings.model_validate({})
    return fit_exponential(Likelihood(graph), data, nothing_fixed, 0.01, MAX_ITERATIONS)


def pays(richer: Fit, plainer: Fit, added: int) -> bool:
    """Schwarz's criterion, for `added` more parameters."""
    return bool(richer.log_likelihood - plainer.log_likelihood > 0.5 * added * np.log(richer.sums.count))


def propose(data: Training, likelihood: Likelihood, plain: Fit) -> tuple[list[Candidate], list[str]]:
    """The candidates, plainest first, and the features that were tried and left out.

    All but the first are fitted to a sample of the likelihood in which every scale of distance counts alike.
    The whole likelihood is ruled by the closest pairs, which say little about the inside of a gap.
    """
    graph = likelihood.graph
    candidates, left_out = [Candidate("exponential", plain)], []
    terms, ranges = likelihood.sample(SAMPLE, weighted=False), default_ranges(graph, data.extent)

    def refit(before: Fit, features: set[str]) -> Fit:
        start, scales = before.covariance, _scales(features)
        if scales > len(start.scales):
            start = with_longer_scale(start, graph.spacing, data.extent)
        free = free_entries(scales, smoothness=SMOOTH in features, ellipse=ELLIPSE in features)
        # Under two others, a scale's smoothness cannot be seen.
        free[2 * PER_SCALE + LOG_SMOOTHNESS : -1 : PER_SCALE] = False
        scoring = MaternScoring(likelihood, free, data.residual_variance, ranges)
        return scoring.maximize(start, TOLERANCE, MAX_ITERATIONS, terms)

    kept: set[str] = set()
    best = refit(plain, kept)
    for feature in ELLIPSE, SMOOTH, SECOND, THIRD:
        if (feature == ELLIPSE and not has_compass(data)) or (feature == THIRD and SECOND not in kept):
            continue
        fit = refit(best, kept | {feature})
        # The criterion is too lenient on a handful of rows.
        enough_rows = len(data) >= ROWS_PER_PARAMETER * fit.free.sum()
        if enough_rows and pays(fit, best, fit.free.sum() - best.free.sum()):
            best, kept = fit, kept | {feature}
            candidates.append(Candidate(_name(kept), fit))
        else:
            left_out.append(feature)
    if len(data) >= MANY_ROWS:
        richest = candidates[-1]
        candidates.append(Candidate(f"non-stationary {richest.name}", richest.fit, True, ELLIPSE in kept))
        if data.design.shape[1] > 1:
            name = f"{richest.name} about a least-squares trend"
            candidates.append(Candidate(name, richest.fit, least_squares=True))
    return candidates, left_out


def _scales(features: set[str]) -> int:
    return 1 + len(features & {SECOND, THIRD})


def _name(features: set[str]) -> str:
    count = ("", "two-scale ", "three-scale ")[_scales(features) - 1]
    return (
        f"{count}{'anisotropic ' * (ELLIPSE in features)}{'Matérn' if SMOOTH in features else 'exponential'}"
    )
