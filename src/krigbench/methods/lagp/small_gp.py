"""A zero-mean Gaussian process on a few points, with its scale integrated out.

The correlation matrix is K = exp(-dx² / θx - dy² / θy) + g I. With ψ = y'K⁻¹y, the log-likelihood is
-(n log ψ + log|K|) / 2 (Gramacy 2016, Section 2.1). `logs` holds the logarithms of θx, θy and g. A
`prior` has a column for each, and as rows the start, lower and upper bound of the logarithm, and
the rate of a gamma density. Equal bounds fix a parameter.
"""

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.compiled.fast_exp import fast_exp
from krigbench.numerics.compiled.jit import kernel

START, LOWER, UPPER, RATE = range(4)
PRIOR_SHAPE = 1.5
LONGEST_STEP = 1.5
# Twice the gain in log density that Newton's method may leave unclaimed.
TOLERANCE = 1e-5
# With a tiny nugget, rounding hides gains up to about this size.
ROUNDING = 1e-3


@kernel
def log_posterior(
    x: Floats, y: Floats, values: Floats, logs: Floats, prior: Floats, factor: Floats, whitened: Floats
) -> float:
    """Also leaves the Cholesky factor L of K in `factor`, and L⁻¹ values in `whitened`."""
    n = len(values)
    decay_x, decay_y, nugget = np.exp(-logs[0]), np.exp(-logs[1]), np.exp(logs[2])
    form = density = 0.0
    for i in range(n):
        row, xi, yi = factor[i], x[i], y[i]
        for j in range(i):
            row[j] = fast_exp(-((x[j] - xi) ** 2) * decay_x - (y[j] - yi) ** 2 * decay_y)
        pivot, rest = 1 + nugget, values[i]
        for j in range(i):
            total = row[j]
            for k in range(j):
                total -= row[k] * factor[j, k]
            row[j] = total / factor[j, j]
            pivot -= row[j] * row[j]
            rest -= row[j] * whitened[j]
        row[i] = np.sqrt(pivot)
        whitened[i] = rest / row[i]
        form += whitened[i] ** 2
        density -= np.log(row[i])
    for p in range(3):
        density += (PRIOR_SHAPE - 1) * logs[p] - prior[RATE, p] * np.exp(logs[p])
    return density - n / 2 * np.log(form)


@kernel
def derivatives(
    x: Floats, y: Floats, logs: Floats, prior: Floats, factor: Floats, whitened: Floats
) -> tuple[Floats, Floats, Floats]:
    """The gradient in `logs`, and the observed and expected information, after `log_posterior` there."""
    n = len(x)
    decay_x, decay_y, nugget = np.exp(-logs[0]), np.exp(-logs[1]), np.exp(logs[2])
    root, alpha, form = np.zeros((n, n)), np.zeros(n), 0.0
    for i in range(n):
        row = root[i]
        row[i] = 1.0
        for j in range(i):
            weight, earlier = factor[i, j], root[j]
            for k in range(n):
                row[k] -= weight * earlier[k]
        scale = 1 / factor[i, i]
        for k in range(n):
            row[k] *= scale
            alpha[k] += row[k] * whitened[i]
        form += whitened[i] ** 2
    inverse = np.dot(root.T, root)

    # `slopes` holds the derivatives of K. The likelihood changes with K[i, j] at the rate `weight`.
    slopes, products = np.empty((2, n, n)), np.empty((3, n, n))
    pushed, pulled = np.empty((3, n)), np.empty((3, n))
    xx = xy = yy = 0.0
    for i in range(n):
        xi, yi, lead, push_x, push_y = x[i], y[i], n / (2 * form) * alpha[i], 0.0, 0.0
        along_x, along_y, row = slopes[0, i], slopes[1, i], inverse[i]
        for j in range(n):
            u, v = (x[j] - xi) ** 2 * decay_x, (y[j] - yi) ** 2 * decay_y
            correlation, weight = fast_exp(-u - v), lead * alpha[j] - row[j] / 2
            along_x[j], along_y[j] = correlation * u, correlation * v
            push_x += correlation * u * alpha[j]
            push_y += correlation * v * alpha[j]
            xx += weight * correlation * u * (u - 1)
            xy += weight * correlation * u * v
            yy += weight * correlation * v * (v - 1)
        pushed[0, i], pushed[1, i], pushed[2, i] = push_x, push_y, nugget * alpha[i]
        for j in range(n):
            products[2, i, j] = nugget * row[j]
    for p in range(2):
        np.dot(inverse, slopes[p], products[p])
    np.dot(pushed, inverse, pulled)

    gradient, shares, traces = np.empty(3), np.zeros(3), np.zeros(3)
    observed, expected = np.empty((3, 3)), np.empty((3, 3))
    for p in range(3):
        for i in range(n):
            shares[p] += alpha[i] * pushed[p, i] / form
            traces[p] += products[p, i, i]
        gradient[p] = (n * shares[p] - traces[p]) / 2
        for q in range(p + 1):
            trace = cross = 0.0
            for i in range(n):
                cross += pushed[p, i] * pulled[q, i]
                for j in range(n):
                    trace += products[p, i, j] * products[q, j, i]
            expected[p, q] = expected[q, p] = (trace - traces[p] * traces[q] / n) / 2
            observed[p, q] = observed[q, p] = n * cross / form - (n * shares[p] * shares[q] + trace) / 2
    observed[0, 0] -= xx
    observed[0, 1] -= xy
    observed[1, 0] -= xy
    observed[1, 1] -= yy
    observed[2, 2] -= gradient[2]
    for p in range(3):
        pull = prior[RATE, p] * np.exp(logs[p])
        gradient[p] += PRIOR_SHAPE - 1 - pull
        observed[p, p] += pull
        expected[p, p] += pull
    return gradient, observed, expected


