"""Positive definite circulant embeddings of the latent grid's correlation.

The correlation is even along each axis, and so is its spectrum, so a quadrant of the torus holds either.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from krigbench.arrays import Floats
from krigbench.errors import UnsuitableDataError
from krigbench.methods.kryging.lattice import Correlation, quadrant_distances
from krigbench.numerics.grids.fft import Shape, fast_shape, signed_lags
from krigbench.numerics.grids.grid import Grid

GROWTH = 1.25
# A torus may have this many cells, or this many for each cell of the grid if that is more.
TORUS_CELLS = 2**24
TORUS_CELLS_EACH = 40
# Up to this length a product with a table of cosines beats the FFT of an awkward length, such as 2n - 1.
LONGEST_BY_PRODUCT = 1200


@dataclass(frozen=True)
class Embedding:
    """A quadrant of the eigenvalues on `torus`, and of the distances that stand for its lags."""

    eigenvalues: Floats
    distances: Floats
    torus: Shape

    def simulate(self, rng: np.random.Generator, shape: Shape, precision: Any) -> Floats:
        """The corner of `shape` of a Gaussian field on the torus (Wood and Chan 1994)."""
        root = np.sqrt(np.maximum(self.eigenvalues, 0.0)).astype(precision)
        half = fft.rfft2(rng.standard_normal(self.torus).astype(precision, copy=False))
        half *= root[np.abs(signed_lags(self.torus[0]))]
        half = fft.ifft(half, axis=0, overwrite_x=True)[: shape[0]]
        return fft.irfft(half, self.torus[1])[:, : shape[1]]


def even_transform(quadrant: Floats, torus: Shape) -> Floats:
    """A quadrant of the Fourier transform of an image that is even along each axis."""
    for count in torus[::-1]:
        if count <= LONGEST_BY_PRODUCT and count != fft.next_fast_len(count):
            quadrant = _cosines(count) @ quadrant.T
        else:
            quadrant = fft.rfft(quadrant.take(np.abs(signed_lags(count)), axis=1)).real.T
    return quadrant


@lru_cache(maxsize=2)
def _cosines(count: int) -> Floats:
    lags = np.arange(count // 2 + 1)
    copies = np.bincount(np.abs(signed_lags(count)))
    return copies * np.cos(2 * np.pi / count * np.arange(count))[np.outer(lags, lags) % count]


def positive_embedding(correlation: Correlation, grid: Grid, torus: Shape) -> Embedding:
    """A positive definite embedding on `torus` or a larger one."""
    counts = np.array(grid.shape)
    diagonal = float(np.linalg.norm((counts - 1) * grid.step))
    side = float(np.min((torus * grid.step)[counts > 1]))
    while True:
        plain = quadrant_distances((torus[0] // 2 + 1, torus[1] // 2 + 1), grid.step)
        for distances in [plain, _levelled(plain, diagonal, side / 2)] if side > 2.1 * diagonal else [plain]:
            spectrum = even_transform(correlation(distances), torus)
            if spectrum.min() >= -1e-12 * spectrum.max():
                return Embedding(spectrum, distances, torus)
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
