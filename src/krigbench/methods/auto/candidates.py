"""The models that `auto` considers on one scale. Each adds one feature, if the likelihood pays for it."""

from dataclasses import dataclass, replace

import numpy as np

from krigbench.arrays import Bools
from krigbench.methods.auto.scales import MAX_ITERATIONS, SAMPLE, Scale
from krigbench.methods.auto.trend import Marginal, Mean, with_coefficients
from krigbench.numerics.vecchia.axes import has_compass
from krigbench.numerics.vecchia.likelihood import Likelihood, Terms
from krigbench.numerics.vecchia.local_fields import ROWS_PER_ANCHOR, localize
from krigbench.numerics.vecchia.matern_scoring import free_entries, with_longer_scale
from krigbench.numerics.vecchia.matern_sum import (
    LOG_RANGE,
    LOG_SMOOTHNESS,
    LOG_VARIANCE,
    PER_SCALE,
    A,
    MaternSum,
)
from krigbench.numerics.vecchia.scoring import Fit
from krigbench.numerics.vecchia.sums import Sums

TOLERANCE = 0.1
ROWS_PER_PARAMETER = 10
# The logarithm of the Bayes factor at which a slope is worth trying on the hold-outs.
SLOPE_EVIDENCE = 1.0
# Local variances need this many rows, and local ellipses this many.
ROWS_FOR_LOCAL, ROWS_FOR_LOCAL_ELLIPSES = 100, 2000
ELLIPSE, SMOOTH, SECOND, THIRD = "anisotropy", "smoothness", "a second scale", "a third scale"
SLOPE = "a linear trend"
PLAIN, REGRESSION = "exponential", "no spatial correlation"


