"""EM for the spatial random effects model, y = Xβ + Hη + noise with η ~ N(0, K).

The steps are those of Katzfuss and Cressie (2011), with the fine-scale term counted as part of the noise.
They use only cross products of H, X and y, so their cost does not depend on the number of observations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats
from krigbench.covariance import exponential
from krigbench.doubts import warn_if_on_bound
from krigbench.errors import ConvergenceWarning, warn

# The least noise, as a share of the data's variance: below it the cross products lose too many digits.
LEAST_NOISE = 1e-8
# The step, in the logarithm of a range, of the finite differences behind a Newton step.
PROBE = 0.05
# LAPACK inverts a larger triangle more slowly than products of its halves do.
LARGEST_TRIANGLE = 48


@dataclass(frozen=True)
class CrossProducts:
    """H'H, H'[X y] and [X y]'[X y]. Take the least-squares trend off y first, or digits are lost."""

    gram: Floats
    cross: Floats
    data: Floats
    count: int

    @classmethod
    def of(cls, basis: sparse.csr_array | Floats, design: Floats, values: Floats) -> Self:
        data = np.column_stack([design, values])
        gram = basis.T @ basis
        return cls(
            gram if isinstance(gram, np.ndarray) else gram.toarray(), basis.T @ data, data.T @ data, len(data)
        )


@dataclass(frozen=True)
class Prior:
    """K⁻¹ and log |K|, with the parameters of K where it has a structure."""

    precision: Floats
    log_determinant: float
    variances: tuple[float, ...] = ()
    ranges: tuple[float, ...] = ()


class Structure(Protocol):
    """A family of matrices K."""

    def update(self, moment: Floats, current: Prior) -> Prior:
        """The M-step: a K under which E[ηη'] = `moment` is at least as likely as under `current`."""


class Unstructured:
    """Any positive definite K."""

    def update(self, moment: Floats, current: Prior) -> Prior:
        return Prior(*_invert(moment.copy()))


class ScaledIdentity:
    """K = variance · I."""

    def update(self, moment: Floats, current: Prior) -> Prior:
        return _independent(len(moment), float(np.trace(moment)) / len(moment))


class BlockExponential:
    """Independent blocks, each with an exponential covariance between its centres."""

    def __init__(
        self, centres: Sequence[Floats], spacings: Sequence[float], most_variance: float = np.inf
    ) -> None:
        self._distances = [cdist(block, block) for block in centres]
        self._spacings, self._most_variance = tuple(spacings), most_variance
        # Beyond these bounds the coefficients are as good as independent, or as good as equal.
        self._range_bounds = [
            (spacing / 5, 10 * max(spacing, float(distance.max())))
            for spacing, distance in zip(spacings, self._distances, strict=True)
        ]

    def update(self, moment: Floats, current: Prior) -> Prior:
        precision = np.zeros_like(moment)
        blocks, start = [], 0
        for distance, bounds, range_ in zip(
            self._distances, self._range_bounds, current.ranges or self._spacings, strict=True
        ):
            rows = slice(start, start + len(distance))
            blocks.append(
                _improve_block(moment[rows, rows].copy(), distance, range_, bounds, self._most_variance)
            )
            precision[rows, rows] = blocks[-1].precision
            start = rows.stop
        return Prior(
            precision,
            sum(block.log_determinant for block in blocks),
            tuple(block.variances[0] for block in blocks),
            tuple(block.ranges[0] for block in blocks),
        )

    def warn_of_bounds(self, prior: Prior) -> None:
        """In units of the spacing, so that blocks on the same bound share one warning."""
        for block, range_ in enumerate(prior.ranges):
            if len(self._distances[block]) > 1:
                lower, upper = np.divide(self._range_bounds[block], spacing := self._spacings[block])
                warn_if_on_bound("a resolution's range / spacing", range_ / spacing, (lower, upper))


@dataclass(frozen=True)
class Estimate:
    """The parameters, and the `mean` and `covariance` of η given them and the data."""

    prior: Prior
    beta: Floats
    fine_scale_variance: float
    mean: Floats
    covariance: Floats
    log_likelihoods: list[float]

    @property
    def iterations(self) -> int:
        return len(self.log_likelihoods) - 1


def em_is_over(history: list[float], tolerance: float, max_iterations: int) -> bool:
    """Whether to stop, given the log-likelihoods so far. Warns if the steps ran out first."""
    # The starting K need not belong to the family, so the first step may lose likelihood.
    if len(history) > 2 and history[-1] - history[-2] < tolerance:
        return True
    if len(history) > max_iterations:
        warn(
            f"EM stopped at {max_iterations} iterations, when the last step changed the log-likelihood "
            f"by {history[-1] - history[-2]:.3g}; raise max_iterations or tolerance",
            ConvergenceWarning,
        )
        return True
    return False


