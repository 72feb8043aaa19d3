"""The same spline for many points, from one or two Cholesky factors instead of an eigendecomposition.

Each patch of points gets a small spline of its own, in which the distant points are merged into means.
Their leave-one-out errors scan the penalties. The whole spline then supplies the true slope of the error,
and the search is repeated with that slope until the penalty stays put.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats, Ints
from krigbench.errors import ConvergenceWarning, warn
from krigbench.methods.spline.spectrum import (
    Fit,
    Spectrum,
    best_penalty,
    penalty_bounds,
    predictable,
    projected,
    radial,
)
from krigbench.numerics.estimation.dense_guide import in_compact_groups, nearest
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.linalg.dense import row_squares
from krigbench.numerics.linalg.lapack import cholesky_in_place, invert_in_place, solve_in_place
from krigbench.threads import parallel_map

PATCH = 128
# Of the points nearest to a patch, itself included, the first stay single and the next form small groups.
SINGLE, NEAR = 256, 768
NEAR_GROUP, FAR_GROUP = 8, 64
# The search ends at a smaller step in the log penalty, or a smaller gain in the log error.
LEAST_STEP, LEAST_GAIN = 0.02, 1e-7
MOST_ROUNDS = 12
NUDGE = 1e-3


class GuidedSolver:
    """Serves as `Spectrum` does. Its extreme eigenvalues, `least` and `most`, are those of the patches."""

    def __init__(self, knots: Floats, fixed: Floats, values: Floats) -> None:
        order = in_compact_groups(knots, np.arange(len(knots)), (PATCH, FAR_GROUP, NEAR_GROUP))
        table = np.column_stack([knots, fixed, values])[order]
        self._errors, least, most = zip(
            *parallel_map(partial(_patch, table), range(0, len(knots), PATCH)), strict=True
        )
        self.least, self.most = min(least), max(most)
        self._values, self._basis = values, np.linalg.qr(fixed)[0]
        self._matrix = projected(radial(knots, knots), self._basis, self.most)
        self._work = np.empty_like(self._matrix)

    def fit(self, penalty: float) -> Fit:
        return self._solve(penalty)[0]

    def best_fit(self) -> Fit:
        bounds = penalty_bounds(self.least, self.most)
        penalty, lower, upper = best_penalty(self._guide, bounds), bounds.lower, bounds.upper
        for _ in range(MOST_ROUNDS):
            fit, slope = self._solve(penalty)
            rise = self._guide(penalty * np.exp(NUDGE)) - self._guide(penalty / np.exp(NUDGE))
            corrected = partial(self._guide, tilt=slope - rise / (2 * NUDGE))
            # Each true slope rules out one side, so that a guide of the wrong curvature cannot cycle.
            lower, upper = (lower, penalty) if slope > 0 else (penalty, upper)
            room = Positive(penalty, max(lower, penalty / 10), min(upper, 10 * penalty))
            better = best_penalty(corrected, room)
            if (
                abs(np.log(better / penalty)) < LEAST_STEP
                or corrected(penalty) - corrected(better) < LEAST_GAIN
            ):
                return fit
            penalty = better
        warn(f"the penalty had not settled after {MOST_ROUNDS} corrections", ConvergenceWarning)
        return fit

    def _guide(self, penalty: float, tilt: float = 0.0) -> float:
        """The logarithm of the patches' mean squared error, plus `tilt` times that of the penalty."""
        errors = np.concatenate([errors(penalty) for errors in self._errors])
        return float(np.log(np.mean(errors**2)) + tilt * np.log(penalty))

    def _solve(self, penalty: float) -> tuple[Fit, float]:
        """The fit, and the slope of its log error in the log penalty."""
        work, leverage, rows = self._work, row_squares(self._basis), predictable(self._basis)
        work[:] = self._matrix
        work[np.diag_indices(len(work))] += penalty
        cholesky_in_place(work)
        rest = self._values - self._basis @ (self._values @ self._basis)
        weights = solve_in_place(work, solve_in_place(work, rest[None]), transposed=True)[0]
        invert_in_place(work)
        # The unpenalised columns' part of the inverse is taken out again.
        diagonal = work.diagonal() - leverage / (self.most + penalty)
        falls = row_squares(work) - leverage / (self.most + penalty) ** 2
        errors = weights[rows] / diagonal[rows]
        changes = (errors * falls[rows] - (work @ weights)[rows]) / diagonal[rows]
        fit = Fit(penalty, weights, float(len(work) - penalty * diagonal.sum()), float(np.mean(errors**2)))
        return fit, float(2 * penalty * (errors @ changes) / (errors @ errors))


def _patch(table: Floats, start: int) -> tuple[Callable[[float], Floats], float, float]:
    """The errors of the patch at this row of [knots, fixed, values], and its extreme eigenvalues."""
    own, rows = slice(start, start + PATCH), np.arange(len(table))
    gaps = cdist(table[own, :2], table[:, :2]).min(axis=0)
    sizes: Ints = np.full(len(table), FAR_GROUP)
    sizes[nearest(gaps, NEAR)] = NEAR_GROUP
    sizes[nearest(gaps, SINGLE)] = 1
    # The patch's own rows come first.
    labels = rows // sizes + sizes * len(table)
    labels[own] = rows[own]
    _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(labels, column) / counts for column in table.T])
    spectrum = Spectrum(means[:, :2], means[:, 2:-1], means[:, -1], counts.astype(np.float64))
    return spectrum.errors(slice(len(rows[own]))), spectrum.least, spectrum.most
