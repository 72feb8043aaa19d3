"""The spline and its leave-one-out error at every penalty, from one eigendecomposition."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

from krigbench.arrays import Bools, Floats
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.linalg.dense import row_squares
from krigbench.threads import run_blocks

# Eigenvalues below this share of the largest are lost in rounding.
RESOLUTION = 1e-13
TRIALS_PER_DECADE = 4
ENTRIES_PER_BLOCK = 2**16


class Fit(NamedTuple):
    """`leave_one_out` is the mean squared error of predicting each row from the rest."""

    penalty: float
    weights: Floats
    freedom: float
    leave_one_out: float


class Spectrum:
    """The radial matrix, diagonalised on the vectors orthogonal to the unpenalised columns.

    After this one decomposition each penalty costs O(n²). A row may be the mean of `counts` observations.
    `least` and `most` are the extreme eigenvalues.
    """

    def __init__(self, knots: Floats, fixed: Floats, values: Floats, counts: Floats | None = None) -> None:
        roots = np.ones(len(knots)) if counts is None else np.sqrt(counts)
        basis = np.linalg.qr(roots[:, None] * fixed)[0]
        # With a negative eigenvalue, the unpenalised columns sort first.
        energies, vectors = np.linalg.eigh(
            projected(roots[:, None] * radial(knots, knots) * roots, basis, -1.0)
        )
        self._energies, self._vectors = (
            np.maximum(energies[basis.shape[1] :], 0),
            vectors[:, basis.shape[1] :],
        )
        self._scores, self._predictable = (roots * values) @ self._vectors, predictable(basis)
        self.least, self.most = self._energies[[0, -1]].tolist()

    def errors(self, rows: slice = slice(None)) -> Callable[[float], Floats]:
        """The leave-one-out errors of `rows`, as a function of the penalty (Wahba 1990, Section 4.2)."""
        vectors = self._vectors[rows][self._predictable[rows]]
        energies, scores, squares = self._energies, self._scores, vectors**2
        return lambda penalty: (
            vectors @ (scores / (energies + penalty)) / (squares @ (1 / (energies + penalty)))
        )

    def fit(self, penalty: float) -> Fit:
        weights = self._vectors @ (self._scores / (self._energies + penalty))
        freedom = len(weights) - np.sum(penalty / (self._energies + penalty))
        return Fit(penalty, weights, float(freedom), float(np.mean(self.errors()(penalty) ** 2)))

    def best_fit(self) -> Fit:
        errors = self.errors()
        bounds = penalty_bounds(self.least, self.most)
        return self.fit(best_penalty(lambda penalty: float(np.mean(errors(penalty) ** 2)), bounds))


def radial(places: Floats, knots: Floats) -> Floats:
    """h² log h (Bradley et al. 2016, equation 3.12)."""
    matrix = np.empty((len(places), len(knots)))

    def fill(start: int, stop: int) -> None:
        squared = cdist(places[start:stop], knots, "sqeuclidean", out=matrix[start:stop])
        squared *= np.log(squared + np.finfo(np.float64).tiny) / 2

    run_blocks(fill, len(places), 1 + ENTRIES_PER_BLOCK // len(knots))
    return matrix


def projected(matrix: Floats, basis: Floats, eigenvalue: float) -> Floats:
    """Project the orthonormal `basis` out of `matrix`, in place, and give it this `eigenvalue`."""
    image = matrix @ basis
    image -= basis @ (basis.T @ image + eigenvalue * np.eye(basis.shape[1])) / 2
    matrix -= np.hstack([basis, image]) @ np.hstack([image, basis]).T
    return matrix


def predictable(basis: Floats) -> Bools:
    """A row that alone fixes a coefficient cannot be predicted from the others."""
    return 1 - row_squares(basis) > 1e-10


def penalty_bounds(least: float, most: float) -> Positive:
    """From nearly interpolating to nearly a plane, given the extreme eigenvalues."""
    return Positive(most, max(1e-3 * least, 10 * RESOLUTION * most), 1e3 * most)


def best_penalty(error: Callable[[float], float], bounds: Positive) -> float:
    """The error can have several dips, so a scan comes before the refinement."""
    count = int(TRIALS_PER_DECADE * np.log10(bounds.upper / bounds.lower) + 1.5)
    trials = np.geomspace(bounds.lower, bounds.upper, count)
    best = int(np.argmin([error(trial) for trial in trials]))
    bracket = np.log(trials[[max(best - 1, 0), min(best + 1, count - 1)]])
    return float(np.exp(minimize_scalar(lambda log: error(np.exp(log)), bounds=bracket, method="bounded").x))
