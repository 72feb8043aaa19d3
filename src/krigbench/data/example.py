"""A small simulated field for notebooks and tests."""

from dataclasses import dataclass

import numpy as np

from krigbench.arrays import Floats
from krigbench.covariance import exponential
from krigbench.data.simulate import cloud_mask, gaussian_field, grid_coords


@dataclass(frozen=True)
class Example:
    """Training data, and held-out sites with their truth."""

    coords: Floats
    values: Floats
    sites: Floats
    truth: Floats


def example_field(
    shape: tuple[int, int] = (48, 32),
    *,
    variance: float = 4.0,
    range: float = 0.2,
    nugget: float = 0.1,
    mean: float = 10.0,
    hidden: float = 0.3,
    seed: int = 0,
) -> Example:
    """An exponential field on a grid of width 1, with the share `hidden` of its cells under clouds."""
    rng = np.random.default_rng(seed)
    step = (1 / (shape[0] - 1),) * 2
    field = gaussian_field(shape, step, lambda distance: variance * exponential(distance, range), rng)
    values = (mean + field + np.sqrt(nugget) * rng.standard_normal(shape)).ravel()
    cloudy = cloud_mask(shape, hidden, rng).ravel()
    coords = grid_coords(shape, (0.0, 0.0), step)
    return Example(coords[~cloudy], values[~cloudy], coords[cloudy], values[cloudy])