@kernel
def _solve(matrix: Floats, gradient: Floats, step: Floats) -> bool:
    """Solve for `step` by elimination, in place. False if `matrix` is not positive definite."""
    for p in range(3):
        step[p] = gradient[p]
    for p in range(3):
        if not matrix[p, p] > 0:
            return False
        for q in range(3):
            if q != p:
                ratio = matrix[q, p] / matrix[p, p]
                step[q] -= ratio * step[p]
                for r in range(3):
                    matrix[q, r] -= ratio * matrix[p, r]
    for p in range(3):
        step[p] /= matrix[p, p]
    return True


@kernel
def find_mode(
    x: Floats, y: Floats, values: Floats, prior: Floats, max_iterations: int
) -> tuple[Floats, Floats, Floats, int, bool]:
    """The `logs`, `factor` and `whitened` of the posterior mode, the steps taken, and whether they converged.

    Newton's method within the bounds, with a Fisher step wherever the density is not concave.
    """
    n = len(values)
    logs, trial, step = prior[START].copy(), np.empty(3), np.empty(3)
    factor, whitened = np.zeros((n, n)), np.empty(n)
    density = log_posterior(x, y, values, logs, prior, factor, whitened)
    if density == np.inf:
        # All the values are zero, and so is the prediction under any parameters.
        return logs, factor, whitened, 0, True
    for iteration in range(max_iterations):
        gradient, observed, expected = derivatives(x, y, logs, prior, factor, whitened)
        for p in range(3):
            if logs[p] >= prior[UPPER, p] if gradient[p] > 0 else logs[p] <= prior[LOWER, p]:
                for q in range(3):
                    observed[p, q] = observed[q, p] = expected[p, q] = expected[q, p] = 0.0
                gradient[p], observed[p, p], expected[p, p] = 0.0, 1.0, 1.0
        concave = _solve(observed, gradient, step)
        if not concave and not _solve(expected, gradient, step):
            for p in range(3):
                step[p] = gradient[p]
        gain = longest = 0.0
        for p in range(3):
            gain += gradient[p] * step[p]
            longest = max(longest, abs(step[p]))
        if gain < TOLERANCE:
            return logs, factor, whitened, iteration, True
        # Where the density curves upward a Fisher step falls short, and would creep.
        length = min(1.0 if concave else 4.0, LONGEST_STEP / longest)
        while True:
            for p in range(3):
                trial[p] = min(max(logs[p] + length * step[p], prior[LOWER, p]), prior[UPPER, p])
            proposed = log_posterior(x, y, values, trial, prior, factor, whitened)
            if proposed > density:
                break
            length /= 3
            if not length * longest > 1e-7:
                log_posterior(x, y, values, logs, prior, factor, whitened)
                return logs, factor, whitened, iteration, gain < ROUNDING
        logs, trial, density = trial, logs, proposed
    return logs, factor, whitened, max_iterations, False


@kernel
def krige(
    x: Floats, y: Floats, logs: Floats, factor: Floats, whitened: Floats, site_x: float, site_y: float
) -> tuple[float, float, float]:
    """The mean at a site, the share of the field's variance that is left there, and ψ."""
    decay_x, decay_y = np.exp(-logs[0]), np.exp(-logs[1])
    solved = np.empty(len(x))
    mean, left, form = 0.0, 1.0, 0.0
    for i in range(len(x)):
        total = fast_exp(-((x[i] - site_x) ** 2) * decay_x - (y[i] - site_y) ** 2 * decay_y)
        for j in range(i):
            total -= factor[i, j] * solved[j]
        solved[i] = total / factor[i, i]
        mean += solved[i] * whitened[i]
        left -= solved[i] ** 2
        form += whitened[i] ** 2
    return mean, left, form
