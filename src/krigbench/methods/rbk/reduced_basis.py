"""Estimators for y = Sη + noise with η ~ N(0, K), in the eigenvectors of S'S (Pazdernik et al. 2018).

If S = QR and R = U diag(d) V', then S'S = V diag(d²) V' and U'Q'y = V'S'y / d. One eigendecomposition thus
does the work of the QR decomposition, shows the rank, and makes every later step cost O(m).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import lapack

from krigbench.arrays import Floats
from krigbench.errors import UnsuitableDataError
from krigbench.numerics.estimation.random_effects import LEAST_NOISE, CrossProducts, em_is_over

# Eigenvalues below this share of the largest are rounding errors of a rank-deficient basis.
RANK_TOLERANCE = 1e-10
# The ratio of noise to variance stays within this factor of the mean eigenvalue.
RATIO_RANGE = 1e8
# Each scan narrows the best ratio down by a factor of 16.
SCANS, SCAN = 4, np.linspace(-1, 1, 33)
# The fewest discarded dimensions from which to estimate a variance.
ENOUGH_DISCARDED = 10

Decompose = Callable[[Floats], tuple[Floats, Floats]]


def eigendecomposition(gram: Floats) -> tuple[Floats, Floats]:
    values, vectors, failed = lapack.dsyevd(gram.T)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues of the bisquares' cross products did not converge")
    return values, vectors


def project_out_trend(products: CrossProducts) -> tuple[CrossProducts, Floats]:
    """The products of the part of S and y orthogonal to X (equation 11), and the regression of S on X.

    y must already be a residual from X.
    """
    shared = products.cross[:, :-1]
    slopes = np.linalg.solve(products.data[:-1, :-1], shared.T).astype(np.float64)
    gram = products.gram - np.dot(shared, slopes)
    if np.trace(gram) <= RANK_TOLERANCE * np.trace(products.gram):
        raise UnsuitableDataError(
            "the bisquares miss the data, or add nothing to the trend; raise bandwidth or knots_across"
        )
    return CrossProducts(
        gram, products.cross[:, -1:], products.data[-1:, -1:], products.count - len(slopes)
    ), slopes


@dataclass(frozen=True)
class Spectrum:
    """The eigenvalues and eigenvectors of S'S, S'y in those vectors, y'y and the length of y."""

    values: Floats
    vectors: Floats
    cross: Floats
    squares: float
    count: int

    @classmethod
    def of(cls, products: CrossProducts, decompose: Decompose = eigendecomposition) -> Self:
        values, vectors = decompose(products.gram)
        seen = values > RANK_TOLERANCE * values[-1]
        seen[: -products.count] = False
        cross = products.cross[:, -1] @ vectors
        return cls(values * seen, vectors, cross * seen, float(products.data[-1, -1]), products.count)

    @cached_property
    def ratio_bounds(self) -> tuple[float, float]:
        """The limits of the search for the ratio of noise to variance."""
        middle = float(self.values[self.values > 0].mean())
        return middle / RATIO_RANGE, middle * RATIO_RANGE

    @cached_property
    def discarded(self) -> int:
        """How many dimensions of the data the reduction discards."""
        return self.count - int(np.count_nonzero(self.values))

    @cached_property
    def leftover_variance(self) -> float | None:
        """The mean square of the data in those dimensions, if there are any."""
        seen = self.values > 0
        kept = float((self.cross[seen] ** 2 / self.values[seen]).sum())
        return max(self.squares - kept, 0.0) / self.discarded if self.discarded else None

    def matrix(self, diagonal: Floats, spike: Floats | None = None) -> Floats:
        """diag(diagonal) + spike spike', turned back from the eigenvectors to the knots."""
        root = self.vectors * np.sqrt(diagonal)
        if spike is not None:
            root = np.column_stack([root, self.vectors @ spike])
        return root @ root.T


class Regression:
    """What every estimator needs of the data and one basis."""

    def __init__(self, products: CrossProducts, decompose: Decompose = eigendecomposition) -> None:
        self.products, self._decompose = products, decompose
        self.projected, self.slopes = project_out_trend(products)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self.projected, self._decompose)

    @property
    def scatter(self) -> float:
        """The variance of the data about their least-squares fit, or 0 if too few are left to tell."""
        return (
            (self.spectrum.leftover_variance or 0.0) if self.spectrum.discarded >= ENOUGH_DISCARDED else 0.0
        )


@dataclass(frozen=True)
class WeightFit:
    """Estimates, and the `mean` and `covariance` of η given the data. `variance` is ρ, where K = ρI."""

    variance: float | None
    noise: float
    mean: Floats
    covariance: Floats
    log_likelihood: float
    iterations: int
    full_covariance: Floats | None = None
    leftover_variance: float | None = None


