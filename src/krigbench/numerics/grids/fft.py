"""Stationary covariances on a regular grid: products, simulation and lagged sums by FFT.

On a torus such a covariance is a circulant matrix, whose eigenvalues are its spectrum. The Toeplitz
covariance of a plain grid is a corner of the circulant of a larger torus (Wood and Chan 1994).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import fft

from krigbench.arrays import Floats, Ints
from krigbench.errors import FitError
from krigbench.threads import thread_count

Shape = tuple[int, int]
# Threads slow down the transforms of smaller tori.
CELLS_FOR_THREADS = 50_000


def transform(image: Floats, shape: Shape) -> Any:
    """The half of the Fourier transform that a real image needs, after padding with zeros to `shape`."""
    return fft.rfft2(image, s=shape, workers=_workers(shape))


def inverse_transform(half: Any, shape: Shape) -> Floats:
    return fft.irfft2(half, s=shape, workers=_workers(shape))


def fast_shape(least: Any) -> Shape:
    """The first torus at least this large whose transforms are fast."""
    across, up = (fft.next_fast_len(int(count), real=True) for count in least)
    return across, up


def signed_lags(count: int) -> Ints:
    """The lag that each index stands for on a circle of `count` cells: 0, 1, ..., -2, -1."""
    return (np.arange(count) + count // 2) % count - count // 2


def lag_distances(shape: Shape, step: Floats) -> Floats:
    """The distance of each cell of a torus from its first, the short way round."""
    return np.hypot(step[0] * signed_lags(shape[0])[:, None], step[1] * signed_lags(shape[1]))


def embedding_shape(shape: Shape, step: Floats, reach: float = np.inf) -> Shape:
    """A torus on which no lag of the grid that is within `reach` wraps round onto another lag."""
    counts = np.array(shape)
    return fast_shape(counts + np.minimum(counts - 1, np.ceil(reach / step)))


def lagged_sums(first: Floats, second: Floats, torus: Shape) -> Floats:
    """The sum over cells s of first[s] * second[s + lag], for every lag of the torus."""
    return inverse_transform(transform(first, torus).conj() * transform(second, torus), torus)


@dataclass(frozen=True)
class Circulant:
    """A symmetric matrix on a torus. `spectrum` holds its eigenvalues, laid out as by `transform`."""

    spectrum: Floats
    shape: Shape

    @classmethod
    def embedding(
        cls, covariance: Callable[[Floats], Floats], shape: Shape, step: Floats, reach: float = np.inf
    ) -> Self:
        """A circulant whose corner of `shape` is the covariance of a grid. It is zero beyond `reach`.

        Products with the corner are exact even if the whole is not positive definite.
        """
        torus = embedding_shape(shape, step, reach)
        return cls(transform(covariance(lag_distances(torus, step)), torus).real.copy(), torus)

    @cached_property
    def table(self) -> Floats:
        """The entry at each lag. Negative lags index from the end, as in NumPy."""
        return inverse_transform(self.spectrum, self.shape)

    def multiply(self, image: Floats) -> Floats:
        """The product on the whole torus. A smaller image is taken to lie in its corner."""
        half = transform(image, self.shape)
        half *= self.spectrum
        return inverse_transform(half, self.shape)

    def spread(self, places: Ints, weights: Floats) -> Floats:
        """The product with an image that is zero except at `places`, which are distinct flat indices."""
        image = np.zeros(self.shape)
        image.ravel()[places] = weights
        return self.multiply(image)

    def among(self, places: Ints) -> Callable[[Floats], Floats]:
        """The product with the rows and columns at `places`."""
        return lambda weights: self.spread(places, weights).take(places)

    def simulate(self, rng: np.random.Generator) -> Floats:
        """A Gaussian field on the torus with this covariance."""
        return self._root.multiply(rng.standard_normal(self.shape))

    @cached_property
    def _root(self) -> "Circulant":
        if self.spectrum.min() < -1e-12 * self.spectrum.max():
            raise FitError("the circulant embedding is not positive definite; try a shorter range")
        return Circulant(np.sqrt(np.maximum(self.spectrum, 0.0)), self.shape)


def _workers(shape: Shape) -> int:
    return thread_count() if shape[0] * shape[1] >= CELLS_FOR_THREADS else 1
