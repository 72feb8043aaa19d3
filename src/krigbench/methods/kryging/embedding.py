"""Circulant embeddings of the latent grid's correlation: for products, and positive definite ones."""

import numpy as np
from scipy import fft

from krigbench.arrays import Floats
from krigbench.errors import UnsuitableDataError
from krigbench.methods.kryging.lattice import Correlation
from krigbench.numerics.grids.fft import (
    CELLS_FOR_THREADS,
    Circulant,
    Shape,
    fast_shape,
    lag_distances,
    transform,
)
from krigbench.numerics.grids.grid import Grid
from krigbench.threads import thread_count

GROWTH = 1.25
# A torus may have this many cells, or this many for each cell of the grid if that is more.
TORUS_CELLS = 2**24
TORUS_CELLS_EACH = 40


def corner_product(circulant: Circulant, shape: Shape, vector: Floats) -> Floats:
    """The circulant's corner of `shape` times a flattened image, in the precision of its spectrum.

    The rows of the torus that hold only padding, or whose result is not wanted, are never transformed.
    """
    across, up = circulant.shape
    workers = thread_count() if across * up >= CELLS_FOR_THREADS else 1
    half = fft.rfft(vector.reshape(shape), up, axis=1, workers=workers)
    half = fft.fft(half, across, axis=0, overwrite_x=True, workers=workers)
    half *= circulant.spectrum
    half = fft.ifft(half, axis=0, overwrite_x=True, workers=workers)
    return fft.irfft(half[: shape[0]], up, axis=1, workers=workers)[:, : shape[1]].ravel()


def positive_embedding(correlation: Correlation, grid: Grid, torus: Shape) -> tuple[Circulant, Floats]:
    """A positive definite embedding on `torus` or a larger one, and the distances that stand for its lags."""
    counts = np.array(grid.shape)
    diagonal = float(np.linalg.norm((counts - 1) * grid.step))
    side = float(np.min((torus * grid.step)[counts > 1]))
    while True:
        plain = lag_distances(torus, grid.step)
        for distances in [plain, _levelled(plain, diagonal, side / 2)] if side > 2.1 * diagonal else [plain]:
            spectrum = transform(correlation(distances), torus).real.copy()
            if spectrum.min() >= -1e-12 * spectrum.max():
                return Circulant(spectrum, torus), distances
        side *= GROWTH
        larger = fast_shape(np.where(counts > 1, np.maximum(torus, np.ceil(side / grid.step)), 1))
        if larger[0] * larger[1] > max(TORUS_CELLS, TORUS_CELLS_EACH * counts.prod()):
            raise UnsuitableDataError(
                f"kryging found no positive definite embedding of up to {torus[0]} x {torus[1]} cells: "
                "the correlation is still too high across the grid; set a shorter range, a lower smoothness "
                "or a coarser grid, or use 'vecchia'"
            )
        torus = larger


def _levelled(distances: Floats, start: float, end: float) -> Floats:
    """Distances that level off smoothly between `start` and `end`.

    Lags longer than the grid's diagonal are free to choose. Levelling them removes the crease where the
    torus wraps, which is what makes eigenvalues negative at a long range (cf. Gneiting et al. 2006).
    """
    angle = np.pi * np.clip((distances - start) / (end - start), 0, 1)
    return np.minimum(distances, start) + (end - start) * (angle + np.sin(angle)) / (2 * np.pi)