def fit_reduced(spectrum: Spectrum, variance: float | None, noise: float | None) -> WeightFit:
    """Maximise the likelihood of Q'y (equation 5) over whichever of `variance` and `noise` is `None`.

    It can have two peaks, so the ratio of noise to variance is scanned over its whole range.
    """
    seen = spectrum.values > 0
    values = spectrum.values[seen]
    squares = spectrum.cross[seen] ** 2 / values

    def best_of(ratios: Floats) -> tuple[float, float, float]:
        shape = values + ratios[:, None]
        form = (1 / shape) @ squares
        if variance is not None:
            scale = np.full(len(ratios), variance)
        else:
            scale = form / len(values) if noise is None else noise / ratios
        deviance = form / scale + np.log(shape).sum(axis=1) + len(values) * np.log(2 * np.pi * scale)
        # Where the likelihood is flat, rounding must not choose: a tie goes to the most noise.
        best = (deviance <= deviance.min() + 1e-10).nonzero()[0][-1]
        return float(ratios[best]), float(scale[best]), -0.5 * float(deviance[best])

    if variance is not None and noise is not None:
        scans, (ratio, scale, log_likelihood) = 0, best_of(np.array([noise / variance]))
    else:
        scans, ratio, reach = SCANS, float(values.mean()), RATIO_RANGE
        least, most = spectrum.ratio_bounds
        for _ in range(scans):
            ratio, scale, log_likelihood = best_of(np.minimum(np.maximum(ratio * reach**SCAN, least), most))
            reach **= SCAN[1] - SCAN[0]
    noise = noise or scale * ratio
    shrunk = 1 / (spectrum.values + ratio)
    return WeightFit(
        scale,
        noise,
        spectrum.vectors @ (shrunk * spectrum.cross),
        spectrum.matrix(noise * shrunk),
        log_likelihood,
        scans,
        leftover_variance=spectrum.leftover_variance,
    )


def fit_within(
    spectrum: Spectrum, variance: float | None, noise: float | None, most_variance: float, least_noise: float
) -> WeightFit:
    """`fit_reduced`, with an estimate that passes its limit held there and the other one made again."""
    while True:
        fit = fit_reduced(spectrum, variance, noise)
        if noise is None and fit.noise < least_noise:
            noise = least_noise
        elif variance is None and (fit.variance or 0.0) > most_variance:
            variance = most_variance
        else:
            return fit


def fit_by_diagonal_em(spectrum: Spectrum, *, full: bool, tolerance: float, max_iterations: int) -> WeightFit:
    """The very steps of `random_effects.fit_by_em` (equation 4), for K = ρI or a `full` K, in O(m) each.

    With b = S'y, the step K ← P + μμ' adds a multiple of S'S to K⁻¹ and takes off a multiple of bb'. From a
    start at ρI, K⁻¹ is therefore always diag(precision) - dent · bb' in the eigenvectors.
    """
    values, cross, count = spectrum.values, spectrum.cross, spectrum.count
    size, variance = len(values), spectrum.squares / count
    noise, least_noise = variance / 400, LEAST_NOISE * variance
    # `slack` is 1 - dent · b' diag(precision)⁻¹ b, carried along because that difference would lose digits.
    precision, dent, slack = np.full(size, 1 / variance), 0.0, 1.0
    history: list[float] = []
    while True:
        gain = values / noise
        diagonal = precision + gain
        direction = cross / diagonal
        new_slack = slack + dent * float((direction * cross) @ (gain / precision)) if full else 1.0
        mean = direction / (new_slack * noise)
        explained = float(mean @ cross)
        log_determinant = np.log(diagonal / precision).sum() + np.log(new_slack / slack)
        form = (spectrum.squares - explained) / noise
        history.append(-0.5 * float(log_determinant + form + count * np.log(2 * np.pi * noise)))
        if em_is_over(history, tolerance, max_iterations):
            break
        moment = 1 / diagonal + (1 + dent * new_slack * noise**2) * mean**2
        if full:
            growth = 1 + explained / noise
            precision, dent, slack = diagonal, dent + 1 / (growth * noise**2), new_slack / growth
        else:
            variance = float(moment.sum()) / size
            precision = np.full(size, 1 / variance)
        noise = max((spectrum.squares - 2 * explained + float(values @ moment)) / count, least_noise)
    return WeightFit(
        None if full else variance,
        noise,
        spectrum.vectors @ mean,
        spectrum.matrix(1 / diagonal, np.sqrt(dent / new_slack) * direction if full else None),
        history[-1],
        len(history) - 1,
        spectrum.matrix(1 / precision, np.sqrt(dent / slack) * cross / precision) if full else None,
    )