def fit_by_em(
    products: CrossProducts,
    structure: Structure,
    nugget: float,
    *,
    update_trend: bool = True,
    tolerance: float = 0.01,
    max_iterations: int = 500,
) -> Estimate:
    """Estimate K, β and the noise beyond the known `nugget`, until a step gains less than `tolerance`.

    β starts at its least-squares value, and stays there unless `update_trend`.
    """
    count, size = products.count, len(products.gram)
    normal, right = products.data[:-1, :-1], products.data[:-1, -1]
    beta: Any = np.linalg.solve(normal, right)
    spread = float(products.data[-1, -1] - right @ beta) / count
    least_noise = max(nugget, LEAST_NOISE * spread)
    prior, noise = _independent(size, spread), nugget + max(nugget, 0.01 * spread) / 4
    contrast = np.append(-beta, 1.0)
    history: list[float] = []
    while True:
        projected = products.cross @ contrast / noise
        precision = products.gram * (1 / noise)
        precision += prior.precision
        covariance, log_determinant = _invert(precision)
        mean = covariance @ projected
        form = contrast @ products.data @ contrast / noise - projected @ mean
        log_determinant += prior.log_determinant + count * np.log(2 * np.pi * noise)
        history.append(-0.5 * float(log_determinant + form))
        if em_is_over(history, tolerance, max_iterations):
            break
        moment = blas.dger(1.0, mean, mean, a=covariance.T, overwrite_a=True).T
        prior = structure.update(moment, prior)
        if update_trend:
            beta = np.linalg.solve(normal, right - mean @ products.cross[:, :-1])
            contrast[:-1] = -beta
        squares = contrast @ products.data @ contrast - 2 * mean @ products.cross @ contrast
        noise = max(float(squares + np.vdot(products.gram, moment)) / count, least_noise)
    return Estimate(prior, beta, noise - nugget, mean, covariance, history)


def _independent(size: int, variance: float) -> Prior:
    return Prior(np.diag(np.full(size, 1 / variance)), size * np.log(variance), (variance,))


def _improve_block(
    moment: Floats, distance: Floats, range_: float, bounds: tuple[float, float], most_variance: float
) -> Prior:
    """One Newton step in the log range, with the variance profiled out; never worse than no step."""

    def at(step: float) -> tuple[float, Prior]:
        trial = float(np.clip(range_ * np.exp(step), *bounds))
        inverse, log_determinant = _invert(exponential(distance, trial))
        best = float(np.vdot(inverse, moment)) / len(moment)
        variance = min(best, most_variance)
        log_determinant += len(moment) * np.log(variance)
        # The deviance is log |K| + tr(K⁻¹ moment), and the trace is constant unless the variance is held.
        deviance = log_determinant + len(moment) * (best / variance - 1)
        return deviance, Prior(inverse / variance, log_determinant, (variance,), (trial,))

    trials = [at(0.0), at(-PROBE), at(PROBE)]
    here, below, above = (deviance for deviance, _ in trials)
    slope, bend = (above - below) / (2 * PROBE), (above - 2 * here + below) / PROBE**2
    if slope != 0:
        trials.append(at(-slope / max(bend, abs(slope))))
    return min(trials, key=lambda trial: trial[0])[1]


def _invert(matrix: Floats) -> tuple[Floats, float]:
    """The inverse and log-determinant of a positive definite matrix, which is overwritten."""
    factor, failed_at = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed_at:
        raise np.linalg.LinAlgError("the covariance of the basis coefficients is not positive definite")
    log_determinant = 2 * float(np.log(factor.diagonal()).sum())
    _invert_triangle(factor)
    triangle = lapack.dlauum(factor, lower=True, overwrite_c=True)[0]
    inverse = triangle.copy(order="C")
    inverse += triangle.T
    inverse.flat[:: len(inverse) + 1] = triangle.diagonal()
    return inverse, log_determinant


def _invert_triangle(lower: Floats) -> None:
    if len(lower) <= LARGEST_TRIANGLE:
        lower[:] = lapack.dtrtri(lower, lower=True)[0]
        return
    half = len(lower) // 2
    first, corner, last = lower[:half, :half], lower[half:, :half], lower[half:, half:]
    _invert_triangle(first)
    _invert_triangle(last)
    right = blas.dtrmm(-1.0, first, corner, side=1, lower=True)
    corner[:] = blas.dtrmm(1.0, last, right, lower=True, overwrite_b=True)
