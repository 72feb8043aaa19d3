"""Integration over θ by a central composite design (Rue, Martino and Chopin, 2009, Section 6.5)."""

import numpy as np
from scipy.linalg import hadamard
from scipy.special import expit

from krigbench.arrays import Floats, Ints
from krigbench.methods.spde.latent import LatentModel
from krigbench.methods.spde.mode import Mode
from krigbench.methods.spde.posterior import Posterior
from krigbench.threads import parallel_map, thread_count

# INLA's f₀: the design lies this factor beyond the typical radius of a standard normal vector.
STRETCH = 1.1
# Each worker has a factor of its own.
MOST_WORKERS = 3


def composite_design(dimension: int) -> tuple[Floats, Floats]:
    """Points, centre first, and weights that give the first two moments of a standard normal vector.

    Up to four dimensions the corners are a full factorial. Beyond, they are the smallest set of
    orthogonal columns: INLA's resolution V would take 256 corners for 12 parameters, and this 16.
    """
    if dimension <= 4:
        corners = hadamard(2**dimension)[:, 2 ** np.arange(dimension)]
    else:
        corners = hadamard(max(16, 2 ** dimension.bit_length()))
        # Columns with an odd number of bits come first, because their third moments vanish too.
        columns = sorted(range(1, len(corners)), key=lambda column: 1 - column.bit_count() % 2)
        corners = corners[:, columns[:dimension]]
    axes = np.sqrt(dimension) * np.eye(dimension)
    shell = STRETCH * np.unique(np.vstack([corners, axes, -axes]), axis=0)
    weights = np.r_[1 - STRETCH**-2, np.full(len(shell), STRETCH**-2 / len(shell))]
    return np.vstack([np.zeros(dimension), shell]), weights


def integrate(model: LatentModel, mode: Mode, pairs: tuple[Ints, Ints]) -> tuple[Posterior, int]:
    """The posterior averaged over θ, and the number of design points. `model` must be at the mode."""
    hyper = model.hyperparameters
    values, vectors = np.linalg.eigh(mode.curvature)
    # The sign of an eigenvector is arbitrary, and a fractional design would feel it.
    signs = np.where(vectors.sum(axis=0) < 0, -1, 1)
    axes = np.zeros((len(values), len(mode.theta)))
    axes[:, hyper.free] = (vectors * signs / np.sqrt(values)).T
    mixture = model.posterior()

    def theta_at(point: Floats) -> Floats:
        theta = mode.theta + point @ axes
        theta[hyper.free] = np.clip(theta, hyper.lower, hyper.upper)[hyper.free]
        return theta

    # As INLA does, rescale each half axis by how far the density really falls along it.
    unit = np.sqrt(2) * np.eye(len(axes))
    falls = [[mode.log_density - model.condition(theta_at(sign * step)) for step in unit] for sign in (-1, 1)]
    below, above = np.clip(falls, 0.25, 25) ** -0.5
    points, weights = composite_design(len(axes))
    scales = np.select([points < 0, points > 0], [below, above], (below + above) / 2)
    # The design integrates a normal density, so each point is weighted by the true density over that.
    offsets = np.log(weights) + np.log(scales).sum(axis=1) + (points**2).sum(axis=1) / 2

    def evaluate(task: tuple[LatentModel, int]) -> tuple[float, Posterior]:
        worker, index = task
        return offsets[index] + worker.condition(theta_at(scales[index] * points[index])), worker.posterior()

    workers = [model, *(model.twin() for _ in range(min(thread_count(), MOST_WORKERS) - 1))]
    log_total = offsets[0] + mode.log_density
    for first in range(1, len(points), len(workers)):
        for log_weight, part in parallel_map(evaluate, zip(workers, range(first, len(points)), strict=False)):
            mixture = mixture.mix(part, expit(log_weight - log_total), pairs)
            log_total = np.logaddexp(log_total, log_weight)
    return mixture, len(points)