@dataclass(frozen=True)
class Candidate:
    name: str
    covariance: MaternSum
    mean: Mean
    converged: bool = True
    local: bool = False
    local_ellipses: bool = False

    def conditioned(self, whole: Likelihood, terms: Terms) -> tuple[Marginal, MaternSum, Sums]:
        """The trend and any local fields come from `whole`, which leaves out what is held out."""
        data, covariance = self.mean.likelihood(whole), self.covariance
        sums = data.checked_sums(covariance, terms)
        if self.local:
            rows = int(np.clip(len(data.points) // 40, 5, ROWS_PER_ANCHOR))
            covariance, sums = localize(
                data, covariance, sums, terms, ellipses=self.local_ellipses, rows_per_anchor=rows
            )
        return (
            data,
            covariance,
            with_coefficients(sums, data.least_squares()[0]) if self.mean.least_squares else sums,
        )


def simplest(scale: Scale) -> Candidate:
    """For a handful of places, which cannot fix a covariance."""
    variance, mean = float(scale.data.values.var(ddof=1)), Mean(scale.places.level * scale.data.values.std())
    return Candidate(PLAIN, MaternSum.exponential(variance, scale.data.extent / 4, variance / 10), mean)


def propose(scale: Scale) -> tuple[list[Candidate], list[str]]:
    """The candidates, and the features that were tried and left out. The first two are the safe ones."""
    whole, effects = scale.likelihood, scale.places.effects
    spread, plain = float(scale.data.values.std()), scale.plain
    straight = mean = Mean(spread * scale.places.level)
    if effects.curves:
        sums = whole.checked_sums(plain.covariance, _even_terms(scale))
        mean = Mean(effects.likeliest_curves(sums, straight.prior_sd, spread))
    by_squares = replace(mean, least_squares=True)
    noise = by_squares.likelihood(whole).least_squares()[2]
    fits, left_out = _richer_fits(scale, mean)
    name, best = list(fits.items())[-1]
    candidates = [
        Candidate(PLAIN, plain.covariance, straight, plain.converged),
        Candidate(REGRESSION, MaternSum.exponential(1e-12 * noise, scale.data.extent, noise), by_squares),
    ]

    def add(name: str, fit: Fit, mean: Mean, **local: bool) -> None:
        candidates.append(Candidate(name, fit.covariance, mean, fit.converged, **local))

    # A single Matérn scale that the closest pairs make smooth fills gaps badly, so it stays only as the last.
    for label, fit in fits.items():
        if label != PLAIN and (fit is best or len(fit.covariance.scales) > 1 or label.endswith(PLAIN)):
            add(label, fit, mean)
    if name == PLAIN and mean.used.sum() > straight.used.sum():
        add(f"{PLAIN} with curved effects", best, mean)
    if len(scale.data) >= ROWS_FOR_LOCAL:
        ellipses = bool(best.free[A]) and len(scale.data) >= ROWS_FOR_LOCAL_ELLIPSES
        add(f"non-stationary {name}", best, mean, local=True, local_ellipses=ellipses)
    # Another mean takes over from the longest scale, and leaves the others much as they are.
    longest, first = np.zeros(len(best.free), bool), PER_SCALE * best.covariance.scales[:, LOG_RANGE].argmax()
    longest[[first + LOG_VARIANCE, first + LOG_RANGE]] = True
    if mean.used.sum() > 1:
        add(
            f"{name} about a least-squares trend",
            _fit(scale, best.covariance, longest, by_squares),
            by_squares,
        )
    if effects.slopes.any():
        sloped = Mean(np.where(effects.slopes, spread * effects.straight, mean.prior_sd))
        if (
            fit := _fit(scale, best.covariance, longest, sloped)
        ).log_likelihood > best.log_likelihood + SLOPE_EVIDENCE:
            add(f"{name} with a linear trend", fit, sloped)
        else:
            left_out.insert(0, SLOPE)
    return candidates, left_out


def _richer_fits(scale: Scale, mean: Mean) -> tuple[dict[str, Fit], list[str]]:
    """By name, each with one more feature than the one before; and the features that did not pay."""
    kept, left_out, spacing = set[str](), [], scale.places.graph.spacing
    fits = {PLAIN: (best := _fit(scale, scale.plain.covariance, _free(kept), mean))}
    for feature in ELLIPSE, SMOOTH, SECOND, THIRD:
        if (feature == ELLIPSE and not has_compass(scale.data)) or (feature == THIRD and SECOND not in kept):
            continue
        starts, free = [best.covariance], _free(kept | {feature})
        if feature in {SECOND, THIRD}:
            starts = [with_longer_scale(best.covariance, spacing, scale.data.extent)]
            starts += [_with_middle_scale(best.covariance)] if feature == THIRD else []
        # The criterion is too lenient on a handful of rows.
        enough = len(scale.data) >= ROWS_PER_PARAMETER * free.sum()
        tried = [_fit(scale, start, free, mean) for start in starts if enough]
        if tried and _pays(fit := max(tried, key=lambda fit: fit.log_likelihood), best):
            kept.add(feature)
            fits[_name(kept)] = best = fit
        else:
            left_out.append(feature)
    return fits, left_out


def _fit(scale: Scale, start: MaternSum, free: Bools, mean: Mean) -> Fit:
    likelihood = mean.likelihood(scale.likelihood)
    if mean.least_squares:
        columns = np.column_stack([np.ones(len(scale.data)), likelihood.least_squares()[1]])
        likelihood = Marginal(likelihood, columns, np.array([np.inf]))
    return scale.scoring(likelihood, free).maximize(start, TOLERANCE, MAX_ITERATIONS, _even_terms(scale))


def _even_terms(scale: Scale) -> Terms:
    """Terms of the likelihood, sampled so that far neighbours count as much as near ones.

    The whole likelihood is ruled by the closest pairs, which say little about the inside of a gap.
    """
    return scale.likelihood.sample(SAMPLE, weighted=False)


def _with_middle_scale(covariance: MaternSum) -> MaternSum:
    """Another start for three scales, whose likelihood often has more than one peak."""
    short, long = covariance.scales[covariance.scales[:, LOG_RANGE].argsort()]
    middle = (short + long) / 2
    for scale, variance, range_ in (short, 0.7, 0.8), (middle, 0.5, 0.7), (long, 1.0, 3.0):
        scale[[LOG_VARIANCE, LOG_RANGE]] += np.log([variance, range_])
    long[LOG_SMOOTHNESS] = np.log(0.5)
    return MaternSum(np.r_[short, middle, long, covariance.nugget])


def _pays(richer: Fit, plainer: Fit) -> bool:
    """Schwarz's criterion."""
    added = richer.free.sum() - plainer.free.sum()
    return bool(richer.log_likelihood - plainer.log_likelihood > 0.5 * added * np.log(richer.sums.count))


def _free(features: set[str]) -> Bools:
    free = free_entries(_scales(features), smoothness=SMOOTH in features, ellipse=ELLIPSE in features)
    # Under two others, a scale's smoothness cannot be seen.
    free[2 * PER_SCALE + LOG_SMOOTHNESS : -1 : PER_SCALE] = False
    return free


def _scales(features: set[str]) -> int:
    return 1 + len(features & {SECOND, THIRD})


def _name(features: set[str]) -> str:
    count = ("", "two-scale ", "three-scale ")[_scales(features) - 1]
    return (
        f"{count}{'anisotropic ' * (ELLIPSE in features)}{'Matérn' if SMOOTH in features else 'exponential'}"
    )
