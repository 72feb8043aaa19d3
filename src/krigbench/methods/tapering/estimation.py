"""The two estimators of the covariance parameters."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from krigbench.arrays import Floats
from krigbench.errors import UnsuitableDataError
from krigbench.methods.tapering.covariance import CholeskySolver, TaperedCovariance
from krigbench.methods.tapering.settings import TaperingSettings
from krigbench.numerics.estimation.optimize import Positive, maximize, warn_if_on_bound
from krigbench.numerics.estimation.variogram import Semivariogram
from krigbench.numerics.grids.fft import embedding_shape, lag_distances, lagged_sums
from krigbench.numerics.grids.grid import Grid
from krigbench.training import Training

# The least estimate of either variance, as a share of the data's. It keeps replicates from being singular.
LEAST_SHARE = 1e-6
RANGES_SCANNED = 40


def grid_semivariogram(grid: Grid, points: Floats, values: Floats, width: float, bins: int) -> Semivariogram:
    """What `semivariogram` gives, with the sums at every lag taken from FFTs (Marcotte 1996)."""
    image = grid.image(points, values)
    present, image = np.isfinite(image).astype(float), np.nan_to_num(image)
    unit = width * (1 + 1e-7)
    torus = embedding_shape(grid.shape, grid.step, unit * bins)
    distance = lag_distances(torus, grid.step)
    counts = np.rint(lagged_sums(present, present, torus))
    # A bin holds each lag with its opposite, so this adds up to half of the squared differences.
    halves = lagged_sums(image**2, present, torus) - lagged_sums(image, image, torus)
    kept = (distance > 0) & (distance < unit * bins) & (counts > 0)
    which = (distance[kept] / unit).astype(np.intp)
    sums = np.array([np.bincount(which, part[kept]) for part in (counts, counts * distance, halves)])
    ordered_pairs, distances, squares = sums[:, sums[0] > 0]
    return Semivariogram(
        distances / ordered_pairs, squares / ordered_pairs, ordered_pairs.astype(np.intp) // 2
    )


def fit_semivariogram(
    found: Semivariogram, settings: TaperingSettings, ranges: Positive, scale: float
) -> tuple[float, float, float]:
    """Variance, range and nugget by unweighted least squares. `scale` is the variance of the data.

    The model is linear in the two variances, so only the range needs a search.
    """
    if len(found.pairs) == 0:
        raise UnsuitableDataError("no two points lie within max_lag of each other; raise it")
    given = settings.variance, settings.nugget
    free = np.array([value is None for value in given])
    least = np.array([LEAST_SHARE if value is None else value / scale for value in given])

    def best_at(log_range: float) -> tuple[float, Floats]:
        columns = np.column_stack([-np.expm1(-found.distance / np.exp(log_range)), np.ones(len(found.pairs))])
        misfit, shares = found.semivariance / scale - columns @ least, least.copy()
        if not free.any():
            return float(np.linalg.norm(misfit)), shares
        extra, norm = nnls(columns[:, free], misfit)
        shares[free] += extra
        return float(norm), shares

    range_ = settings.range
    if range_ is None:
        scan = np.linspace(np.log(ranges.lower), np.log(ranges.upper), RANGES_SCANNED)
        # Rounded, so that of equally good fits the shortest range wins in any units.
        best = int(np.argmin(np.round([best_at(point)[0] for point in scan], 9)))
        bracket = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
        range_ = float(np.exp(minimize_scalar(lambda point: best_at(point)[0], bounds=bracket).x))
    variance, nugget = np.where(free, scale * best_at(np.log(range_))[1], np.array(given, float)).tolist()
    return variance, range_, nugget


def whitened_fit(solver: CholeskySolver, data: Training) -> tuple[Floats, float]:
    """The generalised least-squares coefficients, and the quadratic form of their residuals."""
    white = solver.cholesky.whiten(np.column_stack([data.design, data.residuals]))
    shift = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=None)[0]
    return data.ols_coefficients + shift, float(np.sum((white[:, -1] - white[:, :-1] @ shift) ** 2))


def log_likelihood(solver: CholeskySolver, form: float, factor: float = 1.0) -> float:
    """The one-taper likelihood (Kaufman et al. 2008) of `factor` times the matrix that `solver` holds."""
    cholesky = solver.cholesky
    return float(-0.5 * (cholesky.size * np.log(2 * np.pi * factor) + cholesky.logdet + form / factor))


def maximize_likelihood(
    solver: CholeskySolver, data: Training, settings: TaperingSettings, ranges: Positive, taper_range: float
) -> TaperedCovariance:
    scale = data.residual_variance
    # Unless a variance is pinned at a positive number, their common factor has a closed form.
    profiled = settings.variance is None and not settings.nugget
    search = {
        "variance": Positive(scale, LEAST_SHARE * scale, 1e3 * scale),
        "range": ranges,
        "nugget": Positive(0.1 * scale, LEAST_SHARE * scale, 1e3 * scale),
    }
    values = {name: getattr(settings, name) for name in search}
    if profiled:
        values["variance"] = scale

    def evaluate(free: dict[str, float]) -> tuple[float, TaperedCovariance]:
        trial = TaperedCovariance(**(values | free), taper_range=taper_range)
        solver.use(trial)
        form = whitened_fit(solver, data)[1]
        factor = form / len(data) if profiled else 1.0
        scaled = replace(trial, variance=factor * trial.variance, nugget=factor * trial.nugget)
        return log_likelihood(solver, form, factor), scaled

    unknown = {name: bounds for name, bounds in search.items() if values[name] is None}
    best = maximize(lambda free: evaluate(free)[0], unknown)
    for name in sorted(best.keys() - {"range"}):
        warn_if_on_bound(
            name, best[name], (0.0 if name == "nugget" else search[name].lower, search[name].upper)
        )
    return evaluate(best)[1]
