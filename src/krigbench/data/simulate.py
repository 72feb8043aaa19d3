"""Exact simulation of stationary Gaussian fields on a grid, and of cloud-shaped masks."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from krigbench.arrays import Bools, Floats
from krigbench.covariance import matern
from krigbench.errors import InputError

LARGEST_TORUS = 2**26


def gaussian_field(
    shape: tuple[int, int],
    step: tuple[float, float],
    covariance: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Floats:
    """One draw by circulant embedding (Wood and Chan 1994), on a torus enlarged until it is exact."""
    side = 2 * max(count * spacing for count, spacing in zip(shape, step, strict=True))
    while True:
        torus = tuple(fft.next_fast_len(round(side / spacing)) for spacing in step)
        if torus[0] * torus[1] > LARGEST_TORUS:
            raise InputError(
                "no circulant embedding of this covariance is positive definite; shorten its range"
            )
        # The covariance is even along each axis, so a quadrant of the torus has all its values.
        x, y = (spacing * np.arange(count // 2 + 1) for count, spacing in zip(torus, step, strict=True))
        rows, columns = (np.minimum(np.arange(count), count - np.arange(count)) for count in torus)
        half = fft.rfft(covariance(np.hypot(x[:, None], y)).take(columns, axis=1))
        spectrum = fft.fft(half[rows], axis=0, overwrite_x=True).real
        if spectrum.min() >= -1e-12 * spectrum.max():
            break
        side *= 1.5
    noise = fft.rfft2(rng.standard_normal(torus))
    return fft.irfft2(np.sqrt(np.maximum(spectrum, 0)) * noise, s=torus)[: shape[0], : shape[1]].copy()


def cloud_mask(shape: tuple[int, int], share: float, rng: np.random.Generator) -> Bools:
    """The highest `share` of a smooth random field: a few large gaps with ragged edges and stray cells."""
    size = 0.05 * max(shape)
    field = gaussian_field(shape, (1.0, 1.0), lambda distance: matern(distance, size, 1.0), rng)
    field += 0.25 * rng.standard_normal(shape)
    return field > np.quantile(field, 1 - share)


def grid_coords(shape: tuple[int, int], origin: tuple[float, float], step: tuple[float, float]) -> Floats:
    """Coordinates of the cells of an image indexed [x, y], in the order of `image.ravel()`."""
    return np.indices(shape).reshape(2, -1).T * np.array(step) + np.array(origin)
